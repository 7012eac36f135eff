package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Totals counts the messages, and what is of note in them.
func (file explained) Totals() string {
	var departing, decided, refused int
	for _, e := range file.Entries {
		departing, decided = departing+min(1, len(e.Departures)), decided+min(1, len(e.Decisions))
		if e.Refused() {
			refused++
		}
	}
	text := fmt.Sprintf("%d messages, %d with departures", len(file.Entries), departing)
	if len(file.Entries) == 1 {
		text = fmt.Sprintf("1 message, %d with departures", departing)
	}
	if decided > 0 {
		text += fmt.Sprintf(", %d decided, %d to be refused", decided, refused)
	}
	return text
}

// Refused reports whether a step refuses the request.
func (e *entry) Refused() bool {
	return len(e.Decisions) > 0 && e.Decisions[len(e.Decisions)-1].Rejection != nil
}

func (file explained) printTotals(w io.Writer) {
	fmt.Fprintf(w, "%s: %s\n", cli.Printable(file.Name), file.Totals())
	for _, note := range file.Notes {
		fmt.Fprintf(w, "  note      %s\n", cli.Printable(note))
	}
}

func (file explained) print(w io.Writer) {
	file.printTotals(w)
	for _, e := range file.Entries {
		fmt.Fprintf(w, "\n#%d %s  %s\n", e.Number, e.Where(), cli.Printable(e.StartLine()))
		for _, line := range e.lines() {
			fmt.Fprintln(w, "  "+cli.Printable(line))
		}
		for _, out := range e.Decisions {
			printIndented(w, "", "  decision  "+out.Step.String()+"\n"+mcdatatest.Explain(out))
		}
	}
	fmt.Fprintln(w)
}

// lines are not yet fit to print: each may hold a sender's line ends.
func (e *entry) lines() (lines []string) {
	add := func(label, format string, args ...any) {
		lines = append(lines, fmt.Sprintf("%-9s ", label)+fmt.Sprintf(format, args...))
	}
	if e.Repeats != nil {
		add("repeats", "#%d", e.Repeats.Number)
		return lines
	}
	for _, mended := range e.Mended {
		add("mended", "%s", mended)
	}
	if e.Request != nil {
		add("answers", "#%d", e.Request.Number)
	}
	for _, name := range []string{"P-Asserted-Identity", "Warning", "Reason", "Byte-Range"} {
		if value := e.header(name); value != "" {
			add("header", "%s: %s", name, value)
		}
	}
	for _, part := range e.Decoded.Parts {
		add("body", "%s, %d octets", part.Type, len(part.Data))
		for _, f := range part.Fields {
			switch {
			case f.Octets != nil:
				add("", "%4d  %-16s  %s: %s", f.Offset, octetsOf(f), f.Name, valueOf(f))
			case strings.HasSuffix(f.Name, "="):
				add("", "  %s%s", f.Name, f.Value)
			default:
				add("", "  %s %s", f.Name, valueOf(f))
			}
		}
	}
	for _, departure := range e.Departures {
		add("DEPARTS", "%s", departure)
	}
	return lines
}

// decisionLine is a line of -json.
type decisionLine struct {
	Clause   mcdata.Clause     `json:"clause"`
	Step     mcdata.StepNumber `json:"step"`
	Status   int               `json:"status"`
	Warning  warning.Code      `json:"warning"`
	Response []byte            `json:"response"`
	Requests [][]byte          `json:"requests"`
	Message  int               `json:"message,omitempty"` // in a file of several
}

// messageLine is one without -site.
type messageLine struct {
	File       string           `json:"file"`
	Message    int              `json:"message"`
	From       string           `json:"from,omitempty"`
	To         string           `json:"to,omitempty"`
	Start      string           `json:"start"`
	Mended     []string         `json:"mended"`
	Departures []mime.Departure `json:"departures"`
}

func (file explained) printJSON(stdout, stderr io.Writer, decisions bool) error {
	for _, note := range file.Notes {
		fmt.Fprintf(stderr, "%s: %s\n", cli.Printable(file.Name), cli.Printable(note))
	}
	var err error
	encoder := json.NewEncoder(stdout)
	for i := 0; i < len(file.Entries) && err == nil; i++ {
		switch e := file.Entries[i]; {
		case !decisions:
			err = encoder.Encode(messageLine{file.Name, e.Number, e.From, e.To, e.StartLine(), append([]string{}, e.Mended...), append([]mime.Departure{}, e.Departures...)})
		case len(e.Decisions) > 0:
			for _, mended := range e.Mended {
				fmt.Fprintf(stderr, "%s: line %d: mended: %s\n", cli.Printable(file.Name), e.Line, cli.Printable(mended))
			}
			line := summarise(e.Decisions[len(e.Decisions)-1])
			if len(file.Entries) > 1 {
				line.Message = e.Number
			}
			err = encoder.Encode(line)
		}
	}
	return err
}

func summarise(out mcdata.Outcome) decisionLine {
	s := decisionLine{Clause: out.Step.Clause, Step: out.Step.Number, Response: []byte{}, Requests: [][]byte{}}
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
