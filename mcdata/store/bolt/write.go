package bolt

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"syscall"
	"time"

	"go.etcd.io/bbolt"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

const (
	maxGroup = 1000 // commits in one transaction
	// Each transaction removes up to sweepPerWrite expired records for each that it
	// writes, so removal keeps up under any load. An idle store removes sweepBatch at a time.
	sweepPerWrite = 2
	sweepBatch    = 1000
	sweepInterval = time.Second
)

type commit struct {
	writes []store.Write
	err    error
	done   chan struct{}
}

// Commit implements store.Store. A full disk gives store.ErrFull.
func (s *Store) Commit(ctx context.Context, writes []store.Write) error {
	c := &commit{writes: writes, done: make(chan struct{})}
	select {
	case s.commits <- c:
		<-c.done
		return c.err
	case <-s.stopped:
		return errors.New("the state file is closed")
	case <-ctx.Done():
		return ctx.Err()
	}
}

// write is the one writer. The commits that gather while it waits for the disk are its next group.
func (s *Store) write(ctx context.Context) {
	defer close(s.stopped)
	idle := time.NewTicker(sweepInterval)
	defer idle.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case first := <-s.commits:
			s.writeGroup(s.gather(first))
		case <-idle.C:
			if s.hasExpired() {
				_ = s.db.Update(func(tx *bbolt.Tx) error { return s.begin(tx).sweep(sweepBatch) }) // the next tick tries again
			}
		}
	}
}

func (s *Store) gather(first *commit) []*commit {
	group := []*commit{first}
	for yielded := false; len(group) < maxGroup; {
		select {
		case c := <-s.commits:
			group, yielded = append(group, c), false
		default:
			if yielded {
				return group
			}
			// Those that are about to commit get their turn, at no cost when there are none.
			yielded = true
			runtime.Gosched()
		}
	}
	return group
}

var errNothingToWrite = errors.New("every commit has a conflict")

func (s *Store) writeGroup(group []*commit) {
	err := s.db.Update(func(tx *bbolt.Tx) error {
		t, written := s.begin(tx), 0
		for _, c := range group {
			if c.err = t.check(c.writes); c.err != nil {
				continue
			}
			for _, w := range c.writes {
				if err := t.apply(w); err != nil {
					return err
				}
			}
			written += len(c.writes)
		}
		if written == 0 {
			return errNothingToWrite // which spares the disk
		}
		return t.sweep(sweepPerWrite * written)
	})
	switch {
	case errors.Is(err, errNothingToWrite):
		err = nil
	case errors.Is(err, syscall.ENOSPC):
		err = fmt.Errorf("%w: %w", store.ErrFull, err)
	}
	for _, c := range group {
		c.err = cmp.Or(c.err, err)
		close(c.done)
	}
}

// transaction is an update's buckets, and the time by which it judges expiry.
type transaction struct {
	records, timers, expiries *bbolt.Bucket
	now                       time.Time
}

func (s *Store) begin(tx *bbolt.Tx) transaction {
	return transaction{tx.Bucket(recordBucket), tx.Bucket(timerBucket), tx.Bucket(expiryBucket), s.now()}
}

func (t transaction) check(writes []store.Write) error {
	for _, w := range writes {
		e, err := decode(t.records.Get(nameOf(w.Key)))
		if err != nil {
			return err
		}
		if live := e.isLive(t.now); live && e.Version != w.Version || !live && w.Version != 0 {
			return store.ErrConflict
		}
	}
	return nil
}

func (t transaction) apply(w store.Write) error {
	name := nameOf(w.Key)
	if err := t.remove(name); err != nil || w.Delete {
		return err
	}
	version, err := t.records.NextSequence()
	if w.Version = store.Version(version); err == nil && !w.Due.IsZero() {
		err = t.timers.Put(timerName(name, w.Due), nil)
	}
	if err == nil && !w.Expires.IsZero() {
		err = t.expiries.Put(expiryName(name, w.Expires), nil)
	}
	return cmp.Or(err, t.records.Put(name, encode(w.Key, w.Record)))
}

func (t transaction) remove(name []byte) (err error) {
	stored := t.records.Get(name)
	if stored == nil {
		return nil
	}
	e, _ := decode(stored) // a damaged one goes all the same
	if !e.Due.IsZero() {
		err = t.timers.Delete(timerName(name, e.Due))
	}
	if err == nil && !e.Expires.IsZero() {
		err = t.expiries.Delete(expiryName(name, e.Expires))
	}
	return cmp.Or(err, t.records.Delete(name))
}

func (t transaction) sweep(limit int) error {
	for _, at := range t.expired(limit) {
		if err := cmp.Or(t.remove(at[timeSize:]), t.expiries.Delete(at)); err != nil {
			return err
		}
	}
	return nil
}

func (t transaction) expired(limit int) (found [][]byte) {
	c := t.expiries.Cursor()
	for at, _ := c.First(); at != nil && len(found) < limit && !t.now.Before(readTime(at)); at, _ = c.Next() {
		found = append(found, bytes.Clone(at))
	}
	return found
}

func (s *Store) hasExpired() (found bool) {
	_ = s.db.View(func(tx *bbolt.Tx) error { // it fails only when closed
		found = len(s.begin(tx).expired(1)) > 0
		return nil
	})
	return found
}
