package security

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/security/internal/mikey"
)

// party is one end of an I_MESSAGE, at its time.
type party struct {
	Certificate
	user   mcdata.UserID
	period Period
	uid    UID
}

func (p *pair) party(ctx context.Context, user mcdata.UserID, at time.Time) (party, error) {
	c, err := p.Keys.Certificate(ctx, user)
	if err = cmp.Or(err, c.check()); err != nil {
		return party{}, fmt.Errorf("the KMS of %s: %w", user, err)
	}
	return party{c, user, c.PeriodAt(at), c.UID(user, c.PeriodAt(at))}, nil
}

func (p *pair) parties(ctx context.Context, at time.Time) (self, peer party, _ error) {
	self, err1 := p.party(ctx, p.self, at)
	peer, err2 := p.party(ctx, p.peer, at)
	return self, peer, cmp.Or(err1, err2)
}

func (p *pair) private(ctx context.Context, self party) (Private, error) {
	private, err := p.Keys.Private(ctx, self.user, self.period)
	if err != nil {
		return nil, fmt.Errorf("the keys of %s for period %d: %w", self.user, self.period, err)
	}
	return private, nil
}

func (p *pair) Introduce(ctx context.Context, id mcdata.KeyID) ([]byte, error) {
	now := p.env.Time()
	k, err := p.find(id)
	if err != nil || p.peer == "" || p.CiteFor > 0 && now.Sub(k.Heard) < p.CiteFor {
		return nil, err
	}
	self, peer, err := p.parties(ctx, now)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(k.Sent.For, peer.uid[:]) {
		k.Sent = encapsulation{peer.uid[:], peer.Encryption.Encapsulate(peer.uid[:], k.PCK)}
		p.keep(k)
	}
	m := mikey.Message{KeyID: uint32(id), Time: toNTP(now), Rand: make([]byte, 16), SAKKE: k.Sent.Data}
	if m.IDs[mikey.InitiatorKMS], m.IDs[mikey.ResponderKMS] = []byte(self.KMS), []byte(peer.KMS); p.HideIdentities {
		m.IDs[mikey.InitiatorUID], m.IDs[mikey.ResponderUID] = self.uid[:], peer.uid[:]
	} else {
		m.IDs[mikey.Initiator], m.IDs[mikey.Responder] = []byte(self.user), []byte(peer.user)
	}
	_, err1 := io.ReadFull(p.random, m.Rand)
	unsigned, err2 := m.Unsigned()
	private, err3 := p.private(ctx, self)
	if err := cmp.Or(err1, err2, err3); err != nil {
		return nil, err
	}
	signature, err := private.Sign(p.random, unsigned)
	if err != nil {
		return nil, fmt.Errorf("signing the I_MESSAGE: %w", err)
	}
	return append(unsigned, signature...), nil
}

func (p *pair) Accept(ctx context.Context, message []byte) (mcdata.KeyID, error) {
	if message == nil && len(p.PCKs) > 0 {
		return p.PCKs[len(p.PCKs)-1].ID, nil
	} else if message == nil {
		return 0, refusal(fmt.Errorf("there is no I_MESSAGE, and no key with %s", p.peer))
	}
	m, err := mikey.Parse(message)
	now := p.env.Time()
	at := fromNTP(m.Time, now)
	switch {
	case err != nil:
		return 0, refusal(err)
	case m.KeyID>>28 != purposePCK:
		return 0, refusal(errors.New("the key is not a PCK"))
	case !p.isRecent(at):
		return 0, refusal(fmt.Errorf("the I_MESSAGE is of %s", at.Format(time.RFC3339)))
	}
	self, peer, err := p.parties(ctx, at)
	switch {
	case err != nil:
		return 0, refusalIfUnknown(err)
	case !peer.isNamed(m, mikey.Initiator, mikey.InitiatorUID, mikey.InitiatorKMS) || !self.isNamed(m, mikey.Responder, mikey.ResponderUID, mikey.ResponderKMS):
		return 0, refusal(fmt.Errorf("the I_MESSAGE is not from %s to %s", peer.user, self.user))
	}
	if err := peer.Authentication.Verify(peer.uid[:], m.Signed, m.Signature); err != nil {
		return 0, refusal(err)
	}
	// The signature is no part of what is remembered, as it can be changed and stay valid.
	if err := p.Messages.admit(m.Signed, at); err != nil {
		return 0, refusal(err)
	}
	return mcdata.KeyID(m.KeyID), p.takeKey(ctx, m, self)
}

func (p *pair) isRecent(at time.Time) bool {
	age := p.env.Time().Sub(at)
	return age <= p.MaxAge && -age <= p.MaxSkew
}

func (p *pair) takeKey(ctx context.Context, m mikey.Message, self party) error {
	k, unknown := p.find(mcdata.KeyID(m.KeyID))
	if !bytes.Equal(k.Got.For, self.uid[:]) || !bytes.Equal(k.Got.Data, m.SAKKE) {
		private, err := p.private(ctx, self)
		if err != nil {
			return refusalIfUnknown(err)
		}
		pck, err := private.Decapsulate(m.SAKKE)
		if err != nil {
			return refusal(err)
		} else if unknown != nil || pck != k.PCK {
			k = key{ID: mcdata.KeyID(m.KeyID), PCK: pck, Made: p.env.Time()}
		}
		k.Got = encapsulation{self.uid[:], m.SAKKE}
	}
	k.Heard = p.env.Time()
	p.keep(k)
	return nil
}

// refusalIfUnknown leaves a failed look-up a failure.
func refusalIfUnknown(err error) error {
	if errors.Is(err, mcdata.ErrNotFound) {
		return refusal(err)
	}
	return err
}

func (p party) isNamed(m mikey.Message, inClear, hashed, kms mikey.Role) bool {
	id, uid, server := m.IDs[inClear], m.IDs[hashed], m.IDs[kms]
	return (id != nil || uid != nil) && (id == nil || uri.Same(mcdata.UserID(id), p.user)) &&
		(uid == nil || bytes.Equal(uid, p.uid[:])) && (server == nil || KMS(server) == p.KMS)
}

func toNTP(t time.Time) uint64 {
	return uint64(t.Unix()-ntpEpoch)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}

// fromNTP takes the era that is nearest to now, since the seconds wrap in 2036.
func fromNTP(ntp uint64, now time.Time) time.Time {
	ahead := int32(ntp>>32 - toNTP(now)>>32)
	return time.Unix(now.Unix()+int64(ahead), int64(uint64(uint32(ntp))*uint64(time.Second)>>32)).UTC()
}
