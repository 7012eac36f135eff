package mcdatatest

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ladder is one way through a clause: a sound request, what it must lead to,
// and the rungs at which it can be refused, in the clause's order.
type ladder struct {
	spec    mcdata.Spec // "": TS 24.282
	clause  mcdata.Clause
	role    mcdata.Role
	title   string
	service service
	sure    Confidence // of the rungs that do not say
	request func(...Option) *sip.Request
	given   bend // applies to every case
	success func(*scene) Want
	rungs   []rung
}

// rung is a fault and its refusal; or a variation that succeeds.
type rung struct {
	step   mcdata.StepNumber
	fault  fault
	want   func(*scene) Want // nil: the ladder's success
	sure   Confidence
	ruling bool
	lone   bool // it is not played together with its neighbours
	parted bool // it cannot fail together with the one before
}

// fault is a named change to the sound request, or to its policy.
type fault struct {
	name string
	bend bend
}

func given(name string, bends ...bend) fault { return fault{name, all(bends...)} }

func refuse(step mcdata.StepNumber, f fault, status mcdata.Status, code warning.Code, response ...need) rung {
	return rung{step: step, fault: f, want: func(*scene) Want { return Want{Status: status, Warning: code, response: response} }}
}

// also is another way to fail the rung before.
func also(step mcdata.StepNumber, f fault, status mcdata.Status, code warning.Code, response ...need) rung {
	r := refuse(step, f, status, code, response...)
	r.lone = true
	return r
}

// pass is a variation that succeeds, with these needs on each request that goes on.
func pass(f fault, needs ...need) rung {
	return rung{lone: true, fault: given(f.name, f.bend, func(s *scene) { s.further = append(s.further, needs...) })}
}

// yield is a variation with a result of its own.
func yield(step mcdata.StepNumber, f fault, want func(*scene) Want) rung {
	return rung{step: step, fault: f, want: want, lone: true}
}

func (r rung) only(sure Confidence) rung { r.sure = sure; return r }
func (r rung) ruled() rung               { r.ruling = true; return r }
func (r rung) apart() rung               { r.parted = true; return r }

// ours marks a refusal that no source gives.
func (r rung) ours() rung { return r.only(Unconfirmed).ruled() }

func (l ladder) cases(s Selection) (cases []Case) {
	add := func(r rung) {
		if c, ok := l.build(r, s, FloorPlan); ok {
			cases = append(cases, c)
		}
	}
	if l.success != nil {
		add(pass(given("accepted")))
	}
	var before *rung
	for _, r := range l.rungs {
		if r.sure = cmp.Or(r.sure, l.sure); !r.lone && !r.parted && before != nil {
			both := *before
			both.fault = given(before.fault.name+", and "+r.fault.name, r.fault.bend, before.fault.bend)
			both.sure, both.ruling = min(r.sure, before.sure), r.ruling || before.ruling
			add(both)
		}
		if add(r); !r.lone {
			before = &r
		}
	}
	return cases
}

func (l ladder) build(r rung, selection Selection, file mcdata.URL) (Case, bool) {
	s := newScene(l)
	s.joined, s.file = selection.Roles == mcdata.RoleServer, file
	all(l.given, r.fault.bend)(s)
	c := Case{
		Name: l.title + ": " + r.fault.name, Role: l.role, Confidence: cmp.Or(r.sure, l.sure), Ruling: r.ruling, Condition: s.condition, scene: s,
		Step: mcdata.Step{Spec: cmp.Or(l.spec, mcdata.TS24282), Clause: l.clause, Number: r.step, Name: r.fault.name},
	}
	c.Ruling = c.Ruling || s.condition&(Overloaded|FilesWait) != 0 // the clauses say "may"
	if s.joined && l.role != mcdata.RoleOriginating {
		c.Confidence = min(c.Confidence, OneSource) // that of the relaying
	}
	if !selection.takes(c.Confidence, c.Ruling) || selection.NoConditions && c.Condition != 0 || s.joined && !s.reachesFromClient() {
		return c, false
	}
	c.Site, c.Upload, c.Request = s.site(), s.upload(), s.build(l.request, s.options...)
	for _, step := range s.before {
		c.Before = append(c.Before, step.request(s))
	}
	if s.request = c.Request; r.want == nil {
		r.want = l.success
	}
	if c.Want = r.want(s).selected(selection); selection.NoRulings && s.forGroup() && c.Want.Status < 300 {
		c.Want.optional = is(s.service.element("request-uri"), s.from()) // that the sender is no target is a ruling
	}
	c.again = func(file mcdata.URL) Case { other, _ := l.build(r, selection, file); return other }
	return c, !s.joined || !s.hidden
}
