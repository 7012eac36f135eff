package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/warning"
)

var (
	errOverloaded = errors.New("too many requests in hand")
	errUnanswered = errors.New("the procedure ended without an answer")
)

const retryAfter = time.Second

// flow is one procedure, from its first Outcome until its last request is answered.
type flow struct {
	node *Node
	// request began the flow; it is nil for a timer or a user's action.
	request *sip.Request
	respond func(*sip.Response) // nil once the request is answered
	// owed means that somebody was already told of success, so the flow may not
	// be refused for load.
	owed bool
	// decided, if set, is called once the first Outcome is committed, or has failed.
	decided func()

	answers chan answer
	waiting int
}

type answer struct {
	mcdata.Answer
	failure error // why the response had to be made up
}

// run returns the flow's last refusal or failure.
func (f *flow) run(action mcdata.Action) error {
	next, result := f.step(action)
	for ; f.waiting > 0; f.waiting-- {
		a := <-f.answers
		if next == nil {
			f.logUnheeded(a)
			continue
		}
		resume := next.Resume
		next, result = f.step(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return resume(ctx, a.Answer, env)
		})
		if result != nil && a.failure != nil {
			result = a.failure
		}
	}
	if f.respond != nil {
		f.fail(errUnanswered)
	}
	return result
}

// step runs one procedure or continuation, and acts on its Outcome.
func (f *flow) step(action mcdata.Action) (mcdata.Continuation, error) {
	out, err := f.decide(action)
	if f.decided != nil {
		f.decided()
		f.decided = nil
	}
	if err == nil {
		if err = f.node.indicate(out.Indications); err != nil {
			f.node.load.sent(len(out.Requests))
		}
	}
	if err != nil {
		f.fail(err)
		return nil, err
	}
	f.logDecision(out)
	if res := out.Response; res != nil {
		f.owed = f.owed || res.IsSuccess()
		f.answer(res)
	}
	if f.answers == nil && len(out.Requests) > 0 {
		f.answers = make(chan answer, len(out.Requests))
	}
	for _, req := range out.Requests {
		f.waiting++
		f.node.send(req, f.owed, func(res *sip.Response, failure error) {
			f.answers <- answer{mcdata.Answer{Request: req, Response: res}, failure}
		})
	}
	if out.Rejection != nil {
		return out.Next, out.Rejection
	}
	return out.Next, nil
}

// decide runs action until its effects are committed, with room held for its requests.
func (f *flow) decide(action mcdata.Action) (mcdata.Outcome, error) {
	n := f.node
	ctx, cancel := context.WithTimeout(n.ctx, n.config.Timeout)
	defer cancel()
	for try := 1; ; try++ {
		var out mcdata.Outcome
		err := guarded(func() (err error) {
			out, err = action(ctx, n.config.Env)
			return err
		})
		if err != nil {
			return out, err
		}
		if !n.load.reserve(len(out.Requests), f.owed) {
			return out, errOverloaded
		}
		if err = n.commit(ctx, out.Effects); err == nil {
			return out, nil
		}
		n.load.sent(len(out.Requests))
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

func (n *Node) commit(ctx context.Context, effects []store.Write) error {
	if len(effects) == 0 {
		return nil
	}
	err := guarded(func() error { return n.config.Store.Commit(ctx, effects) })
	if err == nil {
		n.watchTimers(effects)
	}
	return err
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

func (f *flow) answer(res *sip.Response) {
	if f.respond == nil {
		return
	}
	f.node.observe(res)
	f.respond(res)
	if !res.IsProvisional() {
		f.respond = nil
	}
}

// fail answers 500. What went wrong is for the log, not for the sender.
func (f *flow) fail(err error) {
	r, level := &mcdata.Rejection{Status: sip.StatusInternalServerError}, slog.LevelError
	if errors.Is(err, errOverloaded) || errors.Is(err, store.ErrFull) {
		r.RetryAfter, level = retryAfter, slog.LevelWarn
	}
	f.log(level, "no decision", slog.Any("error", err))
	if f.respond != nil {
		f.answer(refusal(f.request, r))
	}
}

// refusal builds a response that does not depend on the Env, which may be what failed.
func refusal(req *sip.Request, r *mcdata.Rejection) *sip.Response {
	out, _ := r.Answer(req, new(mcdata.Env)) // crypto/rand does not fail
	return out.Response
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

func (n *Node) observe(msg sip.Message) {
	if n.config.OnMessage == nil {
		return
	}
	if err := guarded(func() error { n.config.OnMessage(msg); return nil }); err != nil {
		n.config.Logger.Error("OnMessage failed", "error", err)
	}
}

func (f *flow) log(level slog.Level, message string, attrs ...slog.Attr) {
	logger := f.node.config.Logger
	if !logger.Enabled(f.node.ctx, level) {
		return
	}
	if f.request != nil {
		attrs = append(attrs, slog.String("call-id", sipmsg.Field(f.request, "Call-ID")))
	}
	logger.LogAttrs(f.node.ctx, level, message, attrs...)
}

func (f *flow) logDecision(out mcdata.Outcome) {
	clause, step := slog.String("clause", string(out.Step.Clause)), slog.String("step", string(out.Step.Number))
	switch r := out.Rejection; {
	case r == nil:
		f.log(slog.LevelDebug, "passed", clause, step, slog.Int("onward", len(out.Requests)))
	default:
		level, attrs := slog.LevelInfo, []slog.Attr{clause, step, slog.Int("status", int(r.Status)), slog.Int("warning", int(r.Warning)), slog.String("cause", r.Cause)}
		if r.Err != nil {
			attrs = append(attrs, slog.Any("error", r.Err))
		}
		if r.Err != nil && (r.Status >= 500 || r.Warning == warning.GroupUnavailable) {
			level = slog.LevelWarn
		}
		f.log(level, "refused", attrs...)
	}
}

// logUnheeded records a failure that no continuation will report to anybody.
func (f *flow) logUnheeded(a answer) {
	if a.Response.StatusCode >= 300 {
		f.log(slog.LevelWarn, "not delivered", slog.Int("status", a.Response.StatusCode), slog.String("onward-call-id", sipmsg.Field(a.Request, "Call-ID")))
	}
}
