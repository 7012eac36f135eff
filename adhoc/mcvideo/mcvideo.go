// Package mcvideo is the signalling of MCVideo's ad hoc group calls (TS 24.281
// clause 22), for clients and servers. RTP and transmission control (TS 24.581)
// are the vendor's: see mcdata.MediaPlane.
package mcvideo

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

var service = proc.NewService(mcdata.ServiceVideo, "g.3gpp.mcvideo")

var video = medium.Medium{
	Service: service,
	ReadOffer: func(c *proc.Call, role mcdata.Role) (session.Service, error) {
		media := mediaFor(c.Env)
		return media, c.ReadOffer(media, role)
	},
	Invite: func(ctx context.Context, c *proc.Call) error {
		return c.InviteTargets(ctx, service, mediaFor(c.Env), nil)
	},
}

var kind = &group.Kind{
	Spec:        mcdata.TS24281,
	Medium:      func(info.RequestType) medium.Medium { return video },
	Permissions: func(p mcdata.Profile) []mcdata.Permission { return p.Video.Allow },
	Initiate:    mcdata.AllowAdHocCall, Participate: mcdata.AllowAdHocCallParticipation,

	NotAuthorised: warning.VideoAdHocNotAuthorised, NotSupported: warning.VideoAdHocNotSupported, TooMany: warning.VideoTooManyAdHocParticipants,
	NoParticipants: warning.VideoNoAdHocParticipants, MayNotParticipate: warning.VideoAdHocParticipationNotAllowed,
}

// Routes returns the procedures of this package, in all roles. They answer at Env.Video.PSI.
func Routes() mcdata.Routes {
	isCall := func(req *mcdata.Request) bool { return proc.RequestType(req) == info.AdHocVideo && req.Info.Video }
	isSetUp := func(req *mcdata.Request) bool { return proc.RequestType(req) == "" && service.Named(req.SIP) }
	return mcdata.Routes{Requests: []mcdata.RequestRoute{
		setUp.Route(sip.INVITE, isSetUp),
		proc.Departure.Route(sip.REFER, proc.Leaves),
		originatingInvite.Route(sip.INVITE, isCall),
		originatingRefer.Route(sip.REFER, isCall),
		controllingInvite.Route(sip.INVITE, isCall),
		terminatingInvite.Route(sip.INVITE, isCall),
		clientInvite.Route(sip.INVITE, isCall),
	}}
}

var setUp = proc.SetUp(mcdata.TS24281, "8.2.2", mediaFor)

// ControllingInvite takes an INVITE at the controlling function (clause
// 22.4.2.2). The Outcome is a refusal, or an INVITE for each member (clause 22.4.2.1.1) and a session.Focus.
func ControllingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingInvite.Read(ctx, req, env)
}

var controllingInvite = kind.Controlling("22.4.2.2", group.Numbers{
	Authorised: "4", Supported: "5", Size: "6", Participants: "7", AlertGroup: "7A", Identity: "10", Members: "12b", Invite: "14",
})

// TerminatingInvite takes the controlling function's INVITE at the invitee's participating function
// (clause 22.3.2.1.2). The Outcome is a refusal; or 183, an INVITE for each of the user's clients and a session.Relay.
func TerminatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingInvite.Read(ctx, req, env)
}

var terminatingInvite = kind.Terminating("22.3.2.1.2")
