// Mcdata-oracle tells what TS 24.282 requires of a server. It explains SIP from
// files, logs and packet captures, and with "check" it tests a live server.
package main

import (
	"context"
	"io"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
)

func main() { cli.Main("mcdata-oracle", run) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) > 0 && args[0] == "check" {
		return check(ctx, args[1:], stdout, stderr)
	}
	return explain(ctx, args, stdout, stderr)
}
