package sipadapter

import (
	"errors"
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

// route is where a request goes. It never comes from a peer's Contact or Record-Route.
type route struct {
	local bool
	hop   Hop // zero: link while that lasts, and then the request's own destination
	link  *link
	peer  string // the address to write to, on a link that serves many
}

// routeFor returns the route of a request outside any dialog.
func (n *Node) routeFor(req *sip.Request) route {
	if hop, routed := n.routes[uri.Key(mcdata.PSI(sipmsg.Target(req)))]; routed {
		return route{hop: hop}
	}
	// One that rejoins a session names the session's function in To.
	if to := req.To(); to != nil && req.IsInvite() && !mcdata.IsInner(req) {
		if hop, routed := n.routes[uri.Key(mcdata.PSI(to.Address.String()))]; routed {
			return route{hop: hop}
		}
	}
	return route{local: n.config.Router.Serves(req, n.env.Load()), hop: n.config.NextHop}
}

// routeBack returns the route of our requests in the dialog of a received INVITE.
func (n *Node) routeBack(in inbound) route {
	r := route{local: in.local, hop: n.config.NextHop, link: in.link}
	if from := in.request.From(); from != nil {
		if hop, routed := n.routes[uri.Key(mcdata.PSI(from.Address.String()))]; routed {
			r.hop = hop
		}
	}
	if in.link != nil && in.link.listening {
		r.peer = sipmsg.Response(in.request, sip.StatusOK, "").Destination()
	}
	return r
}

// stream returns the connection that a request outside any dialog will try, if it will try one.
func (r route) stream(req *sip.Request) (Hop, bool) {
	switch {
	case r.local:
		return Hop{}, false
	case r.hop == (Hop{}):
		return Hop{TCP, mcdata.Address(req.MessageData.Destination())}, true
	case r.hop.Transport == UDP:
		size, _ := sipmsg.Measure(req) // linkFor reports a failure
		return Hop{TCP, r.hop.Address}, size > maxUDPRequest
	}
	return r.hop, true
}

// linkFor returns the link on which to send the request, and completes its Via.
func (n *Node) linkFor(o *outbound) (*link, error) {
	req, r := o.request, o.route
	if req.Via() == nil {
		return nil, errors.New("the request has no Via")
	}
	hop := r.hop
	switch {
	case hop == (Hop{}) && r.link != nil && !r.link.broken.Load():
		if r.link.stamp(req); r.link.listening {
			req.SetDestination(r.peer)
		}
		return r.link, nil
	case hop == (Hop{}):
		hop = Hop{TCP, mcdata.Address(req.MessageData.Destination())}
	case req.IsCancel():
		// It follows its INVITE, which may have been too large for UDP (RFC 3261 section 9.1).
		hop.Transport = Transport(req.Via().Transport)
	}
	if hop.Address == "" {
		return nil, errNoRoute
	}
	l, err := n.network.dial(o.ctx, hop, o.since)
	if err != nil {
		return nil, err
	}
	l.stamp(req)
	size, err := sipmsg.Measure(req)
	if err != nil || hop.Transport != UDP || size <= maxUDPRequest {
		return l, err
	}
	stream, err := n.network.dial(o.ctx, Hop{TCP, hop.Address}, o.since)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return l, nil
	}
	if err == nil {
		stream.stamp(req)
	}
	return stream, err
}
