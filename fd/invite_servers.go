package fd

import (
	"context"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingInvite takes a client's INVITE for FD at its participating function
// (clause 10.2.5.3.3). The Outcome is a refusal, or one INVITE for the
// controlling function and a session.Relay.
func OriginatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingInvite.Read(ctx, req, env)
}

var originatingInvite = proc.Procedure[*request]{
	Clause: "10.2.5.3.3", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Ask("3", "the caller has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("4", "mcdata-info is present", (*request).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Do("4", "read whom it is for", func(r *request, _ context.Context) error { return r.readAddressee() }),
		proc.Ask("5", "a controlling function is known", (*request).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When((*request).ForUser, mayDistribute()),
		proc.Do("10", "the dialog and its session timer are acceptable", (*request).CanMakeSession),
		proc.Do("12", "name the caller", (*request).AssertCaller),
		proc.Do("12A", "keep the functional alias only if it is active", (*request).KeepAliasIfActive),
		offerSuits("15", mcdata.RoleOriginating),
		proc.When((*request).ForUser, withinUserLimit("15")),
		proc.Do("16", "invite the controlling function", func(r *request, _ context.Context) error { return r.RelayToControlling(service, r.media()) }),
	},
}

// TerminatingInvite takes the controlling function's INVITE at the invitee's
// participating function (clause 10.2.5.3.4). The Outcome is a refusal, or an
// INVITE for each of the user's clients and a session.Relay.
func TerminatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingInvite.Read(ctx, req, env)
}

var terminatingInvite = proc.Procedure[*request]{
	Clause: "10.2.5.3.4", Role: mcdata.RoleTerminating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Check("2", "the Contact has isfocus", (*request).ComesFromFocus, proc.Else(403, warning.IsfocusNotAssigned)),
		proc.Check("3", "the two bodies are present", (*request).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Do("3", "decode the bodies", (*request).decodeForTarget),
		proc.Ask("4", "the invitee has a binding", (*request).TargetIsBound, proc.NoBinding),
		proc.When((*request).ForUser,
			proc.Ask("4A", "the invitee takes files from the caller", (*request).TargetTakesCaller, proc.Else(403, warning.OriginatorNotAuthorised)),
		),
		proc.Do("6", "the dialog and its session timer are acceptable", (*request).CanMakeSession),
		offerSuits("13", mcdata.RoleTerminating),
		proc.Do("14", "invite the user's clients", func(r *request, _ context.Context) error { return r.RelayToClients(service, r.media()) }),
	},
}

// ControllingInvite takes an INVITE for FD at the controlling function (clause
// 10.2.5.4.4). The Outcome is a refusal; or 100 with warning 215 if Env.Queue puts
// it off; or an INVITE for each target (clause 10.2.5.4.3) and a session.Focus.
func ControllingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingInvite.Read(ctx, req, env)
}

var controllingInvite = proc.Procedure[*request]{Clause: "10.2.5.4.4", Role: mcdata.RoleControlling, New: newRequest}

// Step 2 runs the procedure again, so the steps cannot be part of its declaration.
func init() {
	controllingInvite.Steps = []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Do("2", "the request need not wait", (*request).queueInvite),
		offerSuits("3", mcdata.RoleControlling),
		proc.Check("4", "mcdata-info and an FD SIGNALLING PAYLOAD are present", (*request).hasFileSignalling, proc.Else(403, warning.BodiesMissing)),
		proc.Do("4", "decode the bodies", keepingOffer((*request).decodeFromParticipating)),
		proc.Check("4", "there is one FD message", (*request).isFile, proc.Else(403, warning.NotOneFDMessage)),
		proc.Check("5", "Accept-Contact has both service tags", func(r *request) bool { return service.AcceptsBoth(r.Req.SIP) },
			proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the FD feature tag or service identifier"}),
		proc.Do("7", "the dialog and its session timer are acceptable", (*request).CanMakeSession),
		proc.When((*request).isOneToOne,
			proc.Check("8a", "the size is within the service's limit", (*request).withinServiceLimit, proc.Else(403, warning.OneToOneFileTooLarge)),
			proc.Check("8b i", "the list names one user", (*request).ListNamesOne, proc.Else(403, warning.NoFDTarget)),
			takeTarget("8b ii"),
			proc.Do("8b ii", "invite that user", (*request).inviteTargets),
		),
		proc.When((*request).isGroup,
			groupTakesFile("9", warning.GroupFileTooLarge),
			proc.Do("9j", "invite each target", (*request).inviteTargets),
		),
	}
}

func (r *request) hasFileSignalling() bool {
	return r.HasInfo() && proc.SignallingType(r.Req) == tlv.TypeFDSignalling
}

func (r *request) inviteTargets(ctx context.Context) error {
	if err := r.applyAutoReceive(); err != nil {
		return err
	}
	if err := r.remember(ctx); err != nil {
		return err
	}
	media := r.media()
	if !r.signalling.Mandatory {
		media.Decision = tdu2(r.Env) + 5*time.Second // so that the client's own answer comes first
	}
	return r.InviteTargets(ctx, service, media, copyFile)
}

// copyFile is TS 24.582 clause 7.3. The INVITE has had the checks, and the size is held to its offer.
func copyFile(_ context.Context, a session.Arrival, _ *mcdata.Env) (v session.Verdict, _ error) {
	v.Outcome.Step = mcdata.Step{Spec: mcdata.TS24582, Clause: "7.3", Name: "copy the file to the other participants"}
	if v.Outcome.Rejection = checkUnwrapped(a.Content); v.Outcome.Rejection == nil {
		v.Copy = &mcdata.Content{Type: string(mime.TypeFile), Stream: a.Content.Stream}
	}
	return v, nil
}

// checkUnwrapped takes a file under any type but one that would make its octets something else.
func checkUnwrapped(content mcdata.Content) *mcdata.Rejection {
	if kind, _, _ := strings.Cut(content.Type, ";"); strings.EqualFold(strings.TrimSpace(kind), "message/cpim") {
		return &mcdata.Rejection{Status: sip.StatusUnsupportedMediaType, Cause: "send the file as " + string(mime.TypeFile)}
	}
	return nil
}
