package mcdatatest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Compare tells how a server's result for req differs from this library's under
// env. res is its response, or nil while that waits, and sent are the requests that it has sent on.
//
// It goes by meaning: the status, the warning code, the targets, the headers that
// a clause asks for, and the elements and fields of the bodies. Tags, branches,
// boundaries, order, spelling, further headers and whatever a server makes up do not count.
func Compare(ctx context.Context, env *mcdata.Env, req *sip.Request, res *sip.Response, sent ...*sip.Request) ([]Difference, error) {
	ours, err1 := decide(ctx, *env, req, 0)
	again, err2 := decide(ctx, *env, req, 1)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	if res != nil && res.IsProvisional() {
		res = nil
	}
	var want Want
	var found []Difference
	switch required := ours.Response; {
	case required != nil && !required.IsProvisional():
		r := mcdata.RejectionIn(required)
		if want.Status, want.Warning = r.Status, r.Warning; res == nil {
			found = []Difference{{ours.Step, "the answer", want.answer(), "none"}}
			break
		}
		want.response = needsLike(required, again.Response, res)
		if found = want.judgeResponse(ours.stepFor(res), res); !want.takes(res) {
			return found, nil
		}
	case res != nil && !res.IsSuccess() && len(sent) == 0: // with requests, it may be another's refusal
		return []Difference{{ours.stepFor(res), "the answer", "that of the next function", describe(mcdata.RejectionIn(res))}}, nil
	}
	for i, onwards := range ours.Requests {
		var twin sip.Message
		if len(again.Requests) == len(ours.Requests) {
			twin = again.Requests[i]
		}
		o := onward{step: ours.senders[i], method: onwards.Method, identity: namedIn(dissect.FactsOf(onwards))}
		o.needs = needsLike(onwards, twin, slices.DeleteFunc(slices.Clone(sent), func(r *sip.Request) bool { return !o.is(dissect.FactsOf(r)) })...)
		want.requests = append(want.requests, o)
	}
	return append(found, want.judgeRequests(ours.Step, sent)...), nil
}

// decision is an Outcome, and where its parts came from.
type decision struct {
	mcdata.Outcome
	senders []mcdata.Step  // of each request
	checks  []proc.Planned // that have passed
}

// decide runs the procedure with randomness and a clock that depend on variant.
func decide(ctx context.Context, env mcdata.Env, req *sip.Request, variant byte) (d decision, err error) {
	now := env.Time().Add(time.Duration(variant) * time.Second)
	env.Rand, env.Now = rand.NewChaCha8([32]byte{variant}), func() time.Time { return now }
	ctx = proc.WithRunner(ctx, func(plan proc.Plan) error {
		return proc.Walk(plan.Steps, func(step *proc.Planned) error {
			err := step.Run()
			for len(d.senders) < len(plan.Out.Requests) {
				d.senders = append(d.senders, step.Step)
			}
			if err == nil {
				d.checks = append(d.checks, *step)
			}
			return err
		})
	})
	if d.Outcome, err = mcdata.NewRouter(mcdata.RoleServer, Services()...).Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, &env); err != nil {
		return d, fmt.Errorf("this library has no decision: %w", err)
	}
	return d, nil
}

// stepFor returns the step that gives a response's warning, if that has passed here, or else the last one.
func (d decision) stepFor(res *sip.Response) mcdata.Step {
	code := mcdata.RejectionIn(res).Warning
	if i := slices.IndexFunc(d.checks, func(p proc.Planned) bool { return p.Else.Warning == code }); i >= 0 && code != 0 {
		return d.checks[i].Step
	}
	return d.Step
}

// needsLike requires what our message says, and none of what only theirs have in
// their bodies. Where twin, ours of another run, has another value, any will do.
func needsLike[M sip.Message](ours, twin sip.Message, theirs ...M) (needs []need) {
	facts, stable := dissect.FactsOf(ours), dissect.FactsOf(ours)
	if twin != nil && twin != (*sip.Response)(nil) {
		stable = dissect.FactsOf(twin)
	}
	for _, f := range facts {
		switch {
		case isOurChoice(f):
		case slices.Contains(stable, f):
			needs = append(needs, is(f.Aspect, f.Value))
		default:
			needs = append(needs, has(f.Aspect))
		}
	}
	for _, msg := range theirs {
		for _, f := range dissect.FactsOf(msg) {
			if !f.InHeader && !isOurChoice(f) && facts.Values(f.Aspect) == nil && f.Aspect != dissect.ListEntry {
				needs = append(needs, lacks(f.Aspect))
			}
		}
	}
	return distinct(needs)
}

// isOurChoice is true of what no clause demands.
func isOurChoice(f dissect.Fact) bool {
	switch f.Aspect {
	case "Supported":
		return f.Value != "timer"
	case "Session-Expires":
		return f.Value != "refresher=uac"
	case dissect.BodyPart:
		return f.Value == string(mime.TypeResourceLists) // its entries are facts of their own
	}
	return f.Aspect == dissect.Unreadable
}
