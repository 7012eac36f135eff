// Package security protects one-to-one communication from end to end, with keys
// that travel by MIKEY-SAKKE (TS 33.180). Put an Agent into mcdata.Client.Security.
//
// It has had no outside review, and is not constant-time throughout: see docs/security.md.
package security

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/security/sakke"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/warning"
)

// The defaults of an Agent.
const (
	DefaultLifetime = 24 * time.Hour
	DefaultMaxAge   = 2 * time.Hour // TDP1 redelivers for one
	DefaultMaxSkew  = 5 * time.Minute
)

// Agent implements mcdata.Security. Its contexts, with their keys, are in the client's store.
type Agent struct {
	Keys Keys

	// Lifetime is how long a key is chosen for sending. It then opens what arrives for Timers.Retention more.
	Lifetime time.Duration
	// The time stamp of an I_MESSAGE or a payload may be MaxAge behind the clock, and MaxSkew ahead.
	MaxAge, MaxSkew time.Duration
	// HideIdentities writes UIDs in place of MCData IDs. Both are read.
	HideIdentities bool
	// CiteFor is how long after the peer has used a key a request only cites it.
	// With zero each has an I_MESSAGE, so that a client which has restarted, or a user's second one, can read it.
	CiteFor time.Duration
}

const (
	kindContext store.Kind = "security-context"
	// maxKeys bounds those with one peer.
	maxKeys = 32
	// purposePCK is the top four bits of a key's ID.
	purposePCK = 1
)

type key struct {
	ID    mcdata.KeyID
	PCK   sakke.Secret
	Made  time.Time
	Heard time.Time `json:",omitzero"` // when the peer last used it
	// Sent and Got are its last encapsulations, which take long and stay the same for a UID.
	Sent, Got encapsulation `json:",omitzero"`
}

type encapsulation struct {
	For, Data []byte
}

// shared is the stored record.
type shared struct {
	PCKs               []key // the last one made or heard is last
	Messages, Payloads replayCache
}

// pair implements mcdata.SecurityContext.
type pair struct {
	Agent
	shared
	env        *mcdata.Env
	random     io.Reader
	self, peer mcdata.UserID
	version    store.Version
	changed    bool
}

// With implements mcdata.Security.
func (a Agent) With(ctx context.Context, peer mcdata.UserID, env *mcdata.Env) (mcdata.SecurityContext, error) {
	if a.Keys == nil {
		return nil, errors.New("the security Agent has no Keys")
	}
	a.Lifetime, a.MaxAge, a.MaxSkew = cmp.Or(a.Lifetime, DefaultLifetime), cmp.Or(a.MaxAge, DefaultMaxAge), cmp.Or(a.MaxSkew, DefaultMaxSkew)
	p := &pair{Agent: a, env: env, random: cmp.Or(env.Rand, rand.Reader), self: uri.Key(env.Client.User), peer: uri.Key(peer)}
	if env.State == nil || peer == "" {
		return p, nil
	}
	stored, err := env.State.Get(ctx, p.storeKey())
	if p.version = stored.Version; p.version != 0 {
		err = json.Unmarshal(stored.Value, &p.shared)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the security context: %w", err)
	}
	p.PCKs = slices.DeleteFunc(p.PCKs, func(k key) bool { return env.Time().Sub(k.Made) >= p.keptFor() })
	return p, nil
}

func (p *pair) storeKey() store.Key {
	return store.Key{Kind: kindContext, ID: string(p.self) + " " + string(p.peer)}
}

func (p *pair) keptFor() time.Duration {
	return p.Lifetime + cmp.Or(p.env.Timers.Retention, mcdata.DefaultRetention)
}

func (p *pair) Writes() []store.Write {
	if !p.changed || p.peer == "" {
		return nil
	}
	value, _ := json.Marshal(p.shared) // octets, numbers, and times near our own clock's
	expires := p.env.Time().Add(max(p.keptFor(), p.MaxAge+p.MaxSkew))
	return []store.Write{{Key: p.storeKey(), Record: store.Record{Version: p.version, Value: value, Expires: expires}}}
}

func (p *pair) Key() (mcdata.KeyID, error) {
	for _, k := range slices.Backward(p.PCKs) {
		if p.env.Time().Sub(k.Made) < p.Lifetime {
			return k.ID, nil
		}
	}
	var b [4 + len(sakke.Secret{})]byte
	if _, err := io.ReadFull(p.random, b[:]); err != nil {
		return 0, fmt.Errorf("making a key: %w", err)
	}
	id := mcdata.KeyID(purposePCK<<28 | binary.BigEndian.Uint32(b[:])>>4)
	p.keep(key{ID: id, PCK: sakke.Secret(b[4:]), Made: p.env.Time()})
	return id, nil
}

func (p *pair) keep(k key) {
	p.PCKs = append(slices.DeleteFunc(p.PCKs, func(other key) bool { return other.ID == k.ID }), k)
	p.PCKs, p.changed = p.PCKs[max(0, len(p.PCKs)-maxKeys):], true
}

func (p *pair) find(id mcdata.KeyID) (key, error) {
	at := slices.IndexFunc(p.PCKs, func(k key) bool { return k.ID == id })
	if at < 0 {
		return key{}, fmt.Errorf("the key %08x with %s is unknown, or has expired", uint32(id), p.peer)
	}
	return p.PCKs[at], nil
}

// refusal keeps its cause from the peer.
func refusal(cause error) error {
	return &mcdata.Rejection{Status: sip.StatusNotAcceptableHere, Warning: warning.KeyMessageNotAuthentic, Err: cause}
}
