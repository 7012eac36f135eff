package mcdatatest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// run is one procedure of a Party, from its first Outcome to its last.
type run struct {
	*Party
	at      mcdata.Step
	next    mcdata.Continuation
	respond func(*sip.Response) // nil for a timer or a user's action
	settle  func(error)         // until a user has the result
	result  error
	waiting int // for answers, and the results of commands
	holds   bool

	// owed are the events that wait for a Directive.
	owed    map[mcdata.Event]func(error)
	replies map[*sip.Request]func(*sip.Response)
	timers  map[mcdata.DialogID]time.Time
	ways    map[string]*Party // by Call-ID
}

func (p *Party) newRun() *run {
	r := &run{
		Party: p, owed: map[mcdata.Event]func(error){}, replies: map[*sip.Request]func(*sip.Response){},
		timers: map[mcdata.DialogID]time.Time{}, ways: map[string]*Party{},
	}
	p.net.runs = append(p.net.runs, r)
	return r
}

func (r *run) fail(format string, args ...any) {
	r.net.t.Error(r.at.String() + ": " + fmt.Sprintf(format, args...))
}

func (r *run) give(event mcdata.Event) {
	if next := r.next; next != nil {
		r.step(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return next.Resume(ctx, event, env)
		})
	}
	r.conclude()
}

func (r *run) step(action mcdata.Action) {
	out, err := action(r.net.ctx, r.Env)
	if err == nil {
		err = r.state.Commit(context.Background(), out.Effects)
	}
	if err != nil {
		if r.next, r.result = nil, err; r.settle == nil {
			r.fail("no decision: %v", err)
		}
		r.conclude()
		return
	}
	if r.at, r.next, r.result = out.Step, out.Next, nil; out.Rejection != nil {
		r.result = out.Rejection
	}
	r.watchTimers(out.Effects)
	for _, i := range out.Indications {
		if r.Told = append(r.Told, i); r.OnIndication != nil {
			r.OnIndication(i)
		}
	}
	for _, d := range out.Directives {
		r.follow(d)
	}
	if out.Response != nil {
		r.respond(out.Response)
	}
	for _, req := range out.Requests {
		r.send(req)
	}
	r.conclude()
}

// conclude ends a procedure without dialogs when it has nothing more to wait for.
func (r *run) conclude() {
	if r.waiting > 0 || r.holds && r.next != nil {
		return
	}
	if r.next = nil; r.settle != nil {
		r.settle(r.result)
		r.settle = nil
	}
}

func (p *Party) watchTimers(effects []store.Write) {
	routes := p.router.Timers()
	for _, w := range effects {
		i := slices.IndexFunc(routes, func(route mcdata.TimerRoute) bool { return route.Kind == w.Key.Kind })
		if w.Due.IsZero() || i < 0 {
			continue
		}
		p.net.in(w.Due.Sub(p.net.now), func() {
			if now, _ := p.state.Get(context.Background(), w.Key); !now.Due.IsZero() && !now.Due.After(p.net.now) {
				p.newRun().step(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
					return routes[i].Expire(ctx, w.Key, env)
				})
			}
		})
	}
}

func (r *run) pay(event mcdata.Event, result error) {
	then, owed := r.owed[event]
	if delete(r.owed, event); !owed {
		r.fail("an answer to a %T that is not owed one", event)
	} else if then != nil {
		then(result)
	}
}

func (r *run) follow(directive mcdata.Directive) {
	n := r.net
	switch d := directive.(type) {
	case mcdata.HoldDialog:
		n.dialogs[d.Dialog], r.holds = r, true
	case mcdata.DropDialog:
		delete(n.dialogs, d.Dialog)
	case mcdata.ListSession:
		r.live.List(d.Session, r)
	case mcdata.UnlistSession:
		r.live.Unlist(d.ID)
	case mcdata.Wake:
		r.setTimer(d)
	case mcdata.Reply:
		if _, first := r.owed[mcdata.Incoming{Request: d.Request}]; first && !d.Response.IsProvisional() || !first && !d.Request.IsInvite() {
			r.pay(mcdata.Incoming{Request: d.Request}, nil)
		}
		r.replies[d.Request](d.Response)
	case mcdata.Continue:
		n.in(0, func() { r.step(d.Action) })
	case *mcdata.Command:
		r.waiting++
		n.in(0, func() { r.command(d) })
	case mcdata.Result:
		if d.Command != nil {
			r.pay(d.Command, d.Err)
		} else if settle := r.settle; settle != nil {
			r.settle = nil
			settle(d.Err)
		} else {
			r.fail("a Result that nobody waits for")
		}
	default:
		r.followMedia(d)
	}
}

func (r *run) setTimer(w mcdata.Wake) {
	n := r.net
	if r.timers[w.Dialog] = w.At; w.At.IsZero() {
		delete(r.timers, w.Dialog)
		return
	} else if w.At.Before(n.now) {
		r.fail("a timer in the past")
	}
	n.in(w.At.Sub(n.now), func() {
		if r.timers[w.Dialog].Equal(w.At) {
			delete(r.timers, w.Dialog)
			r.give(w)
		} else if n.unlucky() { // one that was replaced may still fire
			r.give(w)
		}
	})
}

func (r *run) command(command *mcdata.Command) {
	finish := func(err error) {
		r.waiting, r.result = r.waiting-1, err
		r.conclude()
	}
	result := func(err error) {
		if err == nil || command.Otherwise == nil {
			finish(err)
			return
		}
		other := r.newRun()
		other.settle = finish
		r.net.in(0, func() { other.step(command.Otherwise) })
	}
	if holder := r.net.dialogs[command.Dialog]; holder != nil {
		holder.owed[command] = result
		holder.give(command)
	} else {
		result(mcdata.ErrSessionOver)
	}
}
