package fd

import (
	"context"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingMessage takes a request for FD using HTTP at the controlling
// function (clause 10.2.4.4.2). The Outcome is a refusal; or 202 with warning
// 215 if Env.Queue puts it off; or 202 and one request for each recipient
// (clause 10.2.4.4.1); or, for an FD HTTP TERMINATION, 202 and its notices.
func ControllingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingMessage.Read(ctx, req, env)
}

var controllingMessage = proc.Procedure[*request]{
	Clause: "10.2.4.4.2", Role: mcdata.RoleControlling, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.When((*request).isFresh, proc.Do("1", "there are resources", (*request).HasResources)),
		proc.Do("2", "the request need not wait", (*request).queueMessage),
		proc.Check("3", "the two bodies are present", (*request).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Do("4", "decode the bodies", (*request).decodeFromParticipating),
		proc.Check("5", "there is one FD message", func(r *request) bool { return r.isFile() || r.isTermination() }, proc.Else(403, warning.NotOneFDMessage)),
		proc.When(func(r *request) bool { return !r.lacksIDs },
			proc.Check("6", "it has one Payload IE", func(r *request) bool { return len(r.payloads()) == 1 }, proc.Else(403, warning.NotOneFileURL)),
			proc.Check("7a", "that is a FILEURL", func(r *request) bool { return r.payloads()[0].Type == tlv.ContentFileURL }, proc.Else(403, warning.PayloadNotFileURL)),
			proc.Ask("7b", "the file exists", (*request).fileExists, proc.Else(403, warning.FileUnknown)),
		),
		proc.When((*request).isFile, proc.Do("9", "derive the file's availability", (*request).deriveAvailability)),
		proc.When((*request).isOneToOne,
			proc.Check("10a", "the list names one user", (*request).ListNamesOne, proc.Else(403, warning.NoFDTarget)),
			proc.When((*request).isFile,
				proc.Check("10a1", "the size is within the service's limit", (*request).withinServiceLimit, proc.Else(403, warning.OneToOneFileTooLarge)),
				proc.Ask("10a2", "the stored size is within the user's limit", (*request).storedWithinUserLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
				takeTarget("10b"),
				proc.Do("10b", "send to that user", (*request).sendToTargets),
			),
		),
		proc.When((*request).isTermination,
			proc.Check("11a", "the termination has its IDs", func(r *request) bool { return !r.lacksIDs }, proc.Else(403, warning.IDsMissing)),
			proc.Do("11b", "withdraw a request that is still queued", (*request).withdrawQueued),
			proc.Ask("11b", "there is such a transmission", (*request).findTransmission, proc.Else(404, warning.NoTransmission)),
		),
		proc.When(func(r *request) bool { return r.isFile() && r.isGroup() },
			groupTakesFile("12", warning.GroupRequestTooLarge),
			proc.Do("12j", "send to each target", (*request).sendToTargets),
		),
		// Step 8 is done here: the record lists the recipients, and a refusal leaves none.
		proc.When((*request).isFile, proc.Do("13", "store the IDs and start TDC2", (*request).startTDC2)),
		proc.Do("15", "accept", (*request).Accept),
		proc.When(func(r *request) bool { return r.termination.Kind == tlv.TerminationRequest },
			proc.Ask("17", "the user is the originator, or authorised", (*request).mayTerminate, notAuthorised),
			proc.Do("17", "end the transmission, and respond", (*request).terminate),
		),
		proc.When(func(r *request) bool { return r.isTermination() && r.termination.Kind != tlv.TerminationRequest },
			proc.Ask("18", "the user may say that now", (*request).mayControl, notAuthorised),
			proc.Do("18", "follow clauses 13.2.5 and 13.2.6", (*request).control),
		),
	},
}

// takeTarget settles who a one-to-one request is for.
func takeTarget(step mcdata.StepNumber) proc.Step[*request] {
	return proc.All(
		proc.When((*request).CallsAlias,
			proc.Ask(step, "somebody holds the functional alias", (*request).AliasHasHolder, proc.Else(403, warning.NoCalledParty)),
			proc.Do(step, "redirect to the holder", (*request).RedirectToTarget),
		),
		proc.Do(step, "take the user in the list", (*request).AddressTarget),
	)
}

// groupTakesFile is step 12 of clause 10.2.4.4.2 and step 9 of clause 10.2.5.4.4, which differ in one code.
func groupTakesFile(step mcdata.StepNumber, tooLarge warning.Code) proc.Step[*request] {
	return proc.All(
		groupTakesUser(step),
		proc.Check(step+"f ii", "the size is within the member's limit", (*request).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
		proc.Check(step+"f iii", "the size is within the group's limit", (*request).withinGroupLimit, proc.Else(403, tooLarge)),
		proc.Ask(step+"g", "the sender is affiliated", (*request).IsAffiliated, proc.Else(403, warning.NotAffiliated)),
		proc.Do(step+"h", "determine the targets", (*request).FindTargets),
		proc.Check(step+"i", "there is a target", (*request).HasTargets, proc.Else(403, warning.NoAffiliatedUsers)),
	)
}

// groupTakesUser is what those have in common with step 4 of clause 10.2.1.3.4.
func groupTakesUser(step mcdata.StepNumber) proc.Step[*request] {
	return proc.All(
		proc.Do(step+"a", "retrieve the group document", (*request).RetrieveGroup),
		proc.Check(step+"b", "the group is enabled", (*request).GroupEnabled, proc.Else(403, warning.GroupDisabled)),
		proc.Check(step+"b1", "the group is not for preconfigured use only", (*request).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
		proc.Check(step+"b2", "the group is not regrouped", (*request).GroupNotRegrouped, proc.Else(403, warning.GroupRegrouped)),
		proc.Check(step+"c", "the sender is a member", (*request).IsMember, proc.Else(403, warning.NotMember)),
		proc.Check(step+"d", "the group allows FD", (*request).groupAllowsFD, proc.Else(403, warning.FDNotAllowed)),
		proc.Check(step+"e", "the group supports FD", (*request).groupSupportsFD, proc.Else(488, warning.FDNotSupported)),
		proc.Check(step+"f i", "the sender may transmit in the group", (*request).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
	)
}

// fileExists also takes the stored size. Another user's file does not exist for one who was not sent it.
func (r *request) fileExists(ctx context.Context) (bool, error) {
	if r.Env.Files == nil {
		return false, nil
	}
	stored, err := r.Env.Files.File(ctx, r.url)
	if errors.Is(err, mcdata.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("looking up the file: %w", err)
	}
	if stored.HasSize {
		r.Size, r.file.HasSize = stored.Size, true
	}
	access, err := accessTo(ctx, &r.Call, r.url, r.Caller)
	owns := stored.Owner == "" || uri.Same(stored.Owner, r.Caller)
	return access != Gone && (owns || access == Granted || r.isTermination()), err
}

// storedWithinUserLimit repeats a check for which the participating function had only the sender's word.
func (r *request) storedWithinUserLimit(ctx context.Context) (bool, error) {
	if !r.KnowsProfile() {
		return true, nil
	}
	_, err := r.MayTransmit(ctx) // for the profile
	return r.WithinOneToOneLimit(), err
}

// sendToTargets is clause 10.2.4.4.1.
func (r *request) sendToTargets(ctx context.Context) error {
	if err := r.applyAutoReceive(); err != nil {
		return err
	}
	return r.SendToTargets(ctx, r.self(), service, r.PartsBut(mime.TypeResourceLists))
}

func (r *request) self() mcdata.PSI { return r.Self(r.Env.PSI.Controlling) }
