package sds

import (
	"context"
	"errors"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Invitation is an SDS session that a client's user wants to start. Set one of
// To, ToAlias, Group and AdHoc.
type Invitation struct {
	To      mcdata.UserID
	ToAlias mcdata.Alias
	Group   mcdata.GroupID
	AdHoc   mcdata.AdHoc

	As       mcdata.Alias // an active functional alias to call under
	Priority info.Priority
	Urgency  mcdata.Urgency // session.ChangeUrgency changes it later
}

// Start is the client's side of an SDS session (clause 9.2.4.2.3), and an
// mcdata.Action. The Outcome is the client's own refusal, or an INVITE and a
// session.Caller. SessionStarted comes when the first invitee has joined.
func (i Invitation) Start(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	to := proc.Addressee{To: i.To, ToAlias: i.ToAlias, Group: i.Group, AdHoc: i.AdHoc, As: i.As, Priority: i.Priority, Urgency: i.Urgency}
	return (&outgoing{addressee: to, startsSession: true}).run(ctx, env)
}

var sessionSteps = []proc.Step[*outgoing]{
	proc.Do("", "address the request", (*outgoing).address),
	proc.When(func(o *outgoing) bool { return o.ForUser() && o.KnowsProfile() },
		proc.Ask("7", "the user may transmit", (*outgoing).MayTransmit, proc.Else(403, warning.OneToOneSessionNotAuthorised)),
		proc.Check("7", "the user may address the target", (*outgoing).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
	),
	proc.When((*outgoing).ForGroup, proc.Do("8", "read the group document", (*outgoing).ReadOwnGroup)),
	proc.When((*outgoing).KnowsGroup,
		proc.Check("8a", "the group allows SDS", (*outgoing).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
		proc.Check("8a1", "the group is not for preconfigured use only", (*outgoing).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
	),
	offerKey("7c"),
	proc.Do("12", "invite the participating function", (*outgoing).invite),
}

// Session is an SDS session that the client is in. The zero Session is none.
type Session struct {
	Dialog mcdata.DialogID
	// Peer is the other user of a one-to-one session. In a group it is the
	// initiator, or "" if that is this user.
	Peer  mcdata.UserID
	Group mcdata.GroupID
	// These are set for an ad hoc group: the identity by which to rejoin, and the group whose keys apply, if any.
	Identity      mcdata.PSI
	Preconfigured mcdata.GroupID
	// Key is set if the session is protected from end to end.
	Key mcdata.KeyID
}

// SessionStarted is the mcdata.Indication of a session that the user has started or joined.
type SessionStarted struct{ Session Session }

// SessionEnded is the mcdata.Indication that follows a session's last message.
type SessionEnded struct {
	Session Session
	Reason  session.Reason // "" if a user has simply left
}

// Service implements mcdata.Indication.
func (SessionStarted) Service() mcdata.ICSI { return mcdata.ServiceSDS }

// Service implements mcdata.Indication.
func (SessionEnded) Service() mcdata.ICSI { return mcdata.ServiceSDS }

// Send returns the mcdata.Action that sends m to the other participants. Leave
// m's addressee empty. The action succeeds when the controlling function has
// taken the message. If that refuses it, the client leaves (clause 9.2.4.2.3).
func (s Session) Send(m Message) mcdata.Action {
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		if m.To != "" || m.ToAlias != "" || m.Group != "" || m.AdHoc.IsSet() {
			return mcdata.Outcome{}, errors.New("a message in a session takes no addressee")
		}
		o := &outgoing{Message: m}
		o.session, o.GroupID, o.AdHoc = s, s.Group, s.Identity != ""
		p := proc.Procedure[*outgoing]{Spec: mcdata.TS24582, Clause: "6.1.2", Steps: inSessionSteps}
		return p.Run(ctx, o, env)
	}
}

var inSessionSteps = []proc.Step[*outgoing]{
	proc.Do("", "build the message", (*outgoing).encode),
	transmissionControl,
	protect,
	proc.Do("", "send in the session", func(o *outgoing, _ context.Context) error {
		content, err := o.content()
		o.Out.Directives = []mcdata.Directive{&mcdata.Command{Dialog: o.session.Dialog, Send: content, Vital: true}}
		return err
	}),
}

// Leave is the mcdata.Action that leaves the session, once its messages are sent.
func (s Session) Leave(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
	step := mcdata.Step{Spec: mcdata.TS24282, Clause: "13.2.2", Name: "leave the session"}
	return mcdata.Outcome{Step: step, Directives: []mcdata.Directive{&mcdata.Command{Dialog: s.Dialog}}}, nil
}
