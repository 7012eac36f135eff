package sipadapter

import (
	"errors"
	"log/slog"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// answer responds to the request that began the flow. Only an INVITE's 2xx may come twice.
func (f *flow) answer(res *sip.Response) {
	if f.first.respond == nil || f.answered && (!res.IsSuccess() || !f.first.request.IsInvite()) {
		return
	}
	f.heard, f.answered = true, f.answered || !res.IsProvisional()
	f.respond(f.first.request, f.first.respond, res)
}

// respond keeps a session from waiting on one peer's socket.
func (f *flow) respond(req *sip.Request, write func(*sip.Response), res *sip.Response) {
	if w := f.call.knownWay(req); w != nil {
		w.order.add(f.node, func() {
			f.node.observe(res)
			write(res)
		})
		return
	}
	f.node.observe(res)
	write(res)
}

// fail answers 500. What went wrong is for the log, not for the sender.
func (f *flow) fail(err error) {
	r, level := &mcdata.Rejection{Status: sip.StatusInternalServerError}, slog.LevelError
	if errors.Is(err, errOverloaded) || errors.Is(err, store.ErrFull) {
		r.RetryAfter, level = retryAfter, slog.LevelWarn
	}
	if f.settle == nil { // a user's action returns it
		f.log(level, "no decision", slog.Any("error", err))
	}
	if f.first.respond != nil && !f.answered {
		f.node.report(Decision{Method: f.first.request.Method, Status: r.Status, Duration: time.Since(f.began)})
		f.answer(refusal(f.first.request, r))
	}
}

// refusal builds a response that does not depend on the Env, which may be what failed.
func refusal(req *sip.Request, r *mcdata.Rejection) *sip.Response {
	out, _ := r.Answer(req, new(mcdata.Env)) // crypto/rand does not fail
	return out.Response
}
