package proc

import (
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Affiliations that procedures make are stored, and count beside Env.Affiliations.
const (
	// kindAffiliated is the controlling function's list for one group.
	kindAffiliated store.Kind = "affiliated"
	// kindAffiliations is the participating function's list of one user's groups.
	kindAffiliations store.Kind = "affiliations"
)

// maxClients of one user in one group bounds the list. The oldest gives way.
const maxClients = 8

func (c *Call) readAffiliations(ctx context.Context) error {
	if c.Env.Affiliations == nil {
		return missing("Affiliations")
	}
	given, err := c.Env.Affiliations.Affiliations(ctx, c.GroupID)
	if c.affiliations, err = lookedUp("affiliations", given, err); err != nil {
		return err
	}
	var made []mcdata.Affiliation
	if _, err = Load(ctx, c, store.Key{Kind: kindAffiliated, ID: string(c.GroupID)}, &made); len(made) > 0 {
		c.affiliations = slices.Concat(c.affiliations, made)
	}
	return err
}

// Affiliate stores the caller's affiliation to the group, at the controlling function.
func (c *Call) Affiliate(ctx context.Context) error {
	var made []mcdata.Affiliation
	key := store.Key{Kind: kindAffiliated, ID: string(c.GroupID)}
	stored, err := Load(ctx, c, key, &made)
	if err != nil {
		return err
	}
	own := 0
	for i := len(made) - 1; i >= 0; i-- {
		_, isMember := c.Group.Member(made[i].User)
		if made[i].User == c.Caller {
			own++
		}
		if !isMember || made[i].User == c.Caller && own >= maxClients {
			made = slices.Delete(made, i, i+1)
		}
	}
	stored.Value, stored.Expires = Encoded(append(made, mcdata.Affiliation{User: c.Caller, Client: mcdata.ClientID(c.Info.ClientID)})), time.Time{}
	c.Store(key, stored)
	return nil
}

// GroupsOf returns those to which the participating function knows a user to be affiliated.
func (c *Call) GroupsOf(ctx context.Context, user mcdata.UserID) (groups []mcdata.GroupID, err error) {
	if _, err = Load(ctx, c, store.Key{Kind: kindAffiliations, ID: string(user)}, &groups); err != nil {
		return nil, err
	}
	if source, ok := c.Env.Affiliations.(mcdata.UserAffiliations); ok {
		given, failure := source.AffiliatedGroups(ctx, user)
		given, err = lookedUp("a user's affiliations", given, failure)
		for _, group := range given {
			groups = append(groups, uri.Key(group))
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(groups))), err
}

// NoteAffiliation adds a group to those, once its controlling function has agreed.
func (c *Call) NoteAffiliation(ctx context.Context, user mcdata.UserID, group mcdata.GroupID) error {
	var groups []mcdata.GroupID
	key := store.Key{Kind: kindAffiliations, ID: string(user)}
	stored, err := Load(ctx, c, key, &groups)
	if err == nil && !slices.Contains(groups, group) {
		stored.Value = Encoded(append(groups, group))
		c.Store(key, stored)
	}
	return err
}
