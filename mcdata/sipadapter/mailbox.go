package sipadapter

import (
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// mail is something for a flow to act on.
type mail struct {
	event  mcdata.Event
	action mcdata.Action // in place of an event: the procedure's next step
	// settles marks the end of something that the flow waits for.
	settles bool
	// failure is why a response had to be made up, or how a command has ended.
	failure error

	respond func(*sip.Response) // for an Incoming
	result  func(error)         // for a *Command or a *MediaMessage
}

// mailbox never blocks a sender, so that no flow can hold up a socket or another flow.
type mailbox struct {
	flow *flow

	mu     sync.Mutex
	items  []mail
	room   int // for what peers send unasked
	closed bool
	// A parked flow has no goroutine. One that is nudged must look round before it parks.
	parked, nudged bool
}

// post reports whether the flow will see m.
func (b *mailbox) post(m mail) bool { return b.put(m, false) }

// offer is post for what a peer could flood us with.
func (b *mailbox) offer(m mail) bool { return b.put(m, true) }

func (b *mailbox) put(m mail, bounded bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || bounded && len(b.items) >= b.room {
		return false
	}
	b.items = append(b.items, m)
	b.wake()
	return true
}

// nudge makes the flow look at the Node's state.
func (b *mailbox) nudge() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.nudged = true
	b.wake()
}

func (b *mailbox) wake() {
	if b.parked {
		b.parked = false
		b.flow.node.dispatch(b.flow.proceed)
	}
}

// park reports whether the flow has nothing to do. If so, the caller must leave it alone.
func (b *mailbox) park() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.parked, b.nudged = len(b.items) == 0 && !b.nudged, false; b.parked {
		b.flow.node.owe()
	}
	return b.parked
}

func (b *mailbox) widen(room int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.room += room
}

// take empties the mailbox, and closes it if last is set.
func (b *mailbox) take(last bool) []mail {
	b.mu.Lock()
	defer b.mu.Unlock()
	items := b.items
	b.items, b.closed = nil, b.closed || last
	return items
}

// queue runs jobs in their order, and has a goroutine only while there are any.
type queue struct {
	mu   sync.Mutex
	jobs []func()
	busy bool
}

func (q *queue) add(n *Node, job func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.jobs = append(q.jobs, job); !q.busy {
		q.busy = true
		n.spawn(q.run)
	}
}

func (q *queue) run() {
	for {
		q.mu.Lock()
		jobs := q.jobs
		q.jobs, q.busy = nil, len(jobs) > 0
		q.mu.Unlock()
		if len(jobs) == 0 {
			return
		}
		for _, job := range jobs {
			job()
		}
	}
}
