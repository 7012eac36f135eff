package site

import (
	"cmp"
	"context"
	"crypto/sha256"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Site implements mcdata.Profiles, Groups, Affiliations, Bindings, Aliases, LocalPolicy, AdHocGroups, Files and Tokens.
type Site struct {
	config       Config
	users        map[mcdata.UserID]User
	groups       map[mcdata.GroupID]mcdata.Group
	affiliations map[mcdata.GroupID][]mcdata.Affiliation
	groupsOf     map[mcdata.UserID][]mcdata.GroupID
	bindings     map[mcdata.PublicID][]mcdata.Binding
	holders      map[mcdata.Alias][]mcdata.UserID
	tokens       map[[sha256.Size]byte]mcdata.UserID // hashed, so that a look-up's time tells nothing
	timed        timed
	notes        []string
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
		groupsOf:     map[mcdata.UserID][]mcdata.GroupID{},
		bindings:     map[mcdata.PublicID][]mcdata.Binding{},
		holders:      map[mcdata.Alias][]mcdata.UserID{},
		tokens:       map[[sha256.Size]byte]mcdata.UserID{},
	}
	for _, u := range config.Users {
		if u.Profile.Disabled {
			u.Bindings, u.AccessToken = nil, ""
		}
		s.users[u.ID] = u
		if u.AccessToken != "" {
			s.tokens[sha256.Sum256([]byte(u.AccessToken))] = u.ID
		}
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
			s.groupsOf[user] = append(s.groupsOf[user], g.ID)
		}
	}
	return s
}

// Config returns the site's content, with canonical identities. Its slices are
// the Site's own: do not modify them.
func (s *Site) Config() Config { return s.config }

// Notes tells what in the documents was passed over or mended, each with its file and line.
func (s *Site) Notes() []string { return slices.Clone(s.notes) }

// Env returns a new Env with the site's policy and settings.
func (s *Site) Env() *mcdata.Env {
	service := s.config.Service
	if i := slices.IndexFunc(s.config.Groups, func(g Group) bool { return g.Document.PreconfiguredOnly }); i >= 0 {
		service.AdHocPreconfiguredGroup = cmp.Or(service.AdHocPreconfiguredGroup, s.config.Groups[i].ID)
	}
	return &mcdata.Env{
		AdHoc: s, Video: mcdata.VideoEnv{PSI: s.config.VideoPSI, AudioCodecs: s.config.AudioCodecs, VideoCodecs: s.config.VideoCodecs},
		Profiles: s, Groups: s, Affiliations: s, Bindings: s, Aliases: s, Policy: s, Files: s, Tokens: s, ContentServer: s.config.ContentServer,
		PSI: s.config.PSI, Service: service, Timers: s.config.Timers, Limits: s.config.Limits,
		AggregateDispositions: s.config.AggregateDispositions, Sessions: s.config.Sessions,
	}
}

// User returns the user with a canonical ID, and whether there is one.
func (s *Site) User(id mcdata.UserID) (User, bool) {
	u, ok := s.users[id]
	return u, ok
}

// Profile implements mcdata.Profiles.
func (s *Site) Profile(_ context.Context, user mcdata.UserID) (mcdata.Profile, error) {
	u, ok := s.users[user]
	if !ok {
		return mcdata.Profile{}, mcdata.ErrNotFound
	}
	for _, p := range s.timed.profiles[user] {
		u.Profile = p.Apply(u.Profile, time.Now())
	}
	return u.Profile, nil
}

// Group implements mcdata.Groups.
func (s *Site) Group(_ context.Context, id mcdata.GroupID) (mcdata.Group, error) {
	g, ok := s.groups[id]
	if !ok {
		return g, mcdata.ErrNotFound
	} else if timed, ok := s.timed.groups[id]; ok {
		g = timed.At(time.Now())
	}
	return g, nil
}

// Affiliations implements mcdata.Affiliations.
func (s *Site) Affiliations(_ context.Context, group mcdata.GroupID) ([]mcdata.Affiliation, error) {
	return s.affiliations[group], nil
}

// AffiliatedGroups implements mcdata.UserAffiliations.
func (s *Site) AffiliatedGroups(_ context.Context, user mcdata.UserID) ([]mcdata.GroupID, error) {
	return s.groupsOf[user], nil
}

// Denies implements mcdata.LocalPolicy.
func (s *Site) Denies(_ context.Context, user mcdata.UserID, feature mcdata.Feature) (bool, error) {
	u := s.users[user]
	return feature == mcdata.FeatureAdHoc && u.AdHocDenied || feature == mcdata.FeaturePreEstablished && u.PreEstablishedDenied, nil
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

// File implements mcdata.Files, with Config.StoredFiles.
func (s *Site) File(_ context.Context, url mcdata.URL) (mcdata.StoredFile, error) {
	if !slices.Contains(s.config.StoredFiles, url) {
		return mcdata.StoredFile{}, mcdata.ErrNotFound
	}
	return mcdata.StoredFile{}, nil
}

// TokenUser implements mcdata.Tokens, with User.AccessToken.
func (s *Site) TokenUser(_ context.Context, token mcdata.AccessToken) (mcdata.UserID, error) {
	user, ok := s.tokens[sha256.Sum256([]byte(token))]
	if !ok {
		return "", mcdata.ErrNotFound
	}
	return user, nil
}
