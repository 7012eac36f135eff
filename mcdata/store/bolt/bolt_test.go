package bolt_test

import (
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mcdata/store/bolt"
	"github.com/go-mcdata/go-mcdata/mcdata/store/storetest"
)

func open(t testing.TB, path string, now func() time.Time) *bolt.Store {
	t.Helper()
	s, err := bolt.Open(path, bolt.Options{Now: now})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, s.Close()) })
	return s
}

func file(t testing.TB) string { return filepath.Join(t.TempDir(), "state.db") }

// raw looks at a closed file with bbolt itself.
func raw(t *testing.T, path string, do func(*bbolt.Tx) error) {
	t.Helper()
	db, err := bbolt.Open(path, 0o600, nil)
	require.NoError(t, err)
	require.NoError(t, db.Update(do))
	require.NoError(t, db.Close())
}

func TestContract(t *testing.T) {
	storetest.Run(t, func(t *testing.T, now func() time.Time) store.Store { return open(t, file(t), now) })
}

func TestRecordsTimersAndVersionsOutliveTheProcess(t *testing.T) {
	path, due := file(t), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	kept, gone := store.Key{Kind: "k", ID: "kept"}, store.Key{Kind: "k", ID: "gone"}
	s := open(t, path, nil)
	require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: kept, Record: store.Record{Value: []byte("v"), Due: due}}, {Key: gone}}))
	old, err := s.Get(t.Context(), gone)
	require.NoError(t, err)
	require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: gone, Record: old, Delete: true}}))
	require.NoError(t, s.Close())
	require.ErrorContains(t, s.Commit(t.Context(), []store.Write{{Key: gone}}), "closed")

	s = open(t, path, nil)
	keys, err := s.Due(t.Context(), "k", due, 5)
	require.NoError(t, err)
	assert.Equal(t, []store.Key{kept}, keys)
	require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: gone}}))
	assert.ErrorIs(t, s.Commit(t.Context(), []store.Write{{Key: gone, Record: old}}), store.ErrConflict)
}

func TestExpiredRecordsLeaveTheFile(t *testing.T) {
	path, now := file(t), time.Now()
	for round := range 2 {
		s := open(t, path, func() time.Time { return now.Add(time.Duration(round) * time.Hour) })
		for i := range 10 {
			r := store.Record{Due: now, Expires: now.Add(time.Duration(round+1) * time.Hour)}
			require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: store.Key{Kind: "k", ID: strconv.Itoa(10*round + i)}, Record: r}}))
		}
		require.NoError(t, s.Close())
	}
	raw(t, path, func(tx *bbolt.Tx) error {
		for _, name := range []string{"records", "timers", "expiries"} {
			assert.Equal(t, 10, tx.Bucket([]byte(name)).Stats().KeyN, name)
		}
		return nil
	})
}

func TestAFileThatCannotBeUsedIsNamedAndLeftAlone(t *testing.T) {
	for cause, prepare := range map[string]func(path string){
		"it has format 2, and this release reads format 1": func(path string) {
			require.NoError(t, open(t, path, nil).Close())
			raw(t, path, func(tx *bbolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte("2")) })
		},
		"it holds another program's data": func(path string) {
			raw(t, path, func(tx *bbolt.Tx) error { _, err := tx.CreateBucket([]byte("theirs")); return err })
		},
		"it is not a state file":      func(path string) { require.NoError(t, os.WriteFile(path, []byte("notes"), 0o600)) },
		"another process has it open": func(path string) { open(t, path, nil) },
		"it is cut short": func(path string) {
			s := open(t, path, nil)
			require.NoError(t, s.Commit(t.Context(), []store.Write{{Key: store.Key{Kind: "k"}, Record: store.Record{Value: make([]byte, 1<<20)}}}))
			require.NoError(t, s.Close())
			require.NoError(t, os.Truncate(path, 1<<16))
		},
	} {
		path := file(t)
		prepare(path)
		before, _ := os.ReadFile(path)
		_, err := bolt.Open(path, bolt.Options{})
		assert.ErrorContains(t, err, "state.db: "+cause)
		after, _ := os.ReadFile(path)
		assert.Equal(t, before, after, cause)
	}
}

// BenchmarkCommit shows the grouping: one writer pays for the disk each time, and 64 share it.
func BenchmarkCommit(b *testing.B) {
	for _, writers := range []int{1, 64} {
		b.Run(strconv.Itoa(writers)+" writers", func(b *testing.B) {
			s := open(b, file(b), nil)
			var running sync.WaitGroup
			for w := range writers {
				running.Go(func() {
					for i := w; i < b.N; i += writers {
						r := store.Record{Value: make([]byte, 200), Expires: time.Now().Add(time.Hour)}
						assert.NoError(b, s.Commit(b.Context(), []store.Write{{Key: store.Key{Kind: "k", ID: strconv.Itoa(i)}, Record: r}}))
					}
				})
			}
			running.Wait()
		})
	}
}
