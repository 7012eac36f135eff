package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"sync/atomic"
	"time"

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
	c.offersPreEstablished(&f)
	report := f.String("report", "none", "the `kind` of report to ask for: none, delivery, read or both")
	wait := f.Duration("wait", 10*time.Second, "how long to stay for reports once the input has ended")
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
	address, err := c.receive()
	if err := c.preEstablish(ctx); err != nil {
		return err
	}
	switch {
	case to != (addressing{}):
		if err != nil {
			fmt.Fprintf(stderr, "nothing from outside the session will be shown: %s\n", err)
		}
		if err := c.invite(ctx, to); err != nil {
			return err
		}
	case err != nil:
		return err
	default:
		fmt.Fprintf(stderr, "listening on %s for an invitation\n", address)
	}
	talk := conversation{client: c, stderr: stderr, wait: *wait, template: sds.Message{Request: request, Conversation: tlv.ConversationID(uuid.New())}}
	return talk.run(ctx, stdin)
}

func (c *client) invite(ctx context.Context, to addressing) error {
	m, err := to.message(c)
	if err != nil {
		return err
	}
	return refused(c.node.Do(ctx, sds.Invitation{To: m.To, ToAlias: m.ToAlias, Group: m.Group, AdHoc: m.AdHoc, As: m.As, Urgency: m.Urgency}.Start))
}
