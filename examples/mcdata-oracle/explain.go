package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/examples/internal/capture"
	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

const explainSynopsis = "mcdata-oracle [-site FILE] [-json] [-html FILE] FILE...\n       " + checkSynopsis

// explained is one file.
type explained struct {
	Name    string
	Notes   []string
	Entries []*entry
}

func explain(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var f flag.FlagSet
	sitePath := f.String("site", "", "the site `file`, under which each request to a server is decided; without it, messages are only decoded")
	asJSON := f.Bool("json", false, "print one line of JSON for each decision, or without -site for each message")
	page := f.String("html", "", "write a ladder diagram into this `file`, and print only the totals")
	files, err := cli.Parse(&f, explainSynopsis, args, stdout)
	if err != nil {
		return err
	} else if len(files) == 0 {
		return cli.Usage("name a file of SIP, a log, a pcap or a pcapng; - is standard input\nusage: %s", explainSynopsis)
	} else if err := checkOutput(*page, append(files, *sitePath)); err != nil {
		return err
	}
	var policy *site.Site
	if *sitePath != "" {
		if policy, err = cli.LoadSite(*sitePath); err != nil {
			return err
		}
	}
	var faults []error
	var all []explained
	for _, name := range files {
		file, err := explainFile(ctx, name, policy)
		if err != nil {
			faults = append(faults, cli.Usage("%s: %w", name, err))
		}
		switch {
		case len(file.Entries) == 0:
			continue
		case *asJSON:
			faults = append(faults, file.printJSON(stdout, stderr, policy != nil))
		case *page != "":
			file.printTotals(stdout)
		default:
			file.print(stdout)
		}
		if *page != "" {
			all = append(all, file)
		}
	}
	if len(all) > 0 {
		if err := writePage(*page, all); err != nil {
			faults = append(faults, cli.Usage("-html: %w", err))
		}
	}
	return errors.Join(faults...)
}

// checkOutput keeps a slip such as "-html a.pcap b.pcap" from costing a file.
func checkOutput(page string, inputs []string) error {
	out, err := os.Stat(page)
	if err != nil || !out.Mode().IsRegular() {
		return nil //nolint:nilerr // writing it will tell
	}
	if out.Size() > 0 && !isPage(page) || slices.ContainsFunc(inputs, func(name string) bool {
		in, err := os.Stat(name)
		return err == nil && os.SameFile(in, out)
	}) {
		return cli.Usage("-html %s would overwrite a file that is no page; name the page to write", page)
	}
	return nil
}

func readFile(name string) (capture.Capture, error) {
	if name == "-" {
		return capture.Read(os.Stdin)
	}
	file, err := os.Open(name)
	if err != nil {
		return capture.Capture{}, err
	}
	defer func() { _ = file.Close() }() // it was only read
	return capture.Read(file)
}

// explainFile may return both an explanation and an error.
func explainFile(ctx context.Context, name string, policy *site.Site) (explained, error) {
	c, err := readFile(name)
	if named, is := errors.AsType[*fs.PathError](err); is {
		return explained{}, named.Err // without the path again
	} else if err != nil {
		return explained{}, fmt.Errorf("not a SIP request: %w", err)
	} else if len(c.Messages) == 0 {
		return explained{}, errors.Join(append([]error{errors.New("the capture holds no SIP over UDP or TCP")}, each(c.Notes, errors.New)...)...)
	}
	file := explained{Name: name, Notes: c.Notes, Entries: entriesOf(c.Messages)}
	alone := len(c.Messages) == 1 && !c.Packets
	switch isRequest := func(e *entry) bool { _, is := e.SIP.(*sip.Request); return is }; {
	case alone && c.Messages[0].Err != nil:
		return explained{}, fmt.Errorf("not a SIP request: %w", c.Messages[0].Err)
	case policy == nil:
		return file, nil
	case !slices.ContainsFunc(file.Entries, isRequest):
		return file, fmt.Errorf("not a SIP request: %w", cmp.Or(c.Messages[0].Err, errors.New("it holds only responses, which need no -site")))
	}
	return file, newJudge(policy, &file, alone).decideAll(ctx)
}
