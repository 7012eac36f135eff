package proc

import (
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// kindAffiliated is the controlling function's list for one group, which counts
// beside Env.Affiliations. Its fields are pairs of a user and a client.
const kindAffiliated store.Kind = "affiliated"

// withdrawn stands in place of a client for a user who has given up what Env.Affiliations says. No ID has a space.
const withdrawn mcdata.ClientID = " "

// MaxClients bounds those of one user. The oldest gives way.
const MaxClients = 32

// affiliated is a group's affiliations from both sources.
type affiliated struct {
	given, made []mcdata.Affiliation
	version     store.Version
}

func (c *Call) affiliatedKey() store.Key {
	return store.Key{Kind: kindAffiliated, ID: string(c.GroupID)}
}

func (c *Call) loadAffiliated(ctx context.Context) (a affiliated, _ error) {
	if c.Env.Affiliations == nil {
		return a, missing("Affiliations")
	}
	given, err := c.Env.Affiliations.Affiliations(ctx, c.GroupID)
	if a.given, err = lookedUp("affiliations", given, err); err != nil {
		return a, err
	}
	stored, err := c.Stored(ctx, c.affiliatedKey())
	if a.version = stored.Version; err != nil {
		return a, err
	}
	r := record.Read(stored.Value)
	for r.More() {
		a.made = append(a.made, mcdata.Affiliation{User: mcdata.UserID(r.Next()), Client: mcdata.ClientID(r.Next())})
	}
	return a, r.Err()
}

func (a affiliated) inForce() []mcdata.Affiliation {
	if len(a.made) == 0 {
		return a.given
	}
	all, left := make([]mcdata.Affiliation, 0, len(a.given)+len(a.made)), map[mcdata.UserID]bool{}
	for _, m := range a.made {
		if m.Client == withdrawn {
			left[m.User] = true
		} else {
			all = append(all, m)
		}
	}
	for _, g := range a.given {
		if len(left) == 0 || !left[uri.Key(g.User)] {
			all = append(all, g)
		}
	}
	return all
}

func (c *Call) readAffiliations(ctx context.Context) error {
	a, err := c.loadAffiliated(ctx)
	c.affiliations = a.inForce()
	return err
}

// Affiliate adds the request's client to the caller's in the group, at the controlling function.
func (c *Call) Affiliate(ctx context.Context) error {
	_, err := c.editAffiliated(ctx, func(own []mcdata.ClientID) []mcdata.ClientID { return append(own, ClientID(c.Info.ClientID)) })
	return err
}

// SetAffiliated makes these the caller's clients in the group, and reports whether any is new to it.
func (c *Call) SetAffiliated(ctx context.Context, clients []mcdata.ClientID) (bool, error) {
	before, err := c.editAffiliated(ctx, func([]mcdata.ClientID) []mcdata.ClientID { return clients })
	return slices.ContainsFunc(clients, func(client mcdata.ClientID) bool { return !mcdata.Affiliated(before, c.Caller, client, c.Now) }), err
}

func (c *Call) editAffiliated(ctx context.Context, edit func(own []mcdata.ClientID) []mcdata.ClientID) (before []mcdata.Affiliation, _ error) {
	a, err := c.loadAffiliated(ctx)
	if err != nil {
		return nil, err
	}
	var own []mcdata.ClientID
	value := record.New(96 * (len(a.made) + 1))
	for _, m := range a.made {
		if m.User != c.Caller {
			value = record.Append(record.Append(value, m.User), m.Client)
		} else if m.Client != withdrawn {
			own = append(own, m.Client)
		}
	}
	if own = edit(own); len(own) == 0 && slices.ContainsFunc(a.given, func(g mcdata.Affiliation) bool { return uri.Same(g.User, c.Caller) }) {
		own = []mcdata.ClientID{withdrawn}
	}
	for _, client := range own[max(0, len(own)-MaxClients):] {
		value = record.Append(record.Append(value, c.Caller), client)
	}
	if fields := record.Read(value); fields.More() {
		c.Store(c.affiliatedKey(), store.Record{Version: a.version, Value: value})
	} else {
		c.Discard(c.affiliatedKey(), a.version)
	}
	return a.inForce(), nil
}

// GivenGroups returns those to which the policy has affiliated a user, if it can tell.
func (c *Call) GivenGroups(ctx context.Context, user mcdata.UserID) (groups []mcdata.GroupID, _ error) {
	source, tells := c.Env.Affiliations.(mcdata.UserAffiliations)
	if !tells {
		return nil, nil
	}
	given, err := source.AffiliatedGroups(ctx, user)
	given, err = lookedUp("a user's affiliations", given, err)
	for _, group := range given {
		groups = append(groups, uri.Key(group))
	}
	return groups, err
}
