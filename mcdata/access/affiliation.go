package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// mostGroups bounds a user's, whatever N2 is.
const mostGroups = 256

// OriginatingAffiliation takes a client's PUBLISH of all the groups that it wants
// (clause 8.3.2.3). The Outcome is a refusal; or 200, a PUBLISH for each group that
// changes (clause 8.3.2.6), and a NOTIFY for each subscriber. Next takes their answers.
func OriginatingAffiliation(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingAffiliation.Read(ctx, req, env)
}

var originatingAffiliation = proc.Procedure[*request]{
	Clause: "8.3.2.3", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Do("1", "decode the bodies", (*request).readPublication),
		proc.Ask("2", "the publisher has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("4", "the publisher is the user in question", (*request).isAboutCaller, anotherUser),
		proc.Do("5", "Expires is 0 or 4294967295", (*request).isForEverOrEnds),
		proc.Ask("6", "any entity-tag is known (RFC 3903)", (*request).knowsPresenceTag, noSuchPublication),
		proc.Check("6", "the groups are listed", (*request).listsGroups, proc.Else(403, warning.BodiesMissing)),
		proc.Do("7", "change the client's affiliations, within N2", (*request).publish),
		proc.Do("8", "accept, and tell the groups' owners", (*request).accept),
	},
}

var anotherUser = proc.Refusal{Status: 403, Cause: "a user may act only on the user's own affiliations"}

// readPublication makes the tuple's client that of the request, so that it is checked against the binding.
func (r *request) readPublication(ctx context.Context) error {
	if err := cmp.Or(r.readClient(ctx), r.readPresence()); err != nil || r.presence == nil {
		return err
	}
	if len(r.presence.Publication) > maxIdentifier {
		return mcdata.Unreadable(fmt.Errorf("<p-id> has more than %d octets", maxIdentifier))
	}
	for _, t := range r.presence.Tuples {
		client, err := clientIn("the id of <tuple>", t.ID)
		if err == nil && r.client != "" && client != r.client {
			err = mcdata.Unreadable(errors.New("the request names more than one client"))
		}
		for i := 0; i < len(t.Affiliations) && err == nil; i++ {
			var group mcdata.GroupID
			if group, err = proc.Identity[mcdata.GroupID]("group in <affiliation>", t.Affiliations[i].Group); len(group) > maxIdentifier {
				err = mcdata.Unreadable(fmt.Errorf("a group's ID has more than %d octets", maxIdentifier))
			}
			r.groups = append(r.groups, group)
		}
		if err != nil {
			return err
		}
		r.client, r.Info.ClientID = client, info.ClientID(client)
	}
	return nil
}

func (r *request) isAboutCaller() bool {
	is := func(named mcdata.UserID) bool { return named == "" || uri.Same(named, r.Caller) }
	return is(mcdata.UserID(r.Info.RequestURI)) && (r.presence == nil || is(mcdata.UserID(r.presence.Entity)))
}

func (r *request) knowsPresenceTag(ctx context.Context) (bool, error) {
	user, err := r.rosterOf(ctx, r.Caller)
	if err != nil || r.matchTag() == "" {
		return true, err
	}
	i := slices.IndexFunc(user.Publications, func(p roster.Publication) bool {
		return p.Tag == r.matchTag() && (r.client == "" || r.client == p.Client)
	})
	if i >= 0 {
		r.client = user.Publications[i].Client
	}
	return i >= 0, nil
}

// listsGroups also holds for a withdrawal and for a refresh, which need no list.
func (r *request) listsGroups() bool { return r.presence != nil || r.ends() || r.matchTag() != "" }

func (r *request) maxGroups() int {
	if limit, set := r.Profile.MaxAffiliations.Max(); set {
		return int(min(limit, mostGroups))
	}
	return mostGroups
}

// publish leaves first, so that a change of groups at N2 finds room. A request that names no client is for all of them.
func (r *request) publish(ctx context.Context) error {
	user, err := r.rosterOf(ctx, r.Caller)
	if err := cmp.Or(err, r.ReadProfile(ctx), r.newTag(ctx)); err != nil {
		return err
	}
	if r.ends() {
		r.groups = nil
	}
	matches := func(c mcdata.ClientID) bool { return r.client == "" || c == r.client }
	user.Publications = slices.DeleteFunc(user.Publications, func(p roster.Publication) bool { return matches(p.Client) })
	if len(user.Publications) >= proc.MaxClients {
		forgetClient(user, user.Publications[0].Client)
	}
	if r.lasts() {
		user.Publications = append(user.Publications, roster.Publication{Client: r.client, Tag: r.tag})
	}
	if r.presence == nil && r.lasts() {
		return nil
	}
	user.Leave(matches, r.groups)
	user.Withdraw(r.groups)
	user.Join(r.client, r.groups, r.maxGroups())
	if user.Publication, user.Unnotified = "", true; r.presence != nil {
		user.Publication = r.presence.Publication
	}
	return nil
}
