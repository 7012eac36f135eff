package sipadapter

import (
	"context"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

const (
	// pollInterval is how late a timer may be that another node started, and how
	// soon one is tried again whose procedure failed.
	pollInterval = time.Second
	timerBatch   = 64
)

// timers fires the store's timers.
type timers struct {
	wake chan struct{}
	stop context.CancelFunc
}

func (t *timers) halt() { t.stop() }

func (n *Node) startTimers() {
	var ctx context.Context
	ctx, n.timers.stop = context.WithCancel(n.ctx)
	n.timers.wake = make(chan struct{}, 1)
	routes := n.config.Router.Timers()
	if n.config.Outbox {
		routes = append(routes, mcdata.TimerRoute{Kind: kindOutbox})
	}
	n.spawn(func() { // draining waits for a round in progress
		poll := time.NewTicker(pollInterval)
		defer poll.Stop()
		for failing := false; ; {
			select {
			case <-ctx.Done():
				return
			case <-poll.C:
			case <-n.timers.wake:
			}
			var err error
			for i := 0; i < len(routes) && err == nil; i++ {
				err = n.fire(ctx, routes[i], n.config.Env.Time())
			}
			switch {
			case ctx.Err() != nil:
			case err != nil && !failing:
				n.config.Logger.Error("timers wait for the store", "error", err)
			case err == nil && failing:
				n.config.Logger.Info("the store answers again")
			}
			failing = err != nil
		}
	})
}

// watchTimers makes the timers in effects fire on time, not at the next poll.
func (n *Node) watchTimers(effects []store.Write) {
	wake := n.timers.wake
	for _, w := range effects {
		// A distant one is not worth a Go timer, which nothing would stop.
		if w.Due.IsZero() || w.Due.Sub(n.config.Env.Time()) > 20*pollInterval {
			continue
		}
		time.AfterFunc(w.Due.Sub(n.config.Env.Time()), func() {
			select {
			case wake <- struct{}{}:
			default:
			}
		})
	}
}

// flushTimers fires now the timers that only hold back a request.
func (n *Node) flushTimers(ctx context.Context) {
	for _, route := range n.config.Router.Timers() {
		if !route.Flush {
			continue
		}
		if err := n.fire(ctx, route, n.config.Env.Time().AddDate(1, 0, 0)); err != nil {
			n.config.Logger.Error("reading timers failed", "kind", route.Kind, "error", err)
		}
	}
}

// fire runs each timer of one kind that is due, once. It waits for their
// effects, but not for the answers to their requests.
func (n *Node) fire(ctx context.Context, route mcdata.TimerRoute, now time.Time) error {
	tried := map[store.Key]bool{}
	// A backlog in the outbox leaves room for new requests.
	for stuck := 0; ctx.Err() == nil && (route.Kind != kindOutbox || n.load.isHalfFree()); {
		// Timers whose procedure failed are still due, and must not hide the rest.
		limit := timerBatch + stuck
		var keys []store.Key
		err := guarded(func() (err error) {
			keys, err = n.config.Store.Due(ctx, route.Kind, now, limit)
			return err
		})
		if err != nil {
			return err
		}
		var decided sync.WaitGroup
		stuck = 0
		for _, key := range keys {
			if tried[key] {
				stuck++
				continue
			}
			tried[key] = true
			decided.Add(1)
			f := n.newFlow()
			f.owed, f.timed, f.decided = true, true, decided.Done
			expire := route.Expire
			if route.Kind == kindOutbox {
				expire = f.resend
			}
			n.spawn(func() {
				f.run(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) { return expire(ctx, key, env) })
			})
		}
		if decided.Wait(); len(keys) < limit {
			break
		}
	}
	return nil
}
