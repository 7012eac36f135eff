package mcvideo

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Invitation is a call that a client's user wants to start, or to rejoin.
type Invitation struct {
	AdHoc mcdata.AdHoc
	As    mcdata.Alias // an active functional alias to call under
	// Transmit makes an implicit transmit request, which has the position from Env.Client.Locate.
	Transmit bool
}

// Call is one that the client is in.
type Call struct {
	Dialog   mcdata.DialogID
	Identity mcdata.PSI // for rejoining
	Group    mcdata.GroupID
	From     mcdata.UserID // "" if this user has started or rejoined it
	// Preconfigured is the group whose keys apply, if end-to-end security was asked for.
	Preconfigured mcdata.GroupID
}

// CallStarted is the mcdata.Indication of a call that the user has started or joined.
type CallStarted struct{ Call Call }

// CallEnded is the mcdata.Indication that a Call is over.
type CallEnded struct {
	Call   Call
	Reason session.Reason
}

// Service implements mcdata.Indication.
func (CallStarted) Service() mcdata.ICSI { return mcdata.ServiceVideo }

// Service implements mcdata.Indication.
func (CallEnded) Service() mcdata.ICSI { return mcdata.ServiceVideo }

// Start is an mcdata.Action (clause 22.2.2.1.1). It goes by REFER if the client
// has an idle pre-established session, and succeeds when the first invitee has joined.
func (i Invitation) Start(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	step := mcdata.Step{Spec: mcdata.TS24281, Clause: "22.2.2.1.1", Name: "invite the participating function"}
	return proc.Single(ctx, env, step, func(c *proc.Call, ctx context.Context) error {
		if err := c.Address(proc.Addressee{AdHoc: i.AdHoc, As: i.As}, proc.Types{AdHoc: info.AdHocVideo}); err != nil {
			return err
		}
		end, parts := clientEnd(c, ""), c.WithList()
		if i.Transmit {
			end.Service.Foreign.Plane = transmitting{end.Service.Foreign.Plane}
		}
		if i.Transmit && env.Client.Locate != nil {
			parts = append(parts, env.Client.Report(location.Report{}, mime.TypeVideoLocation))
		}
		return c.InviteAsClient(ctx, service, session.Caller{Client: end}, parts)
	})
}

func clientEnd(c *proc.Call, from mcdata.UserID) session.Client {
	in := Call{From: from}
	return session.Client{
		Service: mediaFor(c.Env), Step: c.Out.Step,
		Joined: func(identity mcdata.PSI, said info.Params) {
			in.Identity, in.Group, in.Preconfigured = identity, uri.Key(mcdata.GroupID(said.CallingGroup)), uri.Key(mcdata.GroupID(said.Preconfigured))
		},
		Started: func(id mcdata.DialogID) mcdata.Indication {
			in.Dialog = id
			return CallStarted{in}
		},
		Ended: func(_ mcdata.DialogID, reason session.Reason) mcdata.Indication { return CallEnded{in, reason} },
	}
}

// Leave is the mcdata.Action that leaves the call.
func (c Call) Leave(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
	step := mcdata.Step{Spec: mcdata.TS24281, Clause: "22.2", Name: "leave the call"}
	return mcdata.Outcome{Step: step, Directives: []mcdata.Directive{&mcdata.Command{Dialog: c.Dialog}}}, nil
}

// Release is the mcdata.Action by which the initiator, or a user with
// mcdata.AllowRelease, ends the call for all. For anybody else it is leaving.
func (c Call) Release(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return group.Release(c.Dialog)(ctx, env)
}

// PreEstablish is the mcdata.Action that sets up a pre-established session (clause 8.2.1), of which a session.PreEstablished tells.
func PreEstablish(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Spec: mcdata.TS24281, Clause: "8.2.1", Name: "invite the participating function"},
		func(c *proc.Call, _ context.Context) error { return c.PreEstablish(service, mediaFor(env)) })
}

// ClientInvite takes an INVITE at the invitee's client (clause 22.2.2.1.2). The Outcome is a refusal, or 200 and a session.Callee.
func ClientInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientInvite.Read(ctx, req, env)
}

var clientInvite = kind.Procedure("22.2.2.1.2", mcdata.RoleClient,
	proc.Do("", "there are resources", (*call).ClientHasResources),
	proc.Check("", "the invitation is for this user", (*call).IsForThisUser, proc.NotForThisUser),
	proc.Do("", "decode the bodies", func(c *call, _ context.Context) error { return cmp.Or(c.ReadCaller(), c.ReadCallingGroup()) }),
	group.Offer("", mcdata.RoleClient),
	proc.Do("", "the dialog and its session timer are acceptable", (*call).CanMakeSession),
	proc.Check("", "the user joins", (*call).Joins, proc.Else(480, warning.InvitationDeclined)),
	proc.Do("", "accept", func(c *call, _ context.Context) error {
		return c.AcceptAsClient(session.Callee{Client: clientEnd(&c.Call, c.Caller)})
	}),
)
