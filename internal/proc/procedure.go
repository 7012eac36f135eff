// Package proc runs procedures that are written as tables of steps, in their
// clause's order, and holds the steps that several clauses share.
package proc

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// State is a pointer to a struct that embeds Call.
type State interface{ call() *Call }

// Procedure is one clause.
type Procedure[S State] struct {
	Spec   mcdata.Spec // "": TS 24.282
	Clause mcdata.Clause
	Role   mcdata.Role
	New    func() S
	// Free, if set, takes the state after a request. No Outcome may then point into it.
	Free  func(S)
	Steps []Step[S]
}

// Step is one step of a clause, or a branch of several.
type Step[S State] struct {
	number mcdata.StepNumber
	name   string
	run    func(S, context.Context) error
	orElse Refusal // of an Ask or a Check

	when   func(S) bool
	branch []Step[S]
}

// Refusal is the answer to a request that fails a check.
type Refusal struct {
	Status  mcdata.Status
	Warning warning.Code
	Cause   string // for a refusal without a code
}

// Else is the Refusal that a clause gives.
func Else(status mcdata.Status, code warning.Code) Refusal {
	return Refusal{Status: status, Warning: code}
}

// ErrFinished ends a procedure early, with the Outcome so far.
var ErrFinished = errors.New("the procedure is finished")

// Do is a step that acts. It refuses by returning a *mcdata.Rejection.
func Do[S State](number mcdata.StepNumber, name string, do func(S, context.Context) error) Step[S] {
	return Step[S]{number: number, name: name, run: do}
}

// Ask is a step whose condition needs a look-up.
func Ask[S State](number mcdata.StepNumber, name string, holds func(S, context.Context) (bool, error), r Refusal) Step[S] {
	return Step[S]{number: number, name: name, orElse: r, run: func(s S, ctx context.Context) error {
		if ok, err := holds(s, ctx); ok || err != nil {
			return err
		}
		return &mcdata.Rejection{Status: r.Status, Warning: r.Warning, Cause: r.Cause, Err: s.call().Why}
	}}
}

// Check is a step that refuses unless its condition holds.
func Check[S State](number mcdata.StepNumber, name string, holds func(S) bool, r Refusal) Step[S] {
	return Ask(number, name, func(s S, _ context.Context) (bool, error) { return holds(s), nil }, r)
}

// When is a run of steps that applies under a condition.
func When[S State](applies func(S) bool, steps ...Step[S]) Step[S] {
	return Step[S]{when: applies, branch: steps}
}

// All is a run of steps that several procedures share.
func All[S State](steps ...Step[S]) Step[S] { return When(func(S) bool { return true }, steps...) }

// Read runs the procedure on a request that no Router has read.
func (p *Procedure[S]) Read(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	read, err := mcdata.ReadRequest(req, p.Role, env.Limits)
	if err != nil {
		return p.RefuseUnread(req, env, err)
	}
	return p.Handle(ctx, read, env)
}

// RefuseUnread answers a request that mcdata.ReadRequest has failed on.
func (p *Procedure[S]) RefuseUnread(req *sip.Request, env *mcdata.Env, cause error) (mcdata.Outcome, error) {
	r := mcdata.Unreadable(cause)
	r.Step = mcdata.Step{Spec: mcdata.TS24282, Clause: p.Clause, Name: "read the request"}
	return r.Answer(req, env)
}

// Route returns the route that leads matching requests to the procedure.
func (p *Procedure[S]) Route(method sip.RequestMethod, match func(*mcdata.Request) bool) mcdata.RequestRoute {
	return mcdata.RequestRoute{Role: p.Role, Method: method, Match: match, Handle: p.Handle}
}

// Handle runs the procedure on a request.
func (p *Procedure[S]) Handle(ctx context.Context, req *mcdata.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	s := p.New()
	if p.Free != nil {
		defer p.Free(s)
	}
	return p.HandleFrom(ctx, s, req, env)
}

// HandleFrom runs the procedure on a request, from a given state.
func (p *Procedure[S]) HandleFrom(ctx context.Context, s S, req *mcdata.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	s.call().receive(req, env)
	return p.Run(ctx, s, env)
}

// Run runs the procedure from a given state, which need not hold a request.
func (p *Procedure[S]) Run(ctx context.Context, s S, env *mcdata.Env) (mcdata.Outcome, error) {
	c := s.call()
	c.Env, c.Now, c.role = env, env.Time(), p.Role
	c.Info.Video = c.Info.Video || p.Spec == mcdata.TS24281
	c.Out.Step = mcdata.Step{Spec: cmp.Or(p.Spec, mcdata.TS24282), Clause: p.Clause}
	err := p.runSteps(ctx, s)
	if err == nil || errors.Is(err, ErrFinished) {
		return c.Out, nil
	}
	// Only a step's own refusal counts: one wrapped in a look-up's error is a failure.
	r, refused := err.(*mcdata.Rejection) //nolint:errorlint
	if !refused {
		return mcdata.Outcome{}, fmt.Errorf("%s: %w", c.Out.Step, err)
	}
	// A refusal drops whatever the earlier steps had prepared.
	r.Step = c.Out.Step
	out, err := r.Answer(c.sip(), env)
	out.Passed, out.Tolerated = c.Out.Passed, c.Out.Tolerated
	return out, err
}

func run[S State](ctx context.Context, s S, steps []Step[S]) error {
	c := s.call()
	for i := range steps {
		step := &steps[i]
		if step.when != nil {
			if step.when(s) {
				if err := run(ctx, s, step.branch); err != nil {
					return err
				}
			}
			continue
		}
		c.Out.Step.Number, c.Out.Step.Name = step.number, step.name
		err := step.run(s, ctx)
		if c.Env.Explain && (err == nil || errors.Is(err, ErrFinished)) {
			c.Out.Passed = append(c.Out.Passed, c.Out.Step)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
