package sds

import (
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/warning"
)

// transmissionControl is clause 11.1 at the client, with the codes that a server would give.
var transmissionControl = proc.All(
	proc.When((*outgoing).ForUser,
		proc.When((*outgoing).KnowsProfile,
			proc.Ask("", "the user may transmit", (*outgoing).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
			proc.Check("", "the size is within the user's limit", (*outgoing).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
			proc.Check("", "the user may address the target", (*outgoing).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
		),
		proc.Check("", "the size is within the service's limit", (*outgoing).withinServiceLimit, proc.Else(403, warning.OneToOneSDSTooLarge)),
	),
	proc.When((*outgoing).HasDocument, proc.Do("", "read the group document", (*outgoing).ReadOwnGroup)),
	proc.When((*outgoing).KnowsGroup,
		proc.Check("", "the group is not for preconfigured use only", (*outgoing).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
		proc.Check("", "the user is a member", (*outgoing).IsMember, proc.Else(403, warning.NotMember)),
		proc.Check("", "the group allows SDS", (*outgoing).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
		proc.Check("", "the user may transmit in the group", (*outgoing).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
		proc.Check("", "the size is within the member's limit", (*outgoing).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
		proc.Check("", "the size is within the group's limit", (*outgoing).withinGroupLimit, proc.Else(403, warning.GroupSDSTooLarge)),
	),
)
