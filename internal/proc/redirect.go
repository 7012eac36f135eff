package proc

import (
	"context"
	"slices"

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
