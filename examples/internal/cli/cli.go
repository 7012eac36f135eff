// Package cli holds what the example commands share.
package cli

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// Command is a program's main function. Its context ends at SIGINT or SIGTERM.
type Command func(ctx context.Context, args []string, stdout, stderr io.Writer) error

// usageError is a fault in the arguments or in the files that they name.
type usageError struct{ error }

// Usage returns an error for which Main exits with 2.
func Usage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// ExitStatus returns 0 for success, 2 for a Usage error and otherwise 1.
func ExitStatus(err error) int {
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return 0
	}
	if errors.As(err, new(usageError)) {
		return 2
	}
	return 1
}

// Main runs a command and exits.
func Main(name string, command Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	err := command(ctx, os.Args[1:], os.Stdout, os.Stderr)
	if ExitStatus(err) != 0 {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintf(os.Stderr, "%s: %s\n", name, Printable(strings.TrimSuffix(line, "\n")))
		}
	}
	os.Exit(ExitStatus(err))
}

// Parse reads flags from before, between and after the other arguments, and
// returns those. For -h it prints the synopsis and the flags to help.
func Parse(flags *flag.FlagSet, synopsis string, args []string, help io.Writer) ([]string, error) {
	return parse(flags, synopsis, args, help, true)
}

// ParseBeforeText is Parse for a command that ends in a user's text, no word
// of which may be taken for a flag.
func ParseBeforeText(flags *flag.FlagSet, synopsis string, args []string, help io.Writer) ([]string, error) {
	return parse(flags, synopsis, args, help, false)
}

func parse(flags *flag.FlagSet, synopsis string, args []string, help io.Writer, mixed bool) ([]string, error) {
	flags.Init("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	for rest := []string{}; ; {
		switch err := flags.Parse(args); {
		case errors.Is(err, flag.ErrHelp):
			fmt.Fprintf(help, "usage: %s\n\n", synopsis)
			flags.SetOutput(help)
			flags.PrintDefaults()
			return nil, err
		case err != nil:
			return nil, Usage("%w\nusage: %s", err, synopsis)
		}
		if taken := len(args) - flags.NArg(); !mixed || flags.NArg() == 0 || taken > 0 && args[taken-1] == "--" {
			return append(rest, flags.Args()...), nil
		}
		rest, args = append(rest, flags.Arg(0)), flags.Args()[1:]
	}
}

// LoadSite reads the file that -site names.
func LoadSite(path string) (*site.Site, error) {
	if path == "" {
		return nil, Usage("-site FILE is required; examples/site.yaml is one")
	}
	s, err := site.Load(path)
	if err != nil {
		return nil, usageError{err}
	}
	return s, nil
}

// Printable escapes whatever in a peer's text could move the cursor or forge a line.
func Printable(s string) string {
	var b strings.Builder
	for _, r := range s {
		if strconv.IsGraphic(r) || r == '\u200c' || r == '\u200d' { // scripts and emoji need the joiners
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// Replace writes a file, but not over one that lacks the heading: its name may be a slip for -site.
func Replace(flagName, path, heading string, data []byte) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		if old, err := os.ReadFile(path); err != nil || !strings.HasPrefix(string(old), heading) {
			return Usage("%s: %w", flagName, errors.Join(fmt.Errorf("%s holds something else; remove it, or name another file", path), err))
		}
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		return Usage("%s: %w", flagName, err)
	}
	return nil
}
