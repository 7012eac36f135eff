package security

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/security/eccsi"
	"github.com/go-mcdata/go-mcdata/mcdata/security/sakke"
)

// Keys is where key material comes from: a key management client, or hardware.
// Its methods may be called concurrently, and for every request, so they should cache.
type Keys interface {
	// Certificate returns that of the KMS which serves a user, or mcdata.ErrNotFound.
	Certificate(ctx context.Context, user mcdata.UserID) (Certificate, error)
	// Private returns the client's own keys for a key period, or mcdata.ErrNotFound.
	Private(ctx context.Context, user mcdata.UserID, period Period) (Private, error)
}

// Private uses one user's keys for one period, which need not leave it.
type Private interface {
	// Sign returns an ECCSI signature.
	Sign(random io.Reader, message []byte) ([]byte, error)
	// Decapsulate opens SAKKE data.
	Decapsulate(data []byte) (sakke.Secret, error)
}

// KMS is the URI of a key management server.
type KMS string

// Period is the number of a key period.
type Period uint64

// UID is a user's identifier for one key period.
type UID [sha256.Size]byte

// Certificate is what a KMS publishes (TS 33.180 annex D).
type Certificate struct {
	KMS KMS
	// KeyPeriod and KeyOffset are <UserKeyPeriod> and <UserKeyOffset>, in whole seconds.
	KeyPeriod, KeyOffset time.Duration

	Encryption     *sakke.PublicKey // <PubEncKey>
	Authentication *eccsi.PublicKey // <PubAuthKey>
}

func (c Certificate) check() error {
	if c.KMS == "" || c.KeyPeriod < time.Second || c.KeyOffset < 0 || c.Encryption == nil || c.Authentication == nil {
		return errors.New("a certificate needs its KMS, a key period and both keys")
	}
	return nil
}

// ntpEpoch is the Unix time of 1900.
const ntpEpoch = -2208988800

// PeriodAt returns the key period of a time. KeyPeriod must be set.
func (c Certificate) PeriodAt(t time.Time) Period {
	return Period((t.Unix() - ntpEpoch - int64(c.KeyOffset/time.Second)) / int64(c.KeyPeriod/time.Second))
}

// UID returns the identifier from which a user's keys for a period are made (TS 33.180 annex F.2.1).
func (c Certificate) UID(user mcdata.UserID, period Period) UID {
	shortest := func(n uint64) []byte { return binary.BigEndian.AppendUint64(nil, n)[bits.LeadingZeros64(n|1)/8:] }
	return sha256.Sum256(derivation(0, []byte("MIKEY-SAKKE-UID"), []byte(user), []byte(c.KMS),
		shortest(uint64(c.KeyPeriod/time.Second)), shortest(uint64(c.KeyOffset/time.Second)), shortest(uint64(period))))
}

// derivation is the input string of TS 33.220 annex B.2.
func derivation(function byte, parameters ...[]byte) []byte {
	s := []byte{function}
	for _, p := range parameters {
		s = binary.BigEndian.AppendUint16(append(s, p...), uint16(len(p)))
	}
	return s
}

// Material is what a KMS issues for one UID.
type Material struct {
	RSK      []byte // <UserDecryptKey>
	SSK, PVT []byte // <UserSigningKeySSK>, <UserPubTokenPVT>
}

// NewPrivate validates m, and keeps it in memory.
func NewPrivate(c Certificate, id UID, m Material) (Private, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	receiving, err1 := sakke.NewReceiverKey(c.Encryption, id[:], m.RSK)
	signing, err2 := eccsi.NewSigningKey(c.Authentication, id[:], m.SSK, m.PVT)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	return inMemory{receiving, signing}, nil
}

type inMemory struct {
	*sakke.ReceiverKey
	*eccsi.SigningKey
}
