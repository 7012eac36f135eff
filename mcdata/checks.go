package mcdata

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/warning"
)

// RetrieveGroup gets a group document (TS 24.282 clause 6.3.3). Its error is
// a *Rejection with warning 113 or 114.
func RetrieveGroup(ctx context.Context, groups Groups, id GroupID) (Group, error) {
	group, err := groups.Group(ctx, id)
	if err == nil {
		return group, nil
	}
	if errors.Is(err, ErrNotFound) {
		return Group{}, &Rejection{Status: sip.StatusNotFound, Warning: warning.GroupUnknown}
	}
	r := &Rejection{Status: sip.StatusInternalServerError, Warning: warning.GroupUnavailable, Err: err}
	if lookup, ok := errors.AsType[*LookupError](err); ok && lookup.Status >= 400 && lookup.Status <= 699 {
		r.Status = lookup.Status
	}
	return Group{}, r
}

// Member returns a user's entry in the group.
func (g Group) Member(user UserID) (Member, bool) {
	user = uri.Key(user)
	for _, m := range g.Members {
		if m.User == user || uri.Key(m.User) == user {
			return m, true
		}
	}
	return Member{}, false
}

// Targets returns the members that have a live affiliation, each once and
// without the sender (TS 24.282 clause 6.3.4).
func (g Group) Targets(affiliations []Affiliation, sender UserID, now time.Time) []UserID {
	affiliated := make(map[UserID]bool, len(affiliations))
	for _, a := range affiliations {
		if live(a.Expires, now) {
			affiliated[uri.Key(a.User)] = true
		}
	}
	delete(affiliated, uri.Key(sender))
	targets := make([]UserID, 0, len(affiliated))
	for _, m := range g.Members {
		if user := uri.Key(m.User); affiliated[user] {
			targets = append(targets, user)
			delete(affiliated, user)
		}
	}
	return targets
}

// Affiliated reports whether one of a group's affiliations is live and is for
// this client of this user (TS 24.282 clause 6.3.5).
func Affiliated(affiliations []Affiliation, user UserID, client ClientID, now time.Time) bool {
	user = uri.Key(user)
	return slices.ContainsFunc(affiliations, func(a Affiliation) bool {
		return (a.User == user || uri.Key(a.User) == user) && a.Client.covers(client) && live(a.Expires, now)
	})
}

// Valid reports whether the binding is live and is for client. A request that
// names no client, as a one-to-one need not, fits any binding.
func (b Binding) Valid(client ClientID, now time.Time) bool {
	return live(b.Expires, now) && (client == "" || b.Client.covers(client))
}

func live(expires, now time.Time) bool { return expires.IsZero() || now.Before(expires) }
