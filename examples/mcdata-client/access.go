package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
)

// login signs the client on, which lasts after the command has ended.
func login(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	c := newClient(&f, stdout, stderr)
	off := f.Bool("off", false, "sign off, which also ends the client's affiliations")
	rest, err := cli.Parse(&f, loginSynopsis, args, stdout)
	if err != nil {
		return err
	} else if len(rest) > 0 {
		return cli.Usage("unexpected argument %q\nusage: %s", rest[0], loginSynopsis)
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	own, action, done := c.config.Env.Client, mcdata.Action(access.SignOff), "signed off"
	if !*off {
		if c.token == "" {
			return cli.Usage("give -token: the site file has no access-token for %s", own.User)
		}
		if action, done = c.signOn, "signed on"; c.address == "" && !c.behindCore {
			fmt.Fprintln(stderr, "a server without a next hop cannot reach this client: give -listen, here and to listen")
		}
	}
	if err := c.node.Do(ctx, action); err != nil {
		return refused(err)
	}
	fmt.Fprintf(stdout, "%s at %s, client %s\n", done, own.PublicID, own.ID)
	return nil
}

// signOn names the address on which a later command will listen.
func (c *client) signOn(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	later := *env
	if !c.behindCore {
		later.Local.SIP = mcdata.Address(c.address)
	}
	return access.SignOn(mcdata.AccessToken(c.token))(ctx, &later)
}

// affiliate sets the client's groups, or without any shows them.
func affiliate(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	var names []string
	c := newClient(&f, stdout, stderr)
	none := f.Bool("none", false, "leave all groups")
	f.Func("group", "a `group`, as GROUP; may be repeated", func(name string) error { names = append(names, name); return nil })
	wait := f.Duration("wait", 10*time.Second, "how long to wait for the groups' owners")
	rest, err := cli.Parse(&f, affiliateSynopsis, args, stdout)
	if names = append(names, rest...); err != nil {
		return err
	} else if *none && names != nil {
		return cli.Usage("give either groups or -none")
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	groups := make([]mcdata.GroupID, len(names))
	for i, name := range names {
		if groups[i], err = resolve("GROUP", name, c.groups()); err != nil {
			return err
		}
	}
	if *none || names != nil {
		if err := c.node.Do(ctx, access.Affiliate(groups...)); err != nil {
			return refused(err)
		}
	}
	state, err := c.awaitAffiliations(ctx, *wait)
	for _, g := range state.Groups {
		fmt.Fprintln(stdout, cli.Printable(string(g.Status)+" to "+string(g.Group)))
		groups = slices.DeleteFunc(groups, func(id mcdata.GroupID) bool { return id == g.Group })
	}
	switch {
	case err != nil:
		return err
	case len(groups) > 0:
		return fmt.Errorf("not affiliated to %s: no such group, not a member, or over the user's maximum", strings.Trim(fmt.Sprint(groups), "[]"))
	case len(state.Groups) == 0:
		fmt.Fprintln(stdout, "affiliated to no group")
	}
	return nil
}

// awaitAffiliations subscribes on a port of its own, so that it can run beside listen.
func (c *client) awaitAffiliations(ctx context.Context, wait time.Duration) (state access.AffiliationsChanged, _ error) {
	host, _, _ := net.SplitHostPort(c.address)
	if _, err := c.node.Listen(mcdata.Address(net.JoinHostPort(cmp.Or(host, "127.0.0.1"), "0"))); err != nil {
		return state, err
	}
	if err := c.node.Do(ctx, access.Subscribe); err != nil {
		return state, refused(err)
	}
	defer func() { _ = c.node.Do(ctx, access.Unsubscribe) }() // or else the next NOTIFY ends it
	for timeout := time.After(wait); state.Serial == 0 || !state.Settled(); {
		select {
		case i := <-c.indications:
			if news, ok := i.(access.AffiliationsChanged); ok && news.Ended {
				return state, errors.New("the server has ended the subscription")
			} else if ok && news.Serial > state.Serial {
				state = news
			}
		case <-timeout:
			return state, fmt.Errorf("the affiliations were not confirmed within %s; the server goes on trying", wait)
		case <-ctx.Done():
			return state, refused(ctx.Err())
		}
	}
	return state, nil
}
