// Package store is the state that outlives a request: versioned records, each
// of which may expire and may carry a timer.
//
// Procedures only read. They return Writes that name the version they saw, and
// whoever runs them commits those; on ErrConflict it runs the procedure again.
// A timer is a record that has come due, so when several nodes share a store,
// only the node whose commit wins acts on it.
package store

import (
	"context"
	"errors"
	"time"
)

// Format is the version of all that this release stores: the layout of packages
// bolt and postgres, and the values of the records. They refuse any other.
const Format = 1

// Kind is a family of records. The package that defines one owns its values.
type Kind string

// Key names a record. ID is printable text of any length.
type Key struct {
	Kind Kind
	ID   string
}

// Version changes with every write of a key and never returns, not even after
// a deletion. Zero stands for a record that does not exist.
type Version uint64

// Record is a stored value. The zero Record is an absent one. A store keeps times to the microsecond at least.
type Record struct {
	Version Version
	Value   []byte    // opaque, and never modified by a caller or the store
	Expires time.Time // from then on the record is absent; zero: never
	Due     time.Time // when its timer fires; zero: it has none
	// Evictable lets a full store drop the record before it expires. It marks
	// records that are kept only in case a peer refers to them.
	Evictable bool
}

// Write replaces or deletes a record, provided that it still has Record.Version.
type Write struct {
	Key Key
	Record
	Delete bool
}

// The failures of Commit. After either, nothing was written. After any other, all may have been.
var (
	ErrConflict = errors.New("store: a record has changed since it was read")
	ErrFull     = errors.New("store: full")
)

// Reader is the part of a Store that procedures see.
type Reader interface {
	// Get returns a record: the zero Record, and no error, if there is none.
	Get(ctx context.Context, key Key) (Record, error)
}

// Store holds the records. Its methods may be called concurrently. Package storetest checks one.
type Store interface {
	Reader
	// Commit applies all the writes or none. Their keys are distinct.
	Commit(ctx context.Context, writes []Write) error
	// Due returns up to limit keys of one kind whose timers are due at now, the
	// earliest first. A timer stays due until its record is written or expires.
	Due(ctx context.Context, kind Kind, now time.Time, limit int) ([]Key, error)
}
