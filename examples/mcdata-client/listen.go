package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"

	"github.com/go-mcdata/go-mcdata/fd"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/sds"
)

func listen(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	c := newClient(&f, stdout, stderr)
	c.offersPreEstablished(&f)
	count := f.Uint("count", 0, "exit after this many messages, files, alerts and reports (default never)")
	f.StringVar(&c.saveIn, "save", "", "the `folder` for files, and for each message's content instead of showing it (default for files: "+defaultFolder+")")
	f.Func("files", "the `choice` for a file that is not mandatory: accept, decline or defer (default accept)", func(value string) error {
		if c.choice = choice(value); c.choice != accept && c.choice != decline && c.choice != putOff {
			return errors.New("want accept, decline or defer")
		}
		return nil
	})
	deferred := f.Bool("deferred", false, "first download the files that were deferred")
	rest, err := cli.Parse(&f, listenSynopsis, args, stdout)
	if len(rest) > 0 {
		return cli.Usage("unexpected argument %q\nusage: %s", rest[0], listenSynopsis)
	}
	if err != nil {
		return err
	}
	if c.saveIn != "" {
		if err := os.MkdirAll(c.saveIn, 0o700); err != nil {
			return cli.Usage("-save: %w", err)
		}
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	address, err := c.receive()
	if err == nil {
		err = c.preEstablish(ctx)
	}
	if err != nil {
		return err
	}
	fmt.Fprintf(stderr, "listening on %s as %s\n", address, c.config.Env.Client.User)
	if *deferred {
		if err := c.node.Do(ctx, fd.ListDeferred); err != nil {
			return refused(err)
		}
	}
	for shown := uint(0); *count == 0 || shown < *count; {
		select {
		case i := <-c.indications:
			if err := c.show(ctx, i); err != nil {
				return err
			}
			switch i.(type) {
			case sds.Received, sds.Report, fileResult, fd.Report, alert.Raised, alert.Cancelled:
				shown++
			}
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}

// canSave keeps a message from being reported as delivered when its folder has gone.
func (c *client) canSave() bool {
	_, err := os.Stat(cmp.Or(c.saveIn, "."))
	if err != nil && c.saveIn != "" {
		c.config.Logger.Error("a message was refused", "error", err)
	}
	return err == nil || c.saveIn == ""
}

// save begins the file's name with the Message ID, and never overwrites one: the sender chooses that ID.
func save(folder string, m sds.Received) (string, error) {
	file, err := os.CreateTemp(folder, m.Signalling.ID.String()+"-*")
	if err != nil {
		return "", err
	}
	for _, p := range m.Payloads {
		_, failure := file.Write(p.Data)
		err = cmp.Or(err, failure)
	}
	return file.Name(), cmp.Or(err, file.Close())
}
