package sipadapter

import (
	"context"
	"sync"
	"time"
)

// patient is context.WithDeadline, but sets no timer unless somebody waits on it. Most look-ups do not.
type patient struct {
	context.Context
	deadline time.Time

	mu     sync.Mutex
	timed  context.Context
	cancel context.CancelFunc
	over   bool
}

func withDeadline(parent context.Context, deadline time.Time) *patient {
	return &patient{Context: parent, deadline: deadline}
}

func (p *patient) Deadline() (time.Time, bool) { return p.deadline, true }
func (p *patient) Done() <-chan struct{}       { return p.started().Done() }
func (p *patient) Err() error                  { return p.started().Err() }

// Value lets context.Cause and derived contexts find the timed one.
func (p *patient) Value(key any) any {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timed != nil {
		return p.timed.Value(key)
	}
	return p.Context.Value(key)
}

func (p *patient) started() context.Context {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.timed == nil {
		if p.timed, p.cancel = context.WithDeadline(p.Context, p.deadline); p.over {
			p.cancel()
		}
	}
	return p.timed
}

// end is the CancelFunc.
func (p *patient) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.over = true; p.cancel != nil {
		p.cancel()
	}
}
