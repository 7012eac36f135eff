package proc

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/go-mcdata/go-mcdata/internal/uri"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// ReadOffer takes the SDP offer, if it suits a function in this role.
func (c *Call) ReadOffer(media session.Service, role mcdata.Role) (err error) {
	if c.standing.ID != "" {
		return c.readReferredOffer(media)
	}
	c.Offer, err = media.ReadOffer(c.Req, role, c.Env)
	return err
}

// CanMakeSession checks the INVITE's dialog, extensions and session timer.
func (c *Call) CanMakeSession(context.Context) error { return session.Check(c.Req.SIP, c.Env) }

// ComesFromFocus reports whether the Contact has the isfocus feature tag. The
// clause puts that "in the URI", so it counts there too.
func (c *Call) ComesFromFocus() bool {
	contact := sipmsg.Field(c.Req.SIP, "Contact")
	_, inHeader := sipmsg.Param(contact, "isfocus")
	_, inURI := sipmsg.Param(sipmsg.AddressURI(contact), "isfocus")
	return inHeader || inURI
}

// Started makes a machine's first Outcome the procedure's.
func (c *Call) Started(out mcdata.Outcome, err error) error {
	if err == nil {
		out.Passed, out.Tolerated, out.Effects, out.Urgent = c.Out.Passed, c.Out.Tolerated, c.Out.Effects, c.Out.Urgent
		c.Out = out
	}
	return err
}

// besideSDP returns Info and those of parts that go on with a new offer.
func (c *Call) besideSDP(parts []mime.Part) []mime.Part {
	return append([]mime.Part{c.Info.Part()}, slices.DeleteFunc(slices.Clone(parts), func(p mime.Part) bool { return p.Type == mime.TypeSDP })...)
}

// RelayToControlling invites the controlling function in the caller's name.
func (c *Call) RelayToControlling(service *Service, media session.Service) error {
	from, err := NewSender(c.Binding.PublicID, service)
	if err != nil {
		return err
	}
	var self mcdata.PSI
	if c.AdHoc { // From still has the caller, for Referred-By
		self = uri.Key(c.Self(c.PSIs().Participating))
		from.headers[0] = sipmsg.Header("P-Asserted-Identity", "<"+string(self)+">")
	}
	from.CopyPreferences(c.Req.SIP, service)
	invite, err := from.Request(c.Env, sip.INVITE, string(c.Controlling))
	if err == nil {
		err = c.aimAtSession(invite)
	}
	if err != nil {
		return err
	}
	relay := session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleOriginating, Invite: c.Req.SIP, Offer: c.Offer, User: c.Caller, AdHoc: c.AdHoc, Self: self,
		Contact: c.Binding.Contact, Onward: []*sip.Request{invite}, Parts: c.besideSDP(c.checkedParts()),
	}
	if c.standing.ID != "" {
		relay.Referral = &session.Referral{Session: c.standing.ID, Waits: c.AdHoc}
	}
	return c.Started(relay.Start(c.Env))
}

// aimAtSession gives an INVITE that rejoins its Request-URI.
func (c *Call) aimAtSession(invite *sip.Request) (err error) {
	if c.Session == "" {
		return nil
	}
	if _, err = mcdata.Parse[mcdata.PSI](string(c.Session)); err == nil {
		invite.Recipient = sip.Uri{}
		err = sip.ParseUri(string(c.Session), &invite.Recipient)
	}
	return err
}

// RelayToFocus passes an INVITE that rejoins to the session that it names.
func (c *Call) RelayToFocus(service *Service, media session.Service) error {
	var found []mcdata.LiveSession
	if c.Env.Live != nil {
		found = c.Env.Live.ByIdentity(mcdata.PSI(sipmsg.Target(c.Req.SIP)))
	}
	if len(found) == 0 || found[0].Kind != mcdata.LiveFocus || found[0].Service != service.icsi {
		return &mcdata.Rejection{Status: sip.StatusNotFound, Warning: warning.GroupCommunicationUnknown}
	}
	invite, err := sipmsg.Request(c.Env.Rand, sip.INVITE, c.Req.SIP.Recipient, found[0].ID.InnerURI())
	if err != nil {
		return err
	}
	return c.Started(session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleControlling, Invite: c.Req.SIP, Offer: c.Offer, User: c.Caller,
		Self: uri.Key(c.PSIs().Controlling), Onward: []*sip.Request{invite}, Parts: []mime.Part{c.Info.Part()},
	}.Start(c.Env))
}

// RelayToClients invites the Target's clients in the name of the controlling function.
func (c *Call) RelayToClients(service *Service, media session.Service) error {
	asserted, err := c.Req.Asserted()
	if err != nil {
		return mcdata.Unreadable(err)
	}
	from, err := NewSender(append(asserted, mcdata.PublicID(c.Self(c.PSIs().Participating)))[0], service)
	if err != nil {
		return err
	}
	if len(asserted) > 1 {
		from.Add("P-Asserted-Identity", "<"+string(asserted[1])+">")
	}
	from.CopyPreferences(c.Req.SIP, service)
	from.Add("Referred-By", sipmsg.Field(c.Req.SIP, "Referred-By"))
	relay := session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleTerminating, Invite: c.Req.SIP, Offer: c.Offer, User: c.Target, AdHoc: c.AdHoc,
		Parts: c.besideSDP(c.PartsBut()),
	}
	for _, b := range c.Contacts {
		invite, err := from.Request(c.Env, sip.INVITE, string(b.PublicID))
		if err != nil {
			return err
		}
		invite.SetDestination(string(b.Contact))
		if id := c.idle(c.Target, func(s mcdata.LiveSession) bool {
			return s.Kind == mcdata.LiveServed && s.Service == service.icsi && !c.Info.Video && uri.Same(s.Binding.PublicID, b.PublicID) && s.Binding.Contact == b.Contact
		}); id != "" {
			invite.Recipient = id.InnerURI()
		}
		relay.Onward = append(relay.Onward, invite)
	}
	return c.Started(relay.Start(c.Env))
}

// InviteTargets invites each of Targets, as clause 9.2.3.4.3 does, if the urgency passes clause 6.3.7.
func (c *Call) InviteTargets(ctx context.Context, service *Service, media session.Service, plane session.Plane) error {
	asserted, err := c.Req.Asserted()
	if err != nil {
		return mcdata.Unreadable(err)
	}
	focus := session.Focus{
		Service: media, Step: c.Out.Step, Self: c.Self(c.PSIs().Controlling), Plane: plane, Invite: c.Req.SIP, Offer: c.Offer, Initiator: c.Caller,
	}
	if focus.Group = c.GroupID; c.AdHoc {
		focus.Described, asserted = []mime.Part{c.Described()}, nil // that is the participating function
	}
	if !c.Info.Video {
		if focus.Ruling, err = c.rule(ctx, session.Situation{}); err != nil {
			return err
		}
		focus.Judge = judge(focus.Self, c.GroupID, c.AdHoc)
	}
	focus.Ruling.Urgency.Mark(&c.Info, mcdata.Routine)
	from, err := NewSender(focus.Self, service)
	if err != nil {
		return err
	}
	from.Add("Resource-Priority", string(c.Env.Service.ResourcePriorities.For(max(focus.Ruling.Urgency, c.groupLevel()))))
	inviter := append(asserted, mcdata.PublicID(c.Req.SIP.From().Address.String()))[0]
	if inviter, err = mcdata.Parse[mcdata.PublicID](string(inviter)); err == nil {
		from.Add("Referred-By", "<"+string(inviter)+">")
	}
	c.addressFromControlling()
	others := c.PartsBut(mime.TypeResourceLists)
	err = c.eachTarget(ctx, func(user mcdata.UserID, psi mcdata.PSI) error {
		invite, err := from.Request(c.Env, sip.INVITE, string(psi))
		if c.Info.RequestURI = info.URI(user); c.AdHoc {
			c.Info.CalledAlias = info.URI(c.CalledAliases[user])
		}
		focus.Invitees = append(focus.Invitees, session.Invitee{User: user, Invite: invite, Parts: c.besideSDP(others)})
		return err
	})
	if err != nil {
		return err
	}
	out, err := focus.Start(c.Env)
	if err == nil {
		err = c.checkGrowth(out.Requests[0])
	}
	return c.Started(out, err)
}

// InviteAsClient invites the participating function, with Info and parts: through a pre-established session, if one is idle.
func (c *Call) InviteAsClient(ctx context.Context, service *Service, caller session.Caller, parts []mime.Part) error {
	standing := c.idleSession(service)
	if !c.Info.Video && c.Session == "" {
		if err := c.settleUrgency(ctx, standing != ""); err != nil {
			return err
		}
	}
	if c.Urgency == mcdata.EmergencyWithAlert {
		parts = append(parts, c.EmergencyLocation(nil))
	}
	from, err := c.asClient(service)
	if err != nil {
		return err
	}
	from.Add("Resource-Priority", string(c.Env.Service.ResourcePriorities.For(c.Urgency)))
	if caller.Invite, err = from.Request(c.Env, sip.INVITE, string(c.PSIs().Participating)); err != nil {
		return err
	} else if standing != "" && c.Session == "" {
		caller.Invite.Recipient = standing.InnerURI()
	} else if err := c.aimAtSession(caller.Invite); err != nil {
		return fmt.Errorf("the session identity: %w", err)
	}
	caller.Service, caller.Step, caller.Parts, caller.Urgency = c.Secured.inOffer(caller.Service), c.Out.Step, c.besideSDP(parts), c.Urgency
	return c.Started(caller.Start(c.Env))
}

// AcceptAsClient answers an invitation, or has the user decide.
func (c *Call) AcceptAsClient(callee session.Callee) error {
	callee.Invite, callee.Offer, callee.Info, callee.At = c.Req.SIP, c.Offer, &c.Info, c.Position()
	return c.Started(callee.Start(c.Env))
}
