// Mcdata-server is an MCData server on a site file: the participating function,
// the controlling function, or both.
package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

func main() { cli.Main("mcdata-server", run) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parseOptions(args, stdout)
	if err != nil {
		return err
	}
	site, err := cli.LoadSite(o.site)
	if err != nil {
		return err
	}
	logger := slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: o.level}))
	config := o.node
	config.Router, config.Env, config.Logger = cli.Router(o.roles), site.Env(), logger
	if err := o.prepareFiles(&config); err != nil {
		return err
	}
	if err := checkReach(config, logger); err != nil {
		return err
	}
	if err := o.listenForMedia(ctx, &config, logger); err != nil {
		return err
	}
	stopContent, err := o.serveContent(ctx, &config, site)
	if err != nil {
		return err
	}
	node, err := sipadapter.New(config)
	if err != nil {
		return errors.Join(cli.Usage("%w", err), stopContent(ctx))
	}
	if err = o.listenForSIP(ctx, node, logger); err == nil {
		<-ctx.Done()
		logger.Info("draining")
	}
	ctx, cancel := context.WithTimeout(context.Background(), o.drain)
	defer cancel()
	if failure := errors.Join(node.Shutdown(ctx), stopContent(ctx)); errors.Is(failure, context.DeadlineExceeded) {
		logger.Warn("gave up on requests that were still unanswered", "after", o.drain)
	} else if failure != nil {
		logger.Warn("the end was not clean", "error", failure)
	}
	return err
}

// checkReach points out at start-up what would otherwise fail with the first message.
func checkReach(config sipadapter.Config, logger *slog.Logger) error {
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
		logger.Warn("nothing leads to the other role: give -route or -next-hop", "psi", other)
	}
	return nil
}
