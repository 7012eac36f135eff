package sipadapter

import (
	"context"
	"errors"
	"sync"
	"time"
)

// silence is how long a destination may leave all its requests unanswered
// before they may be given up to make room: four times T1.
const silence = 2 * time.Second

var errShed = errors.New("given up to make room: the destination is silent")

// load bounds the work in hand, and knows when there is none.
//
// Nothing queues behind a dead destination, so it delays nobody. It could still
// fill the caps; that is why its requests are the ones given up when they are full.
type load struct {
	ctx                    context.Context
	maxRequests, maxOnward int
	reserved               int // of maxRequests

	closing chan struct{} // closed when draining begins

	mu               sync.Mutex
	requests, onward int
	flows            int
	draining         bool
	idle             chan struct{} // closed when flows reaches 0; nil unless awaited
	lanes            map[string]*lane
	shedAt           time.Time
}

// lane is the requests that wait on one destination.
type lane struct {
	name    string
	ctx     context.Context
	cancel  context.CancelCauseFunc
	waiting int
	heard   time.Time
}

func newLoad(ctx context.Context, maxRequests, maxOnward int) *load {
	return &load{ctx: ctx, maxRequests: maxRequests, maxOnward: maxOnward, lanes: map[string]*lane{}, closing: make(chan struct{})}
}

// admit takes a received request, and begins its flow. Follow it with answered
// and end. It reports whether the request has one of the reserved places.
func (l *load) admit(mayBeUrgent func() bool) (pressed bool, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.draining {
		return false, ErrClosed
	}
	pressed = l.requests >= l.maxRequests-l.reserved && !l.makeRoom()
	if pressed && (l.requests >= l.maxRequests || !mayBeUrgent()) {
		return false, errOverloaded
	}
	l.requests++
	l.flows++
	return pressed, nil
}

func (l *load) answered() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests--
}

// begin starts a flow that has no request, unless the node is draining.
func (l *load) begin() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.draining {
		l.flows++
	}
	return !l.draining
}

// extend starts a flow that draining has to wait for.
func (l *load) extend() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.flows++
}

func (l *load) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.flows--; l.flows == 0 && l.idle != nil {
		close(l.idle)
		l.idle = nil
	}
}

// reserve holds room for n onward requests. A group may overshoot the cap,
// since otherwise one larger than the cap could never be served.
func (l *load) reserve(n int, owed bool) bool {
	if n == 0 {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.onward >= l.maxOnward && !l.makeRoom() && !owed {
		return false
	}
	l.onward += n
	return true
}

func (l *load) isHalfFree() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.onward <= l.maxOnward/2
}

// sent gives back the room of n onward requests.
func (l *load) sent(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.onward -= n
}

// makeRoom gives up on silent destinations, and reports whether room is on its way.
func (l *load) makeRoom() bool {
	now := time.Now()
	if now.Sub(l.shedAt) < 10*time.Millisecond {
		return false
	}
	l.shedAt = now
	before := len(l.lanes)
	for name, lane := range l.lanes {
		if now.Sub(lane.heard) > silence {
			lane.cancel(errShed)
			delete(l.lanes, name)
		}
	}
	return len(l.lanes) < before
}

func (l *load) enter(destination string) *lane {
	l.mu.Lock()
	defer l.mu.Unlock()
	d := l.lanes[destination]
	if d == nil {
		d = &lane{name: destination, heard: time.Now()}
		d.ctx, d.cancel = context.WithCancelCause(l.ctx)
		l.lanes[destination] = d
	}
	d.waiting++
	return d
}

func (l *load) leave(d *lane, answered bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if answered {
		d.heard = time.Now()
	}
	if d.waiting--; d.waiting == 0 {
		d.cancel(nil)
		if l.lanes[d.name] == d {
			delete(l.lanes, d.name)
		}
	}
}

// drain refuses new work, and waits for the flows to end.
func (l *load) drain(ctx context.Context) error {
	l.mu.Lock()
	if !l.draining {
		l.draining = true
		close(l.closing)
	}
	if l.flows == 0 {
		l.mu.Unlock()
		return nil
	}
	if l.idle == nil {
		l.idle = make(chan struct{})
	}
	idle := l.idle
	l.mu.Unlock()
	select {
	case <-idle:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
