package proc

import (
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// FollowRedirect makes a client's INVITE for a functional alias run again for
// the holder that a 300 names.
func (c *Call) FollowRedirect(again func(holder mcdata.UserID) mcdata.Action) {
	c.Out.Next = redirectable{c.Out.Next, again}
}

type redirectable struct {
	machine mcdata.Continuation
	again   func(mcdata.UserID) mcdata.Action
}

func (r redirectable) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	out, err := r.machine.Resume(ctx, event, env)
	answer, final := FinalAnswer(event)
	if !final || !answer.Request.IsInvite() || out.Next != nil && !answer.Response.IsSuccess() {
		if out.Next != nil {
			out.Next = redirectable{out.Next, r.again}
		}
		return out, err
	}
	holder := RedirectedTo(answer.Response, env.Limits)
	if err != nil || holder == "" || out.Rejection == nil {
		return out, err
	}
	next, err := r.again(holder)(ctx, env)
	// The first INVITE's dialog and media end, but the user's action does not.
	next.Directives = append(slices.DeleteFunc(out.Directives, func(d mcdata.Directive) bool {
		_, isResult := d.(mcdata.Result)
		return isResult
	}), next.Directives...)
	return next, err
}

// Sent waits for the answer to a client's MESSAGE.
type Sent struct {
	// ToHolder, if set, follows a redirection from an alias.
	ToHolder func(mcdata.UserID) mcdata.Action
	// Queued, if set, is for the user when warning 215 comes.
	Queued mcdata.Indication
}

// Resume implements mcdata.Continuation.
func (s Sent) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := FinalAnswer(event)
	if !final {
		return mcdata.Outcome{Next: s}, nil
	}
	switch r := mcdata.RejectionIn(answer.Response); {
	case answer.Response.IsSuccess() && s.Queued != nil && r.Warning == warning.Queued:
		return mcdata.Outcome{Indications: []mcdata.Indication{s.Queued}}, nil
	case answer.Response.IsSuccess():
		return mcdata.Outcome{}, nil
	case s.ToHolder != nil && RedirectedTo(answer.Response, env.Limits) != "":
		return s.ToHolder(RedirectedTo(answer.Response, env.Limits))(ctx, env)
	default:
		return mcdata.Outcome{Rejection: r}, nil
	}
}
