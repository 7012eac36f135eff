package sds_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/sds"
)

// world is a server and a client for each user, on a fake clock, without sockets.
type world struct {
	t       *testing.T
	now     time.Time
	server  *party
	clients map[mcdata.UserID]*party
	parties []*party
	told    []string // what the users were told, in order
}

type party struct {
	name     string
	env      *mcdata.Env
	router   *mcdata.Router
	state    *store.Memory
	offline  bool
	requests int
	received []sds.Received
}

func name(user mcdata.UserID) string { return strings.TrimSuffix(string(user[4:]), "@mcx.example") }

func newWorld(t *testing.T, edits ...func(*site.Config)) *world {
	t.Helper()
	w := &world{t: t, now: mt.Now(), clients: map[mcdata.UserID]*party{}}
	shared := mt.Env(edits...)
	join := func(name string, role mcdata.Role) *party {
		env := *shared
		env.Now = func() time.Time { return w.now }
		p := &party{name: name, env: &env, router: mcdata.NewRouter(role, sds.Routes()), state: &store.Memory{Now: env.Now}}
		env.State, w.parties = p.state, append(w.parties, p)
		return p
	}
	w.server = join("server", mcdata.RoleServer)
	for _, u := range shared.Profiles.(*site.Site).Config().Users {
		w.clients[u.ID] = join(name(u.ID), mcdata.RoleClient)
		w.clients[u.ID].env.Client = mcdata.Client{User: u.ID, PublicID: mt.PublicID(u.ID), ID: "urn:uuid:1", AssertIdentity: true}
	}
	return w
}

// run acts on an Outcome and on all that follows from it. It returns the answer, and the last refusal.
func (w *world) run(p *party, action mcdata.Action) (res *sip.Response, refusal *mcdata.Rejection) {
	w.t.Helper()
	var pending []*sip.Request
	for next := mcdata.Continuation(nil); ; {
		if action != nil {
			out, err := action(w.t.Context(), p.env)
			require.NoError(w.t, err)
			require.NoError(w.t, p.state.Commit(w.t.Context(), out.Effects))
			w.tell(p, out.Indications)
			if pending, next, refusal = append(pending, out.Requests...), out.Next, out.Rejection; out.Response != nil {
				res = out.Response
			}
		}
		if action = nil; len(pending) == 0 {
			return res, refusal
		}
		answer := mcdata.Answer{Request: pending[0], Response: w.deliver(pending[0])}
		if pending = pending[1:]; next != nil {
			action = func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
				return next.Resume(ctx, answer, env)
			}
		}
	}
}

func (w *world) deliver(req *sip.Request) *sip.Response {
	to := w.server
	if req.Recipient.Host == "ims.example" {
		to = w.clients[mcdata.UserID("sip:"+req.Recipient.User+"@mcx.example")]
	}
	if to.requests++; to.offline {
		return sip.NewResponseFromRequest(req, 408, "Request Timeout", nil)
	}
	res, _ := w.run(to, func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return to.router.Handle(ctx, pt.Reread(w.t, req).SIP, mcdata.FromCore|mcdata.FromPeer, env)
	})
	return res
}

func (w *world) tell(p *party, indications []mcdata.Indication) {
	for _, indication := range indications {
		switch i := indication.(type) {
		case sds.Received:
			p.received = append(p.received, i)
			w.told = append(w.told, fmt.Sprintf("%s: %s from %s", p.name, i.Payloads[0].Data, name(i.From)))
		case sds.ForApplication:
			w.told = append(w.told, fmt.Sprintf("%s's application: %s", p.name, i.Payloads[0].Data))
		case sds.Report:
			w.told = append(w.told, fmt.Sprintf("%s: %s by %s", p.name, i.Disposition, name(i.From)))
		}
	}
}

func (w *world) do(user mcdata.UserID, action mcdata.Action) *mcdata.Rejection {
	w.t.Helper()
	_, refusal := w.run(w.clients[user], action)
	return refusal
}

// wait moves the clock on, and fires the timers that are then due.
func (w *world) wait(d time.Duration) {
	w.t.Helper()
	w.now = w.now.Add(d)
	for _, p := range w.parties {
		for _, route := range p.router.Timers() {
			keys, err := p.state.Due(w.t.Context(), route.Kind, w.now, 1000)
			require.NoError(w.t, err)
			for _, key := range keys {
				_, _ = w.run(p, func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) { return route.Expire(ctx, key, env) })
			}
		}
	}
}

// expect checks what the users have been told since the last call.
func (w *world) expect(told ...string) {
	w.t.Helper()
	require.Equal(w.t, told, w.told)
	w.told = nil
}
