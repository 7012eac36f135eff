package adhoc

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

type call = group.Call

var (
	hasResources = proc.Do("1", "there are resources", (*call).HasResources)
	isBound      = proc.Ask("3", "the caller has a binding", (*call).CallerIsBound, proc.Else(404, warning.UserUnknown))
	isAuthorised = proc.All(
		proc.Ask("4", "local policy allows it", (*call).LocalPolicyAllows, proc.Else(403, warning.AdHocDeniedByPolicy)),
		proc.Ask("6", "a controlling function is known", (*call).FindFunction, proc.Else(404, warning.NoControllingFunction)),
		proc.Ask("7", "the profile allows it", (*call).MayInitiate, proc.Else(403, warning.AdHocNotAuthorised)),
	)
)

// OriginatingInvite takes a client's INVITE at its participating function (clause
// 24.3.2.1.1). The Outcome is a refusal, or one INVITE for the controlling function and a session.Relay.
func OriginatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingInvite.Read(ctx, req, env)
}

var originatingInvite = kind.Procedure("24.3.2.1.1", mcdata.RoleOriginating,
	hasResources, isBound, isAuthorised,
	proc.Do("11", "the dialog and its session timer are acceptable", (*call).CanMakeSession),
	proc.Do("12", "read the list", (*call).ReadParticipants),
	proc.Do("13", "name the caller", (*call).AssertCaller),
	proc.Do("14", "keep the functional alias only if it is active", (*call).KeepAliasIfActive),
	group.Offer("17", mcdata.RoleOriginating),
	proc.Do("19", "invite the controlling function", (*call).InviteControlling),
)

// OriginatingRefer takes a REFER in a pre-established session (clause
// 24.3.2.2.1). The Outcome is as OriginatingInvite's: the REFER's answer waits for the INVITE's.
func OriginatingRefer(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingRefer.Read(ctx, req, env)
}

var originatingRefer = kind.Procedure("24.3.2.2.1", mcdata.RoleOriginating,
	hasResources, isBound,
	proc.Do("3A", "the pre-established session is the caller's", (*call).OwnsSession),
	isAuthorised,
	proc.Do("11", "read the list, or the alert's group", (*call).ReadParticipants),
	group.Offer("11", mcdata.RoleOriginating),
	proc.Do("14", "name the caller", (*call).AssertCaller),
	proc.Do("14", "keep the functional alias only if it is active", (*call).KeepAliasIfActive),
	proc.Do("15", "invite the controlling function", (*call).InviteControlling),
)
