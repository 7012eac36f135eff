package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// PreEstablish is the mcdata.Action that sets up a pre-established session
// (clause 18.3.2.1), of which a session.PreEstablished tells. While that is
// idle, an SDS over the media plane and an SDS session start by REFER in it
// (clauses 9.2.5.2.1.1 and 9.2.5.3.1.1), and arrive by re-INVITE (clause 9.2.5.2.1.2).
func PreEstablish(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "18.3.2.1", Name: "invite the participating function"}, func(c *proc.Call, _ context.Context) error {
		return c.PreEstablish(service, standingMedia(env))
	})
}

func standingMedia(env *mcdata.Env) session.Service {
	return mediaFor(env, mcdata.RoleOriginating, true)
}

// OriginatingPreEstablish takes the INVITE for a pre-established session at the
// participating function (clause 18.3.2.2). The Outcome is a refusal, or 200 and a session.StandingServer.
func OriginatingPreEstablish(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return setUp.Read(ctx, req, env)
}

var setUp = proc.SetUp(mcdata.TS24282, "18.3.2.2", standingMedia)

func isSetUp(req *mcdata.Request) bool {
	return req.Info != nil && req.Info.PreEstablished == info.True
}

// OriginatingRefer takes a REFER in a pre-established session at the
// participating function, one-to-one (clause 9.2.5.2.2.1) or for a group (clause
// 9.2.5.3.2.1). The Outcome is a refusal; or 200, an INVITE for the controlling function and a session.Relay.
func OriginatingRefer(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	read, err := mcdata.ReadRequest(req, mcdata.RoleOriginating, env.Limits)
	switch {
	case err != nil:
		return oneToOneRefer.RefuseUnread(req, env, err)
	case isForGroup(read):
		return groupRefer.Handle(ctx, read, env)
	}
	return oneToOneRefer.Handle(ctx, read, env)
}

func isForGroup(req *mcdata.Request) bool {
	return proc.RequestType(req) == info.GroupSDS || proc.RequestType(req) == info.GroupSDSSession
}

// isReferral also takes a REFER that points to nothing, so that it gets warning 145.
func isReferral(req *mcdata.Request) bool { return req.Info == nil || isInvite(req) }

var (
	hasReferral = proc.Ask("5", "Refer-To points to a list that names whom it is for", (*invite).decodeReferral, proc.Else(403, warning.NoCalledParty))

	oneToOneRefer = referClause("9.2.5.2.2.1",
		proc.Ask("4i", "the user may transmit", (*invite).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
		proc.Do("4ii", "the user may have the urgency asked for", (*invite).MayRaiseUrgency),
		hasReferral,
		proc.Check("6", "the user may address the target", (*invite).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
	)
	groupRefer = referClause("9.2.5.3.2.1", hasReferral, proc.Do("6", "the user may have the urgency asked for", (*invite).MayRaiseUrgency))
)

func referClause(clause mcdata.Clause, authorise ...proc.Step[*invite]) proc.Procedure[*invite] {
	return inviteClause(clause, mcdata.RoleOriginating,
		proc.Do("1", "there are resources", (*invite).HasResources),
		proc.Ask("3", "the caller has a binding", (*invite).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Do("3A", "the pre-established session is the caller's", (*invite).OwnsSession),
		proc.All(authorise...),
		proc.Ask("7i", "a controlling function is known", (*invite).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.Do("11", "the session is idle, and the offer acceptable", func(i *invite, _ context.Context) error {
			return i.ReadOffer(i.media(mcdata.RoleOriginating), mcdata.RoleOriginating)
		}),
		proc.Do("11", "name the caller", (*invite).AssertCaller),
		proc.Do("12", "keep the functional alias only if it is active", (*invite).KeepAliasIfActive),
		proc.Do("14", "accept, and invite the controlling function", func(i *invite, _ context.Context) error {
			return i.RelayToControlling(service, i.media(mcdata.RoleOriginating))
		}),
	)
}

// decodeReferral is clause 9.2.5.1.1: a group's entry becomes <mcdata-request-uri>.
func (i *invite) decodeReferral(context.Context) (bool, error) {
	if err := i.ReadList(); err != nil || len(i.List) == 0 {
		return false, err
	}
	group, err := i.decodeType()
	if err != nil || !group {
		return true, err
	}
	return i.ListNamesOne(), i.TakeListedGroup()
}
