package sds

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// kindAuthor names the sender of a message in a session, since a notification there has only its IDs.
const kindAuthor store.Kind = "sds-author"

// controllingPlane is TS 24.582 clauses 6.3.1 and 6.3.2. An INVITE tells no
// size and a session has many senders, so clause 11.1 is applied to each message.
type controllingPlane struct {
	self             mcdata.PSI
	group            mcdata.GroupID
	inSession, adHoc bool
}

func (p controllingPlane) take(ctx context.Context, a session.Arrival, env *mcdata.Env) (session.Verdict, error) {
	c, clause := &carried{arrival: a, inSession: p.inSession}, mcdata.Clause("6.3.1")
	if c.Caller, c.GroupID, c.Targets, c.Controlling = a.From, p.group, a.Others, p.self; p.inSession {
		clause = "6.3.2"
	}
	if c.AdHoc = p.adHoc; c.ForUser() && len(a.Others) > 0 {
		c.Target = a.Others[0]
	}
	return runPlane(ctx, clause, controllingPlaneSteps, c, env)
}

var controllingPlaneSteps = []proc.Step[*carried]{
	proc.Do("", "decode the message", (*carried).assemble),
	proc.When((*carried).isReport,
		proc.Ask("", "the notifier received such a message", (*carried).findAuthor, proc.Else(403, warning.CannotCorrelate)),
		proc.When((*carried).HasDocument,
			proc.Do("", "retrieve the group document", (*carried).RetrieveGroup),
			proc.Check("", "the notifier is a member", (*carried).IsMember, proc.Else(403, warning.NotMember)),
		),
		proc.Do("", "send to the message's sender", (*carried).reportToAuthor),
	),
	proc.When(func(c *carried) bool { return c.isMessage() && c.ForUser() },
		proc.Ask("", "the user may transmit", (*carried).mayTransmitIfKnown, proc.Else(403, warning.TransmitNotAuthorised)),
		proc.Check("", "the size is within the user's limit", (*carried).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
	),
	proc.When(func(c *carried) bool { return c.isMessage() && !c.HasDocument() },
		proc.Check("", "the size is within the service's limit", (*carried).withinServiceLimit, proc.Else(403, warning.OneToOneSDSTooLarge)),
	),
	proc.When(func(c *carried) bool { return c.isMessage() && c.HasDocument() },
		proc.Do("", "retrieve the group document", (*carried).RetrieveGroup),
		proc.Check("", "the group is enabled", (*carried).GroupEnabled, proc.Else(403, warning.GroupDisabled)),
		proc.Check("", "the sender is a member", (*carried).IsMember, proc.Else(403, warning.NotMember)),
		proc.Check("", "the group allows SDS", (*carried).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
		proc.Check("", "the sender may transmit in the group", (*carried).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
		proc.Check("", "the size is within the member's limit", (*carried).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
		proc.Check("", "the size is within the group's limit", (*carried).withinGroupLimit, proc.Else(403, warning.GroupSDSTooLarge)),
		proc.Ask("", "the sender is affiliated", (*carried).keepAffiliated, proc.Else(403, warning.NotAffiliated)),
	),
	proc.When(func(c *carried) bool { return c.isMessage() && c.wantsDisposition() && c.HasTargets() },
		proc.Do("", "store the IDs for dispositions", (*carried).remember),
	),
	proc.When((*carried).isMessage, proc.Do("", "copy to the other participants", (*carried).copyToOthers)),
}

// mayTransmitIfKnown stands in for the participating function, which does not
// see the media. A user of another system has no profile here.
func (c *carried) mayTransmitIfKnown(ctx context.Context) (_ bool, err error) {
	if c.Env.Profiles == nil {
		return true, nil
	}
	switch c.Profile, err = c.Env.Profiles.Profile(ctx, c.Caller); {
	case errors.Is(err, mcdata.ErrNotFound):
		c.Profile = mcdata.Profile{}
		return true, nil
	case err != nil:
		return false, fmt.Errorf("looking up a profile: %w", err)
	}
	return c.Profile.Allows(mcdata.AllowTransmitData), nil
}

// keepAffiliated is clauses 6.3.4 and 6.3.5 again, since the group may have changed since the INVITE.
func (c *carried) keepAffiliated(ctx context.Context) (bool, error) {
	members, err := c.AffiliatedMembers(ctx)
	entitled := make(map[mcdata.UserID]bool, len(members))
	for _, user := range members {
		entitled[user] = true
	}
	c.Targets = nil
	for _, user := range c.arrival.Others {
		if entitled[user] {
			c.Targets = append(c.Targets, user)
		} else {
			c.verdict.Expel = append(c.verdict.Expel, user)
		}
	}
	return entitled[c.Caller], err
}

func (c *carried) authorKey(conversation tlv.ConversationID, id tlv.MessageID) store.Key {
	return store.Key{Kind: kindAuthor, ID: fmt.Sprint(c.arrival.Session.Tag, " ", conversation, " ", id)}
}

func (c *carried) remember(ctx context.Context) error {
	if err := c.rememberRecipients(ctx); err != nil || !c.inSession {
		return err
	}
	key := c.authorKey(c.signalling.Conversation, c.signalling.ID)
	earlier, err := c.Stored(ctx, key)
	if err == nil && earlier.Version != 0 && string(earlier.Value) != string(c.Caller) {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "another participant has used this Message ID"}
	}
	c.Store(key, store.Record{Version: earlier.Version, Value: []byte(c.Caller), Expires: c.RetainedUntil(), Evictable: true})
	return err
}

// copyToOthers corrects the Sender IE, and adds it in a group session, where nothing else names the sender.
// An mcdata-info part is dropped, as nobody has checked what it says.
func (c *carried) copyToOthers(context.Context) (err error) {
	c.body.Parts = slices.DeleteFunc(c.body.Parts, func(p mime.Part) bool { return p.Type == mime.TypeInfo })
	part, named := c.body.First(mime.TypeSignalling), c.signalling.Sender
	if (named != "" || c.inSession && c.ForGroup()) && named != tlv.UserID(c.Caller) && !tlv.IsProtected(part.Data) {
		c.signalling.Sender = tlv.UserID(c.Caller)
		if part.Data, err = c.signalling.Marshal(); err != nil {
			return err
		}
	}
	c.verdict.Copy, err = contentOf(c.body.Parts, maxMediaSDS(c.Env, mcdata.RoleClient))
	return err
}

// findAuthor makes the sender of the message that is reported on the Target.
func (c *carried) findAuthor(ctx context.Context) (bool, error) {
	author, err := c.Stored(ctx, c.authorKey(c.report.Conversation, c.report.ID))
	if err != nil || author.Version == 0 {
		return false, err
	}
	c.Target = mcdata.UserID(author.Value)
	return (&notification{Call: c.Call, report: c.report}).correlates(ctx)
}

// reportToAuthor uses MESSAGE for a sender who has left the session, or does so before the copy arrives.
func (c *carried) reportToAuthor(ctx context.Context) (err error) {
	c.report.Sender = tlv.UserID(c.Caller)
	part := mime.Part{Type: mime.TypeSignalling}
	if part.Data, err = c.report.Marshal(); err != nil {
		return err
	}
	c.Info, c.Targets = info.Params{CallingUser: info.URI(c.Caller)}, []mcdata.UserID{c.Target}
	err = c.SendToTargets(ctx, c.Controlling, service, []mime.Part{part})
	c.verdict.Copy, c.verdict.To = &mcdata.Content{Type: string(part.Type), Data: part.Data}, c.Target
	c.verdict.Otherwise, c.Out.Requests = c.Out.Requests, nil
	return err
}
