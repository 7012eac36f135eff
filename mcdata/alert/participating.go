package alert

import (
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/roster"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingMessage takes a client's alert or cancellation at its participating
// function (clause 16.2.2.1). The Outcome is a refusal, or one request for the
// controlling function, whose answer Next relays.
func OriginatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originating.Read(ctx, req, env)
}

var originating = proc.Procedure[*message]{
	Clause: "16.2.2.1", Role: mcdata.RoleOriginating, New: newMessage,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).HasResources),
		proc.Ask("2", "the user has a binding", (*message).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("2", "mcdata-info has <alert-ind>", (*message).hasIndicator, proc.Else(403, warning.BodiesMissing)),
		proc.Do("2", "read the group", func(m *message, _ context.Context) error { return m.ReadGroup() }),
		proc.When((*message).raises,
			proc.Ask("4", "the user is affiliated, or may be to one more group", (*message).hasRoomForGroup, proc.Else(486, warning.TooManyAffiliations)),
		),
		proc.Ask("5", "a controlling function is known", (*message).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.Do("9", "name the caller", (*message).AssertCaller),
		proc.Do("9A", "keep the functional alias only if it is active", (*message).KeepAliasIfActive),
		proc.Do("12", "send to the controlling function", (*message).forward),
	},
}

func (m *message) hasRoomForGroup(ctx context.Context) (bool, error) {
	r, err := roster.Load(ctx, &m.Call, m.Caller)
	if err != nil {
		return false, err
	}
	groups := r.Held()
	if m.implicit = !r.Holds(proc.ClientID(m.Info.ClientID), m.GroupID); slices.Contains(groups, m.GroupID) {
		return true, nil
	}
	if err := m.ReadProfile(ctx); err != nil || m.Profile.MaxAffiliations.Allows(int64(len(groups))+1) {
		return true, err
	}
	// The policy may know the affiliation only by its group.
	m.implicit = false
	return m.IsAffiliated(ctx)
}

func (m *message) forward(context.Context) error {
	err := m.ForwardToControlling(proc.Base)
	if m.implicit {
		m.Out.Next = affiliating{m.Out.Next, m.Caller, proc.ClientID(m.Info.ClientID), m.GroupID}
	}
	return err
}

// affiliating notes the affiliation only if the controlling function agrees, so that there is nothing to undo.
type affiliating struct {
	relay  mcdata.Continuation
	user   mcdata.UserID
	client mcdata.ClientID
	group  mcdata.GroupID
}

func (a affiliating) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	out, err := a.relay.Resume(ctx, event, env)
	if a.relay = out.Next; out.Next != nil {
		out.Next = a
	} else if err == nil && out.Response.IsSuccess() {
		c := &proc.Call{Env: env, Now: env.Time()}
		// The alert has gone out, and its sender must hear so even if this fails.
		if r, err := roster.Load(ctx, c, a.user); err == nil {
			r.Note(a.client, a.group)
			r.Save(c)
			out.Effects = c.Out.Effects
		}
	}
	return out, err
}

// TerminatingMessage takes an alert, a cancellation or an acknowledgement at its
// recipient's participating function (clauses 16.2.2.2 and 16.2.2.3). The Outcome
// is a refusal, or one request for each of the user's clients, whose best answer Next relays.
func TerminatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminating.Read(ctx, req, env)
}

var terminating = proc.Procedure[*message]{
	Clause: "16.2.2.2", Role: mcdata.RoleTerminating, New: newMessage,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).HasResources),
		proc.Do("2", "read whom it is for", func(m *message, _ context.Context) error { return m.ReadTarget() }),
		proc.Ask("3", "that user has a binding", (*message).TargetIsBound, proc.NoBinding),
		proc.Do("4", "send to that user's clients", func(m *message, _ context.Context) error {
			_, err := m.SendToClients(proc.Base)
			return err
		}),
	},
}
