package proc

import (
	"context"
	"slices"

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
	from.CopyPreferences(c.Req.SIP, service)
	invite, err := from.Request(c.Env, sip.INVITE, string(c.Controlling))
	if err != nil {
		return err
	}
	relay := session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleOriginating, Invite: c.Req.SIP, Offer: c.Offer, User: c.Caller,
		Contact: c.Binding.Contact, Onward: []*sip.Request{invite}, Parts: c.besideSDP(c.checkedParts()),
	}
	if c.standing.ID != "" {
		relay.Referral = &session.Referral{Session: c.standing.ID}
	}
	return c.Started(relay.Start(c.Env))
}

// RelayToClients invites the Target's clients in the name of the controlling function.
func (c *Call) RelayToClients(service *Service, media session.Service) error {
	asserted, err := c.Req.Asserted()
	if err != nil {
		return mcdata.Unreadable(err)
	}
	from, err := NewSender(append(asserted, mcdata.PublicID(c.Self(c.Env.PSI.Participating)))[0], service)
	if err != nil {
		return err
	}
	if len(asserted) > 1 {
		from.Add("P-Asserted-Identity", "<"+string(asserted[1])+">")
	}
	from.CopyPreferences(c.Req.SIP, service)
	from.Add("Referred-By", sipmsg.Field(c.Req.SIP, "Referred-By"))
	relay := session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleTerminating, Invite: c.Req.SIP, Offer: c.Offer, User: c.Target, Parts: c.besideSDP(c.PartsBut()),
	}
	for _, b := range c.Contacts {
		invite, err := from.Request(c.Env, sip.INVITE, string(b.PublicID))
		if err != nil {
			return err
		}
		invite.SetDestination(string(b.Contact))
		if id := c.idle(c.Target, func(s mcdata.LiveSession) bool {
			return s.Kind == mcdata.LiveServed && s.Service == service.icsi && uri.Same(s.Binding.PublicID, b.PublicID) && s.Binding.Contact == b.Contact
		}); id != "" {
			invite.Recipient = id.Door()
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
		Service: media, Step: c.Out.Step, Self: c.Self(c.Env.PSI.Controlling), Plane: plane, Invite: c.Req.SIP, Offer: c.Offer, Initiator: c.Caller,
	}
	if focus.Ruling, err = c.rule(ctx, mcdata.Routine); err != nil {
		return err
	}
	focus.Group, focus.Judge = c.GroupID, judge(focus.Self, c.GroupID)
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
	err = c.eachTarget(ctx, &from, sip.INVITE, func(user mcdata.UserID, invite *sip.Request) {
		c.Info.RequestURI = info.URI(user)
		focus.Invitees = append(focus.Invitees, session.Invitee{User: user, Invite: invite, Parts: c.besideSDP(others)})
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
	if err := c.settleUrgency(ctx, standing != ""); err != nil {
		return err
	}
	if c.Urgency == mcdata.EmergencyWithAlert {
		report, err := c.EmergencyLocation(nil)
		if parts = append(parts, report); err != nil {
			return err
		}
	}
	from, err := c.asClient(service)
	if err != nil {
		return err
	}
	from.Add("Resource-Priority", string(c.Env.Service.ResourcePriorities.For(c.Urgency)))
	if caller.Invite, err = from.Request(c.Env, sip.INVITE, string(c.Env.PSI.Participating)); err != nil {
		return err
	} else if standing != "" {
		caller.Invite.Recipient = standing.Door()
	}
	caller.Step, caller.Parts, caller.Urgency = c.Out.Step, c.besideSDP(parts), c.Urgency
	return c.Started(caller.Start(c.Env))
}

// AcceptAsClient answers an invitation, or has the user decide.
func (c *Call) AcceptAsClient(callee session.Callee) error {
	callee.Invite, callee.Offer, callee.Info, callee.At = c.Req.SIP, c.Offer, &c.Info, c.Position()
	return c.Started(callee.Start(c.Env))
}
