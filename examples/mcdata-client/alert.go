package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
)

func sendAlert(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	c := newClient(&f, stdout, stderr)
	group := f.String("group", "", "the `group` to alert (default the group-alert in the site file: yours, or that of -of)")
	as := f.String("as", "", "an active functional `alias` of yours to send under")
	cancel := f.Bool("cancel", false, "cancel the alert")
	of := f.String("of", "", "with -cancel, the `user` whose alert it is (default your own)")
	wait := f.Duration("wait", 5*time.Second, "how long to wait for the acknowledgement; 0 leaves it to a listening client")
	rest, err := cli.Parse(&f, alertSynopsis, args, stdout)
	switch {
	case err != nil:
		return err
	case len(rest) > 0:
		return cli.Usage("unexpected argument %q\nusage: %s", rest[0], alertSynopsis)
	case *of != "" && !*cancel:
		return cli.Usage("-of goes only with -cancel")
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	var raise alert.Raise
	var err1, err2, err3 error
	var originator mcdata.UserID
	if *group != "" {
		raise.Group, err1 = resolve("-group", *group, c.groups())
	}
	if *as != "" {
		raise.As, err2 = resolve("-as", *as, c.aliases())
	}
	if *of != "" {
		originator, err3 = resolve("-of", *of, c.users())
	}
	if err := errors.Join(err1, err2, err3); err != nil {
		return err
	}
	// This process does not remember an earlier one's alert.
	whose := cmp.Or(originator, c.config.Env.Client.User)
	if profile, _ := c.config.Env.Profiles.Profile(ctx, whose); raise.Group == "" {
		if raise.Group = profile.GroupAlert.Target; raise.Group == "" {
			return cli.Usage("give -group: the site file has no group-alert uri for %s", whose)
		}
	}
	action := raise.Send
	if *cancel {
		action = alert.Cancel{Group: raise.Group, OriginatedBy: originator}.Send
	}
	// An alert must go out even if the answer to it cannot be received here.
	if _, err := c.receive(); err != nil {
		*wait = 0
	}
	if err := c.node.Do(ctx, action); err != nil {
		return refused(err)
	}
	if *cancel {
		fmt.Fprintf(stdout, "accepted (cancels any alert of %s to %s)\n", whose, raise.Group)
	} else {
		fmt.Fprintln(stdout, "accepted")
	}
	return c.awaitAcknowledgement(ctx, *wait)
}

func (c *client) awaitAcknowledgement(ctx context.Context, wait time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for wait > 0 {
		select {
		case i := <-c.indications:
			_ = c.show(ctx, i) // it fails only with -save
			if _, done := i.(alert.Acknowledged); done {
				return nil
			}
		case <-ctx.Done():
			return fmt.Errorf("the acknowledgement did not come within %s", wait)
		}
	}
	return nil
}
