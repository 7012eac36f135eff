package postgres_test

import (
	"net"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/pgtest"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mcdata/store/postgres"
	"github.com/go-mcdata/go-mcdata/mcdata/store/storetest"
)

func open(t *testing.T, url string, now func() time.Time) *postgres.Store {
	t.Helper()
	s, err := postgres.Open(t.Context(), url, postgres.Options{Now: now})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, s.Close()) })
	return s
}

// rows returns how many a statement touches.
func rows(t *testing.T, url, statement string) int64 {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	require.NoError(t, err)
	result, err := conn.Exec(t.Context(), statement)
	require.NoError(t, err)
	require.NoError(t, conn.Close(t.Context()))
	return result.RowsAffected()
}

func TestPostgres(t *testing.T) {
	server, databases := pgtest.New(t), 0
	empty := func(t *testing.T) string {
		databases++
		name := "test" + strconv.Itoa(databases)
		rows(t, server.URL("postgres"), "CREATE DATABASE "+name)
		return server.URL(name)
	}
	key := store.Key{Kind: "k", ID: "a"}

	t.Run("contract", func(t *testing.T) {
		storetest.Run(t, func(t *testing.T, now func() time.Time) store.Store { return open(t, empty(t), now) })
	})
	t.Run("nodes start together", func(t *testing.T) {
		url := empty(t)
		var nodes sync.WaitGroup
		for range 6 {
			nodes.Go(func() {
				if s, err := postgres.Open(t.Context(), url, postgres.Options{}); assert.NoError(t, err) {
					assert.NoError(t, s.Close())
				}
			})
		}
		nodes.Wait()
		assert.EqualValues(t, 1, rows(t, url, "SELECT FROM mcdata_format"))
	})
	t.Run("a later format is refused by name", func(t *testing.T) {
		url := empty(t)
		open(t, url, nil)
		rows(t, url, "UPDATE mcdata_format SET format = 2")
		_, err := postgres.Open(t.Context(), url, postgres.Options{})
		assert.ErrorContains(t, err, "the database has format 2, and this release reads format 1")
	})
	t.Run("expired records leave the table", func(t *testing.T) {
		url, soon := empty(t), time.Now().Add(time.Minute)
		require.NoError(t, open(t, url, nil).Commit(t.Context(), []store.Write{{Key: key, Record: store.Record{Expires: soon}}, {Key: store.Key{Kind: "stays"}}}))
		open(t, url, func() time.Time { return soon })
		assert.Eventually(t, func() bool { return rows(t, url, "SELECT FROM mcdata_records") == 1 }, 20*time.Second, 10*time.Millisecond)
	})
	t.Run("service returns with the database", func(t *testing.T) {
		s := open(t, empty(t), nil)
		require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: key, Record: store.Record{Value: []byte("kept")}}}))
		server.Crash()
		_, err := s.Get(t.Context(), key)
		require.Error(t, err)
		require.NotErrorIs(t, s.Commit(t.Context(), []store.Write{{Key: key}}), store.ErrConflict)
		server.Start()
		assert.Eventually(t, func() bool {
			r, _ := s.Get(t.Context(), key)
			return string(r.Value) == "kept"
		}, 20*time.Second, 10*time.Millisecond)
	})
}

func TestOpenNamesTheCauseButNotThePassword(t *testing.T) {
	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { assert.NoError(t, silent.Close()) }()
	for url, cause := range map[string]string{
		"postgres://me:hunter2@127.0.0.1:port/db":                    "the URL cannot be read",
		"postgres://me:hunter2@" + silent.Addr().String() + "/state": "deadline exceeded",
	} {
		_, err := postgres.Open(t.Context(), url, postgres.Options{Timeout: 50 * time.Millisecond})
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
