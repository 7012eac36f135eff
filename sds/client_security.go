package sds

import (
	"context"
	"errors"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func offerKey(step mcdata.StepNumber) proc.Step[*outgoing] {
	return proc.When((*outgoing).Protects, proc.Do(step, "establish a security context", (*outgoing).OfferKey))
}

var protect = proc.When((*outgoing).Protects, proc.Do("", "protect the payload", (*outgoing).seal))

// seal leaves the signalling in clear, since the servers act on it.
func (o *outgoing) seal(ctx context.Context) (err error) {
	if o.session != (Session{}) {
		o.Secured.Key, err = o.session.Key, o.ReadKeys(ctx, o.session.Peer)
	}
	if payload := &o.binary[1]; err == nil {
		payload.Data, err = o.Secured.Keys.Seal(o.Secured.Key, tlv.TypeDataPayload, payload.Data)
	}
	return err
}

// unseal takes a message only as it ought to be: protected, or in clear.
func (m *message) unseal(ctx context.Context) error {
	switch {
	case !m.Protects() && m.encrypted:
		return proc.NotAuthentic(errors.New("this client has no key for an encrypted message"))
	case !m.Protects():
		return nil
	case m.sealed == nil || m.signalling.Time.IsZero():
		return proc.NotAuthentic(errors.New("the message is not clear signalling and a protected DATA PAYLOAD"))
	case m.Secured.Keys == nil:
		if err := m.ReadKeys(ctx, m.Caller); err != nil {
			return err
		}
	}
	plain, err := m.Secured.Keys.Open(tlv.TypeDataPayload, m.sealed)
	if err != nil {
		return err
	}
	if m.data, err = tlv.ParseDataPayload(plain); err != nil {
		return mcdata.Unreadable(err)
	}
	m.StoreKeys()
	return nil
}
