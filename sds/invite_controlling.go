package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingInvite takes an INVITE at the controlling function, for a
// standalone SDS (clause 9.2.3.4.4) or an SDS session (clause 9.2.4.4.4). The
// Outcome is a refusal; or an INVITE for each target (clauses 9.2.3.4.3 and
// 9.2.4.4.3) and a session.Focus; or, for a functional alias, 300 naming its holder.
func ControllingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingInvite.read(ctx, req, env)
}

var noServiceTags = proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the SDS feature tag or service identifier"}

var controllingInvite = inviteClauses{
	standalone: inviteClause("9.2.3.4.4", mcdata.RoleControlling,
		proc.Do("1", "there are resources", (*invite).HasResources),
		proc.Ask("1A", "the group is not for preconfigured use only", (*invite).groupTakesCallsIfKnown, proc.Else(403, warning.CallOnPreconfiguredGroup)),
		offerSuits("2", mcdata.RoleControlling),
		proc.Check("3", "Accept-Contact has both service tags", (*invite).asksForSDS, noServiceTags),
		proc.Do("5", "the dialog and its session timer are acceptable", (*invite).CanMakeSession),
		hasInfo("6"),
		proc.Do("6", "decode the bodies", (*invite).decodeFromParticipating),
		inviteUser("6a", "6b"),
		proc.When((*invite).ForGroup,
			proc.Do("7a", "retrieve the group document", (*invite).retrieveGroupOnce),
			proc.Check("7b", "the group is enabled", (*invite).GroupEnabled, proc.Else(403, warning.GroupDisabled)),
			proc.Check("7b1", "the group is not regrouped", (*invite).GroupNotRegrouped, proc.Else(403, warning.GroupRegrouped)),
			proc.Check("7c", "the caller is a member", (*invite).IsMember, proc.Else(403, warning.NotMember)),
			proc.Check("7d", "the group allows SDS", (*invite).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
			proc.Check("7e", "the group supports SDS", (*invite).groupSupportsSDS, proc.Else(488, warning.SDSNotSupported)),
			proc.Check("7f", "the caller may transmit in the group", (*invite).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
			proc.Ask("7g", "the caller is affiliated", (*invite).IsAffiliated, proc.Else(403, warning.NotAffiliated)),
			proc.Do("7h", "determine the targets", (*invite).FindTargets),
			proc.Check("7i", "there is a target", (*invite).HasTargets, proc.Else(403, warning.NoAffiliatedUsers)),
			proc.Do("7j", "invite each target", (*invite).inviteTargets),
		),
	),
	session: inviteClause("9.2.4.4.4", mcdata.RoleControlling,
		proc.Do("1", "there are resources", (*invite).HasResources),
		offerSuits("2", mcdata.RoleControlling),
		proc.Check("3", "Accept-Contact has both service tags", (*invite).asksForSDS, noServiceTags),
		proc.Do("6", "the dialog and its session timer are acceptable", (*invite).CanMakeSession),
		proc.Do("7", "decode the bodies", (*invite).decodeFromParticipating),
		inviteUser("7a", "7b"),
		proc.When((*invite).ForGroup,
			proc.Do("8a", "retrieve the group document", (*invite).RetrieveGroup),
			proc.Check("8b", "the group is enabled", (*invite).GroupEnabled, proc.Else(403, warning.GroupDisabled)),
			proc.Check("8b1", "the group is not for preconfigured use only", (*invite).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
			proc.Check("8b2", "the group is not regrouped", (*invite).GroupNotRegrouped, proc.Else(403, warning.GroupRegrouped)),
			proc.Check("8c", "the caller is a member", (*invite).IsMember, proc.Else(403, warning.NotMember)),
			proc.Check("8d", "the group allows SDS", (*invite).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
			proc.Check("8e", "the group supports SDS", (*invite).groupSupportsSDS, proc.Else(488, warning.SDSNotSupported)),
			proc.Check("8f", "the caller may transmit in the group", (*invite).MayTransmitInGroup, proc.Else(403, warning.GroupSessionNotAuthorised)),
			proc.Ask("8g", "the caller is affiliated", (*invite).IsAffiliated, proc.Else(403, warning.NotAffiliated)),
			proc.Do("8h", "determine the targets", (*invite).FindTargets),
			proc.Check("8i", "there is a target", (*invite).HasTargets, proc.Else(403, warning.NoAffiliatedUsers)),
			proc.Do("8j", "invite each target", (*invite).inviteTargets),
		),
	),
}

// inviteUser is the one-to-one branch, which the two clauses only number differently.
func inviteUser(check, send mcdata.StepNumber) proc.Step[*invite] {
	return proc.When((*invite).ForUser,
		proc.Check(check, "the list names one user", (*invite).ListNamesOne, proc.Else(403, warning.NoSDSTarget)),
		proc.When((*invite).CallsAlias,
			proc.Ask(send, "somebody holds the functional alias", (*invite).AliasHasHolder, proc.Else(403, warning.NoCalledParty)),
			proc.Do(send, "redirect to the holder", (*invite).RedirectToTarget),
		),
		proc.Do(send, "take the user in the list", (*invite).AddressTarget),
		proc.Do(send, "invite that user", (*invite).inviteTargets),
	)
}

// groupTakesCallsIfKnown reads the group early. If that fails, step 7a reports it.
func (i *invite) groupTakesCallsIfKnown(ctx context.Context) (bool, error) {
	if i.Info.RequestType == info.GroupSDS {
		i.hasGroup = i.ReadGroup() == nil && i.RetrieveGroup(ctx) == nil
	}
	return i.GroupTakesCalls(), nil
}

// retrieveGroupOnce must not let a preconfigured group through because the early look-up failed.
func (i *invite) retrieveGroupOnce(ctx context.Context) error {
	if i.hasGroup {
		return nil
	}
	if err := i.RetrieveGroup(ctx); err != nil || i.GroupTakesCalls() {
		return err
	}
	return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.CallOnPreconfiguredGroup}
}

func (i *invite) asksForSDS() bool {
	return service.AcceptsBoth(i.Req.SIP)
}

func (i *invite) inviteTargets(ctx context.Context) error {
	plane := controllingPlane{uri.Key(i.Self(i.Env.PSI.Controlling)), i.GroupID, i.isTwoWay(), i.AdHoc}
	return i.InviteTargets(ctx, service, i.media(mcdata.RoleControlling), plane.take)
}
