package sds

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingInvite takes a client's INVITE at its participating function, for
// a standalone SDS (clause 9.2.3.3.3) or an SDS session (clause 9.2.4.3.3). The
// Outcome is a refusal, or one INVITE for the controlling function and a session.Relay.
func OriginatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingInvite.read(ctx, req, env)
}

var originatingInvite = inviteClauses{
	standalone: originatingClause("9.2.3.3.3", warning.TransmitNotAuthorised, hasInfo("4")),
	session:    originatingClause("9.2.4.3.3", warning.OneToOneSessionNotAuthorised),
}

// hasInfo is for a standalone SDS alone: only mcdata-info can say that a request is for a session.
func hasInfo(step mcdata.StepNumber) proc.Step[*invite] {
	return proc.Check(step, "mcdata-info is present", (*invite).HasInfo, proc.Else(403, warning.BodiesMissing))
}

func originatingClause(clause mcdata.Clause, mayNotTransmit warning.Code, bodies ...proc.Step[*invite]) proc.Procedure[*invite] {
	return inviteClause(clause, mcdata.RoleOriginating,
		proc.Do("1", "there are resources", (*invite).HasResources),
		proc.Ask("3", "the caller has a binding", (*invite).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.All(bodies...),
		proc.Do("4", "decode the bodies", (*invite).decodeFromClient),
		proc.Ask("5", "a controlling function is known", (*invite).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When((*invite).ForUser,
			proc.Ask("7", "the user may transmit", (*invite).MayTransmit, proc.Else(403, mayNotTransmit)),
			proc.Check("7A", "the user may address the target", (*invite).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
		),
		proc.Do("10", "the dialog and its session timer are acceptable", (*invite).CanMakeSession),
		proc.Do("12", "name the caller", (*invite).AssertCaller),
		proc.Do("12A", "keep the functional alias only if it is active", (*invite).KeepAliasIfActive),
		offerSuits("15", mcdata.RoleOriginating),
		proc.Do("16", "invite the controlling function", func(i *invite, _ context.Context) error {
			return i.RelayToControlling(service, i.media(mcdata.RoleOriginating))
		}),
	)
}

// TerminatingInvite takes the controlling function's INVITE at the invitee's
// participating function (clauses 9.2.3.3.4 and 9.2.4.3.4). The Outcome is a
// refusal, or an INVITE for each of the user's clients and a session.Relay.
func TerminatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingInvite.read(ctx, req, env)
}

var terminatingInvite = inviteClauses{standalone: terminatingClause("9.2.3.3.4", hasInfo("3")), session: terminatingClause("9.2.4.3.4")}

func terminatingClause(clause mcdata.Clause, bodies ...proc.Step[*invite]) proc.Procedure[*invite] {
	return inviteClause(clause, mcdata.RoleTerminating,
		proc.Do("1", "there are resources", (*invite).HasResources),
		proc.Check("2", "the Contact has isfocus", (*invite).ComesFromFocus, proc.Else(403, warning.IsfocusNotAssigned)),
		proc.All(bodies...),
		proc.Do("3", "decode the bodies", func(i *invite, ctx context.Context) error {
			return cmp.Or(i.decodeFromControlling(ctx), i.ReadTarget())
		}),
		proc.Ask("4", "the invitee has a binding", (*invite).TargetIsBound, proc.NoBinding),
		proc.When((*invite).ForUser,
			proc.Ask("4A", "the invitee takes calls from the caller", (*invite).TargetTakesCaller, proc.Else(403, warning.OriginatorNotAuthorised)),
		),
		proc.Do("6", "the dialog and its session timer are acceptable", (*invite).CanMakeSession),
		offerSuits("13", mcdata.RoleTerminating),
		proc.Do("14", "invite the user's clients", func(i *invite, _ context.Context) error {
			return i.RelayToClients(service, i.media(mcdata.RoleTerminating))
		}),
	)
}
