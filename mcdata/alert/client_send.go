package alert

import (
	"cmp"
	"context"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Raise is an alert that a client's user wants to send.
type Raise struct {
	// Group is by default the one in the profile, or else that of the client's most recent request.
	Group mcdata.GroupID
	At    *location.Point // nil: Env.Client.Locate's
	As    mcdata.Alias    // an active functional alias to send under
}

// Cancel is a client's request to cancel an alert.
type Cancel struct {
	// Group is by default that of the client's last alert, or else as for Raise.
	Group        mcdata.GroupID
	OriginatedBy mcdata.UserID // "": the user's own
}

type outgoing struct {
	proc.Call
	raise  Raise
	cancel Cancel
	// A look-up that fails at the client stops no alert: the controlling function decides.
	hasProfile bool
}

// Send is the mcdata.Action that raises the alert (clause 16.2.1.1).
// The Outcome is the client's own refusal, or one MESSAGE.
func (r Raise) Send(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return sending.Run(ctx, &outgoing{Call: proc.Call{GroupID: r.Group, Caller: uri.Key(env.Client.User)}, raise: r}, env)
}

// Send is the mcdata.Action that cancels the alert (clause 16.2.1.2).
// The Outcome is the client's own refusal, or one MESSAGE.
func (c Cancel) Send(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return withdrawing.Run(ctx, &outgoing{Call: proc.Call{GroupID: c.Group, Caller: uri.Key(env.Client.User)}, cancel: c}, env)
}

var (
	readProfile = proc.When((*outgoing).KnowsProfile, proc.Do("", "read the profile", func(o *outgoing, ctx context.Context) error {
		o.hasProfile = o.ReadProfile(ctx) == nil
		return nil
	}))
	chooseGroup = proc.Ask("", "a group can be determined", (*outgoing).chooseGroup, proc.Refusal{Status: 404, Cause: "no group is named, configured or recently used"})

	sending = proc.Procedure[*outgoing]{Clause: "16.2.1.1", Steps: []proc.Step[*outgoing]{
		readProfile,
		proc.Check("", "the user may raise an alert", func(o *outgoing) bool { return !o.hasProfile || o.Profile.Allows(mcdata.AllowAlert) },
			proc.Refusal{Status: 403, Cause: "the user may not raise an alert"}),
		chooseGroup,
		proc.Do("", "read the group document", func(o *outgoing, ctx context.Context) error {
			if o.ReadOwnGroup(ctx) != nil {
				o.Group = mcdata.Group{}
			}
			return nil
		}),
		proc.Check("", "the group is not for preconfigured use only", (*outgoing).GroupTakesCalls, proc.Else(403, warning.AlertOnPreconfiguredGroup)),
		proc.Do("10", "send to the participating function", (*outgoing).sendAlert),
	}}

	withdrawing = proc.Procedure[*outgoing]{Clause: "16.2.1.2", Steps: []proc.Step[*outgoing]{
		readProfile,
		proc.Check("", "the user may cancel an alert", func(o *outgoing) bool { return !o.hasProfile || o.Profile.MayCancelAlerts() },
			proc.Refusal{Status: 403, Cause: "the user may not cancel an alert"}),
		proc.Do("", "recall the last alert's group", func(o *outgoing, ctx context.Context) error {
			s, err := stateOf(ctx, &o.Call)
			o.GroupID = cmp.Or(o.GroupID, s.Group)
			return err
		}),
		chooseGroup,
		proc.Do("", "send to the participating function", (*outgoing).sendCancel),
	}}
)

func (o *outgoing) chooseGroup(ctx context.Context) (_ bool, err error) {
	if o.GroupID = cmp.Or(o.GroupID, o.Profile.GroupAlert.Target); o.GroupID == "" {
		o.GroupID, _, err = o.LastGroup(ctx)
	}
	if err != nil || o.GroupID == "" {
		return false, err
	}
	o.GroupID, err = mcdata.Parse[mcdata.GroupID](string(o.GroupID))
	return true, err
}

func (o *outgoing) sendAlert(ctx context.Context) error {
	o.Info = info.Params{RequestURI: info.URI(o.GroupID), Alert: info.True, Alias: info.URI(o.raise.As)}
	o.Out.Next = answered{o.GroupID, accepted, refused}
	return cmp.Or(move(ctx, &o.Call, raised, o.GroupID), o.SendAsClient(proc.Base, []mime.Part{o.EmergencyLocation(o.raise.At)}))
}

func (o *outgoing) sendCancel(ctx context.Context) (err error) {
	o.Info, o.Out.Next = info.Params{RequestURI: info.URI(o.GroupID), Alert: info.False}, proc.Sent{}
	if by := o.cancel.OriginatedBy; by != "" && !uri.Same(by, o.Caller) {
		o.Info.OriginatedBy = info.URI(by)
	} else {
		o.Out.Next, err = answered{o.GroupID, cancelled, cancelRefused}, move(ctx, &o.Call, cancelAsked, o.GroupID)
	}
	return cmp.Or(err, o.SendAsClient(proc.Base, nil))
}

// answered moves the state by the response.
type answered struct {
	group            mcdata.GroupID
	success, failure event
}

func (a answered) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := proc.FinalAnswer(event)
	if !final {
		return mcdata.Outcome{Next: a}, nil
	}
	c, e := &proc.Call{Env: env}, a.success
	if !answer.Response.IsSuccess() {
		c.Out.Rejection, e = mcdata.RejectionIn(answer.Response), a.failure
	}
	err := move(ctx, c, e, a.group)
	return c.Out, err
}
