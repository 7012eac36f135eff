package access

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
	"github.com/go-mcdata/go-mcdata/warning"
)

// A group's owner is told until it answers, at times that double between these.
const (
	firstRetry   = 2 * time.Second
	longestRetry = time.Minute
)

// tellOwners is clause 8.3.2.6, for the groups that have changed, or all that are unconfirmed once their time has come.
func (r *request) tellOwners(ctx context.Context, user *roster.Roster) error {
	again := !user.Retry.IsZero() && !user.Retry.After(r.Now)
	if again {
		user.Tries++
		user.Retry = r.Now.Add(min(firstRetry<<min(user.Tries, 8), longestRetry))
	}
	for _, g := range user.Groups {
		if !g.Fresh && (!again || !g.Untold) {
			continue
		}
		if soon := r.Now.Add(firstRetry); g.Fresh && (user.Retry.IsZero() || soon.Before(user.Retry)) {
			user.Retry, user.Tries = soon, 0
		}
		if err := r.tellOwner(ctx, user, g); err != nil {
			return err
		}
	}
	return nil
}

func (r *request) tellOwner(ctx context.Context, user *roster.Roster, g *roster.Group) error {
	clients, c := g.Wanted(), &proc.Call{Env: r.Env, GroupID: g.ID}
	if found, err := c.FindControlling(ctx, user.User); err != nil {
		return err
	} else if !found {
		user.Settle(g.ID, clients, false)
		return nil
	}
	tuple, expires := pidf.Tuple{ID: pidf.ID(user.User)}, lifetime(0)
	for _, client := range clients {
		tuple.Affiliations, expires = append(tuple.Affiliations, pidf.Affiliation{Client: pidf.ID(client)}), forever
	}
	from, err := proc.NewSender(r.selfFor(user), proc.Base)
	if err != nil {
		return err
	}
	req, err := r.send(&from, sip.PUBLISH, c.Controlling, eventPresence, expires, &info.Params{RequestURI: info.URI(g.ID), CallingUser: info.URI(user.User)},
		pidf.Document{Entity: pidf.ID(g.ID), Tuples: []pidf.Tuple{tuple}, Publication: user.Publication}.Part())
	r.owed = append(r.owed, errand{request: req, user: user.User, owner: c.Controlling, group: g.ID, clients: clients})
	return err
}

// send adds a request outside any dialog to the Outcome.
func (r *request) send(from *proc.Sender, method sip.RequestMethod, to mcdata.PSI, event string, expires lifetime, params *info.Params, parts ...mime.Part) (*sip.Request, error) {
	body, err1 := proc.Encode(params, parts)
	req, err2 := from.Request(r.Env, method, string(to))
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	req.AppendHeader(sip.NewHeader("Event", event))
	req.AppendHeader(expires.header("Expires"))
	sipmsg.SetBody(req, body.ContentType, body.Data)
	r.Out.Requests = append(r.Out.Requests, req)
	return req, nil
}

// errand is a PUBLISH to a group's owner, or else a NOTIFY.
type errand struct {
	request *sip.Request
	answer  *sip.Response
	user    mcdata.UserID

	owner   mcdata.PSI
	group   mcdata.GroupID
	clients []mcdata.ClientID
}

// awaiting takes the answers. Those of one owner count together, so that many groups make one write and one NOTIFY.
type awaiting struct {
	step    mcdata.Step
	errands []errand // never changed, as Resume may run twice
}

func (a awaiting) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := proc.FinalAnswer(event)
	at := slices.IndexFunc(a.errands, func(e errand) bool { return e.request == answer.Request })
	if !final || at < 0 {
		return mcdata.Outcome{Step: a.step, Next: a}, nil
	}
	errands := slices.Clone(a.errands)
	errands[at].answer = answer.Response
	owner := errands[at].owner
	held := owner != "" && slices.ContainsFunc(errands, func(e errand) bool { return e.owner == owner && e.answer == nil })
	return single(ctx, env, a.step, func(r *request, ctx context.Context) error {
		for _, e := range errands {
			if held || e.answer == nil || e.owner != owner {
				r.owed = append(r.owed, e)
			} else if err := r.take(ctx, e); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *request) take(ctx context.Context, e errand) error {
	status := e.answer.StatusCode
	passes := sipmsg.IsTransient(status) || mcdata.RejectionIn(e.answer).Warning == warning.GroupUnavailable
	if e.owner != "" && passes || e.owner == "" && !endsSubscription(status) {
		return nil
	}
	user, err := r.rosterOf(ctx, e.user)
	if e.owner != "" {
		user.Settle(e.group, e.clients, e.answer.IsSuccess())
	} else {
		user.Subscriptions = slices.DeleteFunc(user.Subscriptions, func(s *roster.Subscription) bool { return s.LocalTag == sipmsg.FromTag(e.request) })
	}
	return err
}
