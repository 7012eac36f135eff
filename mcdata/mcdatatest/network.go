package mcdatatest

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/live"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Network plays whole flows between a server and clients: SIP, MSRP and timers,
// on a fake clock, without sockets or goroutines. It keeps only the promises of
// mcdata.Event, and fails the test if a procedure breaks one of mcdata.Directive.
type Network struct {
	// Server holds the three server roles.
	Server *Party
	// Requests are those sent so far, in order, as their receivers read them, without the Inner ones.
	Requests []*sip.Request
	// Intercept, if set, sees each request first. It may change it, or answer
	// it in its receiver's place by returning a response.
	Intercept func(*sip.Request) *sip.Response

	t        T
	ctx      context.Context // of the procedures
	outside  NextHop         // nil: whoever is no party is offline
	env      mcdata.Env
	services []mcdata.Routes
	now      time.Time
	agenda   []appointment
	random   *rand.Rand // nil: nothing is delayed or lost
	loss     float64

	clients []*Party
	runs    []*run
	dialogs map[mcdata.DialogID]*run
	invites map[string]*run // by Call-ID and CSeq, for a CANCEL
	inner   map[string]bool // by Call-ID
	pipes   map[msrp.SessionID]*pipe
}

// Party is the server, or one client.
type Party struct {
	// Env is the party's own copy, with its own store. A test may edit it.
	Env *mcdata.Env
	// Offline makes every request for the party end at once with 408.
	Offline bool
	// Told holds the Indications that have not been taken.
	Told []mcdata.Indication
	// OnIndication, if set, sees each as it comes. It may call Start.
	OnIndication func(mcdata.Indication)

	net    *Network
	state  *store.Memory
	live   live.Table[*run]
	router *mcdata.Router
}

type appointment struct {
	at time.Time
	do func()
}

// NewNetwork returns a network whose parties have copies of env, and run these services. Its clock starts at env's.
func NewNetwork(t T, env *mcdata.Env, services ...mcdata.Routes) *Network {
	n := &Network{
		t: t, ctx: context.Background(), env: *env, services: services, now: env.Time(),
		inner: map[string]bool{}, dialogs: map[mcdata.DialogID]*run{}, invites: map[string]*run{}, pipes: map[msrp.SessionID]*pipe{},
	}
	n.env.Now = func() time.Time { return n.now }
	n.Server = n.join(mcdata.RoleServer)
	return n
}

func (n *Network) join(role mcdata.Role) *Party {
	env := n.env
	p := &Party{Env: &env, net: n, state: &store.Memory{Now: env.Now}, router: mcdata.NewRouter(role, n.services...)}
	env.State, env.Live = p.state, &p.live
	return p
}

// Client returns a user's client, which is bound under PublicID. Until the first call, the user is offline.
func (n *Network) Client(user mcdata.UserID) *Party {
	if i := slices.IndexFunc(n.clients, func(p *Party) bool { return p.Env.Client.User == user }); i >= 0 {
		return n.clients[i]
	}
	p := n.join(mcdata.RoleClient)
	id := mcdata.ClientID(fmt.Sprintf("urn:uuid:00000000-0000-4000-8000-%012d", len(n.clients)+1))
	p.Env.Client = mcdata.Client{User: user, PublicID: PublicID(user), ID: id, AssertIdentity: true}
	n.clients = append(n.clients, p)
	return p
}

// Disturb makes everything take some milliseconds, and that share of it come seconds late, twice or never.
func (n *Network) Disturb(seed uint64, share float64) {
	n.random, n.loss = rand.New(rand.NewPCG(seed, 0)), share
}

func (n *Network) unlucky() bool { return n.random != nil && n.random.Float64() < n.loss }

func (n *Network) delay() time.Duration {
	switch {
	case n.random == nil:
		return 0
	case n.unlucky():
		return time.Duration(n.random.Int64N(int64(5 * time.Second)))
	}
	return time.Duration(n.random.Int64N(int64(20 * time.Millisecond)))
}

func (n *Network) in(d time.Duration, do func()) {
	at := n.now.Add(max(d, 0))
	i, _ := slices.BinarySearchFunc(n.agenda, at, func(a appointment, at time.Time) int { return a.at.Compare(at.Add(1)) })
	n.agenda = slices.Insert(n.agenda, i, appointment{at, do})
}

// Wait moves the clock on, and plays all that happens until then.
func (n *Network) Wait(d time.Duration) {
	end := n.now.Add(d)
	for len(n.agenda) > 0 && !n.agenda[0].at.After(end) {
		first := n.agenda[0]
		n.agenda, n.now = n.agenda[1:], first.at
		first.do()
	}
	n.now = end
}

// ErrPending is the result of an action that has not ended.
var ErrPending = errors.New("mcdatatest: the action has not ended")

// Start begins a user's action, and returns what tells its result. Nothing happens before the next Wait or Do.
func (p *Party) Start(action mcdata.Action) (result func() error) {
	err := ErrPending
	r := p.newRun()
	r.settle = func(result error) { err = result }
	p.net.in(0, func() { r.step(action) })
	return func() error { return err }
}

// Do runs a user's action as sipadapter.Node.Do does, and all that follows at
// once. It moves the clock only if the action waits for that, and by an hour at most.
func (p *Party) Do(action mcdata.Action) error {
	result := p.Start(action)
	p.net.waitFor(func() bool { return !errors.Is(result(), ErrPending) }, time.Hour)
	return result()
}

// waitFor plays what is due, and moves the clock no further than it must.
func (n *Network) waitFor(done func() bool, limit time.Duration) {
	end := n.now.Add(limit)
	for n.Wait(0); !done() && len(n.agenda) > 0 && n.agenda[0].at.Before(end); {
		n.Wait(n.agenda[0].at.Sub(n.now))
	}
}

// Hears asserts that the next thing which a party has been told is an I, and takes it.
func Hears[I mcdata.Indication](p *Party) (told I) {
	p.net.t.Helper()
	ok := len(p.Told) > 0
	if ok {
		told, ok = p.Told[0].(I)
	}
	if !ok {
		p.net.t.Error(fmt.Sprintf("want %s told a %T next, but has %+v", p.Env.Client.User, told, p.Told))
		return told
	}
	p.Told = p.Told[1:]
	return told
}

// AtRest asserts that no procedure still holds a dialog, media or a timer, or owes an answer.
func (n *Network) AtRest() bool {
	n.t.Helper()
	busy := slices.DeleteFunc(slices.Clone(n.runs), func(r *run) bool { return r.next == nil && r.settle == nil && len(r.owed)+len(r.timers) == 0 })
	ok := n.Server.live.Len()+len(busy)+len(n.dialogs)+len(n.pipes) == 0
	if !ok {
		var steps []string
		for _, r := range busy {
			steps = append(steps, r.at.String())
		}
		n.t.Error(fmt.Sprintf("want the network at rest, but it has %d dialogs, %d MSRP sessions, and the procedures %v", len(n.dialogs), len(n.pipes), steps))
	}
	return ok
}
