package alert

import (
	"cmp"
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingMessage takes an alert (clause 16.2.3.1) or a cancellation (clause
// 16.2.3.2) at the controlling function. The Outcome is a refusal; or 200, a
// request for each other affiliated member, and the sender's acknowledgement.
func ControllingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	read, err := mcdata.ReadRequest(req, mcdata.RoleControlling, env.Limits)
	switch {
	case err != nil:
		return raising.RefuseUnread(req, env, err)
	case read.Info != nil && read.Info.Alert == info.False:
		return cancelling.Handle(ctx, read, env)
	}
	return raising.Handle(ctx, read, env)
}

func opening(resources, service mcdata.StepNumber) proc.Step[*message] {
	return proc.All(
		proc.Do(resources, "there are resources", (*message).HasResources),
		proc.Check(service, "Accept-Contact names the service", func(m *message) bool { return proc.Base.AcceptsICSI(m.Req.SIP) },
			proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the MCData service identifier"}),
	)
}

func findGroup(group mcdata.StepNumber) proc.Step[*message] {
	return proc.All(
		proc.Do(group, "decode it", func(m *message, _ context.Context) error {
			return cmp.Or(m.ReadGroup(), m.ReadCaller(), m.readOriginator())
		}),
		proc.Do(group, "retrieve the group document", (*message).RetrieveGroup),
		proc.Check(group, "the group is not for preconfigured use only (6.3.7.2.1)", (*message).GroupTakesCalls, proc.Else(403, warning.AlertOnPreconfiguredGroup)),
	)
}

var raising = proc.Procedure[*message]{
	Clause: "16.2.3.1", Role: mcdata.RoleControlling, New: newMessage,
	Steps: []proc.Step[*message]{
		opening("1", "2"),
		proc.Check("2A", "mcdata-info has <alert-ind>", (*message).hasIndicator, proc.Else(403, warning.BodiesMissing)),
		findGroup("2A"),
		proc.Do("4a", "the alert is authorised (6.3.7.2.1)", (*message).isAuthorised),
		proc.Check("4b i", "the sender is a member", (*message).IsMember, proc.Else(403, warning.NotAffiliated)),
		proc.Do("4b i", "affiliate the sender if need be", (*message).affiliate),
		proc.Do("4b ii", "record the alert", (*message).record),
		proc.Do("4b ii", "tell the other affiliated members", (*message).tellMembers),
		proc.Do("4b iii", "accept, and acknowledge", (*message).acknowledge),
	},
}

var cancelling = proc.Procedure[*message]{
	Clause: "16.2.3.2", Role: mcdata.RoleControlling, New: newMessage,
	Steps: []proc.Step[*message]{
		opening("", ""),
		findGroup(""),
		proc.Do("1a", "the cancellation is authorised (6.3.7.2.2)", (*message).isAuthorised),
		proc.Check("1b", "the sender is a member", (*message).IsMember, proc.Else(403, warning.NotAffiliated)),
		proc.Do("1b", "clear the alert", (*message).record),
		proc.Do("1b", "tell the other affiliated members", (*message).tellMembers),
		proc.Do("1b", "accept, and acknowledge", (*message).acknowledge),
	},
}

// isAuthorised refuses with the indicator that stays in force.
func (m *message) isAuthorised(ctx context.Context) error {
	switch err := m.ReadProfile(ctx); {
	case err != nil:
		return err
	case m.raises() && !m.Profile.MayAlertGroup(m.Caller, m.GroupID, m.Group):
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the user may not alert this group", Info: &info.Params{Alert: info.False}}
	case !m.raises() && !m.Profile.MayCancelAlerts():
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the user may not cancel an alert", Info: &info.Params{Alert: info.True}}
	}
	return nil
}

func (m *message) affiliate(ctx context.Context) error {
	affiliated, err := m.IsAffiliated(ctx)
	if m.implicit = !affiliated; err != nil || affiliated {
		return err
	}
	return m.Affiliate(ctx)
}

func (m *message) self() mcdata.PSI { return m.Self(m.Env.PSI.Controlling) }

// tellMembers is clause 6.3.7.1.3. The originator hears of a cancellation even if no longer affiliated.
func (m *message) tellMembers(ctx context.Context) error {
	members, err := m.AffiliatedMembers(ctx)
	if err != nil {
		return err
	}
	c, told := m.Aside(), m.Info
	if _, isMember := m.Group.Member(m.originator); isMember && !slices.Contains(members, m.originator) {
		members = append(members, m.originator)
	}
	c.Targets = slices.DeleteFunc(members, func(user mcdata.UserID) bool { return user == m.Caller })
	told.Emergency, told.ImminentPeril, told.AlertReceived, told.ClientID, told.Organization = "", "", "", "", ""
	var parts []mime.Part
	if m.raises() {
		told.OriginatedBy, told.Organization, parts = "", m.Profile.Organization, m.PartsBut()
	}
	c.Info = told
	if err = m.Join(c, c.SendToReachable(ctx, m.self(), proc.Base, parts)); err != nil || !m.raises() {
		return err
	}
	return follow(&m.Call, c, missed{Self: m.self(), Group: m.GroupID, Of: m.Caller})
}

// acknowledge is clause 6.3.7.1.5. One who has just been affiliated also gets the other members' alerts.
func (m *message) acknowledge(ctx context.Context) error {
	c := m.Aside()
	c.Targets, c.Info = []mcdata.UserID{m.Caller}, info.Params{Alert: m.Info.Alert, AlertReceived: info.True, ClientID: m.Info.ClientID}
	if m.originator != m.Caller {
		c.Info.OriginatedBy = info.URI(m.originator)
	}
	err := cmp.Or(m.Respond(sip.StatusOK), m.Join(c, c.SendToReachable(ctx, m.self(), proc.Base, nil)))
	if err != nil || !m.implicit {
		return err
	}
	return sendOutstanding(ctx, &m.Call, missed{Self: m.self(), Group: m.GroupID}, m.Caller)
}
