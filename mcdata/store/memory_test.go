package store_test

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

func key(id string) store.Key { return store.Key{Kind: "k", ID: id} }

func get(t *testing.T, m *store.Memory, id string) store.Record {
	t.Helper()
	r, err := m.Get(t.Context(), key(id))
	require.NoError(t, err)
	return r
}

// The model is a map that forgets nothing by itself.
func TestMemoryAgainstAModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		now := time.Unix(1000, 0)
		m := &store.Memory{Now: func() time.Time { return now }}
		model, versions := map[store.Key]store.Record{}, map[store.Version]bool{}
		keys := []store.Key{key("a"), key("b"), key("c"), {Kind: "other", ID: "a"}}
		live := func(k store.Key) store.Record {
			if r := model[k]; r.Expires.IsZero() || now.Before(r.Expires) {
				return r
			}
			return store.Record{}
		}
		instant := rapid.Map(rapid.IntRange(0, 5), func(s int) time.Time {
			if s == 0 {
				return time.Time{}
			}
			return now.Add(time.Duration(s) * time.Second)
		})
		t.Repeat(map[string]func(*rapid.T){
			"tick": func(*rapid.T) { now = now.Add(time.Second) },
			"commit": func(t *rapid.T) {
				var writes []store.Write
				var want error
				for _, k := range rapid.SliceOfNDistinct(rapid.SampledFrom(keys), 1, 3, rapid.ID).Draw(t, "keys") {
					w := store.Write{Key: k, Delete: rapid.Bool().Draw(t, "delete"), Record: store.Record{
						Version: live(k).Version, Value: []byte(now.String()), Expires: instant.Draw(t, "expires"), Due: instant.Draw(t, "due"),
					}}
					if rapid.IntRange(0, 9).Draw(t, "stale") == 9 {
						w.Version, want = w.Version+1, store.ErrConflict
					}
					writes = append(writes, w)
				}
				require.Equal(t, want, m.Commit(t.Context(), writes))
				for _, w := range writes {
					if want != nil {
						break
					}
					if delete(model, w.Key); !w.Delete {
						got, err := m.Get(t.Context(), w.Key)
						require.NoError(t, err)
						require.False(t, got.Version == 0 || versions[got.Version], "a version came back")
						w.Version, versions[got.Version] = got.Version, true
						model[w.Key] = w.Record
					}
				}
			},
			"": func(t *rapid.T) {
				var due []store.Key
				for _, k := range keys {
					got, err := m.Get(t.Context(), k)
					require.NoError(t, err)
					require.Equal(t, live(k), got)
					if k.Kind == "k" && !got.Due.IsZero() && !got.Due.After(now) {
						due = append(due, k)
					}
				}
				got, err := m.Due(t.Context(), "k", now, 3)
				require.NoError(t, err)
				require.ElementsMatch(t, due, got)
				require.True(t, slices.IsSortedFunc(got, func(a, b store.Key) int { return model[a].Due.Compare(model[b].Due) }))
				got, err = m.Due(t.Context(), "k", now, 1)
				require.NoError(t, err)
				require.Len(t, got, min(1, len(due)))
			},
		})
	})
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

func TestConcurrentWritersLoseNothing(t *testing.T) {
	var m store.Memory
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			for done := 0; done < 500; {
				r, _ := m.Get(t.Context(), key("count"))
				n, _ := strconv.Atoi(cmp.Or(string(r.Value), "0"))
				r.Value = []byte(strconv.Itoa(n + 1))
				if m.Commit(t.Context(), []store.Write{{Key: key("count"), Record: r}}) == nil {
					done++
				}
			}
		})
	}
	writers.Wait()
	assert.Equal(t, "4000", string(get(t, &m, "count").Value))
}
