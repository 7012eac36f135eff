package mcdata

import (
	"cmp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
)

// serverRole returns the function that req is addressed to, or 0.
func serverRole(req *sip.Request, env *Env) Role {
	switch role := cmp.Or(roleOf(req, env.PSI), roleOf(req, env.Video.PSI)); {
	case role != 0:
		return role
	case req.Method == sip.REFER, req.Method == sip.REGISTER: // to a pre-established session; to the server's host
		return RoleOriginating
	case !req.IsInvite() || !IsSessionIdentity(req, env):
		return 0
	}
	// It rejoins: at the focus, or at the function that To names, or else from a client.
	if env.Live != nil && slices.ContainsFunc(env.Live.ByIdentity(PSI(sipmsg.Target(req))), func(s LiveSession) bool { return s.Kind == LiveFocus }) {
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
	this, other := env.PSI, env.Video.PSI
	if video {
		this, other = other, this
	}
	return roleOf(req, this) != 0 && roleOf(req, other) == 0
}

func roleOf(req *sip.Request, psi PSIs) Role {
	if psi == (PSIs{}) {
		return 0
	}
	switch to := PSI(sipmsg.Target(req)); {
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
