package mcdatatest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// T is the part of *testing.T that the assertions use.
type T interface {
	Helper()
	Error(args ...any)
}

// Rejected asserts a refusal with this status and warning code (0 for none),
// which sends nothing on and stores nothing.
func Rejected(t T, out mcdata.Outcome, status mcdata.Status, code warning.Code) bool {
	t.Helper()
	got := out.Rejection
	if got != nil && out.Response != nil {
		got = mcdata.RejectionIn(out.Response) // what the peer would see
	}
	ok := got != nil && got.Status == status && got.Warning == code && len(out.Requests)+len(out.Effects) == 0
	return expect(t, ok, out, fmt.Sprintf("rejected with %d/%d", status, code))
}

// Answered asserts that the request is not refused, and is answered at once with this status.
func Answered(t T, out mcdata.Outcome, status mcdata.Status) bool {
	t.Helper()
	ok := out.Rejection == nil && out.Response != nil && out.Response.StatusCode == int(status)
	return expect(t, ok, out, fmt.Sprintf("answered with %d", status))
}

// Forwarded asserts that the answer waits on one request, with this Request-URI.
func Forwarded[ID mcdata.PSI | mcdata.PublicID](t T, out mcdata.Outcome, to ID) bool {
	t.Helper()
	ok := out.Response == nil && out.Next != nil && len(out.Requests) == 1 && out.Requests[0].Recipient.String() == string(to)
	return expect(t, ok, out, "forwarded to "+string(to))
}

// SentTo asserts one request for each of these users, in any order, and no other.
func SentTo(t T, out mcdata.Outcome, users ...mcdata.UserID) bool {
	t.Helper()
	ok := slices.Equal(slices.Sorted(slices.Values(recipients(out))), slices.Sorted(slices.Values(users)))
	return expect(t, ok, out, fmt.Sprint("sent to ", users))
}

// recipients returns the <mcdata-request-uri> of each request.
func recipients(out mcdata.Outcome) []mcdata.UserID {
	users := make([]mcdata.UserID, len(out.Requests))
	for i, req := range out.Requests {
		if read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{}); err == nil && read.Info != nil {
			users[i] = mcdata.UserID(read.Info.RequestURI)
		}
	}
	return users
}

func expect(t T, ok bool, out mcdata.Outcome, want string) bool {
	t.Helper()
	if !ok {
		t.Error("want the request " + want + ", but:\n" + Explain(out))
	}
	return ok
}

// Explain tells an Outcome in lines: the steps passed, the one that refused,
// what was tolerated, and what is sent.
func Explain(out mcdata.Outcome) string {
	var b strings.Builder
	line := func(label, text string) { fmt.Fprintf(&b, "  %-9s %s\n", label, text) }
	for _, step := range out.Passed {
		line("passed", step.String()+": "+step.Name)
	}
	if r := out.Rejection; r != nil && r.Step.Clause != "" {
		line("FAILED", r.Step.String()+": "+r.Step.Name)
		if r.Err != nil {
			line("because", r.Err.Error())
		}
	}
	for _, departure := range out.Tolerated {
		line("tolerated", string(departure))
	}
	for _, w := range out.Effects {
		if w.Delete {
			line("deletes", string(w.Key.Kind)+" "+w.Key.ID)
		} else {
			line("stores", string(w.Key.Kind)+" "+w.Key.ID)
		}
	}
	switch {
	case out.Rejection != nil:
		refusal := *out.Rejection
		refusal.Step = mcdata.Step{}
		line("answers", refusal.Error())
	case out.Response != nil:
		line("answers", fmt.Sprint(out.Response.StatusCode, " ", out.Response.Reason))
	case out.Next != nil:
		line("waits", "for the answer to what it sends")
	}
	for i, user := range recipients(out) {
		text := out.Requests[i].Method.String() + " to " + out.Requests[i].Recipient.String()
		if user != "" {
			text += " for " + string(user)
		}
		line("sends", text)
	}
	return b.String()
}
