package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"

	"github.com/emiago/sipgo/sip"
)

// lanes are the columns, from left to right.
var lanes = []string{"alice", "dave", "OPF", "CF", "MSF", "TPF", "bob", "carol"}

const laneWidth = 7

// ladder collects what the nodes see, in the order in which they see it.
type ladder struct {
	mu     sync.Mutex
	arrows []arrow
	notes  []string
	calls  map[string]*call // by Call-ID
	// unsettled counts the requests without an answer or an ACK, and the dialogs without a BYE.
	unsettled int
}

type arrow struct {
	from, to, label string
	shaft           byte
}

// call is what the first request of a Call-ID tells of the later ones.
type call struct {
	caller, callee, callerTag string
	user                      string // whose leg of a session it is
	// inner is set within a process, and standing for a pre-established session, which outlasts an act.
	inner, standing bool
	seen            []string
	accepted, ended bool
}

func (l *ladder) record(msg sip.Message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	tag, _ := msg.From().Params.Get("tag")
	c := l.calls[msg.CallID().Value()]
	if c == nil {
		c = &call{callerTag: tag, user: legUser(msg)}
		c.caller, c.callee = ends(msg)
		c.inner, c.standing = mcdata.IsInner(msg.(*sip.Request)), strings.Contains(label(msg), "pre-established")
		l.calls[msg.CallID().Value()] = c
	}
	a := arrow{c.caller, c.callee, label(msg), '-'}
	res, isResponse := msg.(*sip.Response)
	if isResponse == (tag == c.callerTag) {
		a.from, a.to = a.to, a.from
	}
	if isResponse && res.IsProvisional() && res.GetHeader("RSeq") == nil || !c.isNew(msg) {
		return
	}
	switch method := msg.CSeq().MethodName; {
	case !isResponse && method == sip.ACK:
		l.unsettled--
	case !isResponse:
		l.unsettled++
	case res.IsProvisional():
	case res.IsSuccess() && method == sip.INVITE:
		// The ACK is owed in place of the answer, and after the first also a BYE.
		if !c.accepted && !c.standing {
			c.accepted = true
			l.unsettled++
		}
	case method == sip.BYE && !c.ended && c.accepted:
		c.ended = true
		l.unsettled -= 2
	default:
		l.unsettled--
	}
	if !c.inner {
		l.arrows = append(l.arrows, a)
	}
}

// isNew is false for a message that is repeated.
func (c *call) isNew(msg sip.Message) bool {
	tag, _ := msg.From().Params.Get("tag")
	key := tag + " " + msg.CSeq().Value()
	if res, ok := msg.(*sip.Response); ok {
		key += res.StartLine()
	}
	defer func() { c.seen = append(c.seen, key) }()
	return !slices.Contains(c.seen, key)
}

// recordMedia draws an MSRP message, which goes straight between a client and the controlling function.
func (l *ladder) recordMedia(receiver mcdata.Role, dialog mcdata.DialogID, content mcdata.Content) {
	l.mu.Lock()
	defer l.mu.Unlock()
	body, _ := mime.Parse(content.Type, content.Data, mime.Limits{})
	a := arrow{l.calls[dialog.CallID].user, "CF", "MSRP SEND" + contents(body), '='}
	if content.Stream != nil {
		a.label = fmt.Sprintf("MSRP SEND the file, %d octets", content.Size())
	}
	if receiver == mcdata.RoleClient {
		a.from, a.to = a.to, a.from
	}
	l.arrows = append(l.arrows, a)
}

func (l *ladder) add(a arrow) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.arrows = append(l.arrows, a)
}

// note adds a line below the diagram.
func (l *ladder) note(line string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.notes = append(l.notes, "\n"+line)
}

// drawnHTTP draws one user's exchanges with the content server.
type drawnHTTP struct {
	http.RoundTripper
	ladder *ladder
	tap    *tap
	user   string
}

func (d drawnHTTP) RoundTrip(req *http.Request) (*http.Response, error) {
	d.ladder.add(arrow{d.user, "MSF", req.Method + " the file", '~'})
	if req.Body != nil {
		req = req.Clone(req.Context())
		req.Body = d.tap.body(req.Body)
	}
	res, err := d.RoundTripper.RoundTrip(req)
	if err == nil {
		res.Body = d.tap.body(res.Body)
		d.ladder.add(arrow{"MSF", d.user, res.Status, '~'})
	}
	return res, err
}

// legUser returns the lane of the user at the far end from the controlling function.
func legUser(first sip.Message) string {
	from, to := ends(first)
	if to == "" { // a client's own pre-established session hands it over
		to = "TPF"
	}
	switch to {
	case "OPF":
		return from
	case "CF":
		return first.From().Address.User
	case "TPF":
		read, err := mcdata.ReadRequest(first.(*sip.Request), mcdata.RoleTerminating, mcdata.Limits{})
		if err != nil || read.Info == nil {
			return to
		}
		user, _, _ := strings.Cut(strings.TrimPrefix(string(read.Info.RequestURI), "sip:"), "@")
		return user
	default:
		return to
	}
}

// ends returns the lanes of a request's sender and receiver.
func ends(msg sip.Message) (from, to string) {
	if to = msg.To().Address.User; strings.HasPrefix(to, "session-") {
		to = "participating"
	}
	switch to {
	case "participating":
		return msg.From().Address.User, "OPF"
	case "controlling":
		return "OPF", "CF"
	case "terminating":
		return "CF", "TPF"
	}
	return "TPF", to
}

// settle waits until every request has its answer, and every dialog its end.
func (l *ladder) settle(ctx context.Context) error {
	return l.until(ctx, "some requests or dialogs did not end", func() bool { return l.unsettled == 0 })
}

// await waits for an arrow with that label from one lane to each of the others.
func (l *ladder) await(ctx context.Context, label, from string, lanes ...string) error {
	return l.until(ctx, "an "+label+" did not come", func() bool {
		return !slices.ContainsFunc(lanes, func(to string) bool { return !slices.Contains(l.arrows, arrow{from, to, label, '-'}) })
	})
}

func (l *ladder) until(ctx context.Context, otherwise string, holds func() bool) error {
	for {
		l.mu.Lock()
		done := holds()
		l.mu.Unlock()
		if done {
			return nil
		}
		select {
		case <-time.After(time.Millisecond):
		case <-ctx.Done():
			return fmt.Errorf("%s: %w", otherwise, ctx.Err())
		}
	}
}

// take draws the arrows so far, and forgets them.
func (l *ladder) take() string {
	l.mu.Lock()
	arrows, notes := l.arrows, strings.Join(l.notes, "")
	l.arrows, l.notes = nil, nil
	l.mu.Unlock()

	used := slices.DeleteFunc(slices.Clone(lanes), func(lane string) bool {
		return !slices.ContainsFunc(arrows, func(a arrow) bool { return a.from == lane || a.to == lane })
	})
	var heading, rows strings.Builder
	for _, lane := range used {
		fmt.Fprintf(&heading, "%-*s", laneWidth, strings.Repeat(" ", 2-(len(lane)-1)/2)+lane)
	}
	for _, a := range arrows {
		row := []byte(strings.Repeat(fmt.Sprintf("%-*s", laneWidth, "  |"), len(used)))
		from, to := 2+laneWidth*slices.Index(used, a.from), 2+laneWidth*slices.Index(used, a.to)
		for i := min(from, to) + 1; i < max(from, to); i++ {
			row[i] = a.shaft
		}
		if from < to {
			row[to-1] = '>'
		} else {
			row[to+1] = '<'
		}
		fmt.Fprintf(&rows, "%s%s\n", row[:len(row)-2], a.label)
	}
	if notes != "" {
		rows.WriteString(notes + "\n")
	}
	return strings.TrimRight(heading.String(), " ") + "\n" + rows.String()
}
