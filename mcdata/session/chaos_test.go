package session_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/sds"
)

// chaos is all four machines on a network that drops, repeats and reorders. It
// keeps only the promises that mcdata.Event documents.
type chaos struct {
	t      *testing.T
	random *rand.Rand
	loss   float64
	now    time.Time
	agenda []appointment

	server  *party
	clients map[string]*party // by the user part of the public identity
	dialogs map[mcdata.DialogID]*run
	invites map[string]*run // by Call-ID and CSeq, for CANCEL
	media   map[msrp.SessionID]*pipe
	runs    []*run
	results int // that users wait for
}

type appointment struct {
	at time.Time
	do func()
}

type party struct {
	env    *mcdata.Env
	state  *store.Memory
	router *mcdata.Router
	heard  []string
	in     []sds.Session
}

// run is one procedure.
type run struct {
	*party
	next    mcdata.Continuation
	respond func(*sip.Response)
	owed    map[any]func(mcdata.Directive) // by request, command or message
	replies map[*sip.Request]func(*sip.Response)
	timers  map[mcdata.DialogID]time.Time
	ways    map[string]*party
	ownGoal bool // a user waits for its Result
}

// pipe is one end of an MSRP session.
type pipe struct {
	run            *run
	id             msrp.SessionID
	far            msrp.SessionID
	ready, stopped bool
}

func (c *chaos) in(d time.Duration, do func()) {
	at := c.now.Add(d)
	i, _ := slices.BinarySearchFunc(c.agenda, at, func(a appointment, at time.Time) int { return a.at.Compare(at.Add(1)) })
	c.agenda = slices.Insert(c.agenda, i, appointment{at, do})
}

func (c *chaos) unlucky() bool { return c.random.Float64() < c.loss }

func (c *chaos) delay() time.Duration {
	if c.unlucky() {
		return time.Duration(c.random.Int64N(int64(5 * time.Second)))
	}
	return time.Duration(c.random.Int64N(int64(20 * time.Millisecond)))
}

// carry delivers late, twice or never.
func (c *chaos) carry(deliver func()) {
	for again := !c.unlucky(); again; again = c.unlucky() {
		c.in(c.delay(), deliver)
	}
}

func (c *chaos) start(p *party, action mcdata.Action, prepare func(*run)) {
	r := &run{party: p, owed: map[any]func(mcdata.Directive){}, replies: map[*sip.Request]func(*sip.Response){}, timers: map[mcdata.DialogID]time.Time{}, ways: map[string]*party{}}
	c.runs = append(c.runs, r)
	prepare(r)
	c.step(r, action)
}

func (c *chaos) give(r *run, event mcdata.Event) {
	if r.next != nil {
		c.step(r, func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return r.next.Resume(ctx, event, env)
		})
	}
}

func (c *chaos) step(r *run, action mcdata.Action) {
	out, err := action(c.t.Context(), r.env)
	require.NoError(c.t, err)
	require.NoError(c.t, r.state.Commit(c.t.Context(), out.Effects))
	r.next = out.Next
	for _, indication := range out.Indications {
		switch i := indication.(type) {
		case sds.Received:
			r.heard = append(r.heard, i.Text())
		case sds.SessionStarted:
			r.in = append(r.in, i.Session)
		case sds.SessionEnded:
			require.Contains(c.t, r.in, i.Session)
			r.in = slices.DeleteFunc(r.in, func(s sds.Session) bool { return s == i.Session })
		}
	}
	for _, d := range out.Directives {
		c.follow(r, d)
	}
	if out.Response != nil {
		r.respond(out.Response)
	}
	for _, req := range out.Requests {
		c.send(r, req)
	}
}

func (c *chaos) settle(r *run, key any, d mcdata.Directive) {
	then, owed := r.owed[key]
	require.True(c.t, owed, "%T without its cause, or twice", d)
	delete(r.owed, key)
	then(d)
}

func (c *chaos) follow(r *run, directive mcdata.Directive) {
	switch d := directive.(type) {
	case mcdata.Hold:
		c.dialogs[d.Dialog] = r
	case mcdata.Drop:
		delete(c.dialogs, d.Dialog)
	case mcdata.Wake:
		if r.timers[d.Dialog] = d.At; d.At.IsZero() {
			delete(r.timers, d.Dialog)
			return
		}
		require.False(c.t, d.At.Before(c.now), "a timer in the past")
		// One that was replaced may still fire.
		c.in(d.At.Sub(c.now), func() {
			if current := r.timers[d.Dialog].Equal(d.At); current || c.unlucky() {
				if current {
					delete(r.timers, d.Dialog)
				}
				c.give(r, d)
			}
		})
	case mcdata.Reply:
		if _, first := r.owed[d.Request]; first || !d.Request.IsInvite() {
			c.settle(r, d.Request, d)
		}
		r.replies[d.Request](d.Response)
	case mcdata.Continue:
		c.in(0, func() { c.step(r, d.Action) })
	case *mcdata.Command:
		c.in(0, func() { c.command(d) })
	case mcdata.Result:
		if d.Command != nil {
			c.settle(r, d.Command, d)
		} else {
			require.True(c.t, r.ownGoal)
			r.ownGoal = false
			c.results--
		}
	default:
		c.followMedia(r, d)
	}
}

func (c *chaos) command(command *mcdata.Command) {
	if holder := c.dialogs[command.Dialog]; holder != nil {
		holder.owed[command] = func(mcdata.Directive) {}
		c.give(holder, command)
	}
}

// send is a client transaction.
func (c *chaos) send(r *run, req *sip.Request) {
	callID := req.CallID().Value()
	if r.ways[callID] == nil {
		if r.ways[callID] = c.server; req.Recipient.Host == "ims.example" {
			r.ways[callID] = c.clients[req.Recipient.User]
		}
	}
	var final *sip.Response
	hear := func(res *sip.Response) {
		if final == nil || req.IsInvite() && final.IsSuccess() && res.IsSuccess() {
			if !res.IsProvisional() {
				final = res
			}
			c.give(r, mcdata.Answer{Request: req, Response: res})
		}
	}
	arrived := false
	c.carry(func() {
		if !arrived || req.IsAck() {
			arrived = true
			c.receive(r.ways[callID], r.party, req, func(res *sip.Response) { c.carry(func() { hear(res) }) })
		}
	})
	if timeout := 32 * time.Second; !req.IsAck() {
		if req.IsInvite() {
			timeout = 5 * time.Minute
		}
		c.in(timeout, func() { hear(sip.NewResponseFromRequest(req, 408, "Timeout", nil)) })
	}
}

func (c *chaos) receive(p, from *party, req *sip.Request, respond func(*sip.Response)) {
	callID, key := req.CallID().Value(), fmt.Sprint(req.CallID().Value(), req.CSeq().SeqNo)
	tag, _ := req.To().Params.Get("tag")
	r := c.dialogs[mcdata.DialogID{CallID: callID, Tag: tag}]
	if req.IsCancel() {
		r = c.invites[key]
	}
	if r != nil && r.next != nil {
		if r.replies[req] = respond; !req.IsAck() {
			r.owed[req] = func(mcdata.Directive) {}
		}
		c.give(r, mcdata.Incoming{Request: req})
		return
	}
	if req.IsInvite() {
		respond(sip.NewResponseFromRequest(req, 100, "Trying", nil))
	}
	c.start(p, func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return p.router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
	}, func(r *run) {
		if r.ways[callID] = from; req.IsInvite() {
			c.invites[key] = r
		}
		if !req.IsAck() {
			r.owed[req] = nil
		}
		r.respond = func(res *sip.Response) {
			if _, first := r.owed[req]; !res.IsProvisional() {
				require.True(c.t, first || res.IsSuccess(), "a second final response")
				delete(r.owed, req)
			}
			respond(res)
		}
	})
}

func (c *chaos) followMedia(r *run, directive mcdata.Directive) {
	switch d := directive.(type) {
	case mcdata.OpenMedia:
		c.media[d.Local[0].Session] = &pipe{run: r, id: d.Local[0].Session}
	case mcdata.StartMedia:
		p := c.media[d.Session]
		p.far = d.Peer.Path[0].Session
		if far := c.media[p.far]; far != nil && far.far == p.id && !far.stopped && !c.unlucky() {
			for _, end := range []*pipe{p, far} {
				end.ready = true
				c.in(c.delay(), func() { c.give(end.run, mcdata.MediaReady{Session: end.id}) })
			}
		}
		c.in(30*time.Second, func() {
			if !p.ready {
				c.stop(p)
			}
		})
	case mcdata.SendMedia:
		c.in(c.delay(), func() { c.transfer(r, d) })
	case mcdata.AnswerMedia:
		c.settle(r, d.Message, d)
	case mcdata.CloseMedia:
		p := c.media[d.Session]
		delete(c.media, d.Session)
		if far := c.media[p.far]; far != nil && p.ready {
			c.in(20*time.Millisecond+c.delay(), func() { c.stop(far) })
		}
	}
}

func (c *chaos) stop(p *pipe) {
	if !p.stopped {
		p.stopped = true
		c.give(p.run, mcdata.MediaLost{Session: p.id, Err: errors.New("lost")})
	}
}

func (c *chaos) transfer(r *run, d mcdata.SendMedia) {
	sent := func(err error) { c.in(0, func() { c.give(r, mcdata.MediaSent{Session: d.Session, Err: err}) }) }
	p := c.media[d.Session]
	if p == nil || c.media[p.far] == nil || c.unlucky() {
		sent(msrp.ErrTimeout)
		return
	}
	far, msg := c.media[p.far], &mcdata.MediaMessage{Session: p.far, Content: d.Content}
	if c.unlucky() {
		msg.Err = msrp.ErrAborted
	}
	far.run.owed[msg] = func(d mcdata.Directive) { sent(d.(mcdata.AnswerMedia).Err) }
	c.give(far.run, mcdata.MediaBegun{Session: far.id})
	c.in(c.delay(), func() { c.give(far.run, msg) })
}

func newChaos(t *testing.T, seed uint64, loss float64) *chaos {
	c := &chaos{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), loss: loss, now: mt.Now(), clients: map[string]*party{},
		dialogs: map[mcdata.DialogID]*run{}, invites: map[string]*run{}, media: map[msrp.SessionID]*pipe{},
	}
	shared := mt.Env(func(config *site.Config) {
		config.Service.MaxSignallingSDS, config.Sessions = mcdata.AtMost(0), mcdata.SessionPolicy{Expires: 90 * time.Second, RelayMedia: seed%2 == 1}
	})
	join := func(role mcdata.Role) *party {
		env := *shared
		env.Now = func() time.Time { return c.now }
		p := &party{env: &env, state: &store.Memory{Now: env.Now}, router: mcdata.NewRouter(role, sds.Routes())}
		env.State = p.state
		return p
	}
	c.server = join(mcdata.RoleServer)
	for name, user := range map[string]mcdata.UserID{"alice": mt.Alice, "bob": mt.Bob, "carol": mt.Carol} {
		c.clients[name] = join(mcdata.RoleClient)
		c.clients[name].env.Client = mcdata.Client{User: user, PublicID: mt.PublicID(user), AssertIdentity: true}
	}
	return c
}

// play has alice send a standalone SDS and start a chat, in which all speak for some refreshes and then leave.
func (c *chaos) play() {
	awaited := func(r *run) { r.ownGoal = true; c.results++ }
	say := func(text string) sds.Message {
		return sds.Message{Payloads: []tlv.Payload{tlv.Text(text)}, Request: tlv.RequestDelivery}
	}
	standalone := say("standalone")
	standalone.Group = mt.Fire
	c.start(c.clients["alice"], standalone.Send, awaited)
	c.start(c.clients["alice"], sds.Invitation{Group: mt.Fire}.Start, awaited)
	for _, name := range []string{"alice", "bob", "carol"} {
		p := c.clients[name]
		each := func(act func(sds.Session) mcdata.Action) func() {
			return func() {
				for _, s := range p.in {
					c.start(p, act(s), func(*run) {})
				}
			}
		}
		for i := range 3 {
			c.in(time.Second+time.Duration(i)*time.Minute, each(func(s sds.Session) mcdata.Action { return s.Send(say(fmt.Sprint(name, i))) }))
		}
		leave := each(func(s sds.Session) mcdata.Action { return s.Leave })
		if c.unlucky() {
			c.in(c.delay(), leave)
		}
		c.in(10*time.Minute+c.delay(), leave)
	}
	for len(c.agenda) > 0 {
		first := c.agenda[0]
		c.agenda, c.now = c.agenda[1:], first.at
		require.Less(c.t, c.now.Sub(mt.Now()), time.Hour, "it does not end")
		first.do()
	}
}

func TestChaosLeavesNothingBehind(t *testing.T) {
	for _, loss := range []float64{0, 0.02, 0.1, 0.3} {
		for seed := range uint64(100) {
			t.Run(fmt.Sprintf("loss=%v/seed=%d", loss, seed), func(t *testing.T) {
				c := newChaos(t, seed, loss)
				c.play()
				assert.Empty(t, c.dialogs)
				assert.Empty(t, c.media)
				assert.Zero(t, c.results)
				for _, r := range c.runs {
					require.Nil(t, r.next)
					require.Empty(t, r.timers)
					require.Empty(t, r.owed)
					require.Empty(t, r.in)
				}
				for name, p := range c.clients {
					for speaker := range c.clients {
						heard := slices.DeleteFunc(slices.Clone(p.heard), func(text string) bool { return !strings.HasPrefix(text, speaker) })
						assert.Equal(t, slices.Compact(slices.Sorted(slices.Values(heard))), append([]string(nil), heard...), "once each, and in order")
					}
					if want := map[string]int{"alice": 6, "bob": 7, "carol": 7}[name]; loss == 0 {
						assert.Len(t, p.heard, want, name)
					}
				}
			})
		}
	}
}
