package sipadapter

import (
	"sync"
	"time"
)

const (
	// burst is how long new requests may keep the processors behind. After that,
	// and until none has been refused for as long, only standing of them may wait.
	burst    = time.Second
	standing = 128
)

// backlog is work that waits for a processor. Each job is started when the one
// before has begun, so jobs that block hold up nobody; but a flood waits here
// and not in the scheduler, where it would starve the readers of the sockets.
type backlog struct {
	mu             sync.Mutex
	owed, fresh    []func()  // what follows from accepted requests goes before new ones
	starting       bool      // a worker is on its way
	since, refused time.Time // when it was last empty, and last behind
}

// enqueue is dispatch, in its turn.
func (n *Node) enqueue(job func(), fresh bool) {
	b := &n.backlog
	b.mu.Lock()
	if fresh {
		b.fresh = append(b.fresh, job)
	} else {
		b.owed = append(b.owed, job)
	}
	starts := !b.starting
	if b.starting = true; starts {
		b.since = time.Now()
	}
	b.mu.Unlock()
	if starts {
		n.dispatch(n.next)
	}
}

func (n *Node) next() {
	b := &n.backlog
	b.mu.Lock()
	queue := &b.owed
	if len(b.owed) == 0 {
		queue = &b.fresh
	}
	job := (*queue)[0]
	(*queue)[0], *queue = nil, (*queue)[1:]
	b.starting = len(b.owed)+len(b.fresh) > 0
	more := b.starting
	b.mu.Unlock()
	if more {
		n.dispatch(n.next)
	}
	job()
}

// state reports whether a new request would wait, and whether it is one too many.
func (b *backlog) state() (waits, behind bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.fresh) < standing {
		return b.starting, false
	}
	now := time.Now()
	if behind = now.Sub(b.since) > burst || now.Sub(b.refused) < burst; behind {
		b.refused = now
	}
	return true, behind
}
