package sipadapter

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// silence is how long a destination may leave all its requests unanswered
// before they may be given up to make room: four times T1.
const silence = 2 * time.Second

var errShed = errors.New("given up to make room: the destination is silent")

// load bounds the work in hand, and knows when there is none.
//
// No other destination's requests wait for a dead one's answers. It could still
// fill the caps; that is why its requests are the ones given up when they are full.
type load struct {
	maxRequests, maxOnward int
	reserved               int // of maxRequests

	shed func() // is told that lanes are given up; it must not wait

	draining atomic.Bool // set under mu

	mu               sync.Mutex
	requests, onward int
	flows            int
	idle             chan struct{} // closed when flows reaches 0; nil unless awaited
	lanes            map[destination]*lane
	shedAt           time.Time
}

// destination is a Request-URI, and the way to it.
type destination struct {
	uri     string
	hop     mcdata.Address
	contact string
}

// lane is the requests that wait on one destination.
type lane struct {
	name    destination
	ctx     context.Context
	cancel  context.CancelCauseFunc
	waiting int
	heard   time.Time
}

// admit takes a received request, and begins its flow. Follow it with answered
// and end. It reports whether the request has one of the reserved places.
func (l *load) admit(behind bool, mayBeUrgent func() bool) (pressed bool, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.draining.Load() {
		return false, ErrClosed
	}
	pressed = behind || l.requests >= l.maxRequests-l.reserved && !l.makeRoom()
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
	if l.draining.Load() {
		return false
	}
	l.flows++
	return true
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
	if len(l.lanes) == before {
		return false
	}
	l.shed()
	return true
}

func (l *load) enter(to destination) *lane {
	l.mu.Lock()
	defer l.mu.Unlock()
	d := l.lanes[to]
	if d == nil {
		d = &lane{name: to, heard: time.Now()}
		d.ctx, d.cancel = context.WithCancelCause(context.Background())
		l.lanes[to] = d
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
	if d.waiting--; d.waiting == 0 && l.lanes[d.name] == d {
		delete(l.lanes, d.name)
	}
}

// close refuses new work.
func (l *load) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.draining.Store(true)
}

// abandon gives up on all that waits for an answer.
func (l *load) abandon() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, lane := range l.lanes {
		lane.cancel(ErrClosed)
	}
}

// drain waits for the flows to end.
func (l *load) drain(ctx context.Context) error {
	l.mu.Lock()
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
