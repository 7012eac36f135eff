// Package bolt is a store.Store in one file, for one process. A commit returns
// once it is on disk; those that wait at the same time share a transaction.
package bolt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Options are those of Open. The zero value serves.
type Options struct {
	Now func() time.Time // the clock for expiry; nil: time.Now
}

// Store is an open file. It drops no record before that expires, so only the disk bounds it.
type Store struct {
	db      *bbolt.DB
	now     func() time.Time
	commits chan *commit
	stop    context.CancelFunc
	stopped chan struct{}
}

// Open opens the file at path, or makes it. It refuses one that another
// process has open, or that a later release has written.
func Open(path string, options Options) (*Store, error) {
	db, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s := &Store{db: db, now: options.Now, commits: make(chan *commit), stopped: make(chan struct{})}
	if s.now == nil {
		s.now = time.Now
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	go s.write(ctx)
	return s, nil
}

func open(path string) (*bbolt.DB, error) {
	if stat, err := os.Stat(path); err == nil && stat.Size() > 0 {
		if err := inspect(path, stat.Size()); err != nil {
			return nil, err
		}
	}
	db, err := openAs(path, bbolt.Options{FreelistType: bbolt.FreelistMapType})
	if err != nil {
		return nil, err
	}
	if err = db.Update(prepare); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// inspect finds a file that was copied in part, on which bbolt would crash.
func inspect(path string, size int64) error {
	db, err := openAs(path, bbolt.Options{ReadOnly: true})
	if err != nil {
		return err
	}
	return errors.Join(db.View(func(tx *bbolt.Tx) error {
		if tx.Size() > size {
			return fmt.Errorf("it is cut short: it has %d octets of %d", size, tx.Size())
		}
		return nil
	}), db.Close())
}

func openAs(path string, options bbolt.Options) (*bbolt.DB, error) {
	options.Timeout = 2 * time.Second // for a process that was killed to give up its lock
	db, err := bbolt.Open(path, 0o600, &options)
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, errors.New("another process has it open")
	case errors.Is(err, bolterrors.ErrInvalid):
		return nil, errors.New("it is not a state file, or it is damaged")
	}
	return db, err
}

// prepare checks the format, or sets up an empty file.
func prepare(tx *bbolt.Tx) error {
	if meta := tx.Bucket(metaBucket); meta != nil {
		if written := string(meta.Get(formatKey)); written != strconv.Itoa(store.Format) {
			return fmt.Errorf("it has format %.20s, and this release reads format %d", written, store.Format)
		}
		return nil
	}
	if first, _ := tx.Cursor().First(); first != nil {
		return errors.New("it holds another program's data")
	}
	for _, name := range [][]byte{metaBucket, recordBucket, timerBucket, expiryBucket} {
		if _, err := tx.CreateBucket(name); err != nil {
			return err
		}
	}
	return tx.Bucket(metaBucket).Put(formatKey, []byte(strconv.Itoa(store.Format)))
}

// Close waits for the commits that have begun, and closes the file.
func (s *Store) Close() error {
	s.stop()
	<-s.stopped
	return s.db.Close()
}

// Get implements store.Reader.
func (s *Store) Get(_ context.Context, key store.Key) (r store.Record, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		e, err := decode(tx.Bucket(recordBucket).Get(nameOf(key)))
		if e.isLive(s.now()) {
			r = e.Record
			r.Value = bytes.Clone(r.Value) // the file's memory is ours only until the transaction ends
		}
		return err
	})
	return r, err
}

// Due implements store.Store.
func (s *Store) Due(_ context.Context, kind store.Kind, now time.Time, limit int) (keys []store.Key, err error) {
	err = s.db.View(func(tx *bbolt.Tx) error {
		prefix, clock := prefixOf(kind), s.now()
		end := appendTime(bytes.Clone(prefix), now.Add(time.Microsecond))
		c := tx.Bucket(timerBucket).Cursor()
		for at, _ := c.Seek(prefix); at != nil && bytes.Compare(at, end) < 0 && len(keys) < limit; at, _ = c.Next() {
			name := at[len(end):]
			// One that cannot be read is left out, or it would hide the other timers.
			if e, err := decode(tx.Bucket(recordBucket).Get(name)); err == nil && e.isLive(clock) {
				keys = append(keys, store.Key{Kind: kind, ID: e.idIn(name[len(prefix):])})
			}
		}
		return nil
	})
	return keys, err
}
