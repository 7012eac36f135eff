package postgres

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Each statement counts one row if the record has the version that was seen, and otherwise none.
const (
	confirmAbsent = `SELECT WHERE NOT EXISTS (SELECT FROM mcdata_records WHERE ` + isLive + `)`
	remove        = `DELETE FROM mcdata_records WHERE ` + isLive + ` AND version = $4`
	replace       = `UPDATE mcdata_records SET version = nextval('mcdata_versions'), value = $5, expires = $6, due = $7, evictable = $8
		WHERE ` + isLive + ` AND version = $4`
	create = `INSERT INTO mcdata_records AS old VALUES ($1, $2, $4, nextval('mcdata_versions'), $5, $6, $7, $8)
		ON CONFLICT (kind, id_hash) DO UPDATE SET version = excluded.version, value = $5, expires = $6, due = $7, evictable = $8
		WHERE old.expires <= $3`
)

// Commit implements store.Store.
func (s *Store) Commit(ctx context.Context, writes []store.Write) error {
	// In one order, two commits cannot each wait for a row of the other.
	writes = slices.SortedFunc(slices.Values(writes), func(a, b store.Write) int {
		return cmp.Or(cmp.Compare(a.Key.Kind, b.Key.Kind), cmp.Compare(a.Key.ID, b.Key.ID))
	})
	batch, now := new(pgx.Batch), s.now()
	var conflict error
	for _, w := range writes {
		queue(batch, w, now).Exec(func(result pgconn.CommandTag) error {
			if result.RowsAffected() != 1 {
				conflict = store.ErrConflict
			}
			return nil // an error would make pgx forget its prepared statements
		})
	}
	return s.call(ctx, func(ctx context.Context) error {
		if len(writes) <= 1 { // there is nothing to roll back
			err := s.pool.SendBatch(ctx, batch).Close()
			return cmp.Or(err, conflict)
		}
		return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
			err := tx.SendBatch(ctx, batch).Close()
			return cmp.Or(err, conflict)
		})
	})
}

func queue(batch *pgx.Batch, w store.Write, now time.Time) *pgx.QueuedQuery {
	kind, hash := w.Key.Kind, hashOf(w.Key)
	switch {
	case w.Delete && w.Version == 0:
		return batch.Queue(confirmAbsent, kind, hash, now)
	case w.Delete:
		return batch.Queue(remove, kind, hash, now, int64(w.Version))
	case w.Version == 0:
		return batch.Queue(create, kind, hash, now, []byte(w.Key.ID), w.Value, nullable(w.Expires), nullable(w.Due), w.Evictable)
	}
	return batch.Queue(replace, kind, hash, now, int64(w.Version), w.Value, nullable(w.Expires), nullable(w.Due), w.Evictable)
}
