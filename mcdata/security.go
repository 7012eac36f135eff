package mcdata

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// KeyID is a PCK-ID (TS 33.180). Zero is none.
type KeyID uint32

// Security protects a client's one-to-one communication from end to end. Package security implements it.
type Security interface {
	// With reads from env what the client shares with a peer. With "", a key goes to nobody and is not kept.
	With(ctx context.Context, peer UserID, env *Env) (SecurityContext, error)
}

// SecurityContext is one procedure's view of the keys with one peer. What is not authentic gives a *Rejection.
type SecurityContext interface {
	// Key returns a live key, which is new if there was none.
	Key() (KeyID, error)
	// Introduce returns the I_MESSAGE for a key, or nil if the peer needs none.
	Introduce(ctx context.Context, key KeyID) ([]byte, error)
	// Accept takes the peer's I_MESSAGE. With nil, it returns the key last used.
	Accept(ctx context.Context, message []byte) (KeyID, error)

	// Seal adds tlv.ProtectedOverhead octets, and Open takes them off. For
	// tlv.TypeFile they change nothing, and may be called later and concurrently.
	Seal(key KeyID, t tlv.MessageType, plain []byte) ([]byte, error)
	Open(t tlv.MessageType, sealed []byte) ([]byte, error)

	// Writes returns the Effects of the calls so far.
	Writes() []store.Write
}
