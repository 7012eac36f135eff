package site

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Site implements mcdata.Profiles, Groups, Affiliations, Bindings and Aliases.
type Site struct {
	config       Config
	users        map[mcdata.UserID]User
	groups       map[mcdata.GroupID]mcdata.Group
	affiliations map[mcdata.GroupID][]mcdata.Affiliation
	bindings     map[mcdata.PublicID][]mcdata.Binding
	holders      map[mcdata.Alias][]mcdata.UserID
}

// New checks a Config and returns its Site. The error names each fault by its
// key in a site file. The Site keeps no reference into config.
func New(config Config) (*Site, error) {
	var c checker
	return c.site(config)
}

func index(config Config) *Site {
	s := &Site{
		config:       config,
		users:        map[mcdata.UserID]User{},
		groups:       map[mcdata.GroupID]mcdata.Group{},
		affiliations: map[mcdata.GroupID][]mcdata.Affiliation{},
		bindings:     map[mcdata.PublicID][]mcdata.Binding{},
		holders:      map[mcdata.Alias][]mcdata.UserID{},
	}
	for _, u := range config.Users {
		s.users[u.ID] = u
		for _, b := range u.Bindings {
			s.bindings[b.PublicID] = append(s.bindings[b.PublicID], b)
		}
		for _, alias := range u.ActiveAliases {
			s.holders[alias] = append(s.holders[alias], u.ID)
		}
	}
	for _, g := range config.Groups {
		s.groups[g.ID] = g.Document
		for _, user := range g.Affiliated {
			s.affiliations[g.ID] = append(s.affiliations[g.ID], mcdata.Affiliation{User: user})
		}
	}
	return s
}

// Config returns the site's content, with canonical identities. Its slices are
// the Site's own: do not modify them.
func (s *Site) Config() Config { return s.config }

// Env returns a new Env with the site's policy and settings.
func (s *Site) Env() *mcdata.Env {
	return &mcdata.Env{
		Profiles: s, Groups: s, Affiliations: s, Bindings: s, Aliases: s,
		PSI: s.config.PSI, Service: s.config.Service, Timers: s.config.Timers, Limits: s.config.Limits,
		AggregateDispositions: s.config.AggregateDispositions, Sessions: s.config.Sessions,
	}
}

// Profile implements mcdata.Profiles.
func (s *Site) Profile(_ context.Context, user mcdata.UserID) (mcdata.Profile, error) {
	u, ok := s.users[user]
	if !ok {
		return mcdata.Profile{}, mcdata.ErrNotFound
	}
	return u.Profile, nil
}

// Group implements mcdata.Groups.
func (s *Site) Group(_ context.Context, id mcdata.GroupID) (mcdata.Group, error) {
	g, ok := s.groups[id]
	if !ok {
		return g, mcdata.ErrNotFound
	}
	return g, nil
}

// Affiliations implements mcdata.Affiliations.
func (s *Site) Affiliations(_ context.Context, group mcdata.GroupID) ([]mcdata.Affiliation, error) {
	return s.affiliations[group], nil
}

// BindingsByPublicID implements mcdata.Bindings.
func (s *Site) BindingsByPublicID(_ context.Context, id mcdata.PublicID) ([]mcdata.Binding, error) {
	return s.bindings[id], nil
}

// BindingsByUser implements mcdata.Bindings.
func (s *Site) BindingsByUser(_ context.Context, user mcdata.UserID) ([]mcdata.Binding, error) {
	return s.users[user].Bindings, nil
}

// AliasHolders implements mcdata.Aliases.
func (s *Site) AliasHolders(_ context.Context, alias mcdata.Alias) ([]mcdata.UserID, error) {
	return s.holders[alias], nil
}
