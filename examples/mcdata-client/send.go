package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var reportKinds = map[string]tlv.DispositionRequest{
	"none": 0, "delivery": tlv.RequestDelivery, "read": tlv.RequestRead, "both": tlv.RequestDeliveryAndRead,
}

// addressing holds the flags that say whom a message is for.
type addressing struct{ to, group, alias, as string }

func (a *addressing) register(f *flag.FlagSet) {
	f.StringVar(&a.to, "to", "", "the `user` to send to")
	f.StringVar(&a.group, "group", "", "the `group` to send to")
	f.StringVar(&a.alias, "alias", "", "the functional `alias` to send to")
	f.StringVar(&a.as, "as", "", "an active functional `alias` of yours to send under")
}

func (a *addressing) message(c *client) (m sds.Message, err error) {
	switch {
	case a.to != "" && a.group+a.alias == "":
		m.To, err = resolve("-to", a.to, c.users())
	case a.group != "" && a.to+a.alias == "":
		m.Group, err = resolve("-group", a.group, c.groups())
	case a.alias != "" && a.to+a.group == "":
		m.ToAlias, err = resolve("-alias", a.alias, c.aliases())
	default:
		err = cli.Usage("give one of -to, -group and -alias")
	}
	if err == nil && a.as != "" {
		m.As, err = resolve("-as", a.as, c.aliases())
	}
	// The server would drop the alias without a word.
	if env := c.config.Env; err == nil && m.As != "" {
		if holders, _ := env.Aliases.AliasHolders(context.Background(), m.As); !slices.Contains(holders, env.Client.User) {
			err = cli.Usage("-as: %s is not active for %s", m.As, env.Client.User)
		}
	}
	return m, err
}

func send(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	var to addressing
	c := newClient(&f, stdout, stderr)
	to.register(&f)
	report := f.String("report", "none", "the `kind` of report to ask and wait for: none, delivery, read or both")
	wait := f.Duration("wait", 10*time.Second, "how long to wait for reports, as in 30s; 0 leaves them to a listening client")
	words, err := cli.ParseBeforeText(&f, sendSynopsis, args, stdout)
	if err != nil {
		return err
	}
	request, known := reportKinds[*report]
	if !known {
		return cli.Usage("-report: %q is not none, delivery, read or both", *report)
	}
	switch text := strings.Join(words, " "); {
	case *wait < 0:
		return cli.Usage("-wait is negative")
	case text == "":
		return cli.Usage("there is no text to send\nusage: %s", sendSynopsis)
	case !utf8.ValidString(text):
		return cli.Usage("the text is not UTF-8")
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	m, err := to.message(c)
	if err != nil {
		return err
	}
	m.ID, m.Request, m.Payloads = tlv.MessageID(uuid.New()), request, []tlv.Payload{tlv.Text(strings.Join(words, " "))}
	awaits := request != 0 && *wait > 0
	if awaits {
		if _, err := c.receive(); err != nil {
			return err
		}
	}
	if err := c.node.Do(ctx, m.Send); err != nil {
		return refused(err)
	}
	fmt.Fprintf(stdout, "accepted (message %s)\n", m.ID)
	if !awaits {
		return nil
	}
	return c.awaitReports(ctx, m, *wait)
}

// refused words a refusal: its status, its warning code and text, and who refused.
func refused(err error) error {
	r, ok := errors.AsType[*mcdata.Rejection](err)
	if !ok {
		return err
	}
	by, plain := "the server", *r
	if r.Step.Clause != "" {
		by, plain.Step = "this client", mcdata.Step{}
	}
	return fmt.Errorf("refused by %s: %w", by, &plain)
}

// awaitReports ends when everybody that the site file lets us expect has
// reported. It fails only if nobody has.
func (c *client) awaitReports(ctx context.Context, m sds.Message, wait time.Duration) error {
	expected := 1
	if m.Group != "" {
		env := c.config.Env
		group, _ := env.Groups.Group(ctx, m.Group) // an unknown group has no targets
		affiliations, _ := env.Affiliations.Affiliations(ctx, m.Group)
		expected = max(1, len(group.Targets(affiliations, env.Client.User, env.Time())))
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for done := map[mcdata.UserID]bool{}; len(done) < expected; {
		select {
		case i := <-c.indications:
			c.show(ctx, i)
			if r, ok := i.(sds.Report); ok && r.ID == m.ID && (r.Disposition != tlv.Delivered || m.Request == tlv.RequestDelivery) {
				done[r.From] = true
			}
		case <-ctx.Done():
			if len(done) == 0 {
				return fmt.Errorf("the report did not come within %s", wait)
			}
			fmt.Fprintf(c.stdout, "%d of %d recipients reported within %s\n", len(done), expected, wait)
			return nil
		}
	}
	return nil
}
