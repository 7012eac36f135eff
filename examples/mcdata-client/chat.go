package main

import (
	"bufio"
	"context"
	"flag"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// chat starts an SDS session or waits for one, and sends each line of input in it.
func chat(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	var to addressing
	c := newClient(&f, stdout, stderr)
	to.register(&f)
	report := f.String("report", "none", "the `kind` of report to ask for: none, delivery, read or both")
	rest, err := cli.Parse(&f, chatSynopsis, args, stdout)
	if len(rest) > 0 {
		return cli.Usage("unexpected argument %q; the lines come from standard input\nusage: %s", rest[0], chatSynopsis)
	}
	if err != nil {
		return err
	}
	request, err := reportKind(*report)
	if err != nil {
		return err
	}
	var busy atomic.Bool
	c.acceptsSession = func(mcdata.UserID, mcdata.GroupID) bool { return !busy.Swap(true) }
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	if to == (addressing{}) {
		address, err := c.receive()
		if err != nil {
			return err
		}
		fmt.Fprintf(stderr, "listening on %s for an invitation\n", address)
	} else if err := c.invite(ctx, to); err != nil {
		return err
	}
	return c.converse(ctx, stdin, stderr, request)
}

func (c *client) invite(ctx context.Context, to addressing) error {
	m, err := to.message(c)
	if err != nil {
		return err
	}
	return refused(c.node.Do(ctx, sds.Invitation{To: m.To, ToAlias: m.ToAlias, Group: m.Group, As: m.As}.Start))
}

// converse lasts until the session or the input ends. It fails if a line was not taken.
func (c *client) converse(ctx context.Context, stdin io.Reader, stderr io.Writer, request tlv.DispositionRequest) error {
	var lost atomic.Int32
	for {
		select {
		case <-ctx.Done():
			return nil
		case i := <-c.indications:
			c.show(ctx, i)
			switch i := i.(type) {
			case sds.SessionStarted:
				// A read of the terminal cannot be interrupted, so this may end only with the process.
				go c.sendLines(ctx, i.Session, stdin, request, func(err error) {
					lost.Add(1)
					fmt.Fprintln(stderr, cli.Printable("not sent: "+refused(err).Error()))
				})
			case sds.SessionEnded:
				if n := lost.Load(); n > 0 {
					return fmt.Errorf("lines that were not sent: %d", n)
				}
				return nil
			}
		}
	}
}

func (c *client) sendLines(ctx context.Context, s sds.Session, stdin io.Reader, request tlv.DispositionRequest, failed func(error)) {
	m := sds.Message{Request: request, Conversation: tlv.ConversationID(uuid.New())}
	lines := bufio.NewScanner(stdin)
	for lines.Buffer(nil, mcdata.DefaultMaxMediaSDS); lines.Scan(); {
		if m.Payloads = []tlv.Payload{tlv.Text(lines.Text())}; strings.TrimSpace(lines.Text()) == "" {
			continue
		}
		if err := c.node.Do(ctx, s.Send(m)); err != nil {
			failed(err)
		}
	}
	if err := lines.Err(); err != nil {
		failed(fmt.Errorf("reading the input: %w", err))
	}
	_ = c.node.Do(ctx, s.Leave) // it fails only if the session or the client is ending anyway
}
