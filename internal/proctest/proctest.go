// Package proctest holds what the tests of the procedure packages share.
package proctest

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Procedure takes a request.
type Procedure = func(context.Context, *sip.Request, *mcdata.Env) (mcdata.Outcome, error)

// Builder makes one.
type Builder = func(...mt.Option) *sip.Request

// Decide runs a procedure. It also holds every procedure to leaving its request unchanged.
func Decide(t *testing.T, p Procedure, req *sip.Request, env *mcdata.Env) mcdata.Outcome {
	t.Helper()
	before := req.String()
	out, err := p(t.Context(), req, env)
	require.NoError(t, err)
	require.Equal(t, before, req.String())
	return out
}

// Reread returns a request as its receiver reads it from the wire.
func Reread(t *testing.T, req *sip.Request) *mcdata.Request {
	t.Helper()
	msg, err := sip.ParseMessage([]byte(req.String()))
	require.NoError(t, err)
	read, err := mcdata.ReadRequest(msg.(*sip.Request), mcdata.RoleClient, mcdata.Limits{})
	require.NoError(t, err)
	return read
}

// Headers returns the values of the fields of one name.
func Headers(msg sip.Message, name string) (values []string) {
	for _, h := range msg.GetHeaders(name) {
		values = append(values, h.Value())
	}
	return values
}

// Answered passes a response to req to next.
func Answered(t *testing.T, next mcdata.Continuation, req *sip.Request, status int, env *mcdata.Env, extra ...sip.Header) mcdata.Outcome {
	t.Helper()
	res := sip.NewResponseFromRequest(req, status, "Reason", nil)
	for _, h := range extra {
		res.AppendHeader(h)
	}
	out, err := next.Resume(t.Context(), mcdata.Answer{Request: req, Response: res}, env)
	require.NoError(t, err)
	return out
}

// Fault makes one step refuse, with what the clause says.
type Fault struct {
	Step    mcdata.StepNumber
	Status  mcdata.Status
	Warning warning.Code

	Site    func(*site.Config)
	Env     func(*mcdata.Env)
	Request []mt.Option
}

// Ladder is a procedure's faults in the clause's order.
type Ladder struct {
	Clause  mcdata.Clause
	Run     Procedure
	Build   Builder
	Prepare func(*testing.T, *mcdata.Env)
	Faults  []Fault
}

// Check makes each fault alone, and with each later one, where the earlier must win.
func (l Ladder) Check(t *testing.T) {
	t.Helper()
	try := func(faults ...Fault) mcdata.Outcome {
		var options []mt.Option
		env := mt.Env(func(c *site.Config) {
			for _, f := range faults {
				if options = append(options, f.Request...); f.Site != nil {
					f.Site(c)
				}
			}
		})
		if l.Prepare != nil {
			l.Prepare(t, env)
		}
		for _, f := range faults {
			if f.Env != nil {
				f.Env(env)
			}
		}
		return Decide(t, l.Run, l.Build(options...), env)
	}
	require.Nil(t, try().Rejection, "without a fault")
	for i, first := range l.Faults {
		for j, second := range l.Faults[i:] {
			faults := []Fault{second, first}
			out := try(faults[:min(j+1, 2)]...)
			if !mt.Rejected(t, out, first.Status, first.Warning) {
				t.Fatalf("with faults at steps %s and %s", first.Step, second.Step)
			}
			assert.Equal(t, []string{string(l.Clause), string(first.Step)}, []string{string(out.Rejection.Step.Clause), string(out.Rejection.Step.Number)})
		}
	}
}

// At returns the builder for one role.
func At(role mcdata.Role, build Builder) Builder {
	return func(options ...mt.Option) *sip.Request { return build(append(options, mt.At(role))...) }
}

// Overloaded is a Load that refuses everything, with that Retry-After.
type Overloaded time.Duration

// Overloaded implements mcdata.Load.
func (o Overloaded) Overloaded(context.Context, *sip.Request) (bool, time.Duration) {
	return true, time.Duration(o)
}

// Busy is the first fault of every procedure.
var Busy = Fault{Step: "1", Status: 500, Env: func(e *mcdata.Env) { e.Load = Overloaded(0) }}

// Fire returns the test group's document.
func Fire(c *site.Config) *mcdata.Group { return &c.Groups[0].Document }

// WithState gives env a store, and returns a function that commits an Outcome to it.
func WithState(t *testing.T, env *mcdata.Env) func(mcdata.Outcome) {
	t.Helper()
	state := &store.Memory{Now: env.Now}
	env.State = state
	return func(out mcdata.Outcome) { require.NoError(t, state.Commit(t.Context(), out.Effects)) }
}

// WithoutMember takes a user out of the group.
func WithoutMember(user mcdata.UserID) func(*site.Config) {
	return func(c *site.Config) {
		Fire(c).Members = slices.DeleteFunc(Fire(c).Members, func(m mcdata.Member) bool { return m.User == user })
	}
}

// Unaffiliated takes away the affiliations of some users.
func Unaffiliated(users ...mcdata.UserID) func(*site.Config) {
	return func(c *site.Config) {
		c.Groups[0].Affiliated = slices.DeleteFunc(c.Groups[0].Affiliated, func(u mcdata.UserID) bool { return slices.Contains(users, u) })
	}
}
