// Mcdata-oracle tells what TS 24.282 requires a server to do with a SIP request.
// It gives each file to the procedure that its Request-URI and content select,
// with fresh state and no network.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/warning"
)

const synopsis = "mcdata-oracle -site FILE [-json] REQUEST..."

func main() { cli.Main("mcdata-oracle", run) }

func run(ctx context.Context, args []string, stdout, _ io.Writer) error {
	var f flag.FlagSet
	sitePath := f.String("site", "", "the site `file`")
	asJSON := f.Bool("json", false, "print one line of JSON for each request")
	files, err := cli.Parse(&f, synopsis, args, stdout)
	if err != nil {
		return err
	}
	if len(files) == 0 {
		return cli.Usage("name a file that holds a SIP request\nusage: %s", synopsis)
	}
	site, err := cli.LoadSite(*sitePath)
	if err != nil {
		return err
	}
	var faults []error
	for _, file := range files {
		out, err := decide(ctx, file, site.Env())
		switch {
		case err != nil:
			faults = append(faults, cli.Usage("%s: %w", file, err))
		case *asJSON:
			faults = append(faults, json.NewEncoder(stdout).Encode(summarise(out)))
		default:
			fmt.Fprintf(stdout, "%s: %s\n", cli.Printable(file), out.Step)
			for line := range strings.Lines(mcdatatest.Explain(out)) {
				fmt.Fprintln(stdout, cli.Printable(strings.TrimSuffix(line, "\n")))
			}
		}
	}
	return errors.Join(faults...)
}

func decide(ctx context.Context, file string, env *mcdata.Env) (mcdata.Outcome, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return mcdata.Outcome{}, errors.Unwrap(err) // without the path again
	}
	req, err := sipadapter.ParseRequest(data)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	// A fixed seed gives the same tags each time, so that outputs can be compared.
	env.Rand, env.Explain = rand.NewChaCha8([32]byte{}), true
	env.Local.MSRPTLS = "127.0.0.1:2856" // so that an offer of TLS is judged like any other
	return cli.Router(mcdata.RoleServer).Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

// summary is a line of -json.
type summary struct {
	Clause   mcdata.Clause     `json:"clause"`
	Step     mcdata.StepNumber `json:"step"`
	Status   int               `json:"status"`
	Warning  warning.Code      `json:"warning"`
	Response []byte            `json:"response"`
	Requests [][]byte          `json:"requests"`
}

func summarise(out mcdata.Outcome) summary {
	s := summary{Clause: out.Step.Clause, Step: out.Step.Number, Response: []byte{}, Requests: [][]byte{}}
	if out.Response != nil {
		s.Status, s.Response = out.Response.StatusCode, []byte(out.Response.String())
	}
	if out.Rejection != nil {
		s.Warning = out.Rejection.Warning
	}
	for _, req := range out.Requests {
		s.Requests = append(s.Requests, []byte(req.String()))
	}
	return s
}
