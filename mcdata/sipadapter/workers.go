package sipadapter

import (
	"sync"
)

// maxIdleWorkers is how many goroutines are kept after a burst.
const maxIdleWorkers = 64

// workers runs each job at once, on a goroutine that has run one before if that
// can be: a new one would have to grow its stack for every procedure.
type workers struct {
	mu     sync.Mutex
	idle   []chan func() // the warmest last
	closed bool
}

// spawn starts work that draining waits for.
func (n *Node) spawn(work func()) {
	n.owe()
	n.dispatch(work)
}

// owe makes draining and Shutdown wait for a dispatch.
func (n *Node) owe() {
	n.load.extend()
	n.running.Add(1)
}

// dispatch starts the work that is owed.
func (n *Node) dispatch(work func()) {
	w := &n.workers
	w.mu.Lock()
	if last := len(w.idle) - 1; last >= 0 {
		next := w.idle[last]
		w.idle = w.idle[:last]
		w.mu.Unlock()
		next <- work
		return
	}
	w.mu.Unlock()
	go n.work(work)
}

func (n *Node) work(job func()) {
	for next := make(chan func(), 1); job != nil; job = <-next {
		job()
		n.load.end()
		n.workers.rest(next)
		n.running.Done()
	}
}

func (w *workers) rest(next chan func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed || len(w.idle) == maxIdleWorkers {
		close(next)
	} else {
		w.idle = append(w.idle, next)
	}
}

func (w *workers) close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, next := range w.idle {
		close(next)
	}
	w.idle, w.closed = nil, true
}
