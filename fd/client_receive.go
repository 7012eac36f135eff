package fd

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ClientMessage takes the URL of a file at the recipient's client (clause
// 10.2.4.2.2). The Outcome has 200, an Offer unless it is a repeat, and for a
// mandatory download the notification that it is accepted.
func ClientMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientMessage.Read(ctx, req, env)
}

var clientMessage = proc.Procedure[*request]{
	Clause: "10.2.4.2.2", Role: mcdata.RoleClient, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).ClientHasResources),
		proc.Check("2", "the two bodies are present", (*request).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Check("2", "the file is for this user", (*request).IsForThisUser, proc.NotForThisUser),
		proc.Do("2", "decode the bodies", (*request).decodeFromControlling),
		proc.Check("2", "there is one file URL", func(r *request) bool { return r.url != "" }, proc.Else(403, warning.NotOneFileURL)),
		proc.Check("2", "the user can take a file", (*request).CanDeliver, proc.Refusal{Status: 480}),
		proc.Do("2", "any I_MESSAGE is authentic", (*request).acceptKey),
		proc.Do("3", "accept", func(r *request, _ context.Context) error { return r.Respond(sip.StatusOK) }),
		proc.When((*request).hasTaker, proc.Do("4", "offer the file", (*request).offerByURL)),
	},
}

// hasTaker is false for a file that is for an application which the client lacks.
func (r *request) hasTaker() bool {
	return r.signalling.Application == (tlv.Application{}) || r.HasApplication(r.signalling.Application)
}

func (r *request) offerByURL(ctx context.Context) error {
	offer := r.offer()
	t := offer.Transmission()
	if earlier, err := r.Stored(ctx, t.offerKey(r.Env)); err != nil || earlier.Version != 0 {
		return err
	}
	r.Out.Indications = []mcdata.Indication{offer}
	if t.noteOffer(&r.Call, 0, !r.signalling.Mandatory); !r.signalling.Mandatory {
		return nil
	}
	return t.notify(&r.Call, tlv.DownloadAccepted)
}

// Arriving is the mcdata.Indication of a file that is coming over the media
// plane. Open Body and read it to its end before returning: the sender waits for that.
type Arriving struct {
	Offer Offer
	// Body fails if the sender breaks off, or sends another size than it has offered.
	// One that is protected opens only when all of it has come and is authentic.
	Body mcdata.Stream
}

// OfferEnded is the mcdata.Indication that an Offer over the media plane is over, with or without its file.
type OfferEnded struct {
	Offer  Offer
	Reason session.Reason
}

// Service implements mcdata.Indication.
func (Arriving) Service() mcdata.ICSI { return mcdata.ServiceFD }

// Service implements mcdata.Indication.
func (OfferEnded) Service() mcdata.ICSI { return mcdata.ServiceFD }

// ClientInvite takes an INVITE for FD at the invitee's client (clause
// 10.2.5.2.4). The Outcome is a refusal, or an Offer and a session.Callee, with
// 200 for a mandatory download and otherwise 180.
func ClientInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientInvite.Read(ctx, req, env)
}

var clientInvite = proc.Procedure[*request]{
	Clause: "10.2.5.2.4", Role: mcdata.RoleClient, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).ClientHasResources),
		proc.Check("1", "the two bodies are present", (*request).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Check("1", "the invitation is for this user", (*request).IsForThisUser, proc.NotForThisUser),
		offerSuits("1", mcdata.RoleClient),
		proc.Do("1", "decode the bodies", keepingOffer((*request).decodeFromControlling)),
		proc.Do("1", "the dialog and its session timer are acceptable", (*request).CanMakeSession),
		proc.Do("1", "any I_MESSAGE is authentic", (*request).acceptKey),
		proc.Check("2", "the user or the application can take a file", func(r *request) bool { return r.hasTaker() && r.CanDeliver() }, proc.Refusal{Status: 480}),
		proc.Do("5", "accept, or ask the user", (*request).offerByMedia),
	},
}

func (r *request) offerByMedia(context.Context) error {
	offered := r.offer()
	in := func(dialog mcdata.DialogID) Offer {
		offered.Dialog = dialog
		return offered
	}
	callee := session.Callee{Client: session.Client{
		Service: r.media(), Step: r.Out.Step,
		Started: func(id mcdata.DialogID) mcdata.Indication { return in(id) },
		Ended:   func(id mcdata.DialogID, reason session.Reason) mcdata.Indication { return OfferEnded{in(id), reason} },
		Plane: func(_ context.Context, a session.Arrival, _ *mcdata.Env) (v session.Verdict, _ error) {
			v.Outcome.Step = mcdata.Step{Spec: mcdata.TS24582, Clause: "7.1", Name: "hand the file over"}
			if v.Outcome.Rejection = checkUnwrapped(a.Content); v.Outcome.Rejection == nil {
				v.Outcome.Indications = []mcdata.Indication{Arriving{in(a.Session), offered.opened(a.Content.Stream)}}
			}
			return v, nil
		},
	}}
	if !r.signalling.Mandatory {
		callee.Ring, callee.Unanswered = tdu2(r.Env), unavailable(warning.InvitationDeferred)
	}
	return r.AcceptAsClient(callee)
}
