package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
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

func send(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	var to addressing
	c := newClient(&f, stdout, stderr)
	to.register(&f)
	c.offersPreEstablished(&f)
	report := f.String("report", "none", "the `kind` of report to ask and wait for: none, delivery, read or both")
	wait := f.Duration("wait", 10*time.Second, "how long to wait for reports, as in 30s; 0 leaves them to a listening client")
	body := f.String("body", "", "send the content of this `file`, or with - of standard input, in place of TEXT")
	words, err := cli.ParseBeforeText(&f, sendSynopsis, args, stdout)
	if err != nil {
		return err
	}
	request, err := reportKind(*report)
	if err != nil {
		return err
	}
	if *wait < 0 {
		return cli.Usage("-wait is negative")
	}
	payload, err := payloadOf(strings.Join(words, " "), *body, stdin)
	if err != nil {
		return err
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	m, err := to.message(c)
	if err != nil {
		return err
	}
	m.ID, m.Request, m.Payloads = tlv.MessageID(uuid.New()), request, []tlv.Payload{payload}
	awaits := request != 0 && *wait > 0
	if awaits {
		if _, err := c.receive(); err != nil {
			return err
		}
	}
	if err := c.preEstablish(ctx); err != nil {
		return err
	}
	m.OverMedia = c.preEstablished
	if err := c.node.Do(ctx, m.Send); err != nil {
		return refused(err)
	}
	fmt.Fprintf(stdout, "accepted (message %s)\n", m.ID)
	if !awaits {
		return nil
	}
	return c.awaitReports(ctx, m.Group, *wait, func(i mcdata.Indication) mcdata.UserID {
		if r, ok := i.(sds.Report); ok && r.ID == m.ID && isLast(r, m.Request) {
			return r.From
		}
		return ""
	})
}

// payloadOf makes a file TEXT if it is UTF-8, and otherwise BINARY.
func payloadOf(text, path string, stdin io.Reader) (tlv.Payload, error) {
	const largest = 255 * tlv.MaxPayloadData // all that a DATA PAYLOAD holds
	switch {
	case (text == "") == (path == ""):
		return tlv.Payload{}, cli.Usage("give either a text or -body\nusage: %s", sendSynopsis)
	case !utf8.ValidString(text):
		return tlv.Payload{}, cli.Usage("the text is not UTF-8")
	case path == "":
		return tlv.Text(text), nil
	case path != "-":
		file, err := os.Open(path)
		if err != nil {
			return tlv.Payload{}, cli.Usage("-body: %w", err)
		}
		defer func() { _ = file.Close() }() // it was only read
		stdin = file
	}
	data, err := io.ReadAll(io.LimitReader(stdin, largest+1))
	switch {
	case err != nil:
		return tlv.Payload{}, cli.Usage("-body: %w", err)
	case len(data) == 0:
		return tlv.Payload{}, cli.Usage("-body: %s holds nothing", path)
	case len(data) > largest:
		return tlv.Payload{}, cli.Usage("-body: %s is far too large for a short data message", path)
	case utf8.Valid(data):
		return tlv.Payload{Type: tlv.ContentText, Data: data}, nil
	}
	return tlv.Payload{Type: tlv.ContentBinary, Data: data}, nil
}

// refused words a refusal: its status, its warning code and text, and who refused.
func refused(err error) error {
	r, ok := errors.AsType[*mcdata.Rejection](err)
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	} else if !ok {
		return err
	}
	by, plain := "the server", *r
	if r.Step.Clause != "" {
		by, plain.Step = "this client", mcdata.Step{}
	}
	return fmt.Errorf("refused by %s: %w", by, &plain)
}

// awaitReports ends when everybody that the site file lets us expect has
// reported. It fails only if nobody has. lastFrom returns whose last report an indication is, or "".
func (c *client) awaitReports(ctx context.Context, group mcdata.GroupID, wait time.Duration, lastFrom func(mcdata.Indication) mcdata.UserID) error {
	expected := c.recipients(ctx, group)
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for done := map[mcdata.UserID]bool{}; len(done) < expected; {
		select {
		case i := <-c.indications:
			_ = c.show(ctx, i) // it fails only with -save
			if from := lastFrom(i); from != "" {
				done[from] = true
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

// recipients returns how many the site file lets us expect.
func (c *client) recipients(ctx context.Context, id mcdata.GroupID) int {
	env := c.config.Env
	if users := c.adHoc.Users; c.adHoc.IsSet() {
		if users == nil {
			users, _ = env.AdHoc.Participants(ctx, env.Client.User, c.adHoc.Criteria) // a Site does not fail
		}
		users = slices.Compact(slices.Sorted(slices.Values(users)))
		return max(1, len(slices.DeleteFunc(users, func(u mcdata.UserID) bool { return u == env.Client.User })))
	}
	group, _ := env.Groups.Group(ctx, id) // an unknown group has no targets
	affiliations, _ := env.Affiliations.Affiliations(ctx, id)
	return max(1, len(group.Targets(affiliations, env.Client.User, env.Time())))
}

// isLast reports whether a recipient has no more to report after r.
func isLast(r sds.Report, asked tlv.DispositionRequest) bool {
	return r.Disposition != tlv.Delivered || asked == tlv.RequestDelivery
}
