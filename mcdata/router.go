package mcdata

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Role is a function of TS 24.282 clause 5, or several joined with |.
type Role uint8

// The roles.
const (
	RoleOriginating Role = 1 << iota // the participating function, towards the sender
	RoleControlling
	RoleTerminating // the participating function, towards the recipient
	RoleClient

	RoleParticipating = RoleOriginating | RoleTerminating
	RoleServer        = RoleParticipating | RoleControlling
)

// Source is what the transport knows of a request's sender. Zero is a stranger.
type Source uint8

// The sources, which may be joined with |.
const (
	// FromCore is the SIP core: its P-Asserted-Identity counts.
	FromCore Source = 1 << iota
	// FromPeer is another MCData function: its <mcdata-calling-user-id> counts.
	FromPeer
)

// Routes are the procedures that a service package offers to a Router.
type Routes struct {
	Requests []RequestRoute
	Timers   []TimerRoute
}

// RequestRoute leads some of a role's requests to a procedure.
type RequestRoute struct {
	Role   Role
	Method sip.RequestMethod
	Match  func(req *Request) bool
	Handle func(ctx context.Context, req *Request, env *Env) (Outcome, error)
}

// TimerRoute leads the timers of one kind of record to a procedure.
type TimerRoute struct {
	Role Role
	Kind store.Kind
	// Expire must write or delete the record, if that still has a timer.
	Expire func(ctx context.Context, key store.Key, env *Env) (Outcome, error)
	// Flush says that the timer only delays a request, and should fire early
	// rather than end with the process.
	Flush bool
}

// Router picks the procedure for a request (TS 24.282 clause 6.3.1): the role by
// the Request-URI, which is one of the Env's PSIs or a session identity, and then by method and content.
type Router struct {
	roles  Role
	routes Routes
}

// NewRouter returns a Router for the roles that this process holds. Of the
// routes that match a request, the first wins.
func NewRouter(roles Role, services ...Routes) *Router {
	r := &Router{roles: roles}
	for _, s := range services {
		r.routes.Requests = append(r.routes.Requests, s.Requests...)
		r.routes.Timers = append(r.routes.Timers, s.Timers...)
	}
	r.routes.Timers = slices.DeleteFunc(r.routes.Timers, func(t TimerRoute) bool { return t.Role&roles == 0 })
	return r
}

// Roles returns the roles that r holds.
func (r *Router) Roles() Role { return r.roles }

// Timers returns the timer routes of those roles.
func (r *Router) Timers() []TimerRoute { return slices.Clone(r.routes.Timers) }

// Serves reports whether req is for a server function that r holds, or is Inner,
// and so need not leave the process.
func (r *Router) Serves(req *sip.Request, env *Env) bool {
	role := serverRole(req, env)
	// Another's session identity is not ours merely because it looks like one.
	return IsInner(req) || role&r.roles != 0 && (role != RoleOriginating || !IsSessionIdentity(req, env))
}

// Handle runs the procedure for req. It refuses with 404 a PSI whose role r
// does not hold, and with 403 a sender that the role may not believe.
func (r *Router) Handle(ctx context.Context, req *sip.Request, from Source, env *Env) (Outcome, error) {
	role := cmp.Or(serverRole(req, env)&r.roles, r.roles&RoleClient)
	switch {
	case needsHeldDialog(req):
		return refuse(req, env, &Rejection{Status: sip.StatusCallTransactionDoesNotExists})
	case req.Method == sip.OPTIONS:
		return r.answerOptions(req, env)
	case role == 0, IsInner(req) && req.Recipient.User != "": // its session has ended
		return refuse(req, env, &Rejection{Status: sip.StatusNotFound, Cause: "no function here has this public service identity"})
	case role == RoleClient && from == 0, role&(RoleControlling|RoleTerminating) != 0 && from&FromPeer == 0:
		return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: "this identity takes requests only from listed peers"})
	case role == RoleClient && !env.Client.BelieveAnyone &&
		!asserts(req, append([]PSI{env.PSI.Participating, env.PSI.Terminating, env.PSI.Controlling, env.Video.PSI.Controlling, env.Video.PSI.Participating}, env.Client.Servers...)...):
		return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: "P-Asserted-Identity is not that of a server that this client knows"})
	case !slices.ContainsFunc(r.routes.Requests, func(route RequestRoute) bool { return route.takes(role, req) }):
		return refuse(req, env, &Rejection{Status: sip.StatusMethodNotAllowed, Headers: []sip.Header{r.allow(role)}})
	}
	read, err := ReadRequest(req, role, env.Limits)
	if err != nil {
		return refuse(req, env, Unreadable(err))
	}
	if read.Info != nil && isOnlyFor(req, !read.Info.Video, env) {
		return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: "the body is of another service than this identity"})
	}
	read.untrusted = role == RoleOriginating && from&FromCore == 0
	for _, route := range r.routes.Requests {
		if route.takes(role, req) && route.Match(read) {
			return route.Handle(ctx, read, env)
		}
	}
	cause := "no procedure here takes this service and these bodies"
	if read.Info != nil && read.Info.RequestType != "" {
		cause = fmt.Sprintf("no procedure here takes a %s with <request-type> %.60s", req.Method, read.Info.RequestType)
	}
	return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: cause})
}

func (route RequestRoute) takes(role Role, req *sip.Request) bool {
	return route.Role&role != 0 && route.Method == req.Method
}

// needsHeldDialog is true for what a running procedure would have taken as an event. A subscription is in the store instead.
func needsHeldDialog(req *sip.Request) bool {
	switch req.Method {
	case sip.CANCEL, sip.BYE:
		return true
	case sip.MESSAGE:
		return false
	case sip.SUBSCRIBE, sip.NOTIFY:
		if sipmsg.Event(req) == "presence" {
			return false
		}
	}
	return sipmsg.ToTag(req) != ""
}

func (r *Router) allow(role Role) sip.Header {
	allow := []string{string(sip.OPTIONS)}
	for _, route := range r.routes.Requests {
		if route.Role&role != 0 && !slices.Contains(allow, string(route.Method)) {
			allow = append(allow, string(route.Method))
		}
	}
	if slices.Contains(allow, string(sip.INVITE)) {
		allow = append(allow, "ACK", "CANCEL", "BYE")
	}
	return sip.NewHeader("Allow", strings.Join(allow, ", "))
}

// answerOptions does not look at the Request-URI, since a SIP core probes an address (RFC 3261 section 11).
func (r *Router) answerOptions(req *sip.Request, env *Env) (Outcome, error) {
	tag, err := sipmsg.Tag(env.Rand)
	res := sipmsg.Response(req, sip.StatusOK, tag)
	res.AppendHeader(r.allow(r.roles))
	return Outcome{Step: tellApart, Response: res}, err
}

var tellApart = Step{Spec: TS24282, Clause: "6.3.1", Name: "tell the request apart"}

func refuse(req *sip.Request, env *Env, r *Rejection) (Outcome, error) {
	r.Step = tellApart
	return r.Answer(req, env)
}
