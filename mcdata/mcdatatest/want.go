package mcdatatest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Want is a required result: the final response, and the requests that go on. String tells all of it.
type Want struct {
	Status  mcdata.Status
	Warning warning.Code // 0: none
	// AnySuccess lets any 2xx stand for Status.
	AnySuccess bool

	response []need
	requests []onward
	optional need // tells a request that may be sent besides
}

// onward is a request that is required.
type onward struct {
	step     mcdata.Step // that makes it, if that is not the case's
	method   sip.RequestMethod
	identity need // what tells it from the others
	needs    []need
}

// need is a requirement on one aspect of a message.
type need struct {
	aspect, value string // any value, if that is ""
	or            string // a second value that will do
	absent        bool
	sure          Confidence // 0: that of the case
}

func is[V ~string](aspect string, value V) need { return need{aspect: aspect, value: string(value)} }
func has(aspect string) need                    { return need{aspect: aspect} }
func lacks(aspect string) need                  { return need{aspect: aspect, absent: true} }

func lacksValue[V ~string](aspect string, value V) need {
	return need{aspect: aspect, value: string(value), absent: true}
}

func (n need) only(sure Confidence) need { n.sure = sure; return n }

func (n need) metBy(facts dissect.Facts) bool {
	return n.absent != slices.ContainsFunc(facts, func(f dissect.Fact) bool {
		return f.Aspect == n.aspect && (n.value == "" || f.Value == n.value || n.or != "" && f.Value == n.or)
	})
}

func (n need) wanted() string {
	text := "any"
	if n.value != "" {
		text = dissect.Quote(n.value)
	}
	if n.or != "" {
		text += " or " + dissect.Quote(n.or)
	}
	if n.absent {
		text = strings.Replace("no "+text, "no any", "none", 1)
	}
	if n.sure != 0 {
		text += " [" + n.sure.String() + "]"
	}
	return text
}

func (o onward) is(facts dissect.Facts) bool {
	return is(dissect.Method, o.method).metBy(facts) && o.identity.metBy(facts)
}

func (o onward) String() string {
	return fmt.Sprintf("%s with %s %s", o.method, o.identity.aspect, o.identity.value)
}

func (w Want) answer() string {
	if w.AnySuccess && w.Warning == 0 {
		return "2xx"
	}
	return describe(&mcdata.Rejection{Status: w.Status, Warning: w.Warning})
}

func describe(r *mcdata.Rejection) string {
	text := fmt.Sprint(r.Status, " ", sipmsg.Reason(int(r.Status)))
	if r.Warning != 0 {
		return fmt.Sprintf("%s with warning %d (%s)", text, r.Warning, r.Warning.Text())
	} else if r.Cause != "" {
		return text + " with no warning code, but " + dissect.Quote(r.Cause)
	}
	return text
}

func (w Want) String() string {
	var b strings.Builder
	list := func(title string, needs []need) {
		b.WriteString(title + "\n")
		for _, n := range needs {
			fmt.Fprintf(&b, "  %s: %s\n", n.aspect, n.wanted())
		}
	}
	list("answer "+w.answer(), w.response)
	for _, o := range w.requests {
		list("send "+o.String(), o.needs)
	}
	return b.String()
}

// selected returns w without the details that s leaves out.
func (w Want) selected(s Selection) Want {
	keep := func(needs []need) []need {
		return slices.DeleteFunc(slices.Clone(needs), func(n need) bool { return cmp.Or(n.sure, Text) < s.AtLeast })
	}
	w.response, w.requests = keep(w.response), slices.Clone(w.requests)
	for i := range w.requests {
		w.requests[i].needs = keep(w.requests[i].needs)
	}
	return w
}

// Difference is one way in which a server's result is not the required one.
type Difference struct {
	Step      mcdata.Step
	Subject   string // what differs: "the answer", or a header or an element of some message
	Want, Got string
}

func (d Difference) String() string {
	return fmt.Sprintf("%s: %s: want %s, got %s", d.Step, d.Subject, d.Want, d.Got)
}

func (w Want) takes(res *sip.Response) bool {
	got := mcdata.RejectionIn(res)
	return got.Warning == w.Warning && (got.Status == w.Status || w.AnySuccess && res.IsSuccess())
}

// judgeResponse stops at a wrong status or warning, from which the rest follows.
func (w Want) judgeResponse(step mcdata.Step, res *sip.Response) []Difference {
	if !w.takes(res) {
		return []Difference{{step, "the answer", w.answer(), describe(mcdata.RejectionIn(res))}}
	}
	return unmet(step, "the answer", w.response, dissect.FactsOf(res))
}

func unmet(step mcdata.Step, message string, needs []need, facts dissect.Facts) (found []Difference) {
	for _, n := range append(slices.Clip(needs), lacks(dissect.Unreadable)) {
		if !n.metBy(facts) {
			found = append(found, Difference{step, n.aspect + " of " + message, n.wanted(), dissect.Quote(facts.Values(n.aspect)...)})
		}
	}
	return found
}

// counts is false for what a server may send at any time: within a dialog, or to learn of documents and affiliations.
func (w Want) counts(req *sip.Request) bool {
	if w.optional != (need{}) {
		if facts := dissect.FactsOf(req); w.optional.metBy(facts) {
			return slices.ContainsFunc(w.requests, func(o onward) bool { return o.is(facts) })
		}
	}
	return slices.ContainsFunc(w.requests, func(o onward) bool { return o.method == req.Method && !req.IsInvite() }) ||
		sipmsg.ToTag(req) == "" && (req.IsInvite() || req.Method == sip.MESSAGE)
}

// judgeRequests pairs each required request with the one that suits it best.
func (w Want) judgeRequests(step mcdata.Step, requests []*sip.Request) (found []Difference) {
	var sent []dissect.Facts
	for _, req := range requests {
		if w.counts(req) {
			sent = append(sent, dissect.FactsOf(req))
		}
	}
	for _, o := range w.requests {
		best, faults := -1, []Difference{{cmp.Or(o.step, step), "a request", o.String(), "none"}}
		for i, facts := range sent {
			if !o.is(facts) {
				continue
			}
			if these := unmet(cmp.Or(o.step, step), "the "+string(o.method)+" for "+o.identity.value, o.needs, facts); best < 0 || len(these) < len(faults) {
				best, faults = i, these
			}
		}
		if found = append(found, faults...); best >= 0 {
			sent = slices.Delete(sent, best, best+1)
		}
	}
	for _, facts := range sent {
		got := facts.Values(dissect.Method)[0] + " to " + dissect.Quote(facts.Values(dissect.RequestURI)...)
		if named := namedIn(facts); named.aspect != dissect.RequestURI {
			got += " for " + dissect.Quote(named.value)
		}
		found = append(found, Difference{step, "a further request", "none", got})
	}
	return found
}

// namedIn returns whom a request is for.
func namedIn(facts dissect.Facts) need {
	for _, aspect := range []string{"<mcdata-request-uri>", "<mcvideo-request-uri>"} {
		if values := facts.Values(aspect); len(values) > 0 {
			return is(aspect, values[0])
		}
	}
	return is(dissect.RequestURI, facts.Values(dissect.RequestURI)[0])
}
