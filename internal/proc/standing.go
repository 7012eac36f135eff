package proc

import (
	"context"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

func newCall() *Call { return new(Call) }

// SetUp returns the participating function's procedure for the INVITE of a pre-established session (clause 18.3.2.2).
func SetUp(spec mcdata.Spec, clause mcdata.Clause, media func(*mcdata.Env) session.Service) *Procedure[*Call] {
	return &Procedure[*Call]{Spec: spec, Clause: clause, Role: mcdata.RoleOriginating, New: newCall, Steps: []Step[*Call]{
		Ask("2", "the user has a binding", (*Call).CallerIsBound, Else(404, warning.UserUnknown)),
		Ask("2", "the user is authorised", func(c *Call, ctx context.Context) (bool, error) {
			return c.PolicyAllows(ctx, mcdata.FeaturePreEstablished)
		}, Else(403, warning.PreEstablishedNotAuthorised)),
		Check("3", "resources can be shared", func(c *Call) bool { return !c.Env.Sessions.NoResourceSharing }, Else(403, warning.PreEstablishedNotSupported)),
		Do("6", "the offer has acceptable media", func(c *Call, _ context.Context) error { return c.ReadOffer(media(c.Env), mcdata.RoleOriginating) }),
		Do("7", "there are resources", (*Call).HasResources),
		Do("8", "the dialog and its session timer are acceptable", (*Call).CanMakeSession),
		Do("9", "accept", func(c *Call, _ context.Context) error {
			owner := c.Binding
			owner.User = c.Caller
			surplus, err := c.surplusSession(media(c.Env).ICSI)
			if err != nil {
				return err
			}
			return c.Started(session.StandingServer{
				Replaces: surplus,
				Service:  media(c.Env), Step: c.Out.Step, Self: c.Self(c.PSIs().Participating), Invite: c.Req.SIP, Offer: c.Offer, Owner: owner,
			}.Start(c.Env))
		}),
	}}
}

// maxStanding bounds one binding's pre-established sessions for a service. A client that crashes leaves its own behind.
const maxStanding = 8

// surplusSession returns the oldest idle one, if the caller has that many.
func (c *Call) surplusSession(service mcdata.ICSI) (mcdata.LiveID, error) {
	if c.Env.Live == nil {
		return "", nil
	}
	own := slices.DeleteFunc(c.Env.Live.ByUser(c.Caller), func(s mcdata.LiveSession) bool {
		return s.Kind != mcdata.LiveServed || s.Service != service || s.Binding.PublicID != c.Binding.PublicID || s.Binding.Client != c.Binding.Client
	})
	if len(own) < maxStanding {
		return "", nil
	}
	for _, s := range slices.Backward(own) {
		if !c.isBusy(s) {
			return s.ID, nil
		}
	}
	return "", &mcdata.Rejection{Status: sip.StatusInternalServerError, Cause: "the user has too many pre-established sessions"}
}

// PolicyAllows asks the participating function's local policy about the caller.
func (c *Call) PolicyAllows(ctx context.Context, feature mcdata.Feature) (bool, error) {
	if c.Env.Policy == nil {
		return true, nil
	}
	denies, err := c.Env.Policy.Denies(ctx, c.Caller, feature)
	if err != nil {
		return false, fmt.Errorf("asking the local policy: %w", err)
	}
	return !denies, nil
}

// PreEstablish invites the participating function to a pre-established session (clause 18.3.2.1).
func (c *Call) PreEstablish(service *Service, media session.Service) error {
	c.Info.PreEstablished = info.True // MCVideo has no such element, and goes by the lack of a session type
	from, err := c.asClient(service)
	if err != nil {
		return err
	}
	invite, err := from.Request(c.Env, sip.INVITE, string(c.PSIs().Participating))
	if err != nil {
		return err
	}
	return c.Started(session.StandingClient{Service: media, Step: c.Out.Step, Invite: invite, Parts: []mime.Part{c.Info.Part()}}.Start(c.Env))
}

// OwnsSession finds the pre-established session that a REFER is for, which must be the caller's.
func (c *Call) OwnsSession(context.Context) error {
	if c.Env.Live == nil {
		c.standing.ID = "assumed"
		return nil
	}
	found := c.Env.Live.ByIdentity(mcdata.PSI(sipmsg.Target(c.Req.SIP)))
	if len(found) == 0 || found[0].Kind != mcdata.LiveServed {
		return &mcdata.Rejection{Status: sip.StatusNotFound, Cause: "there is no such pre-established session"}
	}
	c.standing = found[0]
	if c.standing.User != c.Caller || c.standing.Binding.PublicID != c.Binding.PublicID {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the pre-established session is another's"}
	}
	if callID, _ := sipmsg.Cut(sipmsg.Field(c.Req.SIP, "Target-Dialog"), ';'); callID != "" && callID != c.standing.Dialog.CallID {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "Target-Dialog is not the pre-established session"}
	}
	return nil
}

// readReferredOffer takes the offer in a REFER, or else that of its pre-established session, which must be idle.
func (c *Call) readReferredOffer(media session.Service) (err error) {
	if c.isBusy(c.standing) {
		return &mcdata.Rejection{Status: sip.StatusBusyHere, Cause: "the pre-established session carries a communication"}
	}
	req, offer := *c.Req, c.standing.Offer
	if !c.Has(mime.TypeSDP) && offer == nil {
		offer, err = media.Placeholder(c.Env)
	}
	if err != nil {
		return err
	} else if !c.Has(mime.TypeSDP) {
		req.Body.Parts = append(slices.Clone(req.Body.Parts), mime.Part{Type: mime.TypeSDP, Data: offer})
	}
	c.Offer, err = media.ReadOffer(&req, mcdata.RoleOriginating, c.Env)
	return err
}

// Leaves reports whether a REFER is one to leave a communication.
func Leaves(req *mcdata.Request) bool { return refer.Leaves(req.SIP) != "" }

// Departure is the participating function's procedure for that (clause 9.2.5.4). It frees resources, and so asks for none.
var Departure = &Procedure[*Call]{Clause: "9.2.5.4", Role: mcdata.RoleOriginating, New: newCall, Steps: []Step[*Call]{
	Ask("", "the user has a binding", (*Call).CallerIsBound, Else(404, warning.UserUnknown)),
	Do("", "the pre-established session is the user's", (*Call).OwnsSession),
	Do("", "end the communication", func(c *Call, _ context.Context) error {
		return c.Started(session.Departure{Step: c.Out.Step, Refer: c.Req.SIP, Session: c.standing}.Start(c.Env))
	}),
}}
