package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"
)

// pending is a request other than INVITE on a stream. Nothing of it is ever
// repeated (RFC 3261 section 17.1.2.2), so it needs no machine and no goroutine.
type pending struct {
	*outbound
	key   clientKey
	link  *link
	timer *time.Timer
	// written is set once the link has it. Until then, a failure is its writer's, who tries again.
	written atomic.Bool
}

type pendings struct {
	mu  sync.Mutex
	all map[clientKey]*pending
}

// post writes a request, which is settled by its answer, by its deadline, or by the end of its link or lane.
func (n *Node) post(o *outbound, l *link) error {
	p := &pending{outbound: o, key: keyOf(o.request), link: l}
	n.pendings.mu.Lock()
	if n.pendings.all[p.key] != nil {
		n.pendings.mu.Unlock()
		return errors.New("a request with the same branch is not yet answered")
	}
	n.pendings.all[p.key] = p
	l.pending.Add(1)
	p.timer = time.AfterFunc(time.Until(o.ctx.deadline), func() { n.resolve(p.key, nil, context.DeadlineExceeded) })
	n.pendings.mu.Unlock()
	if err := l.WriteMsg(o.request); err != nil && n.pendings.take(p.key) != nil {
		return err
	}
	p.written.Store(true)
	if err := p.hopeless(); err != nil { // the sweep may have been before its time
		n.resolve(p.key, nil, err)
	}
	return nil
}

func (p *pending) hopeless() error {
	select {
	case <-p.link.ended:
		return p.link.errEnded()
	default:
		return context.Cause(p.lane.ctx)
	}
}

func (l *link) errEnded() error {
	return fmt.Errorf("the connection to %s ended before the answer", l.RemoteAddr())
}

func (ps *pendings) take(key clientKey) *pending {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	p := ps.all[key]
	if p != nil {
		delete(ps.all, key)
		p.timer.Stop()
		p.link.pending.Add(-1)
	}
	return p
}

// resolve settles a request, and reports whether that was pending.
func (n *Node) resolve(key clientKey, res *sip.Response, err error) bool {
	p := n.pendings.take(key)
	if p != nil {
		n.load.leave(p.lane, res != nil)
		n.settle(p.outbound, nil, res, err)
	}
	return p != nil
}

// sweep settles those whose link has ended or whose lane is given up.
func (n *Node) sweep() {
	failures := map[clientKey]error{}
	n.pendings.mu.Lock()
	for key, p := range n.pendings.all {
		if err := p.hopeless(); err != nil && p.written.Load() {
			failures[key] = err
		}
	}
	n.pendings.mu.Unlock()
	for key, err := range failures {
		n.resolve(key, nil, err)
	}
}
