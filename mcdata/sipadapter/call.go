package sipadapter

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// roomPerDialog is how many requests of one dialog may be unanswered, and how many
// ACKs and further responses may wait for a flow for each of its dialogs.
const roomPerDialog = 64

// call is what a flow keeps for a procedure that holds dialogs. A nil call holds none.
type call struct {
	flow   *flow
	ctx    context.Context // ends with the procedure
	cancel context.CancelFunc

	held   map[mcdata.DialogID]bool
	listed map[mcdata.LiveID]bool
	door   *holder
	ways   map[string]*way // by Call-ID
	timers map[mcdata.DialogID]*time.Timer
	media  map[msrp.SessionID]*medium

	// These are the events that wait for a Directive.
	requests map[*sip.Request]mail
	results  map[mcdata.Event]func(error)

	// told runs OnIndication, which may itself act on the session.
	told queue
}

// way is how the messages of one Call-ID travel.
type way struct {
	route route
	inner bool
	order queue
	// accepted is the last re-INVITE, whose 2xx may be sent again.
	accepted mail
}

func holdsDialog(out mcdata.Outcome) bool {
	return slices.ContainsFunc(out.Directives, func(d mcdata.Directive) bool {
		_, holds := d.(mcdata.HoldDialog)
		return holds
	})
}

func newCall(f *flow) *call {
	c := &call{
		flow: f, listed: map[mcdata.LiveID]bool{}, door: &holder{flow: f}, held: map[mcdata.DialogID]bool{}, ways: map[string]*way{}, timers: map[mcdata.DialogID]*time.Timer{},
		media: map[msrp.SessionID]*medium{}, requests: map[*sip.Request]mail{}, results: map[mcdata.Event]func(error){},
	}
	if c.ctx, c.cancel = context.WithCancel(f.node.ctx); f.first.request != nil {
		c.ways[sipmsg.Field(f.first.request, "Call-ID")] = &way{route: f.node.routeBack(f.first)}
	}
	return c
}

func (c *call) lasts() bool { return c != nil && len(c.held) > 0 }

func (c *call) hasLocalPeer() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(c.ways)), func(w *way) bool { return w.route.local })
}

func (c *call) knownWay(req *sip.Request) *way {
	if c == nil {
		return nil
	}
	return c.ways[sipmsg.Field(req, "Call-ID")]
}

// wayOf returns the way of a request that we send, or nil for one outside the dialogs.
func (c *call) wayOf(req *sip.Request) *way {
	w := c.knownWay(req)
	if c == nil || !req.IsInvite() || sipmsg.ToTag(req) != "" {
		return w
	}
	if w == nil {
		w = new(way)
		c.ways[sipmsg.Field(req, "Call-ID")] = w
	}
	w.route, w.inner = c.flow.node.routeFor(req), mcdata.IsInner(req) // another try may go elsewhere
	return w
}

// forgetWays keeps a pre-established session from collecting those of its
// communications. Within the process, nothing comes late.
func (c *call) forgetWays(directives []mcdata.Directive) {
	for _, directive := range directives {
		if d, drops := directive.(mcdata.DropDialog); drops && c != nil && len(c.listed) > 0 {
			if w := c.ways[d.Dialog.CallID]; w != nil && w.inner {
				delete(c.ways, d.Dialog.CallID)
			}
		}
	}
}

// expect notes that an event is owed an answer.
func (c *call) expect(m mail) {
	if in, ok := m.event.(mcdata.Incoming); ok && m.respond != nil {
		if c.requests[in.Request] = m; in.Request.IsInvite() && c.knownWay(in.Request) == nil { // at the door
			c.ways[sipmsg.Field(in.Request, "Call-ID")] = &way{route: route{local: true}, inner: true}
		}
	} else if m.result != nil {
		c.results[m.event] = m.result
	}
}

func (c *call) give(event mcdata.Event, err error) {
	if result := c.results[event]; result != nil {
		delete(c.results, event)
		result(err)
	}
}

// follow acts on an Outcome's Directives. Those that must come after the
// Indications queue up behind them; the rest do not wait for the user.
func (f *flow) follow(out mcdata.Outcome, cause mail) {
	n, c := f.node, f.call
	var after []func(error)
	for _, directive := range out.Directives {
		if command, ok := directive.(*mcdata.Command); ok {
			f.command(command)
		} else if c != nil {
			if later := c.follow(directive, cause); later != nil {
				after = append(after, later)
			}
		}
	}
	if c == nil || len(out.Indications)+len(after) == 0 {
		return
	}
	c.told.add(n, func() {
		err := n.indicate(out.Indications)
		if err != nil {
			n.config.Logger.Error("OnIndication failed", "error", err)
		}
		for _, later := range after {
			later(err)
		}
	})
}

func (c *call) follow(directive mcdata.Directive, cause mail) (later func(indicated error)) {
	f := c.flow
	switch d := directive.(type) {
	case mcdata.HoldDialog:
		c.held[d.Dialog] = true
		f.box.widen(roomPerDialog)
		f.node.dialogs.hold(d.Dialog, f)
	case mcdata.DropDialog:
		delete(c.held, d.Dialog)
		f.node.dialogs.drop(d.Dialog)
	case mcdata.ListSession:
		c.listed[d.Session.ID] = true
		f.node.live.List(d.Session, c.door)
	case mcdata.UnlistSession:
		delete(c.listed, d.ID)
		f.node.live.Unlist(d.ID)
	case mcdata.Wake:
		c.setTimer(d)
	case mcdata.Reply:
		c.reply(d)
	case mcdata.Continue:
		f.waiting++
		return func(err error) {
			if msg, ok := cause.event.(*mcdata.MediaMessage); ok && err != nil {
				msg.Err = err
				f.box.post(mail{event: msg, settles: true})
			} else {
				f.box.post(mail{action: d.Action, settles: true})
			}
		}
	case mcdata.DeliveryFailed:
		f.log(slog.LevelWarn, "not delivered", slog.String("user", string(d.User)), slog.Any("error", d.Err))
	case mcdata.Result:
		if d.Err != nil {
			d.Err = cmp.Or(cause.failure, d.Err)
		}
		if d.Command != nil {
			c.give(d.Command, d.Err)
		} else if settle := f.settle; settle != nil {
			f.settle = nil
			return func(error) { settle(d.Err) }
		}
	default:
		c.followMedia(d)
	}
	return nil
}

func (c *call) setTimer(w mcdata.Wake) {
	if earlier := c.timers[w.Dialog]; earlier != nil {
		earlier.Stop()
		delete(c.timers, w.Dialog)
	}
	if f := c.flow; !w.At.IsZero() {
		c.timers[w.Dialog] = time.AfterFunc(w.At.Sub(f.node.config.Env.Time()), func() { f.box.post(mail{event: w}) })
	}
}

func (c *call) reply(r mcdata.Reply) {
	m, waits := c.requests[r.Request]
	w := c.knownWay(r.Request)
	switch {
	case waits && w != nil && r.Request.IsInvite() && r.Response.IsSuccess():
		w.accepted = m
	case waits:
	case w != nil && w.accepted.event == (mcdata.Incoming{Request: r.Request}):
		m = w.accepted
	default:
		return
	}
	if !r.Response.IsProvisional() {
		delete(c.requests, r.Request)
	}
	c.flow.respond(r.Request, m.respond, r.Response)
}

// end frees whatever the procedure has left, which is nothing unless it failed or the Node is stopping.
func (c *call) end() {
	c.cancel()
	for id := range c.held {
		c.follow(mcdata.DropDialog{Dialog: id}, mail{})
	}
	for id := range c.listed {
		c.follow(mcdata.UnlistSession{ID: id}, mail{})
	}
	for id := range c.timers {
		c.setTimer(mcdata.Wake{Dialog: id})
	}
	for id := range c.media {
		c.followMedia(mcdata.CloseMedia{Session: id})
	}
	for _, m := range c.requests {
		c.flow.decline(m)
	}
	clear(c.requests)
	for event := range c.results {
		c.give(event, mcdata.ErrSessionOver)
	}
}

// command hands a user's command to the flow that holds its dialog, and waits for the result.
func (f *flow) command(command *mcdata.Command) {
	n := f.node
	f.waiting++
	finish := func(err error) { f.box.post(mail{settles: true, failure: err}) }
	result := func(err error) {
		if err == nil || command.Otherwise == nil {
			finish(err)
			return
		}
		n.config.Logger.LogAttrs(n.ctx, slog.LevelDebug, "a command takes its other way", slog.Any("error", err))
		other := n.newFlow()
		other.owed, other.settle = true, finish
		n.spawn(func() { other.run(command.Otherwise) })
	}
	if holder := n.dialogs.holder(command.Dialog); holder == nil || !holder.box.post(mail{event: command, result: result}) {
		result(mcdata.ErrSessionOver)
	}
}
