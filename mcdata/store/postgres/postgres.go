// Package postgres is a store.Store in a PostgreSQL database, which several
// nodes can share. Expiry and timers go by the nodes' clocks, so keep those in step.
package postgres

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// DefaultTimeout is the default of Options.Timeout.
const DefaultTimeout = 5 * time.Second

const (
	defaultConnections = 16
	sweepInterval      = time.Minute
	sweepBatch         = 1000
)

// Options are those of Open. The zero value serves.
type Options struct {
	Now     func() time.Time // the clock for expiry; nil: time.Now
	Timeout time.Duration    // of each call, so that a silent database gives an error
}

// Store is a pool of connections, which it makes again when the database
// returns. It drops no record before that expires.
type Store struct {
	pool    *pgxpool.Pool
	now     func() time.Time
	timeout time.Duration
	stop    context.CancelFunc
	stopped chan struct{}
}

// Open connects to the database that url names, in any form that libpq takes,
// and makes its tables if need be. It refuses those of a later release.
func Open(ctx context.Context, url string, options Options) (*Store, error) {
	config, err := configOf(url)
	if err != nil {
		return nil, err
	}
	s := &Store{now: options.Now, timeout: cmp.Or(options.Timeout, DefaultTimeout), stopped: make(chan struct{})}
	if s.now == nil {
		s.now = time.Now
	}
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, s.timeout)
	if s.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), config); err != nil {
		return nil, fmt.Errorf("postgres: %w", err)
	}
	if err = s.call(ctx, func(ctx context.Context) error { return prepare(ctx, s.pool) }); err != nil {
		s.pool.Close()
		return nil, err
	}
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	go s.sweep(ctx)
	return s, nil
}

func configOf(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		// pgx quotes the URL, and cannot always find the password in one that it cannot read.
		return nil, errors.New("postgres: the URL cannot be read; want postgres://USER@HOST:PORT/DATABASE")
	}
	if given, _ := pgconn.ParseConfig(url); given.RuntimeParams["pool_max_conns"] == "" {
		config.MaxConns = defaultConnections
	}
	return config, nil
}

// Close waits for the calls that have begun, and closes the connections.
func (s *Store) Close() error {
	s.stop()
	<-s.stopped
	s.pool.Close()
	return nil
}

// call bounds do, and gives its error the meaning that the contract has for it.
func (s *Store) call(ctx context.Context, do func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	err := do(ctx)
	if err == nil || errors.Is(err, store.ErrConflict) {
		return err
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		switch refusal.Code {
		case "40001", "40P01": // serialization_failure, deadlock_detected
			return store.ErrConflict
		case "53100": // disk_full
			err = fmt.Errorf("%w: %w", store.ErrFull, err)
		}
	}
	return fmt.Errorf("postgres: %w", err)
}

// hashOf stands for an ID in the primary key, since an index bounds what it holds.
func hashOf(key store.Key) []byte {
	sum := sha256.Sum256([]byte(key.ID))
	return sum[:]
}

func nullable(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return &t
}

// Get implements store.Reader.
func (s *Store) Get(ctx context.Context, key store.Key) (r store.Record, err error) {
	var expires, due *time.Time
	err = s.call(ctx, func(ctx context.Context) error {
		return s.pool.QueryRow(ctx, `SELECT version, value, expires, due, evictable FROM mcdata_records WHERE `+isLive, key.Kind, hashOf(key), s.now()).
			Scan(&r.Version, &r.Value, &expires, &due, &r.Evictable)
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return store.Record{}, nil
	}
	if expires != nil {
		r.Expires = *expires
	}
	if due != nil {
		r.Due = *due
	}
	return r, err
}

// Due implements store.Store.
func (s *Store) Due(ctx context.Context, kind store.Kind, now time.Time, limit int) (keys []store.Key, err error) {
	err = s.call(ctx, func(ctx context.Context) (err error) {
		rows, _ := s.pool.Query(ctx, // the rows have its error
			`SELECT id FROM mcdata_records WHERE kind = $1 AND due <= $2 AND (expires IS NULL OR expires > $3) ORDER BY due LIMIT $4`, kind, now, s.now(), limit)
		keys, err = pgx.CollectRows(rows, func(row pgx.CollectableRow) (store.Key, error) {
			var id []byte
			err := row.Scan(&id)
			return store.Key{Kind: kind, ID: string(id)}, err
		})
		return err
	})
	return keys, err
}

// sweep removes expired records. Every node does, and none waits for another.
func (s *Store) sweep(ctx context.Context) {
	defer close(s.stopped)
	for ctx.Err() == nil {
		var removed pgconn.CommandTag
		_ = s.call(ctx, func(ctx context.Context) (err error) { // the next round tries again
			removed, err = s.pool.Exec(ctx, `DELETE FROM mcdata_records WHERE (kind, id_hash) IN
				(SELECT kind, id_hash FROM mcdata_records WHERE expires <= $1 LIMIT $2 FOR UPDATE SKIP LOCKED)`, s.now(), sweepBatch)
			return err
		})
		if removed.RowsAffected() < sweepBatch {
			select {
			case <-time.After(sweepInterval):
			case <-ctx.Done():
			}
		}
	}
}
