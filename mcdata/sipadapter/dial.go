package sipadapter

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"
)

// dial returns the link to hop, for a request that has waited since then. The failure
// of an attempt that began earlier does not count, as the hop may have come up.
func (w *network) dial(ctx context.Context, hop Hop, since time.Time) (*link, error) {
	l, err := w.attempt(ctx, hop)
	if u, failed := errors.AsType[unreachable](err); failed && u.began.Before(since) {
		return w.attempt(ctx, hop)
	}
	return l, err
}

// attempt returns the link to hop. Those who ask while it is being made share the result.
func (w *network) attempt(ctx context.Context, hop Hop) (*link, error) {
	w.mu.Lock()
	d := w.dials[hop]
	if d == nil || d.spent() {
		d = &dial{done: make(chan struct{})}
		w.dials[hop] = d
		w.node.running.Go(func() { w.keep(hop, d) })
	}
	w.mu.Unlock()
	select { // which spares ctx its timer
	case <-d.done:
		return d.link, d.err
	default:
	}
	select {
	case <-d.done:
		return d.link, d.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (d *dial) spent() bool {
	select {
	case <-d.done:
		return d.err != nil || d.link.broken.Load()
	default:
		return false
	}
}

// keep makes the connection, and forgets it when it ends.
func (w *network) keep(hop Hop, d *dial) {
	d.link, d.err = w.connect(hop)
	if close(d.done); d.err == nil {
		<-d.link.ended
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.dials[hop] == d {
		delete(w.dials, hop)
	}
}

func (w *network) connect(hop Hop) (*link, error) {
	config := &w.node.config
	ctx, cancel := context.WithTimeout(w.node.ctx, config.IOTimeout)
	defer cancel()
	dial, protocol := new(net.Dialer).DialContext, "tcp"
	switch hop.Transport {
	case TLS:
		dial = (&tls.Dialer{Config: config.TLS}).DialContext
	case UDP:
		protocol = "udp"
	}
	began := time.Now()
	conn, err := dial(ctx, protocol, string(hop.Address))
	if err != nil {
		return nil, unreachable{fmt.Errorf("connecting to %s: %w", hop, err), began}
	}
	if l := w.adopt(&link{Conn: conn, transport: hop.Transport}); l != nil {
		return l, nil
	}
	return nil, ErrClosed
}

// unreachable is the failure of an attempt to connect.
type unreachable struct {
	error
	began time.Time
}

func (u unreachable) Unwrap() error { return u.error }

// dial is the one connection to a hop, made or in the making.
type dial struct {
	done chan struct{}
	link *link
	err  error
}
