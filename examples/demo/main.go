// Demo starts MCData servers and clients on free loopback ports, plays
// scenarios over real sockets, and draws them as ladder diagrams. It fails if
// a client does not get what was sent.
package main

import (
	"context"
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/security"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
)

type scenario struct {
	name string
	acts []act
}

// act is one diagram.
type act struct {
	title string
	play  func(ctx context.Context, s *stage) error
}

var scenarios = []scenario{
	{"sds", sdsActs}, {"sds-media", mediaActs}, {"sds-session", sessionActs}, {"fd-http", httpActs}, {"fd-media", streamActs},
	{"alert", alertActs}, {"pre-established", preEstablishedActs}, {"adhoc", adHocActs}, {"mcvideo-adhoc", videoActs}, {"secure", secureActs},
	{"affiliation", affiliationActs},
}

func main() { cli.Main("demo", run) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	names := []string{"all"}
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	var f flag.FlagSet
	chosen := f.String("scenario", "all", "the `name` of a scenario: "+strings.Join(names, ", "))
	rest, err := cli.Parse(&f, "demo [-scenario NAME]", args, stdout)
	if err != nil {
		return err
	}
	if len(rest) > 0 || !slices.Contains(names, *chosen) {
		return cli.Usage("give -scenario with one of %s", strings.Join(names, ", "))
	}
	fmt.Fprintln(stdout, "OPF, TPF: originating and terminating participating function. CF: controlling function.\nMSF: media storage function. --- is SIP, === is MSRP, and ~~~ is HTTP.")
	for _, s := range scenarios {
		if *chosen != "all" && *chosen != s.name {
			continue
		}
		if err := s.play(ctx, stdout, stderr); err != nil {
			return fmt.Errorf("scenario %s: %w", s.name, err)
		}
	}
	return nil
}

func (sc scenario) play(ctx context.Context, stdout, stderr io.Writer) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	s := &stage{ladder: ladder{calls: map[string]*call{}}, daveSignsOn: sc.name == "affiliation"}
	if sc.name == "secure" {
		s.security = security.Agent{Keys: mcdatatest.NewKeyIssuer(rand.Text())}
	}
	defer func() { err = errors.Join(err, s.close(ctx)) }()
	if err := s.open(ctx, stderr); err != nil {
		return err
	}
	for _, a := range sc.acts {
		err := a.play(ctx, s)
		if err == nil {
			err = s.ladder.settle(ctx)
		}
		fmt.Fprintf(stdout, "\n%s: %s\n\n%s", sc.name, a.title, s.ladder.take())
		if err != nil {
			return err
		}
	}
	return nil
}
