package sipadapter

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// maxStuck is how many responses may wait for one connection, each with its goroutine.
const maxStuck = 128

// inbound is a request, and the way back to its sender.
type inbound struct {
	request *sip.Request
	// respond gets one final response, and after an INVITE's 2xx its repeats.
	// It is nil for an ACK, and is never called concurrently.
	respond func(*sip.Response)
	link    *link // nil unless it came by one of the Node's own
	local   bool  // from another role of this Node
	key     string
	pressed bool // it is taken only if its procedure finds it urgent
}

// receive takes a message from one of the Node's own links, in wire order.
func (n *Node) receive(msg sip.Message, l *link) {
	switch msg := msg.(type) {
	case *sip.Response:
		if msg.IsProvisional() || !n.resolve(keyOf(msg), msg, nil) {
			n.transactions.deliver(msg)
		}
	case *sip.Request:
		n.receiveRequest(msg, l)
	}
}

func (n *Node) receiveRequest(req *sip.Request, l *link) {
	if via := req.Via(); via == nil || via.Host == "" {
		l.refuse(req, mcdata.Unreadable(errors.New("no Via header that can be read")))
		return
	}
	// A peer that takes no answers is not read, until it does or its time is up.
	for l.transport != UDP && l.stuck.Load() > maxStuck {
		time.Sleep(time.Millisecond)
	}
	// Only datagrams should be repeated, but a second INVITE would cost a second session.
	if l.transport != UDP && !req.IsInvite() && !req.IsAck() {
		n.admit(inbound{request: req, link: l, respond: n.responder(nil, l)})
		return
	}
	switch tx, err := n.transactions.accept(req, l); {
	case err != nil:
		l.refuse(req, mcdata.Unreadable(err))
	case req.IsAck():
		n.admit(inbound{request: req})
	case tx != nil:
		n.admit(inbound{request: req, link: l, respond: n.responder(tx, l)})
	}
}

// responder answers on l, in a transaction unless that is nil.
func (n *Node) responder(tx *serverTx, l *link) func(*sip.Response) {
	l.unanswered.Add(1)
	answered := false
	return func(res *sip.Response) {
		if answered {
			_ = l.WriteMsg(res) // if the link has gone, no ACK comes and the session ends
			return
		}
		if answered = !res.IsProvisional(); answered {
			defer l.unanswered.Done()
		}
		l.stuck.Add(1)
		defer l.stuck.Add(-1)
		if tx == nil {
			n.logUnsent(l.WriteMsg(res))
			return
		}
		tx.refused.Store(res.StatusCode >= 300)
		if n.logUnsent(tx.Respond(res)); answered {
			n.transactions.release(tx, 4*n.config.MaxRequests)
		}
	}
}

// admit starts the procedure for a request from the network, if there is room.
func (n *Node) admit(in inbound) {
	if n.continues(in) {
		return
	}
	respond := in.respond
	waits, behind := n.backlog.state()
	urgent := func() bool { return mayBeUrgent(in.request) }
	var err error
	if in.pressed, err = n.load.admit(behind, urgent); err != nil {
		r := &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: retryAfter}
		if errors.Is(err, ErrClosed) {
			r.Status = sip.StatusServiceUnavailable // the sender may try another node
		}
		n.config.Logger.Debug("refused unread", "error", err)
		n.report(Decision{Method: in.request.Method, Status: r.Status})
		respond(refusal(in.request, r))
		return
	}
	answered := false
	in.respond = func(res *sip.Response) {
		// Room is given back first, or a sender could be refused for the request just answered.
		if !answered && !res.IsProvisional() {
			answered = true
			n.load.answered()
		}
		respond(res)
	}
	n.running.Add(1) // load.admit has done the rest of owe
	if serve := n.begin(in, n.sourceOf(in.request), false); waits && urgent() {
		n.dispatch(serve)
	} else {
		n.enqueue(serve, true)
	}
}

// continues reports whether a request needs no procedure of its own. One for
// a session is taken even under load or while draining, as it may well end it.
func (n *Node) continues(in inbound) bool {
	req := in.request
	h := n.dialogs.find(req)
	if behind := n.live.Behind(req); in.local && behind != nil && sipmsg.ToTag(req) == "" {
		h = behind
	}
	if h == nil {
		return req.IsAck()
	}
	n.observe(req)
	m := mail{event: mcdata.Incoming{Request: req}}
	if req.IsAck() {
		h.box.offer(m) // if it is dropped, the 2xx is repeated
		return true
	}
	// A request counts until its response is written, so a peer that does not read cannot pile them up.
	answered := sync.OnceFunc(func() { h.unanswered.Add(-1) })
	m.respond = func(res *sip.Response) {
		if in.respond(res); !res.IsProvisional() {
			answered()
		}
	}
	r := &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists}
	if h.unanswered.Add(1) > roomPerDialog {
		r = &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: retryAfter}
	} else if h.box.post(m) {
		return true
	}
	res := refusal(req, r)
	n.observe(res)
	m.respond(res)
	return true
}

// begin returns the function that runs a request's procedure to its end. A
// CANCEL that follows at once already finds the flow.
func (n *Node) begin(in inbound, from mcdata.Source, owed bool) func() {
	f := n.newFlow()
	f.first, f.owed = in, owed
	n.dialogs.noteInvite(f)
	return func() {
		n.observe(in.request)
		f.run(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return n.config.Router.Handle(ctx, in.request, from, env)
		})
	}
}

// sourceOf judges by the socket's address alone: Request.Source would fall back on Via.
func (n *Node) sourceOf(req *sip.Request) mcdata.Source {
	addr, err := netip.ParseAddrPort(req.MessageData.Source())
	if err != nil {
		return 0
	}
	var from mcdata.Source
	if listed(n.config.Trust, addr.Addr()) {
		from |= mcdata.FromCore
	}
	if listed(n.config.Peers, addr.Addr()) {
		from |= mcdata.FromPeer
	}
	return from
}

func listed(prefixes []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Contains(addr.Unmap().WithZone("")) })
}
