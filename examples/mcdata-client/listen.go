package main

import (
	"context"
	"flag"
	"fmt"
	"io"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
)

func listen(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	c := newClient(&f, stdout, stderr)
	count := f.Uint("count", 0, "exit after this many messages and reports (default never)")
	rest, err := cli.Parse(&f, listenSynopsis, args, stdout)
	if len(rest) > 0 {
		return cli.Usage("unexpected argument %q\nusage: %s", rest[0], listenSynopsis)
	}
	if err != nil {
		return err
	}
	if err := c.open(); err != nil {
		return err
	}
	defer c.close()
	address, err := c.receive()
	if err != nil {
		return err
	}
	fmt.Fprintf(stderr, "listening on %s as %s\n", address, c.config.Env.Client.User)
	for shown := uint(0); *count == 0 || shown < *count; shown++ {
		select {
		case i := <-c.indications:
			c.show(ctx, i)
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}
