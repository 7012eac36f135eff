package postgres

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// An ID is bytea so that the database's encoding and collation play no part.
const schema = `
CREATE TABLE mcdata_format (format integer NOT NULL);
CREATE SEQUENCE mcdata_versions;
CREATE TABLE mcdata_records (
	kind      text        NOT NULL,
	id_hash   bytea       NOT NULL,
	id        bytea       NOT NULL,
	version   bigint      NOT NULL,
	value     bytea,
	expires   timestamptz,
	due       timestamptz,
	evictable boolean     NOT NULL,
	PRIMARY KEY (kind, id_hash)
);
CREATE INDEX mcdata_timers ON mcdata_records (kind, due) WHERE due IS NOT NULL;
CREATE INDEX mcdata_expiries ON mcdata_records (expires) WHERE expires IS NOT NULL;`

// isLive picks the record of kind $1 and hash $2, unless it has expired at $3.
const isLive = `kind = $1 AND id_hash = $2 AND (expires IS NULL OR expires > $3)`

// prepare checks the format, or sets up an empty database. Nodes that start together take turns.
func prepare(ctx context.Context, pool *pgxpool.Pool) error {
	return pgx.BeginTxFunc(ctx, pool, pgx.TxOptions{IsoLevel: pgx.ReadCommitted}, func(tx pgx.Tx) error {
		const lock = 24282
		if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock($1)`, lock); err != nil {
			return err
		}
		var exists bool
		err := tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_tables WHERE tablename = 'mcdata_format' AND schemaname = ANY (current_schemas(false)))`).Scan(&exists)
		if err == nil && !exists {
			_, err = tx.Exec(ctx, fmt.Sprintf("%s INSERT INTO mcdata_format VALUES (%d)", schema, store.Format))
		}
		var format int
		if err == nil {
			err = tx.QueryRow(ctx, `SELECT format FROM mcdata_format`).Scan(&format)
		}
		if err == nil && format != store.Format {
			err = fmt.Errorf("the database has format %d, and this release reads format %d", format, store.Format)
		}
		return err
	})
}
