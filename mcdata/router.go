package mcdata

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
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
	case req.IsCancel(), req.Method == sip.BYE, req.Method != sip.MESSAGE && sipmsg.ToTag(req) != "":
		// A dialog that is held takes its requests as events.
		return refuse(req, env, &Rejection{Status: sip.StatusCallTransactionDoesNotExists})
	case role == 0, IsInner(req) && req.Recipient.User != "": // its session has ended
		return refuse(req, env, &Rejection{Status: sip.StatusNotFound, Cause: "no function here has this public service identity"})
	case role == RoleClient && from == 0, role&(RoleControlling|RoleTerminating) != 0 && from&FromPeer == 0:
		return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: "this identity takes requests only from listed peers"})
	case role == RoleClient && !env.Client.BelieveAnyone &&
		!asserts(req, append([]PSI{env.PSI.Participating, env.PSI.Terminating, env.PSI.Controlling, env.Video.PSI.Controlling, env.Video.PSI.Participating}, env.Client.Servers...)...):
		return refuse(req, env, &Rejection{Status: sip.StatusForbidden, Cause: "P-Asserted-Identity is not that of a server that this client knows"})
	case !slices.ContainsFunc(r.routes.Requests, func(route RequestRoute) bool { return route.takes(role, req) }):
		return r.refuseMethod(req, role, env)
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

func (r *Router) refuseMethod(req *sip.Request, role Role, env *Env) (Outcome, error) {
	var allow []string
	for _, route := range r.routes.Requests {
		if route.Role&role != 0 && !slices.Contains(allow, string(route.Method)) {
			allow = append(allow, string(route.Method))
		}
	}
	return refuse(req, env, &Rejection{Status: sip.StatusMethodNotAllowed, Headers: []sip.Header{sip.NewHeader("Allow", strings.Join(allow, ", "))}})
}

func refuse(req *sip.Request, env *Env, r *Rejection) (Outcome, error) {
	r.Step = Step{Spec: TS24282, Clause: "6.3.1", Name: "tell the request apart"}
	return r.Answer(req, env)
}

// serverRole returns the function that req is addressed to, or 0.
func serverRole(req *sip.Request, env *Env) Role {
	switch role := cmp.Or(roleOf(req, env.PSI), roleOf(req, env.Video.PSI)); {
	case role != 0:
		return role
	case req.Method == sip.REFER: // to a pre-established session
		return RoleOriginating
	case !req.IsInvite() || !IsSessionIdentity(req, env):
		return 0
	}
	// It rejoins: at the focus, or at the function that To names, or else from a client.
	if env.Live != nil && slices.ContainsFunc(env.Live.ByIdentity(PSI(req.Recipient.String())), func(s LiveSession) bool { return s.Kind == LiveFocus }) {
		return RoleControlling
	}
	if to := req.To(); to != nil && (uri.Same(PSI(to.Address.String()), env.PSI.Controlling) || uri.Same(PSI(to.Address.String()), env.Video.PSI.Controlling)) {
		return RoleControlling
	}
	return RoleOriginating
}

// IsSessionIdentity reports whether a request is addressed to what looks like a session identity of this library's making.
func IsSessionIdentity(req *sip.Request, env *Env) bool {
	token, is := strings.CutPrefix(req.Recipient.User, "session-")
	return is && len(token) == 24 && roleOf(req, env.PSI)|roleOf(req, env.Video.PSI) == 0
}

// isOnlyFor reports whether req is addressed to MCVideo and not to MCData, or else the reverse.
func isOnlyFor(req *sip.Request, video bool, env *Env) bool {
	forVideo, forData := roleOf(req, env.Video.PSI) != 0, roleOf(req, env.PSI) != 0
	return forVideo != forData && forVideo == video
}

func roleOf(req *sip.Request, psi PSIs) Role {
	if psi == (PSIs{}) {
		return 0
	}
	switch to := uri.Key(PSI(req.Recipient.String())); {
	case uri.Same(to, psi.Participating):
		// On a shared PSI, the controlling function's own identity marks its requests.
		if shared := psi.Terminating == "" || uri.Same(to, psi.Terminating); shared && asserts(req, psi.Controlling) {
			return RoleTerminating
		}
		return RoleOriginating
	case uri.Same(to, psi.Controlling):
		return RoleControlling
	case uri.Same(to, psi.Terminating):
		return RoleTerminating
	}
	return 0
}

// asserts reports whether P-Asserted-Identity holds one of the identities.
func asserts(req *sip.Request, identities ...PSI) bool {
	for value := range sipmsg.Values(req, "P-Asserted-Identity") {
		asserted := PSI(sipmsg.AddressURI(value))
		if slices.ContainsFunc(identities, func(id PSI) bool { return uri.Same(id, asserted) }) {
			return true
		}
	}
	return false
}
