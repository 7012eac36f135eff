package store

import (
	"cmp"
	"container/list"
	"context"
	"sync"
	"time"
)

// DefaultMaxBytes is the default of Memory.MaxBytes.
const DefaultMaxBytes = 128 << 20

// Memory is a Store that ends with its process. The zero value is ready to use.
type Memory struct {
	// MaxBytes bounds the records with their bookkeeping. To stay within it the
	// oldest evictable records go; when none is left, Commit fails with ErrFull.
	MaxBytes int
	// Now is the clock for expiry. Nil means time.Now.
	Now func() time.Time

	mu        sync.Mutex
	entries   map[Key]*entry
	version   Version
	bytes     int // of all entries
	pinned    int // of those that are not evictable
	expiries  queue
	timers    map[Kind]*queue
	evictable list.List // of *entry, the oldest first
}

type entry struct {
	key Key
	Record
	expiry, timer slot
	age           *list.Element
}

// cost estimates the memory that a record takes.
func cost(key Key, r Record) int { return 384 + len(key.ID) + cap(r.Value) }

func pinnedCost(key Key, r Record) int {
	if r.Evictable {
		return 0
	}
	return cost(key, r)
}

// Get implements Reader.
func (m *Memory) Get(_ context.Context, key Key) (Record, error) {
	m.lock()
	defer m.mu.Unlock()
	if e := m.entries[key]; e != nil {
		return e.Record, nil
	}
	return Record{}, nil
}

// Commit implements Store.
func (m *Memory) Commit(_ context.Context, writes []Write) error {
	m.lock()
	defer m.mu.Unlock()
	pinned, limit := m.pinned, cmp.Or(m.MaxBytes, DefaultMaxBytes)
	for _, w := range writes {
		var version Version
		if e := m.entries[w.Key]; e != nil {
			version = e.Version
			pinned -= pinnedCost(e.key, e.Record)
		}
		if version != w.Version {
			return ErrConflict
		}
		if !w.Delete {
			pinned += pinnedCost(w.Key, w.Record)
		}
	}
	if pinned > limit {
		return ErrFull
	}
	for _, w := range writes {
		if e := m.entries[w.Key]; e != nil {
			m.remove(e)
		}
		if !w.Delete {
			m.add(&entry{key: w.Key, Record: w.Record})
		}
	}
	for m.bytes > limit {
		m.remove(m.evictable.Front().Value.(*entry))
	}
	return nil
}

// Due implements Store.
func (m *Memory) Due(_ context.Context, kind Kind, now time.Time, limit int) ([]Key, error) {
	m.lock()
	defer m.mu.Unlock()
	q := m.timers[kind]
	var due []*slot
	for q != nil && len(due) < limit && q.reached(now) {
		s := (*q)[0]
		q.remove(s)
		due = append(due, s)
	}
	var keys []Key
	for _, s := range due {
		q.add(s)
		keys = append(keys, s.owner.key)
	}
	return keys, nil
}

// Len returns the number of records.
func (m *Memory) Len() int {
	m.lock()
	defer m.mu.Unlock()
	return len(m.entries)
}

// lock takes the lock and drops what has expired, so no goroutine has to.
func (m *Memory) lock() {
	now := time.Now
	if m.Now != nil {
		now = m.Now
	}
	t := now()
	m.mu.Lock()
	if m.entries == nil {
		m.entries, m.timers = map[Key]*entry{}, map[Kind]*queue{}
	}
	for m.expiries.reached(t) {
		m.remove(m.expiries[0].owner)
	}
}

func (m *Memory) add(e *entry) {
	m.version++
	e.Version = m.version
	m.entries[e.key] = e
	m.bytes += cost(e.key, e.Record)
	m.pinned += pinnedCost(e.key, e.Record)
	if e.Evictable {
		e.age = m.evictable.PushBack(e)
	}
	if !e.Expires.IsZero() {
		e.expiry = slot{at: e.Expires, owner: e}
		m.expiries.add(&e.expiry)
	}
	if !e.Due.IsZero() {
		if m.timers[e.key.Kind] == nil {
			m.timers[e.key.Kind] = new(queue)
		}
		e.timer = slot{at: e.Due, owner: e}
		m.timers[e.key.Kind].add(&e.timer)
	}
}

func (m *Memory) remove(e *entry) {
	delete(m.entries, e.key)
	m.bytes -= cost(e.key, e.Record)
	m.pinned -= pinnedCost(e.key, e.Record)
	if e.Evictable {
		m.evictable.Remove(e.age)
	}
	if !e.Expires.IsZero() {
		m.expiries.remove(&e.expiry)
	}
	if !e.Due.IsZero() {
		m.timers[e.key.Kind].remove(&e.timer)
	}
}
