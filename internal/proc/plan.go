package proc

import (
	"context"
	"fmt"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Plan is the steps of a server's procedure, bound to one request. It lets the
// oracle see what each step does, and a test leave one out.
type Plan struct {
	Role  mcdata.Role
	State string // tells apart procedures that share a clause and a role
	Steps []Planned
	Out   *mcdata.Outcome // so far
}

// Planned is a step, with Run; or a branch, with Applies.
type Planned struct {
	Step mcdata.Step
	Else Refusal // zero for a step that is not an Ask or a Check
	Run  func() error

	Applies func() bool
	Branch  []Planned
}

// Runner runs a Plan in its procedure's place.
type Runner func(Plan) error

type runnerKey struct{}

// WithRunner returns a context under which r runs the procedures.
func WithRunner(ctx context.Context, r Runner) context.Context {
	return context.WithValue(ctx, runnerKey{}, r)
}

// Walk gives run each step that applies, until that fails.
func Walk(steps []Planned, run func(*Planned) error) (err error) {
	for i := 0; i < len(steps) && err == nil; i++ {
		if step := &steps[i]; step.Applies == nil {
			err = run(step)
		} else if step.Applies() {
			err = Walk(step.Branch, run)
		}
	}
	return err
}

func (p *Procedure[S]) runSteps(ctx context.Context, s S) error {
	runner, _ := ctx.Value(runnerKey{}).(Runner)
	if c := s.call(); runner != nil && c.Req != nil {
		return runner(Plan{Role: p.Role, State: fmt.Sprintf("%T", s), Steps: bind(ctx, s, p.Steps), Out: &c.Out})
	}
	return run(ctx, s, p.Steps)
}

func bind[S State](ctx context.Context, s S, steps []Step[S]) []Planned {
	bound := make([]Planned, len(steps))
	for i, step := range steps {
		if step.when != nil {
			bound[i] = Planned{Applies: func() bool { return step.when(s) }, Branch: bind(ctx, s, step.branch)}
			continue
		}
		bound[i] = Planned{Step: s.call().Out.Step, Else: step.orElse, Run: func() error { return run(ctx, s, steps[i:i+1]) }}
		bound[i].Step.Number, bound[i].Step.Name = step.number, step.name
	}
	return bound
}
