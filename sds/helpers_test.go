package sds_test

import (
	"context"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

type (
	procedure = func(context.Context, *sip.Request, *mcdata.Env) (mcdata.Outcome, error)
	builder   = func(...mt.Option) *sip.Request
)

const (
	alice, bob, carol, dave = 0, 1, 2, 3 // indexes in mt.Config

	stranger mcdata.UserID = "sip:mallory@mcx.example"
)

var router = mcdata.NewRouter(mcdata.RoleServer, sds.Routes())

// routed is the procedure that the Router picks for a request from a trusted sender.
func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

// decide also holds every procedure to leaving its request unchanged.
func decide(t *testing.T, p procedure, req *sip.Request, env *mcdata.Env) mcdata.Outcome {
	t.Helper()
	before := req.String()
	out, err := p(t.Context(), req, env)
	require.NoError(t, err)
	require.Equal(t, before, req.String())
	return out
}

// reread returns a request as its receiver reads it from the wire.
func reread(t *testing.T, req *sip.Request) *mcdata.Request {
	t.Helper()
	msg, err := sip.ParseMessage([]byte(req.String()))
	require.NoError(t, err)
	read, err := mcdata.ReadRequest(msg.(*sip.Request), mcdata.RoleClient, mcdata.Limits{})
	require.NoError(t, err)
	return read
}

func headers(msg sip.Message, name string) (values []string) {
	for _, h := range msg.GetHeaders(name) {
		values = append(values, h.Value())
	}
	return values
}

// answered passes a response to req to next.
func answered(t *testing.T, next mcdata.Continuation, req *sip.Request, status int, env *mcdata.Env, extra ...sip.Header) mcdata.Outcome {
	t.Helper()
	res := sip.NewResponseFromRequest(req, status, "Reason", nil)
	for _, h := range extra {
		res.AppendHeader(h)
	}
	out, err := next.Resume(t.Context(), mcdata.Answer{Request: req, Response: res}, env)
	require.NoError(t, err)
	return out
}

// fault makes one step refuse, with what the clause says.
type fault struct {
	step    mcdata.StepNumber
	status  mcdata.Status
	warning warning.Code

	site    func(*site.Config)
	env     func(*mcdata.Env)
	request []mt.Option
}

// ladder is a procedure's faults in the clause's order.
type ladder struct {
	clause  mcdata.Clause
	run     procedure
	build   builder
	prepare func(*testing.T, *mcdata.Env)
	faults  []fault
}

// check makes each fault alone, and with each later one, where the earlier must win.
func (l ladder) check(t *testing.T) {
	t.Helper()
	try := func(faults ...fault) mcdata.Outcome {
		var options []mt.Option
		env := mt.Env(func(c *site.Config) {
			for _, f := range faults {
				if options = append(options, f.request...); f.site != nil {
					f.site(c)
				}
			}
		})
		if l.prepare != nil {
			l.prepare(t, env)
		}
		for _, f := range faults {
			if f.env != nil {
				f.env(env)
			}
		}
		return decide(t, l.run, l.build(options...), env)
	}
	require.Nil(t, try().Rejection, "without a fault")
	for i, first := range l.faults {
		for j, second := range l.faults[i:] {
			faults := []fault{second, first}
			out := try(faults[:min(j+1, 2)]...)
			if !mt.Rejected(t, out, first.status, first.warning) {
				t.Fatalf("with faults at steps %s and %s", first.step, second.step)
			}
			assert.Equal(t, []string{string(l.clause), string(first.step)}, []string{string(out.Rejection.Step.Clause), string(out.Rejection.Step.Number)})
		}
	}
}

func at(role mcdata.Role, build builder) builder {
	return func(options ...mt.Option) *sip.Request { return build(append(options, mt.At(role))...) }
}

type overloaded time.Duration

func (o overloaded) Overloaded(context.Context, *sip.Request) (bool, time.Duration) {
	return true, time.Duration(o)
}

var busy = fault{step: "1", status: 500, env: func(e *mcdata.Env) { e.Load = overloaded(0) }}

func fire(c *site.Config) *mcdata.Group { return &c.Groups[0].Document }

// withState gives env a store, and returns a function that commits an Outcome to it.
func withState(t *testing.T, env *mcdata.Env) func(mcdata.Outcome) {
	t.Helper()
	state := &store.Memory{Now: env.Now}
	env.State = state
	return func(out mcdata.Outcome) { require.NoError(t, state.Commit(t.Context(), out.Effects)) }
}
