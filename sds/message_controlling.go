package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingMessage takes a standalone SDS at the controlling function (clause
// 9.2.2.4.2). The Outcome is a refusal; or 202 and one request for each
// recipient (clause 9.2.2.4.1); or, for a functional alias, 300 naming its holder.
func ControllingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingMessage.Read(ctx, req, env)
}

var controllingMessage = proc.Procedure[*message]{
	Clause: "9.2.2.4.2", Role: mcdata.RoleControlling, New: newMessage, Free: (*message).free,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).HasResources),
		proc.Check("2", "the three bodies are present", (*message).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Do("3", "decode the bodies", (*message).decodeFromParticipating),
		proc.When((*message).isOneToOne,
			proc.Check("5a", "the size is within the service's limit", (*message).withinServiceLimit, proc.Else(403, warning.OneToOneSDSTooLarge)),
			proc.Check("5b i", "the list names one user", (*message).ListNamesOne, proc.Else(403, warning.NoSDSTarget)),
			proc.When((*message).CallsAlias,
				proc.Ask("5b ii", "somebody holds the functional alias", (*message).AliasHasHolder, proc.Else(403, warning.NoCalledParty)),
				proc.Do("5b ii", "redirect to the holder", (*message).RedirectToTarget),
			),
			proc.Do("5b ii", "take the user in the list", (*message).AddressTarget),
			proc.Do("5b ii", "send to that user", (*message).sendToTargets),
		),
		proc.When((*message).isGroup,
			proc.Do("6a", "retrieve the group document", (*message).RetrieveGroup),
			proc.Check("6a1", "the group is not for preconfigured use only", (*message).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
			proc.Check("6b", "the group is enabled", (*message).GroupEnabled, proc.Else(403, warning.GroupDisabled)),
			proc.Check("6b1", "the group is not regrouped", (*message).GroupNotRegrouped, proc.Else(403, warning.GroupRegrouped)),
			proc.Check("6c", "the sender is a member", (*message).IsMember, proc.Else(403, warning.NotMember)),
			proc.Check("6d", "the group allows SDS", (*message).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
			proc.Check("6e", "the group supports SDS", (*message).groupSupportsSDS, proc.Else(488, warning.SDSNotSupported)),
			proc.Check("6f i", "the sender may transmit in the group", (*message).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
			proc.Check("6f ii", "the size is within the member's limit", (*message).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
			proc.Check("6f iii", "the size is within the group's limit", (*message).withinGroupLimit, proc.Else(403, warning.GroupSDSTooLarge)),
			proc.Ask("6g", "the sender is affiliated", (*message).IsAffiliated, proc.Else(403, warning.NotAffiliated)),
			proc.Do("6h", "determine the targets", (*message).FindTargets),
			proc.Check("6i", "there is a target", (*message).HasTargets, proc.Else(403, warning.NoAffiliatedUsers)),
			proc.Do("6j", "send to each target", (*message).sendToTargets),
		),
		// Step 4 comes last: the record lists the recipients, and a refusal leaves none.
		proc.When((*message).wantsDisposition,
			proc.Do("4", "store the IDs for dispositions", (*message).rememberRecipients),
		),
		proc.Do("7", "accept", (*message).Accept),
	},
}

func (m *message) decodeFromParticipating(ctx context.Context) error {
	if err := m.decodeFromClient(ctx); err != nil {
		return err
	}
	return m.ReadCaller()
}

// sendToTargets is clause 9.2.2.4.1. The list has done its work and is not sent on.
func (m *message) sendToTargets(ctx context.Context) error {
	return m.SendToTargets(ctx, m.Self(m.Env.PSI.Controlling), service, m.PartsBut(mime.TypeResourceLists))
}
