package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/fd/disk"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

var downloadKinds = map[string]fd.Download{"": fd.Usual, "optional": fd.Optional, "mandatory": fd.Mandatory}

func sendFile(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	var to addressing
	c := newClient(&f, stdout, stderr)
	to.register(&f)
	over := f.String("over", "", "the `way`: http or media (default http if the site has a content server)")
	download := f.String("download", "", "the recipients' `choice`: optional or mandatory (default optional over http, mandatory over media)")
	availableFor := f.Duration("available-for", 0, "how long the file can be downloaded over http, as in 2h (default the site's)")
	report := f.Bool("report", false, "ask for a report from each recipient who has the file, and wait for them")
	wait := f.Duration("wait", time.Minute, "how long to wait for reports; 0 leaves them to a listening client")
	paths, err := cli.Parse(&f, sendFileSynopsis, args, stdout)
	kind, known := downloadKinds[*download]
	switch {
	case err != nil:
		return err
	case len(paths) != 1:
		return cli.Usage("name one file\nusage: %s", sendFileSynopsis)
	case *over != "" && *over != "http" && *over != "media":
		return cli.Usage("-over: %q is not http or media", *over)
	case !known:
		return cli.Usage("-download: %q is not optional or mandatory", *download)
	case *wait < 0 || *availableFor < 0:
		return cli.Usage("-wait or -available-for is negative")
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	overHTTP := *over == "http" || *over == "" && c.storage.Server != "" && to.urgency == mcdata.Routine && to.adHoc+to.criteria == ""
	if overHTTP && c.storage.Server == "" {
		return cli.Usage("-over http needs content-server in the site file")
	} else if !overHTTP && *availableFor > 0 {
		return cli.Usage("-available-for is only for a file over http")
	}
	m, err := to.message(c)
	if err != nil {
		return err
	}
	described, body, err := disk.Open(ctx, paths[0])
	if err != nil {
		return cli.Usage("%w", err)
	}
	if *availableFor > 0 {
		described.AvailableUntil = time.Now().Add(*availableFor)
	}
	file := fd.File{To: m.To, ToAlias: m.ToAlias, Group: m.Group, AdHoc: m.AdHoc, As: m.As, Urgency: m.Urgency, Metadata: described, WantsCompletion: *report, Download: kind, ID: tlv.MessageID(uuid.New())}
	awaits := *report && *wait > 0
	if awaits {
		if _, err := c.receive(); err != nil {
			return err
		}
	}
	if err := c.transfer(ctx, file, shownStream{body, c.screen, described.Name}, overHTTP); err != nil {
		return err
	}
	if c.screen.println(stdout, fmt.Sprintf("accepted (message %s)", file.ID)); !awaits {
		return nil
	}
	return c.awaitFileReports(ctx, file, *wait)
}

func (c *client) transfer(ctx context.Context, file fd.File, body mcdata.Stream, overHTTP bool) (err error) {
	if overHTTP {
		_, err = c.storage.Send(ctx, c.node.Do, file, body)
	} else {
		err = c.node.Do(ctx, file.SendOverMedia(body))
	}
	if refusal, ok := errors.AsType[*content.Error](err); ok {
		return fmt.Errorf("refused by the content server: %w", refusal)
	}
	if err != nil && !errors.As(err, new(*mcdata.Rejection)) {
		return fmt.Errorf("the file was not sent: %w", refused(err))
	}
	return refused(err)
}

// awaitFileReports fails unless somebody has the file.
func (c *client) awaitFileReports(ctx context.Context, file fd.File, wait time.Duration) error {
	completed := false
	err := c.awaitReports(ctx, file.Group, wait, func(i mcdata.Indication) mcdata.UserID {
		r, ok := i.(fd.Report)
		if !ok || r.ID != file.ID || r.Disposition == tlv.DownloadAccepted {
			return ""
		}
		completed = completed || r.Disposition == tlv.DownloadCompleted
		return r.From
	})
	if err == nil && !completed {
		return errors.New("no recipient has the file")
	}
	return err
}
