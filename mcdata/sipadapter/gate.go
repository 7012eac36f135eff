package sipadapter

import (
	"container/list"
	"context"
	"errors"
	"sync"
)

// gateWidth is how many goroutines may connect and write to one hop at a time.
const gateWidth = 16

// gates hold back the other requests for a hop, without a goroutine. Behind a
// peer that has stopped reading, their stacks would weigh more than they do.
type gates struct {
	mu  sync.Mutex
	all map[Hop]*gate
}

type gate struct {
	hop     Hop
	inside  int
	waiting list.List // of *waiter
}

type waiter struct {
	*outbound
	claim func() bool // false if its context has ended, which then settles it
}

// enter returns the gate if o may pass now. If not, o waits for a place, for its deadline, or for the end of its lane.
func (n *Node) enter(to Hop, o *outbound) *gate {
	gs := &n.gates
	gs.mu.Lock()
	defer gs.mu.Unlock()
	g := gs.all[to]
	if g == nil {
		g = &gate{hop: to}
		gs.all[to] = g
	}
	if g.inside < gateWidth {
		g.inside++
		return g
	}
	w := &waiter{outbound: o}
	place := g.waiting.PushBack(w)
	w.claim = context.AfterFunc(o.ctx, func() {
		gs.mu.Lock()
		g.waiting.Remove(place)
		gs.mu.Unlock()
		n.turnAway(o, context.Cause(o.ctx))
	})
	return nil
}

// pass writes a request that is inside g, and gives its place to the next.
func (n *Node) pass(g *gate, o *outbound) {
	tx, l, err := n.write(o)
	next := n.gates.leave(g)
	for u, failed := errors.AsType[unreachable](err); failed && next != nil && !u.began.Before(next.since); next = n.gates.leave(g) {
		n.turnAway(next, err) // the attempt was for it too
	}
	if next != nil {
		n.spawn(func() { n.pass(g, next) })
	}
	if rest := n.sequel(o, tx, l, err); rest != nil {
		rest()
	}
}

// leave returns the request that takes a place, or else gives the place up.
func (gs *gates) leave(g *gate) *outbound {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	for g.waiting.Len() > 0 {
		if w := g.waiting.Remove(g.waiting.Front()).(*waiter); w.claim() {
			return w.outbound
		}
	}
	if g.inside--; g.inside == 0 {
		delete(gs.all, g.hop)
	}
	return nil
}

func (n *Node) turnAway(o *outbound, cause error) {
	n.owe()
	n.enqueue(n.sequel(o, nil, nil, cause), false)
}
