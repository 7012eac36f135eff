package access

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingSubscribe takes a SUBSCRIBE to a user's own affiliations (clause
// 8.3.2.4), or its refresh. The Outcome is a refusal, or 200 and a NOTIFY (clause 8.3.2.5).
func OriginatingSubscribe(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return subscribe.Read(ctx, req, env)
}

var subscribe = proc.Procedure[*request]{
	Clause: "8.3.2.4", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Do("1", "read Expires", (*request).readExpires),
		proc.When(func(r *request) bool { return sipmsg.ToTag(r.Req.SIP) != "" },
			proc.Do("", "refresh or end the subscription (RFC 6665)", (*request).resubscribe),
		),
		proc.Do("1", "read the client ID", (*request).readClient),
		proc.Ask("2", "the subscriber has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("4", "the subscriber is the user in question", (*request).isAboutCaller, anotherUser),
		proc.Do("5", "accept, and notify", (*request).subscribe),
	},
}

// userParam, in our Contact, tells any node whose subscription a refresh is for. The tags then prove it.
const userParam = "of"

func (r *request) contactFor(user *roster.Roster) sip.Header {
	self := uri.Key(r.selfFor(user))
	return sipmsg.Header("Contact", "<"+string(self)+";"+userParam+"="+hex.EncodeToString([]byte(user.User))+">")
}

func (r *request) subscribe(ctx context.Context) error {
	tag, err1 := sipmsg.Tag(r.Env.Rand)
	user, err2 := r.rosterOf(ctx, r.Caller)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	d, err := answeredDialog(r.Req.SIP, tag)
	if err != nil {
		return mcdata.Unreadable(err)
	}
	d.Destination = cmp.Or(r.directContact(), r.Binding.Contact)
	s := &roster.Subscription{Dialog: d, Event: sipmsg.Field(r.Req.SIP, "Event"), PublicID: r.Binding.PublicID, Client: cmp.Or(r.client, proc.ClientID(r.Binding.Client))}
	if user.Subscriptions = append(user.Subscriptions, s); len(user.Subscriptions) > proc.MaxClients && r.lasts() {
		user.Subscriptions[0].Expires = time.Time{}
	}
	return r.confirm(ctx, user, s)
}

func (r *request) resubscribe(ctx context.Context) error {
	req := r.Req.SIP
	param, _ := sipmsg.Lookup(req.Recipient.UriParams, userParam)
	named, _ := hex.DecodeString(param) // what it leaves names nobody
	id, err := mcdata.Parse[mcdata.UserID](string(named))
	if err != nil {
		// Some clients refresh towards the first Request-URI.
		if _, err = r.CallerIsBound(ctx); err != nil {
			return err
		}
		id = r.Caller
	}
	user, err := r.rosterOf(ctx, id)
	i := slices.IndexFunc(user.Subscriptions, func(s *roster.Subscription) bool { return belongsTo(s.Dialog, req) && s.Expires.After(r.Now) })
	switch {
	case err != nil:
		return err
	case i < 0:
		return &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists}
	case req.CSeq().SeqNo <= user.Subscriptions[i].RemoteSeq:
		return &mcdata.Rejection{Status: sip.StatusInternalServerError, Cause: "CSeq is out of order"}
	}
	s := user.Subscriptions[i]
	if target, err := sipmsg.Contact(req); err == nil {
		s.Target, s.Destination = target.String(), cmp.Or(r.directContact(), s.Destination)
	}
	s.RemoteSeq = req.CSeq().SeqNo
	if err := r.confirm(ctx, user, s); err != nil {
		return err
	}
	return proc.ErrFinished
}

func (r *request) confirm(ctx context.Context, user *roster.Roster, s *roster.Subscription) error {
	if len(proc.Encoded(s)) > maxDialog {
		return mcdata.Unreadable(fmt.Errorf("the dialog's headers are %w of %d octets", mime.ErrTooLarge, maxDialog))
	}
	res := sipmsg.Response(r.Req.SIP, sip.StatusOK, s.LocalTag)
	for route := range sipmsg.Values(r.Req.SIP, "Record-Route") {
		res.AppendHeader(sipmsg.Header("Record-Route", route))
	}
	res.AppendHeader(r.contactFor(user))
	res.AppendHeader(r.expires.header("Expires"))
	r.Out.Response, s.Expires = res, r.expires.from(r.Now)
	if err := r.notify(user, s); err != nil {
		return mcdata.Unreadable(errors.New("no request can be made from To, From and Contact"))
	}
	if r.ends() {
		user.Subscriptions = slices.DeleteFunc(user.Subscriptions, func(other *roster.Subscription) bool { return other == s })
	}
	return r.conclude(ctx)
}

// notifyAll tells of any change, and ends the subscriptions whose time is over.
func (r *request) notifyAll(user *roster.Roster) error {
	over := func(s *roster.Subscription) bool { return !s.Expires.After(r.Now) }
	for _, s := range user.Subscriptions {
		if user.Unnotified || over(s) {
			if err := r.notify(user, s); err != nil {
				return err
			}
		}
	}
	user.Subscriptions, user.Unnotified = slices.DeleteFunc(user.Subscriptions, over), false
	return nil
}

// notify is clause 8.3.2.5. A subscription without a time has lost its right to the state.
func (r *request) notify(user *roster.Roster, s *roster.Subscription) error {
	req, err := r.inDialog(&s.Dialog, sip.NOTIFY)
	if err != nil {
		return err
	}
	state, part := "terminated;reason=timeout", user.Document(s.Client).Part()
	if s.Expires.IsZero() {
		state, part = "terminated;reason=rejected", mime.Part{}
	} else if s.Expires.After(r.Now) {
		state = "active;expires=" + strconv.FormatInt(int64(s.Expires.Sub(r.Now).Round(time.Second)/time.Second), 10)
		r.owed = append(r.owed, errand{request: req, user: user.User})
	}
	req.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(uri.Key(r.selfFor(user)))+">"))
	req.AppendHeader(r.contactFor(user))
	req.AppendHeader(sipmsg.Header("Event", s.Event))
	req.AppendHeader(sip.NewHeader("Subscription-State", state))
	sipmsg.SetBody(req, string(part.Type), part.Data)
	return nil
}

// endsSubscription is RFC 6665 section 4.2.2, with the two answers that stand for a subscriber who has gone.
func endsSubscription(status int) bool {
	return slices.Contains([]int{404, 405, 408, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 503, 604}, status)
}
