package store_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mcdata/store/storetest"
)

func key(id string) store.Key { return store.Key{Kind: "k", ID: id} }

func get(t *testing.T, m *store.Memory, id string) store.Record {
	t.Helper()
	r, err := m.Get(t.Context(), key(id))
	require.NoError(t, err)
	return r
}

func TestMemoryKeepsTheContract(t *testing.T) {
	storetest.Run(t, func(_ *testing.T, now func() time.Time) store.Store { return &store.Memory{Now: now} })
}

func TestFullStoreDropsOnlyTheOldestEvictable(t *testing.T) {
	m := &store.Memory{MaxBytes: 35_000}
	put := func(id string, evictable bool) error {
		return m.Commit(t.Context(), []store.Write{{Key: key(id), Record: store.Record{Value: make([]byte, 10_000), Evictable: evictable}}})
	}
	held := func() (ids string) {
		for _, id := range "abcdef" {
			if get(t, m, string(id)).Version != 0 {
				ids += string(id)
			}
		}
		return ids
	}
	require.NoError(t, errors.Join(put("a", false), put("b", true), put("c", true), put("d", false)))
	assert.Equal(t, "acd", held())
	require.NoError(t, put("e", false))
	require.ErrorIs(t, put("f", false), store.ErrFull)
	assert.Equal(t, "ade", held())
}
