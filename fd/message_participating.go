package fd

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingMessage takes a client's FD SIGNALLING PAYLOAD or FD HTTP
// TERMINATION at its participating function (clause 10.2.4.3.1). The Outcome is
// a refusal, or one request for the controlling function, whose answer Next relays.
func OriginatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingMessage.Read(ctx, req, env)
}

var originatingMessage = proc.Procedure[*request]{
	Clause: "10.2.4.3.1", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Ask("3", "the sender has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("4", "mcdata-info is present", (*request).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Do("4", "decode the bodies", (*request).decodeFromClient),
		proc.Ask("5", "a controlling function is known", (*request).findControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When(func(r *request) bool { return r.isOneToOne() && !r.isTermination() }, mayDistribute(withinUserLimit("7"))),
		proc.Do("12", "name the caller", (*request).AssertCaller),
		proc.Do("12A", "keep the functional alias only if it is active", (*request).KeepAliasIfActive),
		proc.Do("15", "send to the controlling function", (*request).forward),
	},
}

// mayDistribute is clause 11.1 steps 1 and 1A, with any check of the size between them.
func mayDistribute(size ...proc.Step[*request]) proc.Step[*request] {
	return proc.All(
		proc.Ask("7", "the user may transmit", (*request).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
		proc.All(size...),
		proc.Check("7", "the user may address the target", (*request).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
	)
}

// withinUserLimit is clause 11.1 step 7.
func withinUserLimit(step mcdata.StepNumber) proc.Step[*request] {
	return proc.Check(step, "the size is within the user's limit", (*request).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge))
}

// findControlling takes what an authorised user says to the function of the originator, whom the list then names.
func (r *request) findControlling(ctx context.Context) (bool, error) {
	switch r.termination.Kind {
	case tlv.AuthorisedUserTerminate, tlv.IntentToTerminate, tlv.HTTPExtensionResponse:
		return r.FindSendersControlling(ctx)
	}
	return r.FindOwnControlling(ctx)
}

func (r *request) forward(context.Context) error { return r.ForwardToControlling(service) }

// TerminatingMessage takes an FD SIGNALLING PAYLOAD at the recipient's
// participating function (clause 10.2.4.3.2). The Outcome is a refusal, or one
// request for each of the recipient's clients, whose best answer Next relays.
func TerminatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingMessage.Read(ctx, req, env)
}

var terminatingMessage = proc.Procedure[*request]{
	Clause: "10.2.4.3.2", Role: mcdata.RoleTerminating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Check("2", "the two bodies are present", (*request).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Do("2", "decode the bodies", (*request).decodeForTarget),
		proc.Ask("4", "the recipient has a binding", (*request).TargetIsBound, proc.NoBinding),
		proc.When((*request).ForUser,
			proc.Ask("5A", "the recipient takes files from the sender", (*request).TargetTakesCaller, proc.Else(403, warning.OriginatorNotAuthorised)),
		),
		proc.Do("6", "keep the request in case the user defers it", (*request).keepForDeferral),
		proc.Do("6", "send to the recipient's clients", (*request).deliverOrDefer),
	},
}

func (r *request) decodeForTarget(ctx context.Context) error {
	return cmp.Or(r.decodeFromControlling(ctx), r.ReadTarget())
}

func (r *request) deliver(context.Context) error {
	_, err := r.SendToClients(service)
	return err
}

// passedOn is the terminating function's part in what a server or a recipient has to say about a file.
func passedOn(clause mcdata.Clause, also ...proc.Step[*request]) *proc.Procedure[*request] {
	return &proc.Procedure[*request]{
		Clause: clause, Role: mcdata.RoleTerminating, New: newRequest,
		Steps: []proc.Step[*request]{
			proc.Do("", "there are resources", (*request).HasResources),
			proc.Do("", "read whom it is for", func(r *request, _ context.Context) error {
				// Clause 10.2.1.3.4 step 7e names the user only as the caller.
				r.Info.RequestURI = cmp.Or(r.Info.RequestURI, r.Info.CallingUser)
				return r.ReadTarget()
			}),
			proc.Ask("", "that user has a binding", (*request).TargetIsBound, proc.NoBinding),
			proc.All(also...),
			proc.Do("", "send to that user's clients", (*request).deliver),
		},
	}
}
