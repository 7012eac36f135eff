package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// longestRing bounds an INVITE that has had a provisional response. The
// session machines give up sooner, and with a CANCEL.
const longestRing = 5 * time.Minute

var errAbandoned = errors.New("the session has ended")

// outbound is a request on its way, for which room is reserved.
type outbound struct {
	request *sip.Request
	route   route
	owed    bool
	// abandoned ends when nobody wants more responses to an INVITE.
	abandoned context.Context
	flow      *flow
	parcel    *parcel // that holds it, if any
	lane      *lane
	since     time.Time // when it joined its lane
	ctx       *patient  // of its lane, until its deadline
}

// hear gets the responses, with the failure if one had to be made up. The first final one settles.
func (o *outbound) hear(res *sip.Response, failure error, settles bool) {
	if n, p := o.flow.node, o.parcel; p != nil && settles && p.answered(o.request, res.StatusCode) {
		n.spawn(func() { n.finish(p) })
	}
	o.flow.box.put(mail{event: mcdata.Answer{Request: o.request, Response: res}, failure: failure, settles: settles}, !settles)
}

// forward sends a request that belongs to no dialog.
func (n *Node) forward(o *outbound) {
	o.route = n.routeFor(o.request)
	if to, streams := o.route.stream(o.request); streams {
		n.join(o)
		if g := n.enter(to, o); g != nil {
			n.pass(g, o)
		}
	} else if rest := n.start(o); rest != nil {
		rest()
	}
}

// start returns when the request is written, so that the next one of its dialog
// cannot overtake it. It returns what is left to do, if anything.
func (n *Node) start(o *outbound) (rest func()) {
	if o.route.local {
		return n.startLocal(o)
	}
	n.join(o)
	tx, l, err := n.write(o)
	return n.sequel(o, tx, l, err)
}

// join puts a request in its lane, and starts its time.
func (n *Node) join(o *outbound) {
	o.lane = n.load.enter(destination{sipmsg.Target(o.request), o.route.hop.Address, o.request.MessageData.Destination()})
	o.since = time.Now()
	o.ctx = withDeadline(o.lane.ctx, o.since.Add(n.config.Timeout))
}

// sequel returns what is left to do after write.
func (n *Node) sequel(o *outbound, tx *sip.ClientTx, l *link, err error) func() {
	if err == nil && tx == nil && !o.request.IsAck() { // it is pending
		o.ctx.end()
		return nil
	}
	return func() {
		var res *sip.Response
		if err == nil && tx != nil {
			res, err = await(o.ctx, o, tx, l)
		}
		o.ctx.end()
		n.load.leave(o.lane, res != nil)
		for err == nil && res != nil && res.IsProvisional() {
			o.hear(res, nil, false)
			ringing, cancel := context.WithTimeout(n.ctx, longestRing)
			res, err = await(ringing, o, tx, l)
			cancel()
		}
		n.settle(o, tx, res, err)
	}
}

func (n *Node) startLocal(o *outbound) func() {
	in, settled := inbound{request: o.request, local: true}, false
	if o.request.IsAck() {
		n.load.sent(1)
	} else {
		in.respond = func(res *sip.Response) {
			settles := !settled && !res.IsProvisional()
			if settles {
				settled = true
				n.load.sent(1)
			}
			o.hear(res, nil, settles)
		}
	}
	if n.continues(in) {
		return nil
	}
	return n.begin(in, mcdata.FromCore|mcdata.FromPeer, o.owed)
}

// write sends the request: in a transaction, unless it is an ACK or is left pending.
func (n *Node) write(o *outbound) (tx *sip.ClientTx, l *link, err error) {
	// A write that fails cannot have arrived whole: a kept connection had gone stale.
	for range 2 {
		if l, err = n.linkFor(o); err != nil {
			return nil, nil, err
		}
		switch {
		case o.request.IsAck():
			err = l.WriteMsg(o.request)
		case l.transport != UDP && !o.request.IsInvite():
			err = n.post(o, l)
		default:
			tx, err = n.transactions.start(o.request, l, func(repeated *sip.Response) { o.hear(repeated, nil, false) })
		}
		if err == nil || l.transport == UDP {
			break
		}
	}
	return tx, l, err
}

// await returns the final response, or any response to an INVITE.
func await(ctx context.Context, o *outbound, tx *sip.ClientTx, l *link) (*sip.Response, error) {
	var abandoned <-chan struct{}
	if o.request.IsInvite() && o.abandoned != nil {
		abandoned = o.abandoned.Done()
	}
	for {
		select {
		case res := <-tx.Responses():
			if !res.IsProvisional() || o.request.IsInvite() {
				return res, nil
			}
		case <-tx.Done():
			return nil, errors.Join(errors.New("the transaction ended"), tx.Err())
		case <-l.ended:
			return nil, l.errEnded()
		case <-abandoned:
			return nil, errAbandoned
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func (n *Node) settle(o *outbound, tx *sip.ClientTx, res *sip.Response, err error) {
	req := o.request
	switch {
	case tx == nil:
	case err == nil && req.IsInvite() && res.IsSuccess() && o.abandoned != nil:
		// The transaction stays for repeated and forked 2xx (RFC 6026).
		stop := context.AfterFunc(o.abandoned, tx.Terminate)
		tx.OnTerminate(func(string, error) { stop() })
	default:
		tx.Terminate()
	}
	if err != nil {
		if errors.Is(err, context.DeadlineExceeded) {
			err = fmt.Errorf("no answer in time: %w", err)
		}
		err = fmt.Errorf("sending to %s: %w", sipmsg.Target(req), err)
		if !errors.Is(err, errAbandoned) {
			n.config.Logger.Warn("no answer", "error", err, "method", req.Method, "call-id", sipmsg.Field(req, "Call-ID"))
		}
		res = madeUp(req, err)
	}
	if n.load.sent(1); !req.IsAck() {
		o.hear(res, err, true)
	}
}

// madeUp is the response that stands for a failure (RFC 3261 section 8.1.3.1).
// It may be relayed, so it names no address.
func madeUp(req *sip.Request, failure error) *sip.Response {
	if errors.Is(failure, context.DeadlineExceeded) || errors.Is(failure, sip.ErrTransactionTimeout) || errors.Is(failure, errShed) {
		return refusal(req, &mcdata.Rejection{Status: sip.StatusRequestTimeout, Cause: "the next hop did not answer"})
	}
	return refusal(req, &mcdata.Rejection{Status: sip.StatusServiceUnavailable, Cause: "the next hop could not be reached"})
}
