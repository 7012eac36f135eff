// Package storetest holds a store.Store to its contract. Run it on your own:
//
//	func TestStore(t *testing.T) {
//		storetest.Run(t, func(t *testing.T, now func() time.Time) store.Store { return openEmpty(t, now) })
//	}
package storetest

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Open returns an empty store that goes by that clock, and has t.Cleanup close it.
type Open func(t *testing.T, now func() time.Time) store.Store

// Run runs the contract's tests as subtests of t, each on a store of its own.
func Run(t *testing.T, open Open) {
	for _, test := range []struct {
		name string
		run  func(*subject)
	}{
		{"random commits agree with a model", againstModel},
		{"keys and values come back as they were", keepsAnything},
		{"a commit of many is whole or nothing", manyAtOnce},
		{"concurrent writers lose nothing", concurrentWriters},
		{"one of several takes a timer", oneTakesTimer},
	} {
		t.Run(test.name, func(t *testing.T) {
			s := &subject{T: t}
			s.Store = open(t, s.now)
			test.run(s)
		})
	}
}

// subject is a store with its clock.
type subject struct {
	*testing.T
	store.Store
	seconds atomic.Int64
}

func (s *subject) now() time.Time {
	return time.Date(2030, time.January, 1, 12, 0, int(s.seconds.Load()), 1000, time.UTC)
}

func (s *subject) get(key store.Key) store.Record {
	s.Helper()
	r, err := s.Get(s.Context(), key)
	if err != nil {
		s.Errorf("Get of %.80q: %v", key, err)
	}
	return r
}

func (s *subject) commit(want error, writes ...store.Write) {
	s.Helper()
	if err := s.Commit(s.Context(), writes); !errors.Is(err, want) {
		s.Fatalf("Commit of %d writes: got error %v, want %v", len(writes), err, want)
	}
}

func (s *subject) holds(key store.Key, want store.Record) {
	s.Helper()
	got := s.get(key)
	if got.Version != want.Version || !bytes.Equal(got.Value, want.Value) || !got.Expires.Equal(want.Expires) || !got.Due.Equal(want.Due) || got.Evictable != want.Evictable {
		got.Value, want.Value = got.Value[:min(len(got.Value), 40)], want.Value[:min(len(want.Value), 40)]
		s.Fatalf("Get of %.80q: got %+v, want %+v", key, got, want)
	}
}

func keepsAnything(s *subject) {
	var long string // that does not compress
	for range 2000 {
		long += rand.Text()
	}
	large := make([]byte, 1<<20)
	_, _ = rand.Read(large) // it does not fail
	keys := []store.Key{
		{Kind: "a", ID: "bc"}, {Kind: "ab", ID: "c"}, {Kind: "a", ID: "BC"}, {Kind: "a", ID: "bc "}, {Kind: "a"},
		{Kind: "a", ID: `'; --%_\ 消防`}, {Kind: "a", ID: long + "1"}, {Kind: "a", ID: long + "2"},
	}
	values := [][]byte{nil, {0, 0xff, '\r'}, large}
	for i, key := range keys {
		r := store.Record{Value: values[i%len(values)], Due: s.now().Add(time.Duration(i) * time.Microsecond), Expires: s.now().AddDate(300, 0, 0)}
		s.commit(nil, store.Write{Key: key, Record: r})
		r.Version = s.get(key).Version
		s.holds(key, r)
	}
	s.due("a", s.now().Add(time.Second), 10, append(keys[:1:1], keys[2:]...))
	s.commit(nil)
}

func manyAtOnce(s *subject) {
	var writes []store.Write
	for i := range 500 {
		writes = append(writes, store.Write{Key: store.Key{Kind: "k", ID: strconv.Itoa(i)}})
	}
	s.commit(nil, writes[250])
	s.commit(store.ErrConflict, writes...)
	s.holds(writes[0].Key, store.Record{})
	s.holds(writes[499].Key, store.Record{})
	writes[250].Version = s.get(writes[250].Key).Version
	s.commit(nil, writes...)
	for _, w := range writes {
		if got := s.get(w.Key).Version; got == 0 || got == w.Version {
			s.Fatalf("%q has version %d after its write", w.Key, got)
		}
	}
}

// Half of the writers name the two keys in the other order, which could deadlock a store that locks rows.
func concurrentWriters(s *subject) {
	const writers, each = 8, 20
	keys := [2]store.Key{{Kind: "k", ID: "a"}, {Kind: "k", ID: "b"}}
	var running sync.WaitGroup
	for writer := range writers {
		running.Go(func() {
			for done := 0; done < each && !s.Failed(); {
				var writes []store.Write
				for i := range keys {
					key := keys[(i+writer)%2]
					r := s.get(key)
					n, _ := strconv.Atoi(cmp.Or(string(r.Value), "0")) // a wrong value shows in the sum
					r.Value = []byte(strconv.Itoa(n + 1))
					writes = append(writes, store.Write{Key: key, Record: r})
				}
				if err := s.Commit(s.Context(), writes); err == nil {
					done++
				} else if !errors.Is(err, store.ErrConflict) {
					s.Errorf("Commit: %v", err)
				}
			}
		})
	}
	running.Wait()
	for _, key := range keys {
		if got := string(s.get(key).Value); got != strconv.Itoa(writers*each) {
			s.Errorf("%q counts %s, want %d", key, got, writers*each)
		}
	}
}

func oneTakesTimer(s *subject) {
	key := store.Key{Kind: "k", ID: "timer"}
	for range 10 {
		s.commit(nil, store.Write{Key: key, Record: store.Record{Due: s.now()}})
		take := store.Write{Key: key, Record: s.get(key), Delete: true}
		var running sync.WaitGroup
		var winners atomic.Int32
		for range 8 {
			running.Go(func() {
				if s.Commit(s.Context(), []store.Write{take}) == nil {
					winners.Add(1)
				}
			})
		}
		if running.Wait(); winners.Load() != 1 {
			s.Fatalf("%d commits of one version succeeded", winners.Load())
		}
	}
}
