package main

import (
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// result is what became of a case.
type result struct {
	mcdatatest.Case
	differences []mcdatatest.Difference
	err         error
	skipped     string // why
	took        time.Duration
}

func (r result) failed() bool   { return r.err != nil || len(r.differences) > 0 }
func (r result) clause() string { return fmt.Sprintf("TS %s %s", r.Step.Spec, r.Step.Clause) }

// faults tells what was sent, so that it can be found in the site and in the server's log, and what went wrong.
func (r result) faults() string {
	text := fmt.Sprintf("sent %s from %s", r.Request.Method, sipmsg.AddressURI(sipmsg.Field(r.Request, "From")))
	if p := dissect.Of(r.Request).Info; p != nil && p.RequestURI+p.CallingGroup != "" {
		text += " for " + strings.TrimSpace(string(p.RequestURI+" "+p.CallingGroup))
	}
	for _, d := range r.differences {
		if text += "\n"; d.Step.Clause != r.Step.Clause {
			text += "clause " + string(d.Step.Clause) + ": "
		}
		text += fmt.Sprintf("%s: want %s, got %s", d.Subject, d.Want, d.Got)
	}
	if r.err != nil {
		text += "\n" + r.err.Error()
	}
	return text + "\n"
}

func (r result) exchange() string {
	var b strings.Builder
	for _, req := range r.Before {
		fmt.Fprintf(&b, "after a %s\n", req.Method)
	}
	return b.String() + strings.ReplaceAll(r.Request.String(), "\r\n", "\n") + "\nrequired:\n" + r.Want.String()
}

// shownFailures is how many of a clause's are printed without -v.
const shownFailures = 5

// report prints each clause as it ends.
type report struct {
	out      io.Writer
	progress io.Writer // nil unless a person watches
	total    int
	verbose  bool
	clauses  [][]result
	played   int
}

func terminal(w io.Writer) io.Writer {
	if file, is := w.(*os.File); is {
		if info, err := file.Stat(); err == nil && info.Mode()&os.ModeCharDevice != 0 {
			return w
		}
	}
	return nil
}

func (r *report) add(one result) {
	if last := len(r.clauses) - 1; last < 0 || r.clauses[last][0].clause() != one.clause() {
		r.endClause()
		r.clauses = append(r.clauses, nil)
	}
	r.clauses[len(r.clauses)-1] = append(r.clauses[len(r.clauses)-1], one)
	if r.played++; r.progress != nil {
		fmt.Fprintf(r.progress, "\r%d of %d ", r.played, r.total)
	}
}

func tally(results []result) (passed, failed, skipped int) {
	for _, r := range results {
		switch {
		case r.skipped != "":
			skipped++
		case r.failed():
			failed++
		default:
			passed++
		}
	}
	return passed, failed, skipped
}

func (r *report) endClause() {
	if len(r.clauses) == 0 {
		return
	} else if r.progress != nil {
		fmt.Fprintf(r.progress, "\r%20s\r", "")
	}
	results := r.clauses[len(r.clauses)-1]
	passed, failed, skipped := tally(results)
	verdict := "PASS"
	if failed > 0 {
		verdict = "FAIL"
	} else if passed == 0 {
		return
	}
	fmt.Fprintf(r.out, "%s %-22s %3d passed, %3d failed, %3d skipped  (%d of %d)\n", verdict, results[0].clause(), passed, failed, skipped, r.played, r.total)
	// The surest come first, and of those the simplest.
	failures := slices.DeleteFunc(slices.Clone(results), func(r result) bool { return !r.failed() })
	rank := func(r result) int {
		return 4*int(r.Confidence) - map[bool]int{true: 2}[r.Ruling] - min(1, strings.Count(r.Name, ", and "))
	}
	slices.SortStableFunc(failures, func(a, b result) int { return rank(b) - rank(a) })
	for i, one := range failures {
		if i == shownFailures && !r.verbose {
			fmt.Fprintf(r.out, "  and %d more; -v or -junit gives them all\n", failed-i)
			break
		}
		fmt.Fprintf(r.out, "  %s\n", one.Case)
		if printIndented(r.out, "    ", one.faults()); r.verbose {
			printIndented(r.out, "    | ", one.exchange())
		}
	}
}

func printIndented(w io.Writer, indent, text string) {
	for line := range strings.Lines(text) {
		fmt.Fprintln(w, indent+cli.Printable(strings.TrimSuffix(line, "\n")))
	}
}

// conclude prints the totals.
func (r *report) conclude() (passed, failed int) {
	r.endClause()
	all, reasons := slices.Concat(r.clauses...), map[string]int{}
	passed, failed, skipped := tally(all)
	fmt.Fprintf(r.out, "\n%d passed, %d failed, %d skipped\n", passed, failed, skipped)
	for _, one := range all {
		reasons[one.skipped]++
	}
	delete(reasons, "")
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		fmt.Fprintf(r.out, "%d skipped, as %s\n", reasons[reason], cli.Printable(reason))
	}
	if failed > passed/8 && failed > shownFailures {
		fmt.Fprintln(r.out, "So many failures may mean that the target has other -roles, lacks the site of -write-site, does not send to -listen, or does not trust this address.")
	}
	return passed, failed
}

func (r *report) junit() []byte {
	type note struct {
		Message string `xml:"message,attr"`
		Text    string `xml:",chardata"`
	}
	type testCase struct {
		Class   string `xml:"classname,attr"`
		Name    string `xml:"name,attr"`
		Seconds string `xml:"time,attr"`
		Failure *note  `xml:"failure"`
		Skipped *note  `xml:"skipped"`
	}
	type suite struct {
		Name     string     `xml:"name,attr"`
		Tests    int        `xml:"tests,attr"`
		Failures int        `xml:"failures,attr"`
		Skipped  int        `xml:"skipped,attr"`
		Suites   []suite    `xml:"testsuite"`
		Cases    []testCase `xml:"testcase"`
	}
	summary := func(name string, results []result) suite {
		_, failed, skipped := tally(results)
		return suite{Name: name, Tests: len(results), Failures: failed, Skipped: skipped}
	}
	root := summary("mcdata-oracle check", slices.Concat(r.clauses...))
	for _, results := range r.clauses {
		s := summary(results[0].clause(), results)
		for _, one := range results {
			c := testCase{Class: s.Name, Name: one.String(), Seconds: fmt.Sprintf("%.3f", one.took.Seconds())}
			if one.skipped != "" {
				c.Skipped = &note{Message: one.skipped}
			} else if one.failed() {
				var text strings.Builder
				printIndented(&text, "", one.faults()+"\n"+one.exchange())
				c.Failure = &note{strings.Split(text.String(), "\n")[1], text.String()}
			}
			s.Cases = append(s.Cases, c)
		}
		root.Suites = append(root.Suites, s)
	}
	data, _ := xml.MarshalIndent(struct { // strings and numbers do not fail
		XMLName xml.Name `xml:"testsuites"`
		suite
	}{suite: root}, "", "  ")
	return append([]byte(xml.Header), append(data, '\n')...)
}
