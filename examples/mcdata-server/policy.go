package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"slices"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/examples/internal/contentserver"
	"github.com/go-mcdata/go-mcdata/examples/internal/jwtauth"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// policy is all that SIGHUP reads again.
type policy struct {
	site *site.Site
	jwt  *jwtauth.Verifier // nil without -jwt-keys
}

func (o options) loadPolicy(logger *slog.Logger) (*policy, error) {
	s, err := cli.LoadSite(o.site)
	if err != nil {
		return nil, err
	}
	p := &policy{site: s}
	if o.jwtKeys != "" {
		keys, err := os.ReadFile(o.jwtKeys)
		if err == nil {
			p.jwt, err = jwtauth.New(keys, o.jwtIssuer, o.jwtAudience)
		}
		if err != nil {
			return nil, cli.Usage("-jwt-keys %s: %w", o.jwtKeys, err)
		}
	}
	for _, note := range s.Notes() {
		logger.Warn(note)
	}
	return p, nil
}

// env leaves out the site's stored-files, which are for the oracle.
func (p *policy) env(files mcdata.Files) *mcdata.Env {
	env := p.site.Env()
	env.Tokens, env.Files = p, files
	return env
}

// TokenUser takes a user's access-token in the site file, or a JWT.
func (p *policy) TokenUser(ctx context.Context, token mcdata.AccessToken) (mcdata.UserID, error) {
	user, err := p.site.TokenUser(ctx, token)
	if err != nil && p.jwt != nil {
		user, err = p.jwt.TokenUser(ctx, token)
	}
	if known, _ := p.site.User(user); known.Profile.Disabled {
		return "", fmt.Errorf("%w: the user's profile is disabled", mcdata.ErrNotFound)
	}
	return user, err
}

// contentTokens also lets a user without a token name itself, if there are no
// JWTs. That counts from the same addresses as P-Asserted-Identity.
type contentTokens struct {
	current func() *policy
	trust   []netip.Prefix
}

func (t contentTokens) TokenUser(ctx context.Context, token mcdata.AccessToken) (mcdata.UserID, error) {
	p, from := t.current(), contentserver.ClientAddress(ctx)
	trusted := t.trust == nil && from.IsLoopback() || slices.ContainsFunc(t.trust, func(p netip.Prefix) bool { return p.Contains(from) })
	if user, known := p.site.User(mcdata.UserID(token)); p.jwt == nil && trusted && known && user.AccessToken == "" && !user.Profile.Disabled {
		return user.ID, nil
	}
	return p.TokenUser(ctx, token)
}

// reload puts a new policy in force, or else leaves the old one whole.
func (s *server) reload() error {
	next, err := s.loadPolicy(s.config.Logger)
	if err != nil {
		return err
	}
	// Routes, listeners and stored URLs were made for these.
	if was, is := s.policy.Load().site.Config(), next.site.Config(); was.PSI != is.PSI || was.VideoPSI != is.VideoPSI || was.ContentServer != is.ContentServer {
		return errors.New("a change of psi, mcvideo-psi or content-server needs a restart")
	}
	env := next.env(s.config.Env.Files)
	env.ContentServer = s.config.Env.ContentServer // with the port that was taken for 0
	if err := s.node.SetEnv(env); err != nil {
		return err
	}
	if s.policy.Store(next); s.content != nil {
		s.content.SetEnv(env)
	}
	return nil
}
