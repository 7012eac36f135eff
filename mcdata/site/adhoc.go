package site

import (
	"context"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Participants implements mcdata.AdHocGroups: the users who have every criterion among their Tags, in any case.
func (s *Site) Participants(_ context.Context, _ mcdata.UserID, criteria []mcdata.Criterion) (found []mcdata.UserID, _ error) {
	for _, u := range s.config.Users {
		lacks := func(c mcdata.Criterion) bool {
			return !slices.ContainsFunc(u.Tags, func(tag mcdata.Criterion) bool { return strings.EqualFold(string(tag), string(c)) })
		}
		if !slices.ContainsFunc(criteria, lacks) {
			found = append(found, u.ID)
		}
	}
	return found, nil
}

// AlertGroup implements mcdata.AdHocGroups, with Config.AlertGroups.
func (s *Site) AlertGroup(_ context.Context, caller mcdata.UserID, id mcdata.GroupID) ([]mcdata.UserID, error) {
	for _, g := range s.config.AlertGroups {
		if g.ID == id && slices.Contains(g.Members, caller) {
			return g.Members, nil
		}
	}
	return nil, mcdata.ErrNotFound
}
