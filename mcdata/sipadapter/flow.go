package sipadapter

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

var (
	errOverloaded = errors.New("too many requests in hand")
	errUnanswered = errors.New("the procedure ended without an answer")
)

const retryAfter = time.Second

// flow is one procedure, from its first Outcome until its last request is
// answered and its last dialog has ended. One goroutine at a time runs it, and none while it waits.
type flow struct {
	node *Node
	// first began the flow; its request is nil for a timer or a user's action.
	first           inbound
	heard, answered bool // it has had a response, and a final one
	// owed means that somebody was already told of success, so the flow may not
	// be refused for load.
	owed bool
	// timed is set while a timer's own step runs, and tries counts those of a parcel that it sends again.
	timed bool
	tries int
	began time.Time
	// parcels hold requests of the last Outcome.
	parcels []*parcel
	// decided, if set, is called once the first Outcome is committed, or has failed.
	decided func()
	// settle, if set, is called once with the result.
	settle func(error)

	box     mailbox
	next    mcdata.Continuation
	waiting int
	result  error // the last refusal or failure
	call    *call // nil until the procedure holds a dialog
	drained bool  // the call has been told that the Node drains
	// last is a request that is not yet started. If the flow parks, its goroutine goes on with it.
	last *outbound
}

func (n *Node) newFlow() *flow {
	f := &flow{node: n, began: time.Now()}
	f.box.flow, f.box.room = f, roomPerDialog
	return f
}

func (f *flow) run(action mcdata.Action) {
	f.step(action, f.owed, mail{})
	if f.timed = false; f.decided != nil {
		f.decided()
	}
	if req := f.first.request; req != nil && req.IsInvite() && !f.heard {
		f.answer(sipmsg.Response(req, sip.StatusTrying, ""))
	}
	f.proceed()
}

// proceed works until the flow has to wait, or has ended.
func (f *flow) proceed() {
	for n := f.node; f.waiting > 0 || f.call.lasts(); {
		last := f.last
		f.last = nil // before parking, after which f is another goroutine's
		switch lasts := f.call.lasts(); {
		case lasts && !f.drained && n.load.draining.Load():
			f.drained = true
			f.box.post(mail{event: mcdata.Drain{Together: f.call.hasLocalPeer()}})
		case lasts && n.ctx.Err() != nil:
			f.stop(ErrClosed)
		case f.box.park():
			if last != nil {
				n.forward(last)
			}
			return
		}
		f.last = last
		f.keep(nil)
		for _, m := range f.box.take(false) {
			f.take(m)
		}
	}
	f.keep(nil)
	f.stop(f.result)
	f.node.dialogs.forgetInvite(f)
	for _, m := range f.box.take(true) {
		f.decline(m)
	}
	if f.first.respond != nil && !f.answered {
		f.fail(cmp.Or(f.node.ctx.Err(), errUnanswered))
	}
	f.conclude(f.result)
}

func (f *flow) conclude(result error) {
	if settle := f.settle; settle != nil {
		f.settle = nil
		settle(result)
	}
}

// stop gives up on the continuation.
func (f *flow) stop(cause error) {
	if f.next, f.result = nil, cause; f.call != nil {
		f.call.end()
	}
}

// take gives one piece of mail to the continuation.
func (f *flow) take(m mail) {
	if m.settles {
		f.waiting--
	}
	switch next := f.next; {
	case m.event == nil && m.action == nil:
		if f.result = m.failure; m.failure != nil && f.settle == nil {
			f.log(slog.LevelWarn, "not sent in the session", slog.Any("error", m.failure))
		}
	case next == nil, f.call == nil && !isAnswer(m.event):
		f.decline(m)
	case m.action != nil:
		f.step(m.action, true, m)
	default:
		f.call.expect(m)
		f.step(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return next.Resume(ctx, m.event, env)
		}, true, m)
	}
}

func isAnswer(event mcdata.Event) bool {
	_, ok := event.(mcdata.Answer)
	return ok
}

// decline answers mail that has come too late.
func (f *flow) decline(m mail) {
	switch e := m.event.(type) {
	case mcdata.Answer:
		f.logUnheeded(e)
	case mcdata.Incoming:
		if m.respond != nil {
			res := refusal(e.Request, &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists})
			f.node.observe(res)
			m.respond(res)
		}
	}
	if m.result != nil {
		m.result(mcdata.ErrSessionOver)
	}
}

// step runs one procedure or continuation, and acts on its Outcome.
func (f *flow) step(action mcdata.Action, owed bool, cause mail) {
	out, err := f.decide(action, owed)
	if msg, ok := cause.event.(*mcdata.MediaMessage); ok && msg.Err == nil && errors.As(err, new(uncommitted)) {
		f.log(slog.LevelError, "no decision", slog.Any("error", err))
		msg.Err = err
		f.take(cause)
		return
	}
	if err == nil && f.call == nil && !holdsDialog(out) {
		if err = f.node.indicate(out.Indications); err != nil {
			f.node.load.sent(len(out.Requests))
			f.node.outbox.release(f.parcels...)
		}
	}
	if err != nil {
		f.fail(err)
		f.stop(err)
		return
	}
	f.logDecision(out)
	if f.next, f.result = out.Next, nil; out.Rejection != nil {
		f.result = cmp.Or(cause.failure, error(out.Rejection))
	}
	if f.call == nil && holdsDialog(out) {
		f.call = newCall(f)
	}
	if len(out.Directives) > 0 || f.call != nil {
		f.follow(out, cause)
	}
	if res := out.Response; res != nil {
		f.owed = f.owed || res.IsSuccess()
		f.answer(res)
	}
	// Parcels take the MESSAGEs in their order.
	packed := 0
	for _, req := range out.Requests {
		var p *parcel
		if f.parcels != nil && req.Method == sip.MESSAGE {
			p, packed = f.parcels[packed/parcelSize], packed+1
		}
		f.send(req, p)
	}
	f.parcels = nil
	if f.call.forgetWays(out.Directives); f.next == nil {
		f.stop(f.result)
	}
}

func (f *flow) send(req *sip.Request, p *parcel) {
	o := &outbound{request: req, flow: f, parcel: p, owed: f.owed}
	if !req.IsAck() {
		f.waiting++
	}
	n := f.node
	if w := f.call.wayOf(req); w != nil {
		o.route, o.abandoned = w.route, f.call.ctx
		w.order.add(n, func() {
			if rest := n.start(o); rest != nil {
				n.spawn(rest)
			}
		})
		return
	}
	f.keep(o)
}

// keep makes o the last request, and starts the one that was.
func (f *flow) keep(o *outbound) {
	if before := f.last; before != nil {
		f.node.owe()
		f.node.enqueue(func() { f.node.forward(before) }, false)
	}
	f.last = o
}

func (n *Node) indicate(indications []mcdata.Indication) error {
	if n.config.OnIndication == nil || len(indications) == 0 {
		return nil
	}
	return guarded(func() error {
		for _, indication := range indications {
			n.config.OnIndication(indication)
		}
		return nil
	})
}
