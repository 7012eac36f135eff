package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

const checkSynopsis = `mcdata-oracle check -roles ROLES -write-site FILE
       mcdata-oracle check -roles ROLES -target HOST:PORT -listen HOST:PORT [-junit FILE]`

type checkOptions struct {
	selection                   mcdatatest.Selection
	site, target, listen, junit string
	run, skip                   *regexp.Regexp
	patience                    time.Duration
	list, verbose               bool
	uploader                    uploader
}

func parseCheck(args []string, help io.Writer) (*checkOptions, error) {
	var f flag.FlagSet
	o := &checkOptions{}
	pattern := func(r **regexp.Regexp) func(string) error {
		return func(text string) (err error) { *r, err = regexp.Compile(text); return err }
	}
	f.Func("roles", "the target's `roles`: controlling, participating, or both", cli.Roles(&o.selection.Roles))
	f.StringVar(&o.site, "write-site", "", "write the users and groups to provision into this site `file`")
	f.StringVar(&o.target, "target", "", "the server's TCP `address`")
	f.StringVar(&o.listen, "listen", "", "the `address` to take its requests at, by TCP and UDP: its next hop")
	f.StringVar(&o.junit, "junit", "", "write the results into this `file` as JUnit XML")
	f.Func("confidence", "leave out what is less sure than this `level`: text, agreed, one-source or unconfirmed", func(level string) error {
		levels := []string{"unconfirmed", "one-source", "agreed", "text"}
		if o.selection.AtLeast = mcdatatest.Confidence(slices.Index(levels, level) + 1); o.selection.AtLeast == 0 {
			return fmt.Errorf("want one of %s", strings.Join(levels, ", "))
		}
		return nil
	})
	f.BoolVar(&o.selection.NoRulings, "no-rulings", false, "leave out what rests on this library's reading of a slip or a silence")
	f.Func("run", "play only the cases whose clause, step and name match this `regexp`", pattern(&o.run))
	f.Func("skip", "leave out those that match this `regexp`", pattern(&o.skip))
	f.DurationVar(&o.patience, "patience", mcdatatest.DefaultPatience, "how long to wait for a response, or for a request that is required")
	f.BoolVar(&o.list, "list", false, "print the cases, and play none")
	f.BoolVar(&o.verbose, "v", false, "print every failure, each with its request; with -list, what each case requires")
	f.StringVar(&o.uploader.server, "content-server", "", "the `URL` to upload the cases' files to (default the one that the target names, if that is on its host)")
	f.Func("tls-ca", "the PEM `file` of the authorities to trust for that", cli.Roots(&o.uploader.tls))
	rest, err := cli.Parse(&f, checkSynopsis, args, help)
	switch {
	case err != nil:
		return nil, err
	case len(rest) > 0:
		return nil, cli.Usage("check takes only flags, not %q\nusage: %s", rest[0], checkSynopsis)
	case o.selection.Roles == 0:
		return nil, cli.Usage("give -roles\nusage: %s", checkSynopsis)
	case o.uploader.server != "" && !strings.HasPrefix(o.uploader.server, "https://") && !strings.HasPrefix(o.uploader.server, "http://"):
		return nil, cli.Usage("-content-server: %q is not a URL, such as https://127.0.0.1:8443/files", o.uploader.server)
	case (o.target == "") != (o.listen == ""), o.target == "" && o.site == "" && !o.list:
		return nil, cli.Usage("give -list, -write-site, or both -target and -listen\nusage: %s", checkSynopsis)
	case o.patience <= 0:
		return nil, cli.Usage("-patience must be above 0")
	}
	return o, errors.Join(cli.CheckAddress("-target", o.target), cli.CheckAddress("-listen", o.listen))
}

func check(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	o, err := parseCheck(args, stdout)
	if err != nil {
		return err
	}
	if o.site != "" {
		// It serves every selection, so that a server is provisioned once.
		if err := writeSite(o.site, mcdatatest.Cases(mcdatatest.Selection{Roles: o.selection.Roles}), o.uploader.server, stdout); err != nil {
			return err
		}
	}
	cases := o.matching(o.selection)
	switch {
	case len(cases) == 0:
		return cli.Usage("no case is selected; -run and -skip take regular expressions, in which [ and ( need a \\ before them")
	case o.list:
		for _, c := range cases {
			if fmt.Fprintln(stdout, c); o.verbose {
				printIndented(stdout, "    ", c.Want.String())
			}
		}
		return nil
	case o.target == "":
		return nil
	case !slices.ContainsFunc(cases, func(c mcdatatest.Case) bool { return c.Condition == 0 }):
		return cli.Usage("no case that a live server can play is selected; -list prints them")
	}
	if o.junit != "" { // before the run, not after it
		if info, err := os.Stat(filepath.Dir(o.junit)); err != nil || !info.IsDir() {
			return cli.Usage("-junit: there is no folder %s", filepath.Dir(o.junit))
		}
	}
	t, err := connect(ctx, o.target, o.listen, o.patience)
	if err != nil {
		return cli.Usage("%w", err)
	}
	defer t.close()
	r := &report{out: stdout, progress: terminal(stderr), total: len(cases), verbose: o.verbose}
	stopped := (&campaign{checkOptions: o, target: t}).play(ctx, cases, r)
	passed, failed := r.conclude()
	if unsure := len(o.matching(mcdatatest.Selection{Roles: o.selection.Roles})) - len(cases); unsure > 0 {
		fmt.Fprintf(stdout, "%d left out by -confidence and -no-rulings\n", unsure)
	}
	if o.junit != "" {
		if err := os.WriteFile(o.junit, r.junit(), 0o666); err != nil {
			return cli.Usage("-junit: %w", err)
		}
	}
	switch {
	case stopped != nil && (!t.hasAnswered() || ctx.Err() != nil):
		return cli.Usage("%w", stopped)
	case stopped == nil && failed > 0:
		return fmt.Errorf("%d cases have failed", failed)
	case stopped == nil && passed == 0:
		return cli.Usage("no case could be played")
	}
	return stopped
}

// matching returns the selection's cases that -run and -skip leave.
func (o *checkOptions) matching(s mcdatatest.Selection) []mcdatatest.Case {
	return slices.DeleteFunc(mcdatatest.Cases(s), func(c mcdatatest.Case) bool {
		return o.run != nil && !o.run.MatchString(c.String()) || o.skip != nil && o.skip.MatchString(c.String())
	})
}

// campaign plays cases one after another, as nothing else tells whose a request at the next hop is.
type campaign struct {
	*checkOptions
	target          *target
	waited, unheard int // the cases that have used the patience up, and those in a row without an answer
}

// play returns why it has stopped early.
func (p *campaign) play(ctx context.Context, cases []mcdatatest.Case, r *report) (stopped error) {
	for _, c := range cases {
		result := result{Case: c}
		switch {
		case stopped != nil:
			result.skipped = "the run has stopped"
		case c.Condition != 0:
			result.skipped = "they need a state or a setting that only a test in the server's process can make"
		default:
			result = p.playOne(ctx, c)
			stopped = p.mustStop(ctx, result.err)
		}
		r.add(result)
	}
	return stopped
}

func (p *campaign) playOne(ctx context.Context, c mcdatatest.Case) result {
	if c.Upload != nil {
		url, err := p.uploader.store(ctx, p.target, p.selection.Roles == mcdata.RoleServer, *c.Upload)
		if err != nil {
			return result{Case: c, skipped: "they need a file on the content server: " + err.Error()}
		}
		c = c.WithFile(url)
	}
	// A server that leaves much undone must not take the whole patience for each case.
	patience := p.patience
	if p.waited >= 3 {
		patience = min(patience, max(patience/40, 4*p.target.slowestAnswer()))
	}
	began := time.Now()
	differences, err := c.Play(ctx, p.target.handle, patience)
	if err != nil || time.Since(began) >= patience {
		p.waited++
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no final response within %s; want %s", patience.Round(time.Millisecond), strings.TrimPrefix(strings.SplitN(c.Want.String(), "\n", 2)[0], "answer "))
	}
	return result{Case: c, differences: differences, err: err, took: time.Since(began)}
}

// mustStop finds out whether a target that has not answered is silent altogether.
func (p *campaign) mustStop(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return errors.New("interrupted")
	} else if p.unheard++; err == nil {
		p.unheard = 0
	}
	if p.unheard < 2 {
		return nil
	}
	if err := p.target.probe(ctx, p.patience); err != nil {
		return fmt.Errorf("%s has answered neither the last two cases nor OPTIONS: %w", p.target.address, err)
	}
	p.unheard = 0
	return nil
}
