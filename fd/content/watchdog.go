package content

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"
)

// watchdog ends a client's exchange in which nothing moves.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	idle   time.Duration
}

func (c *Client) watch(ctx context.Context) *watchdog {
	w := &watchdog{idle: cmp.Or(c.IdleTimeout, DefaultIdleTimeout)}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(w.idle, func() { w.cancel(fmt.Errorf("nothing has moved for %s", w.idle)) })
	return w
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}

func (w *watchdog) explain(err error) error { return cmp.Or(context.Cause(w.ctx), err) }

// watched is a body whose every read counts as movement.
type watched struct {
	io.Reader
	io.Closer
	w    *watchdog
	last bool // closing it ends the exchange
}

func (b *watched) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	// A server may answer our giving up with a clean end.
	if err != nil && (err != io.EOF || b.w.ctx.Err() != nil) {
		return n, b.w.explain(err)
	}
	// After an upload's last octet, the server has the whole file to get onto its disk.
	const syncAllowance = 4
	if wait := b.w.idle; err == nil {
		b.w.timer.Reset(wait)
	} else {
		b.w.timer.Reset(wait * syncAllowance)
	}
	return n, err
}

func (b *watched) Close() error {
	if b.last {
		defer b.w.stop()
	}
	return b.Closer.Close()
}
