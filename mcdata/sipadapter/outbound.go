package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// maxUDPRequest is the size above which a request needs congestion control
// (RFC 3261 section 18.1.1).
const maxUDPRequest = 1300

var errNoRoute = errors.New("no route, next hop or contact")

// send sends req, for which room is reserved, and returns at once. done gets
// its final response, and the failure if that had to be made up.
func (n *Node) send(req *sip.Request, owed bool, done func(*sip.Response, error)) {
	n.load.extend()
	n.running.Go(func() {
		defer n.load.end()
		to := req.Recipient.String()
		hop, routed := n.routes[uri.Key(mcdata.PSI(to))]
		if !routed && n.config.Router.Serves(req, n.config.Env) {
			n.serve(req, mcdata.FromCore|mcdata.FromPeer, owed, func(res *sip.Response) {
				if !res.IsProvisional() {
					n.load.sent(1)
					done(res, nil)
				}
			})
			return
		}
		if !routed {
			hop = n.config.NextHop
		}
		if hop == (Hop{}) {
			hop = Hop{TCP, mcdata.Address(req.MessageData.Destination())}
		}
		res, err := n.exchange(req, to, hop)
		if err != nil {
			err = fmt.Errorf("sending to %s: %w", to, err)
			n.config.Logger.Warn("no answer", "error", err, "call-id", sipmsg.Field(req, "Call-ID"))
			res = madeUp(req, err)
		}
		n.load.sent(1)
		done(res, err)
	})
}

// madeUp is the response that stands for a failure (RFC 3261 section 8.1.3.1).
// It may be relayed, so it names no address.
func madeUp(req *sip.Request, failure error) *sip.Response {
	if errors.Is(failure, context.DeadlineExceeded) || errors.Is(failure, sip.ErrTransactionTimeout) || errors.Is(failure, errShed) {
		return refusal(req, &mcdata.Rejection{Status: sip.StatusRequestTimeout, Cause: "the next hop did not answer"})
	}
	return refusal(req, &mcdata.Rejection{Status: sip.StatusServiceUnavailable, Cause: "the next hop could not be reached"})
}

// exchange sends req over the network and waits for its final response.
func (n *Node) exchange(req *sip.Request, to string, hop Hop) (res *sip.Response, err error) {
	if hop.Address == "" {
		return nil, errNoRoute
	}
	lane := n.load.enter(to + " " + string(hop.Address))
	defer func() { n.load.leave(lane, err == nil) }()
	ctx, cancel := context.WithTimeout(lane.ctx, n.config.Timeout)
	defer cancel()

	l, err := n.linkFor(ctx, req, hop)
	if err != nil {
		return nil, err
	}
	tx, err := n.transactions.start(req, l)
	if err != nil && l.transport != UDP {
		// The write failed, so the peer cannot have it whole: a kept connection had gone stale.
		if l, err = n.linkFor(ctx, req, hop); err == nil {
			tx, err = n.transactions.start(req, l)
		}
	}
	if err != nil {
		return nil, err
	}
	defer tx.Terminate()
	for {
		select {
		case res := <-tx.Responses():
			if !res.IsProvisional() {
				return res, nil
			}
		case <-tx.Done():
			return nil, errors.Join(errors.New("the transaction ended"), tx.Err())
		case <-l.ended:
			return nil, fmt.Errorf("the connection to %s ended before the answer", hop)
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// linkFor returns the link on which to send req, and completes its Via.
func (n *Node) linkFor(ctx context.Context, req *sip.Request, hop Hop) (*link, error) {
	if req.Via() == nil {
		return nil, errors.New("the request has no Via")
	}
	l, err := n.network.dial(ctx, hop)
	if err != nil {
		return nil, err
	}
	l.stamp(req)
	size, err := sipmsg.Measure(req)
	if err != nil || hop.Transport != UDP || size <= maxUDPRequest {
		return l, err
	}
	stream, err := n.network.dial(ctx, Hop{TCP, hop.Address})
	if errors.Is(err, syscall.ECONNREFUSED) {
		return l, nil
	}
	if err == nil {
		stream.stamp(req)
	}
	return stream, err
}
