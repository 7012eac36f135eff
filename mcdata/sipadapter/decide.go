package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// uncommitted is the failure of an Outcome that was decided, but had no effect.
type uncommitted struct{ error }

func (u uncommitted) Unwrap() error { return u.error }

// decide runs action until its effects are committed, with room held for its requests.
func (f *flow) decide(action mcdata.Action, owed bool) (mcdata.Outcome, error) {
	n := f.node
	ctx := withDeadline(n.ctx, time.Now().Add(n.config.Timeout))
	defer ctx.end()
	for try := 1; ; try++ {
		var out mcdata.Outcome
		err := guarded(func() (err error) {
			out, err = action(ctx, f.env())
			return err
		})
		if err != nil {
			return out, err
		}
		if owed = owed || out.Urgent; f.first.pressed && !owed && out.Rejection == nil {
			return out, errOverloaded
		}
		if !owed && len(out.Directives) > 0 && n.isFull(out) || !n.load.reserve(len(out.Requests), owed) {
			if f.first.pressed || !mayBeUrgent(f.first.request) {
				return out, errOverloaded
			}
			f.first.pressed = true
			continue
		}
		if err = f.commit(ctx, out); err == nil {
			f.owed, f.first.pressed = f.owed || out.Urgent, false
			return out, nil
		}
		n.load.sent(len(out.Requests))
		err = uncommitted{err}
		if !errors.Is(err, store.ErrConflict) {
			return out, err
		}
		// Each round has a winner; the jitter spreads out the rest.
		select {
		case <-time.After(rand.N(time.Duration(min(try, 50)) * 100 * time.Microsecond)):
		case <-ctx.Done():
			return out, err
		}
	}
}

func (f *flow) commit(ctx context.Context, out mcdata.Outcome) error {
	n, parcels, writes := f.node, f.pack(out), slices.Clip(out.Effects)
	for _, p := range parcels {
		writes = append(writes, p.write(0, p.leased.Add(lease)))
	}
	if len(writes) == 0 {
		return nil
	}
	if err := guarded(func() error { return n.config.Store.Commit(ctx, writes) }); err != nil {
		return err
	}
	if f.parcels = parcels; parcels != nil {
		n.outbox.hold(parcels)
	}
	n.watchTimers(out.Effects)
	return nil
}

// guarded turns a panic, in our code or a vendor's, into an error.
func guarded(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return do()
}
