package proc

import (
	"context"
	"slices"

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
		out.Passed, out.Tolerated, out.Effects = c.Out.Passed, c.Out.Tolerated, c.Out.Effects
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
	return c.Started(session.Relay{
		Service: media, Step: c.Out.Step, Role: mcdata.RoleOriginating, Invite: c.Req.SIP, Offer: c.Offer,
		Contact: c.Binding.Contact, Onward: []*sip.Request{invite}, Parts: c.besideSDP(c.checkedParts()),
	}.Start(c.Env))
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
		Service: media, Step: c.Out.Step, Role: mcdata.RoleTerminating, Invite: c.Req.SIP, Offer: c.Offer, Parts: c.besideSDP(c.PartsBut()),
	}
	for _, b := range c.Contacts {
		invite, err := from.Request(c.Env, sip.INVITE, string(b.PublicID))
		if err != nil {
			return err
		}
		invite.SetDestination(string(b.Contact))
		relay.Onward = append(relay.Onward, invite)
	}
	return c.Started(relay.Start(c.Env))
}

// InviteTargets invites each of Targets, as clause 9.2.3.4.3 does.
func (c *Call) InviteTargets(ctx context.Context, service *Service, media session.Service, plane session.Plane) error {
	asserted, err := c.Req.Asserted()
	if err != nil {
		return mcdata.Unreadable(err)
	}
	focus := session.Focus{
		Service: media, Step: c.Out.Step, Self: c.Self(c.Env.PSI.Controlling), Plane: plane, Invite: c.Req.SIP, Offer: c.Offer, Initiator: c.Caller,
	}
	from, err := NewSender(focus.Self, service)
	if err != nil {
		return err
	}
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

// InviteAsClient invites the participating function, with Info and parts.
func (c *Call) InviteAsClient(service *Service, caller session.Caller, parts []mime.Part) error {
	from, err := c.asClient(service)
	if err == nil {
		caller.Invite, err = from.Request(c.Env, sip.INVITE, string(c.Env.PSI.Participating))
	}
	if err != nil {
		return err
	}
	caller.Step, caller.Parts = c.Out.Step, c.besideSDP(parts)
	return c.Started(caller.Start(c.Env))
}
