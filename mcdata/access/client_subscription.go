package access

import (
	"context"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

// AffiliationsChanged is the mcdata.Indication of the groups of this client.
type AffiliationsChanged struct {
	// Serial grows with each indication of one subscription. Two may be handed over at once: keep the later.
	Serial uint32
	Groups []Affiliation
	// Ended says that the server has ended the subscription, and then has no Groups.
	Ended bool
}

// Affiliation is one group of an AffiliationsChanged.
// One that was refused, or is past N2, is not listed.
type Affiliation struct {
	Group  mcdata.GroupID
	Status pidf.Status
}

// Service implements mcdata.Indication.
func (AffiliationsChanged) Service() mcdata.ICSI { return mcdata.ServiceMCData }

// Settled reports whether no group waits for its owner's answer.
func (a AffiliationsChanged) Settled() bool {
	return !slices.ContainsFunc(a.Groups, func(g Affiliation) bool { return g.Status != pidf.Affiliated })
}

// kindSubscription is a client's one subscription.
const kindSubscription store.Kind = "client-subscription"

// own is that record.
type own struct {
	roster.Dialog
	// Ending is set once the client has asked for the end, and wants no more news.
	Ending bool
}

// editOwn stores what edit leaves, and deletes the record if that has no Call-ID.
func (r *request) editOwn(ctx context.Context, edit func(*own) error) error {
	var s own
	key := store.Key{Kind: kindSubscription, ID: string(uri.Key(r.Env.Client.User)) + " " + string(r.Env.Client.ID)}
	stored, err := proc.Load(ctx, &r.Call, key, &s)
	if err == nil {
		err = edit(&s)
	}
	if stored.Value = proc.Encoded(s); s.CallID == "" {
		r.Discard(key, stored.Version)
	} else {
		r.Store(key, stored)
	}
	return err
}

// Subscribe is the mcdata.Action that asks for Affiliations, now and at each change
// (clause 8.2.3). It replaces any earlier subscription. The client must be listening.
func Subscribe(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return action("8.2.3", "subscribe", func(r *request, _ context.Context) error {
		r.Info.RequestURI = info.URI(env.Client.User)
		req, err := r.sendAsClient(sip.SUBSCRIBE, eventPresence, forever)
		if err != nil {
			return err
		}
		req.AppendHeader(r.ownContact(req))
		req.AppendHeader(sip.NewHeader("Accept", string(mime.TypePIDF)))
		r.Out.Next = subscribing{}
		return r.editOwn(ctx, func(s *own) error {
			*s = own{Dialog: roster.Dialog{
				CallID: req.CallID().Value(), LocalTag: sipmsg.FromTag(req), LocalSeq: req.CSeq().SeqNo,
				Local: req.From().Address.String(), Remote: req.To().Address.String(), Target: req.Recipient.String(),
			}}
			return nil
		})
	})(ctx, env)
}

// subscribing completes the dialog from the answer.
type subscribing struct{}

func (subscribing) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := proc.FinalAnswer(event)
	if !final {
		return mcdata.Outcome{Next: subscribing{}}, nil
	} else if !answer.Response.IsSuccess() {
		return proc.Sent{}.Resume(ctx, event, env)
	}
	return action("8.2.3", "note the dialog", func(r *request, _ context.Context) error {
		return r.editOwn(ctx, func(s *own) error {
			if s.LocalTag != sipmsg.FromTag(answer.Request) {
				return nil
			}
			if target, err := sipmsg.Contact(answer.Response); err == nil {
				s.Target = target.String()
			}
			s.Routes, _ = sipmsg.RecordedRoutes(answer.Response) // without them it can still be notified
			slices.Reverse(s.Routes)
			s.RemoteTag = sipmsg.ToTag(answer.Response)
			return nil
		})
	})(ctx, env)
}

// Unsubscribe is the mcdata.Action that ends the subscription, if there is one.
func Unsubscribe(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return action("8.2.3", "end the subscription", func(r *request, _ context.Context) error {
		return r.editOwn(ctx, func(s *own) error {
			if s.RemoteTag == "" || s.Ending {
				return nil
			}
			req, err := r.inDialog(&s.Dialog, sip.SUBSCRIBE)
			if err != nil {
				return err
			}
			req.AppendHeader(r.ownContact(req))
			req.AppendHeader(sip.NewHeader("Event", eventPresence))
			req.AppendHeader(lifetime(0).header("Expires"))
			sipmsg.SetBody(req, "", nil)
			s.Ending, r.Out.Next = true, proc.Sent{}
			return nil
		})
	})(ctx, env)
}

// ClientNotify takes a NOTIFY of the client's subscription. The Outcome has 200, and
// Affiliations unless a later one has overtaken it; or 481.
func ClientNotify(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientNotify.Read(ctx, req, env)
}

var clientNotify = proc.Procedure[*request]{
	Clause: "8.2.3", Role: mcdata.RoleClient, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "decode the body", func(r *request, _ context.Context) error { return r.readPresence() }),
		proc.Do("", "it is of the client's subscription", func(r *request, ctx context.Context) error { return r.editOwn(ctx, r.takeNotify) }),
		proc.Do("", "accept", func(r *request, _ context.Context) error { return r.Respond(sip.StatusOK) }),
	},
}

func (r *request) takeNotify(s *own) error {
	req := r.Req.SIP
	if s.CallID == "" || !belongsTo(s.Dialog, req) {
		return &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists}
	}
	state, _ := sipmsg.Cut(sipmsg.Field(req, "Subscription-State"), ';')
	news := AffiliationsChanged{Serial: req.CSeq().SeqNo, Ended: strings.EqualFold(state, "terminated")}
	if news.Serial < s.RemoteSeq {
		return nil
	}
	if !s.Ending && (news.Ended || r.presence != nil) {
		if !news.Ended {
			news.Groups = r.ownGroups()
		}
		r.Out.Indications = []mcdata.Indication{news}
	}
	if s.RemoteSeq = news.Serial; news.Ended {
		*s = own{}
	}
	return nil
}

func (r *request) ownGroups() (groups []Affiliation) {
	for _, t := range r.presence.Tuples {
		for _, a := range t.Affiliations {
			if proc.ClientID(t.ID) == proc.ClientID(r.Env.Client.ID) {
				groups = append(groups, Affiliation{uri.Key(mcdata.GroupID(a.Group)), a.Status})
			}
		}
	}
	return groups
}
