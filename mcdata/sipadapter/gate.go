package sipadapter

import (
	"sync"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// gateWidth is how many goroutines may connect and write to one address at a time.
const gateWidth = 16

// gates hold back the other requests for an address, without a goroutine. Behind
// a peer that has stopped reading, their stacks would weigh more than they do.
type gates struct {
	mu  sync.Mutex
	all map[mcdata.Address]gate
}

type gate struct {
	inside  int
	waiting []*outbound
}

// enter reports whether o may go on now. If not, a later leave returns it.
func (gs *gates) enter(to mcdata.Address, o *outbound) bool {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if gs.all == nil {
		gs.all = map[mcdata.Address]gate{}
	}
	g := gs.all[to]
	open := g.inside < gateWidth
	if open {
		g.inside++
	} else {
		g.waiting = append(g.waiting, o)
	}
	gs.all[to] = g
	return open
}

// leave returns the request that takes the place, if any.
func (gs *gates) leave(to mcdata.Address) (next *outbound) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	g := gs.all[to]
	if len(g.waiting) > 0 {
		next, g.waiting[0], g.waiting = g.waiting[0], nil, g.waiting[1:]
	} else {
		g.inside--
	}
	if gs.all[to] = g; g.inside == 0 {
		delete(gs.all, to)
	}
	return next
}

// turnAway returns all that wait. Its caller is inside.
func (gs *gates) turnAway(to mcdata.Address) []*outbound {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	g := gs.all[to]
	gs.all[to] = gate{inside: g.inside}
	return g.waiting
}
