package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// conversation is one chat. It sends a line at a time, and shows what arrives meanwhile.
type conversation struct {
	*client
	stderr   io.Writer
	template sds.Message
	wait     time.Duration

	session sds.Session
	lines   <-chan string // nil before the session, and after the input
	line    int           // the number of the last one read
	sending chan error    // nil unless a line is on its way
	lost    int
	owed    int              // reports
	leaveAt <-chan time.Time // set once the input has ended
}

func (c *conversation) run(ctx context.Context, stdin io.Reader) error {
	for {
		lines := c.lines
		if c.sending != nil {
			lines = nil
		}
		select {
		case <-ctx.Done():
			return c.result(nil)
		case text, more := <-lines:
			c.take(ctx, text, more)
		case err := <-c.sending:
			c.sent(ctx, err)
		case <-c.leaveAt:
			c.leave(ctx)
		case i := <-c.indications:
			_ = c.show(ctx, i) // it fails only with -save
			switch i := i.(type) {
			case sds.SessionStarted:
				c.session, c.lines = i.Session, readLines(stdin)
			case sds.Report:
				if isLast(i, c.template.Request) {
					c.owed--
				}
			case sds.SessionEnded:
				return c.result(&i)
			}
		}
		if c.leaveAt != nil && c.owed <= 0 {
			c.leave(ctx)
		}
	}
}

// readLines ends only with its input or the process, as a read of the terminal cannot be interrupted.
func readLines(stdin io.Reader) <-chan string {
	lines := make(chan string, 1)
	go func() {
		defer close(lines)
		for r, err := bufio.NewReader(stdin), error(nil); err == nil; {
			var line string
			if line, err = r.ReadString('\n'); line != "" {
				lines <- strings.TrimRight(line, "\r\n")
			}
		}
	}()
	return lines
}

func (c *conversation) take(ctx context.Context, text string, more bool) {
	if !more {
		c.lines, c.leaveAt = nil, time.After(c.wait)
		return
	}
	if c.line++; strings.TrimSpace(text) != "" {
		m, result := c.template, make(chan error, 1)
		m.Payloads, c.sending = []tlv.Payload{tlv.Text(text)}, result
		go func() { result <- c.node.Do(ctx, c.session.Send(m)) }()
	}
}

func (c *conversation) sent(ctx context.Context, err error) {
	if c.sending = nil; err == nil {
		if c.template.Request != 0 {
			c.owed += c.recipients(ctx, c.session.Group)
		}
		return
	}
	c.lost++
	// Without a refusal, the server may have it all the same.
	r, isRefusal := errors.AsType[*mcdata.Rejection](err)
	what := map[bool]string{true: "was not sent", false: "is not confirmed"}[isRefusal]
	fmt.Fprintln(c.stderr, cli.Printable(fmt.Sprintf("line %d %s: %s", c.line, what, refused(err))))
	if isRefusal && r.Step.Clause == "" || errors.Is(err, mcdata.ErrSessionOver) {
		c.lines = nil // the session is ending
	}
}

func (c *conversation) leave(ctx context.Context) {
	c.leaveAt = nil
	go func() { _ = c.node.Do(ctx, c.session.Leave) }() // SessionEnded tells the rest
}

// result fails if the session has, or if some of the input was not taken.
func (c *conversation) result(ended *sds.SessionEnded) error {
	if c.sending != nil {
		c.sent(context.Background(), <-c.sending)
	}
	const shuttingDown = 503
	switch {
	case len(c.lines) > 0:
		return fmt.Errorf("the input after line %d was not sent", c.line)
	case c.lost > 0:
		return fmt.Errorf("not every line was taken; the last one read was line %d", c.line)
	case ended != nil && ended.Reason.Cause() >= 400 && ended.Reason.Cause() != shuttingDown:
		return errors.New("the session has failed")
	}
	return nil
}
