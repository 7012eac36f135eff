package sipadapter

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// receive takes a message from one of the Node's own links, in wire order.
func (n *Node) receive(msg sip.Message, l *link) {
	switch msg := msg.(type) {
	case *sip.Response:
		n.transactions.deliver(msg)
	case *sip.Request:
		tx, err := n.transactions.accept(msg, l)
		if err != nil {
			l.refuse(msg, mcdata.Unreadable(err))
		}
		if tx == nil {
			return
		}
		l.unanswered.Add(1)
		n.admit(msg, func(res *sip.Response) {
			n.logUnsent(tx.Respond(res))
			if !res.IsProvisional() {
				n.transactions.release(tx, 4*n.config.MaxRequests)
				l.unanswered.Done()
			}
		})
	}
}

func (n *Node) logUnsent(err error) {
	if err != nil {
		n.config.Logger.Warn("the response could not be sent", "error", err)
	}
}

// admit starts the procedure for a request from the network, if there is room.
// respond gets one final response in any case.
func (n *Node) admit(req *sip.Request, respond func(*sip.Response)) {
	if err := n.load.admit(); err != nil {
		r := &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: retryAfter}
		if errors.Is(err, ErrClosed) {
			r.Status = sip.StatusServiceUnavailable // the sender may try another node
		}
		n.config.Logger.Debug("refused unread", "error", err)
		respond(refusal(req, r))
		return
	}
	n.running.Go(func() {
		defer n.load.end()
		n.serve(req, n.sourceOf(req), false, func(res *sip.Response) {
			// Room is given back first, or a sender could be refused for the request just answered.
			if !res.IsProvisional() {
				n.load.answered()
			}
			respond(res)
		})
	})
}

// serve runs the procedure for req to its end.
func (n *Node) serve(req *sip.Request, from mcdata.Source, owed bool, respond func(*sip.Response)) {
	n.observe(req)
	f := flow{node: n, request: req, respond: respond, owed: owed}
	// The flow has answered with its result.
	_ = f.run(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return n.config.Router.Handle(ctx, req, from, env)
	})
}

// sourceOf judges by the socket's address alone: Request.Source would fall back on Via.
func (n *Node) sourceOf(req *sip.Request) mcdata.Source {
	addr, err := netip.ParseAddrPort(req.MessageData.Source())
	if err != nil {
		return 0
	}
	holds := func(p netip.Prefix) bool { return p.Contains(addr.Addr().Unmap().WithZone("")) }
	var from mcdata.Source
	if slices.ContainsFunc(n.config.Trust, holds) {
		from |= mcdata.FromCore
	}
	if slices.ContainsFunc(n.config.Peers, holds) {
		from |= mcdata.FromPeer
	}
	return from
}
