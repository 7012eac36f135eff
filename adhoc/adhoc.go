// Package adhoc is the servers' side of MCData's ad hoc groups (TS 24.282 clause
// 24): groups that exist for one standalone SDS, SDS session or file.
//
// A client sets the AdHoc field of an sds.Message, sds.Invitation or fd.File,
// and receives as from any group. Package mcvideo is the twin for MCVideo.
package adhoc

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	_ "github.com/go-mcdata/go-mcdata/fd" // sets medium.FD
	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	_ "github.com/go-mcdata/go-mcdata/sds" // sets medium.SDS and medium.Message
	"github.com/go-mcdata/go-mcdata/warning"
)

var kind = &group.Kind{
	Spec: mcdata.TS24282,
	Medium: func(t info.RequestType) medium.Medium {
		if t == info.AdHocFD {
			return medium.FD
		}
		return medium.SDS
	},
	Permissions: func(p mcdata.Profile) []mcdata.Permission { return p.Allow },
	Initiate:    mcdata.AllowAdHoc, Participate: mcdata.AllowAdHocParticipation,

	NotAuthorised: warning.AdHocNotAuthorised, NotSupported: warning.AdHocNotSupported, TooMany: warning.TooManyAdHocParticipants,
	NoParticipants: warning.NoAdHocParticipants, MayNotParticipate: warning.AdHocParticipationNotAllowed,
}

// Routes returns the procedures of this package. Those of package sds serve
// its clients, notifications and pre-established sessions, and those of fd its files.
func Routes() mcdata.Routes {
	isSession := func(req *mcdata.Request) bool {
		return (proc.RequestType(req) == info.AdHocSDSSession || proc.RequestType(req) == info.AdHocFD) && !req.Info.Video
	}
	isMessage := func(req *mcdata.Request) bool { return proc.RequestType(req) == info.AdHocSDS && !req.Info.Video }
	return mcdata.Routes{Requests: []mcdata.RequestRoute{
		originatingInvite.Route(sip.INVITE, isSession),
		originatingRefer.Route(sip.REFER, isSession),
		controllingInvite.Route(sip.INVITE, isSession),
		terminatingInvite.Route(sip.INVITE, isSession),
		originatingMessage.Route(sip.MESSAGE, isMessage),
		controllingMessage.Route(sip.MESSAGE, isMessage),
		terminatingMessage.Route(sip.MESSAGE, isMessage),
	}}
}

// Release returns the mcdata.Action by which the initiator, or a user with
// mcdata.AllowRelease, ends an ad hoc session for all. For anybody else it is leaving.
func Release(session mcdata.DialogID) mcdata.Action { return group.Release(session) }

// ControllingInvite takes an INVITE at the controlling function (clause
// 24.4.2.2). The Outcome is a refusal, or an INVITE for each member (clause 24.4.2.1.1) and a session.Focus.
func ControllingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingInvite.Read(ctx, req, env)
}

var controllingInvite = kind.Controlling("24.4.2.2", group.Numbers{
	Authorised: "6", Supported: "7", Size: "8", Participants: "9", AlertGroup: "9A", Identity: "13", Members: "15b", Invite: "17",
})

// TerminatingInvite takes the controlling function's INVITE at the invitee's participating function
// (clause 24.3.2.1.2). The Outcome is a refusal, or an INVITE for each of the user's clients and a session.Relay.
func TerminatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingInvite.Read(ctx, req, env)
}

var terminatingInvite = kind.Terminating("24.3.2.1.2")
