// Package live is the mcdata.Live of those who run procedures.
package live

import (
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Table holds the sessions, each with the runner's own handle. The zero Table is empty.
type Table[H comparable] struct {
	mu      sync.Mutex
	entries map[mcdata.LiveID]entry[H]
	index   map[key][]mcdata.LiveID
}

type entry[H any] struct {
	session mcdata.LiveSession
	handle  H
}

type key struct {
	identity mcdata.PSI
	user     mcdata.UserID
	group    mcdata.GroupID
}

func keysOf(s mcdata.LiveSession) []key {
	all := []key{{identity: uri.Key(s.Identity)}, {user: s.User}, {group: s.Group}}
	return slices.DeleteFunc(all, func(k key) bool { return k == key{} })
}

// List adds a session, or replaces one whose identity, user and group stay.
func (t *Table[H]) List(s mcdata.LiveSession, handle H) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.entries == nil {
		t.entries, t.index = map[mcdata.LiveID]entry[H]{}, map[key][]mcdata.LiveID{}
	}
	if _, known := t.entries[s.ID]; !known {
		for _, k := range keysOf(s) {
			t.index[k] = append(t.index[k], s.ID)
		}
	}
	t.entries[s.ID] = entry[H]{s, handle}
}

// Unlist removes a session, if it is there.
func (t *Table[H]) Unlist(id mcdata.LiveID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, k := range keysOf(t.entries[id].session) {
		if t.index[k] = slices.DeleteFunc(t.index[k], func(other mcdata.LiveID) bool { return other == id }); len(t.index[k]) == 0 {
			delete(t.index, k)
		}
	}
	delete(t.entries, id)
}

// Len returns the number of sessions.
func (t *Table[H]) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.entries)
}

// Behind returns the handle of the session at whose door a request knocks, or the zero one.
func (t *Table[H]) Behind(req *sip.Request) (handle H) {
	if !mcdata.IsInner(req) {
		return handle
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.entries[mcdata.LiveID(req.Recipient.User)].handle
}

func (t *Table[H]) find(k key) (found []mcdata.LiveSession) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, id := range slices.Backward(t.index[k]) {
		found = append(found, t.entries[id].session)
	}
	return found
}

// ByIdentity implements mcdata.Live.
func (t *Table[H]) ByIdentity(id mcdata.PSI) []mcdata.LiveSession {
	return t.find(key{identity: uri.Key(id)})
}

// ByUser implements mcdata.Live.
func (t *Table[H]) ByUser(user mcdata.UserID) []mcdata.LiveSession { return t.find(key{user: user}) }

// ByGroup implements mcdata.Live.
func (t *Table[H]) ByGroup(group mcdata.GroupID) []mcdata.LiveSession {
	return t.find(key{group: group})
}
