// Mcdata-load sends a server messages for a bounded time, plays their
// recipients, and tells what was accepted, shed, lost or doubled.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/examples/internal/load"
)

const synopsis = `mcdata-load -write-site FILE [-listen IP:PORT]
       mcdata-load [-target IP:PORT] [-listen IP:PORT] [-mix NAME] [-senders N] [-rate N] [-for DURATION]`

func main() { cli.Main("mcdata-load", run) }

func run(ctx context.Context, args []string, stdout, _ io.Writer) error {
	c := load.Config{Mix: load.Mix{load.OneToOne: 1}}
	var f flag.FlagSet
	site := f.String("write-site", "", "write the site `file` that the server needs, and send nothing")
	f.TextVar(&c.Target, "target", netip.MustParseAddrPort("127.0.0.1:5060"), "the server's TCP `address`")
	f.TextVar(&c.Listen, "listen", netip.MustParseAddrPort("127.0.0.1:5070"), "the recipients' `address`; sessions take the next port too")
	f.Func("mix", "the `kind` of traffic: one-to-one (default), group, reported, alert, session, file, or mixed", func(name string) (err error) {
		c.Mix, err = load.ParseMix(name)
		return err
	})
	f.IntVar(&c.Senders, "senders", 16, "how many connections send")
	f.IntVar(&c.Rate, "rate", 0, "messages a second (default as fast as answers come, one in flight for each sender)")
	f.DurationVar(&c.Duration, "for", 5*time.Second, "how long to send, up to an hour")
	f.DurationVar(&c.Patience, "patience", 5*time.Second, "how long to wait at the end for something more to come")
	rest, err := cli.Parse(&f, synopsis, args, stdout)
	switch {
	case err != nil:
		return err
	case len(rest) > 0:
		return cli.Usage("unexpected argument %q\nusage: %s", rest[0], synopsis)
	case c.Senders < 1 || c.Senders > load.MaxSenders:
		return cli.Usage("-senders must be from 1 to %d", load.MaxSenders)
	case c.Rate < 0 || c.Rate > 1e6:
		return cli.Usage("-rate must be from 0 to 1000000")
	case c.Duration <= 0 || c.Duration > time.Hour || c.Patience <= 0 || c.Patience > time.Hour:
		return cli.Usage("-for and -patience must be above 0, and an hour at most")
	case c.Listen.Port() == 0 || c.Listen.Port() == 65535:
		return cli.Usage("-listen needs a port from 1 to 65534, as the site names it and the next")
	case *site != "":
		return cli.Replace("-write-site", *site, load.SiteHeading, load.Site(c.Listen))
	}
	result, err := load.Run(ctx, c)
	if result.All.Sent == 0 {
		return cli.Usage("nothing was sent: %w", errors.Join(err, ctx.Err()))
	}
	if printResult(stdout, result); err == nil && result.All.Faults() > 0 {
		err = fmt.Errorf("%d messages were refused, unanswered, lost or doubled; has the server the site of -write-site?", result.All.Faults())
	}
	return err
}

func printResult(to io.Writer, r load.Result) {
	table := tabwriter.NewWriter(to, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "\tsent\taccepted\tshed\trefused\tunanswered\tlost\tdoubled\taccepted in ms\tp99\tshed in ms\tp99\t")
	row := func(name string, t load.Tally) {
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t", name, t.Sent, t.Accepted, t.Shed, t.Refused, t.Unanswered, t.Lost, t.Doubled)
		for _, wait := range []time.Duration{t.AcceptedIn.Median, t.AcceptedIn.P99, t.ShedIn.Median, t.ShedIn.P99} {
			fmt.Fprintf(table, "%.1f\t", wait.Seconds()*1000)
		}
		fmt.Fprintln(table)
	}
	for kind, t := range r.Kinds {
		if t.Sent > 0 && t.Sent < r.All.Sent {
			row(load.Kind(kind).String(), t)
		}
	}
	row("all", r.All)
	_ = table.Flush() // there is nowhere to report it
	fmt.Fprintf(to, "%.0f sent and %.0f accepted a second\n", float64(r.All.Sent)/r.Took.Seconds(), float64(r.All.Accepted)/r.Took.Seconds())
	for _, cause := range slices.Sorted(maps.Keys(r.Causes)) {
		fmt.Fprintf(to, "%d refused: %s\n", r.Causes[cause], cli.Printable(cause))
	}
}
