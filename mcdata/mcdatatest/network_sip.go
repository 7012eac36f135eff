package mcdatatest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// carry delivers late, twice or never.
func (n *Network) carry(deliver func()) {
	for again := !n.unlucky(); again; again = n.unlucky() {
		n.in(n.delay(), deliver)
	}
}

// overWire returns a message as its receiver reads it.
func overWire[M sip.Message](msg M) M {
	text := []byte(msg.String())
	parser := sip.NewParser()
	parser.MaxMessageLength = len(text) // an oversized request is a test's right
	return must(parser.ParseSIP(text)).(M)
}

// receiver returns nil if nobody is there.
func (r *run) receiver(req *sip.Request) *Party {
	n, callID := r.net, req.CallID().Value()
	if _, known := r.ways[callID]; known && (!req.IsInvite() || sipmsg.ToTag(req) != "") {
		return r.ways[callID]
	}
	to := n.Server
	if mcdata.IsInner(req) {
		to = r.Party
	} else if r.Party == n.Server && !r.router.Serves(req, r.Env) {
		to = nil
		if i := slices.IndexFunc(n.clients, func(p *Party) bool { return string(p.Env.Client.PublicID) == req.Recipient.String() }); i >= 0 {
			to = n.clients[i]
		}
	}
	r.ways[callID] = to
	return to
}

// send is a client transaction.
func (r *run) send(req *sip.Request) {
	n, to := r.net, r.receiver(req)
	var final *sip.Response
	hear := func(res *sip.Response) {
		if req.IsAck() || final != nil && (!req.IsInvite() || !final.IsSuccess() || !res.IsSuccess()) {
			return
		}
		if !res.IsProvisional() && final == nil {
			final = res
			r.waiting--
		}
		r.give(mcdata.Answer{Request: req, Response: res})
	}
	timeOut := func() { hear(sip.NewResponseFromRequest(req, sip.StatusRequestTimeout, "Request Timeout", nil)) }
	arrived, carry, inner := false, n.carry, r.isInner(req)
	if inner { // nothing happens to it on the way, and nobody else sees it
		carry = func(deliver func()) { n.in(0, deliver) }
	}
	carry(func() {
		if arrived && !req.IsAck() {
			return
		}
		read, respond := overWire(req), func(res *sip.Response) { carry(func() { hear(overWire(res)) }) }
		if arrived = true; inner {
			to.receive(to, read, respond)
			return
		}
		switch res := n.observe(read); {
		case res != nil:
			respond(res)
		case to == nil && n.outside != nil:
			respond(n.outside(read))
		case to == nil || to.Offline:
			timeOut()
		default:
			to.receive(r.Party, read, respond)
		}
	})
	if timeout := 32 * time.Second; !req.IsAck() {
		if r.waiting++; req.IsInvite() {
			timeout = 5 * time.Minute
		}
		n.in(timeout, timeOut)
	}
}

// isInner holds for all the requests of a dialog that an Inner INVITE has made.
func (r *run) isInner(req *sip.Request) bool {
	callID := req.CallID().Value()
	if sipmsg.ToTag(req) == "" {
		r.net.inner[callID] = mcdata.IsInner(req)
	}
	return r.net.inner[callID]
}

func (n *Network) observe(req *sip.Request) *sip.Response {
	if n.Requests = append(n.Requests, req); n.Intercept == nil {
		return nil
	}
	return n.Intercept(req)
}

func (p *Party) receive(from *Party, req *sip.Request, respond func(*sip.Response)) {
	n, callID := p.net, req.CallID().Value()
	key, event := fmt.Sprint(callID, " ", req.CSeq().SeqNo), mcdata.Incoming{Request: req}
	r := n.dialogs[mcdata.DialogID{CallID: callID, Tag: sipmsg.ToTag(req)}]
	if req.IsCancel() {
		r = n.invites[key]
	}
	if behind := p.live.Behind(req); behind != nil && from == p && sipmsg.ToTag(req) == "" {
		r = behind
		r.ways[callID] = p
	}
	switch {
	case r != nil && r.next != nil:
		if r.replies[req] = respond; !req.IsAck() {
			r.owed[event] = nil
		}
		r.give(event)
		return
	case req.IsAck():
		return
	}
	r = p.newRun()
	if r.ways[callID], r.owed[event] = from, nil; req.IsInvite() {
		n.invites[key] = r
		respond(sip.NewResponseFromRequest(req, sip.StatusTrying, "Trying", nil))
	}
	r.respond = func(res *sip.Response) {
		if _, first := r.owed[event]; !res.IsProvisional() && (first || !res.IsSuccess() || !req.IsInvite()) {
			r.pay(event, nil)
		}
		respond(res)
	}
	r.step(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		if ConditionIn(ctx)&FromStranger != 0 {
			return p.router.Handle(ctx, req, 0, env)
		}
		return p.router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
	})
}
