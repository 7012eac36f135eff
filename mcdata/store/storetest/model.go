package storetest

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// model is a map that forgets nothing by itself.
type model struct {
	*subject
	random   *rand.Rand
	keys     []store.Key
	records  map[store.Key]store.Record
	versions map[store.Key][]store.Version // all that each key has had
}

func againstModel(s *subject) {
	m := model{
		subject: s, random: rand.New(rand.NewPCG(24, 282)), records: map[store.Key]store.Record{}, versions: map[store.Key][]store.Version{},
		keys: []store.Key{{Kind: "k", ID: "a"}, {Kind: "k", ID: "b"}, {Kind: "k", ID: "c"}, {Kind: "k2", ID: "a"}},
	}
	for step := range 400 {
		if m.random.IntN(3) == 0 {
			s.seconds.Add(1)
		} else {
			m.write(step)
		}
		var due []store.Key
		for _, key := range m.keys {
			r := m.live(key)
			if s.holds(key, r); key.Kind == "k" && !r.Due.IsZero() && !r.Due.After(s.now()) {
				due = append(due, key)
			}
		}
		slices.SortFunc(due, func(a, b store.Key) int { return m.records[a].Due.Compare(m.records[b].Due) })
		s.due("k", s.now(), 3, due)
		s.due("k", s.now(), 1, due[:min(1, len(due))])
	}
}

func (m model) live(key store.Key) store.Record {
	if r := m.records[key]; r.Expires.IsZero() || m.now().Before(r.Expires) {
		return r
	}
	return store.Record{}
}

// instant returns no time, or one of the next seconds.
func (m model) instant(earlier time.Duration) time.Time {
	if seconds := m.random.IntN(6); seconds > 0 {
		return m.now().Add(time.Duration(seconds)*time.Second - earlier)
	}
	return time.Time{}
}

func (m model) write(step int) {
	var writes []store.Write
	var want error
	for _, i := range m.random.Perm(len(m.keys))[:1+m.random.IntN(3)] {
		key := m.keys[i]
		w := store.Write{Key: key, Delete: m.random.IntN(4) == 0, Record: store.Record{
			Version: m.live(key).Version, Value: []byte(strconv.Itoa(step)), Evictable: m.random.IntN(2) == 0,
			Expires: m.instant(0), Due: m.instant(time.Duration(i) * time.Microsecond), // no two timers tie
		}}
		// The stale ones are the likeliest to be let through: none, the last, and the one before.
		had := append([]store.Version{0, 0}, m.versions[key]...)
		if stale := []store.Version{0, had[len(had)-1], had[len(had)-2]}[m.random.IntN(3)]; m.random.IntN(4) == 0 && stale != w.Version {
			w.Version, want = stale, store.ErrConflict
		}
		writes = append(writes, w)
	}
	if m.commit(want, writes...); want != nil {
		return
	}
	for _, w := range writes {
		if delete(m.records, w.Key); w.Delete {
			continue
		}
		if w.Version = m.get(w.Key).Version; w.Version == 0 || slices.Contains(m.versions[w.Key], w.Version) {
			m.Fatalf("%q has version %d after a write, and has had %v", w.Key, w.Version, m.versions[w.Key])
		}
		m.records[w.Key], m.versions[w.Key] = w.Record, append(m.versions[w.Key], w.Version)
	}
}

func (s *subject) due(kind store.Kind, now time.Time, limit int, want []store.Key) {
	s.Helper()
	if got, err := s.Due(s.Context(), kind, now, limit); err != nil || !slices.Equal(got, want) {
		s.Fatalf("Due with limit %d: got %.80q and error %v, want %.80q", limit, got, err, want)
	}
}
