package fd

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

var notAuthorised = proc.Refusal{Status: 403, Cause: "this user may not say that about this transmission now"}

func (r *request) isAuthorised(ctx context.Context) (bool, error) {
	_, err := r.MayTransmit(ctx) // for the profile
	return r.Profile.Allows(mcdata.AllowRelease), err
}

func (r *request) mayTerminate(ctx context.Context) (bool, error) {
	if r.Caller == r.existing.Sender {
		return true, nil
	}
	return r.isAuthorised(ctx)
}

// terminate is clause 10.2.4.4.2 step 17, and clause 13.2.5.3.
func (r *request) terminate(ctx context.Context) (err error) {
	t, requester := r.existing, r.Caller
	if requester == t.Sender {
		err = t.end(ctx, &r.Call, tlv.FileDeleted)
	} else {
		err = t.stop(ctx, &r.Call, requester)
	}
	if err != nil {
		return err
	}
	return r.confirmTermination(ctx, t)
}

func (r *request) confirmTermination(ctx context.Context, t transmission) error {
	before := len(r.Out.Requests)
	err := t.say(ctx, &r.Call, tlv.FDTermination{Kind: tlv.TerminationResponse, Result: tlv.ReleaseSucceeded}, "", r.Caller)
	r.assertAsCaller(r.Out.Requests[before:])
	return err
}

// assertAsCaller copies P-Asserted-Identity, as two clauses ask. On a PSI that
// both participating functions share, only our own marks a request as terminating.
func (r *request) assertAsCaller(requests []*sip.Request) {
	asserted, _ := r.Req.Asserted()
	for _, req := range requests {
		if len(asserted) > 0 && !uri.Same(mcdata.PSI(sipmsg.Target(req)), r.Env.PSI.Participating) {
			req.ReplaceHeader(sip.NewHeader("P-Asserted-Identity", "<"+string(asserted[0])+">"))
		}
	}
}

func (r *request) mayControl(ctx context.Context) (bool, error) {
	switch open := r.existing.Intent; r.termination.Kind {
	case tlv.AuthorisedUserTerminate, tlv.IntentToTerminate:
		return r.isAuthorised(ctx)
	case tlv.HTTPExtensionRequest:
		return open != nil && !open.Extending && r.Caller == r.existing.Sender, nil
	case tlv.HTTPExtensionResponse:
		return open != nil && open.Extending && r.Caller == open.By && r.termination.Extension != 0, nil
	}
	return false, nil // only a server says the others
}

// control is clauses 13.2.4.5, 13.2.5.3 and 13.2.6.3.
func (r *request) control(ctx context.Context) error {
	switch t := r.existing; {
	case r.termination.Kind == tlv.AuthorisedUserTerminate:
		return r.terminate(ctx)
	case r.termination.Kind == tlv.IntentToTerminate:
		return t.announce(ctx, &r.Call, r.Caller)
	case r.termination.Kind == tlv.HTTPExtensionResponse:
		return t.decide(ctx, &r.Call, r.termination.Extension == tlv.ExtensionAccepted)
	case t.Intent.By == "":
		return t.decide(ctx, &r.Call, r.Env.GrantsExtension == nil || r.Env.GrantsExtension(t.Sender))
	default:
		t.Intent.Deadline, t.Intent.Extending = r.Now.Add(mcdata.ExtensionDecision), true
		t.save(&r.Call)
		return t.say(ctx, &r.Call, tlv.FDTermination{Kind: tlv.HTTPExtensionRequest}, t.Sender, t.Intent.By)
	}
}

// announce starts TDC3 at once, so that an originator who cannot be reached does not prevent the release.
func (t transmission) announce(ctx context.Context, c *proc.Call, by mcdata.UserID) error {
	t.Intent = &intent{By: by, Deadline: c.Now.Add(cmp.Or(c.Env.Timers.TDC3, mcdata.DefaultTDC3))}
	t.save(c)
	return t.say(ctx, c, tlv.FDTermination{Kind: tlv.IntentToTerminate}, by, t.Sender)
}

func (t transmission) decide(ctx context.Context, c *proc.Call, granted bool) error {
	answer, by := tlv.FDTermination{Kind: tlv.HTTPExtensionResponse, Extension: tlv.ExtensionRejected}, t.Intent.By
	if granted {
		answer.Extension = tlv.ExtensionAccepted
	}
	if err := t.say(ctx, c, answer, by, t.Sender); err != nil {
		return err
	}
	if !granted {
		return t.stop(ctx, c, by)
	}
	t.Intent = nil
	t.save(c)
	return nil
}

// Release returns the mcdata.Action by which the controlling function itself
// ends a transmission over HTTP (clause 13.2.3.3).
func Release(named Transmission) mcdata.Action { return release(named, false) }

// AnnounceRelease is Release, but first tells the originator, who may ask
// Env.GrantsExtension for more time (clause 13.2.4.5).
func AnnounceRelease(named Transmission) mcdata.Action { return release(named, true) }

func release(named Transmission, warn bool) mcdata.Action {
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return proc.Single(ctx, env, mcdata.Step{Clause: "13.2.3.3", Name: "release"}, func(c *proc.Call, ctx context.Context) error {
			switch t, err := loadTransmission(ctx, c, named.reference()); {
			case err != nil:
				return err
			case !t.isRunning():
				return &mcdata.Rejection{Status: sip.StatusNotFound, Warning: warning.NoTransmission}
			case warn && t.Intent != nil:
				return nil // whoever has announced it decides
			case warn:
				return t.announce(ctx, c, "")
			default:
				return t.stop(ctx, c, "")
			}
		})
	}
}
