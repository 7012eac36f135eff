// Mcdata-server is an MCData server on a site file: the participating function,
// the controlling function, or both.
package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"sync/atomic"
	"syscall"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/examples/internal/contentserver"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

func main() {
	defer runtime.KeepAlive(tuneCollector())
	cli.Main("mcdata-server", run)
}

// server is the running process.
type server struct {
	options
	config  sipadapter.Config
	metrics *metrics
	policy  atomic.Pointer[policy]
	node    *sipadapter.Node
	content *contentserver.Running // nil if this process has none
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	o, err := parseOptions(args, stdout)
	if err != nil {
		return err
	}
	logger, flush := o.newLogger(stderr)
	defer flush()
	p, err := o.loadPolicy(logger)
	if err != nil {
		return err
	}
	s := &server{options: o, config: o.given, metrics: newMetrics()}
	s.policy.Store(p)
	if s.config.Router, s.config.Env, s.config.Logger = cli.Router(o.roles), p.env(nil), logger; o.http != "" {
		s.config.OnDecision = s.metrics.count
	}
	if err := checkReach(s.config); err != nil {
		return err
	}
	closeState, err := o.openState(ctx, &s.config)
	if err != nil {
		return err
	}
	return errors.Join(s.serve(ctx, hangUps), closeState())
}

func (s *server) serve(ctx context.Context, hangUps <-chan os.Signal) error {
	if err := s.prepareFiles(&s.config); err != nil {
		return err
	}
	if err := s.listenForMedia(ctx, &s.config); err != nil {
		return err
	}
	stopContent, err := s.serveContent(ctx)
	if err != nil {
		return err
	}
	if s.node, err = sipadapter.New(s.config); err != nil {
		return errors.Join(cli.Usage("%w", err), stopContent(ctx))
	}
	// SIP comes first, so that ready means that requests are taken.
	if err = s.listenForSIP(ctx, s.node, s.config.Logger); err == nil {
		var stopOperations func() error
		if stopOperations, err = s.serveOperations(ctx); err == nil {
			defer func() { _ = stopOperations() }() // the process ends
			s.reloadUntil(ctx, hangUps)
			s.config.Logger.Info("draining")
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), s.drain)
	defer cancel()
	if failure := errors.Join(s.node.Shutdown(ctx), stopContent(ctx)); errors.Is(failure, context.DeadlineExceeded) {
		s.config.Logger.Warn("gave up on requests that were still unanswered", "after", s.drain)
	} else if failure != nil {
		s.config.Logger.Warn("the end was not clean", "error", failure)
	}
	return err
}

func (s *server) reloadUntil(ctx context.Context, hangUps <-chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangUps:
		}
		if err := s.reload(); err != nil {
			s.metrics.reloaded.Set(0)
			s.config.Logger.Error("not reloaded: the old policy stays", "error", err)
		} else {
			s.metrics.reloaded.Set(1)
			s.config.Logger.Info("reloaded")
		}
	}
}

// checkReach points out at start-up what would otherwise fail with the first message.
func checkReach(config sipadapter.Config) error {
	psi := config.Env.PSI
	var other mcdata.PSI
	switch config.Router.Roles() {
	case mcdata.RoleControlling:
		if psi.Controlling == "" {
			return cli.Usage("-roles controlling needs psi.controlling in the site file")
		}
		other = cmp.Or(psi.Terminating, psi.Participating)
	case mcdata.RoleParticipating:
		other = psi.Controlling
	}
	routed := slices.ContainsFunc(config.Routes, func(r sipadapter.Route) bool { return r.To == other })
	if other != "" && !routed && config.NextHop == (sipadapter.Hop{}) {
		config.Logger.Warn("nothing leads to the other role: give -route or -next-hop", "psi", other)
	}
	return nil
}
