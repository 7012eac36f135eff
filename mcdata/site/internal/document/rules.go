package document

import (
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// rule is one of RFC 4745. It applies if all its conditions hold.
type rule struct {
	conditions []condition
	granted    []string // the names of its actions that are true
}

// condition judges a user, who may have several identities, at a time.
type condition func(user []mcdata.UserID, now time.Time) bool

type ruleset struct {
	rules []rule
	timed bool
}

// grants reports whether any rule that applies has the action (RFC 4745 section 10.2).
func (s ruleset) grants(action string, now time.Time, user ...mcdata.UserID) bool {
	return slices.ContainsFunc(s.rules, func(r rule) bool {
		return slices.Contains(r.granted, action) && !slices.ContainsFunc(r.conditions, func(holds condition) bool { return !holds(user, now) })
	})
}

// readRules reads the actions given. Each may have former names, after a |.
func readRules(parent node, actions []string) (s ruleset) {
	for _, n := range parent.all("ruleset", "rule") {
		var r rule
		for _, action := range actions {
			if n.one("actions", action).flag(false) {
				r.granted = append(r.granted, action)
			}
		}
		// In whatever namespace: to pass over them would widen the rule.
		for _, conditions := range n.children() {
			if !strings.EqualFold(conditions.Name.Local, "conditions") {
				continue
			}
			for _, c := range conditions.children() {
				r.conditions = append(r.conditions, s.readCondition(c))
			}
		}
		s.rules = append(s.rules, r)
	}
	return s
}

func (s *ruleset) readCondition(n node) condition {
	switch name := n.Name.Local; {
	case name == "is-list-member" && n.isOurs(): // only members are ever asked about
		return func([]mcdata.UserID, time.Time) bool { return true }
	case name == "identity" && n.isOurs():
		return readIdentity(n)
	case name == "validity" && n.isOurs():
		s.timed = true
		return readValidity(n)
	}
	n.note("the condition <%s> is not known here, so its rule grants nothing (RFC 4745 section 7)", n.Name.Local)
	return func([]mcdata.UserID, time.Time) bool { return false }
}

// crowd is a <many> or an <except>.
type crowd struct {
	id     mcdata.UserID
	domain string
	except []crowd
}

func readCrowd(n node) crowd {
	c := crowd{domain: strings.ToLower(n.Attr("domain"))}
	if n.Attr("id") != "" {
		c.id = identity[mcdata.UserID](n, n.Attr("id"))
	}
	for _, except := range n.all("except") {
		c.except = append(c.except, readCrowd(except))
	}
	return c
}

func (c crowd) holds(user []mcdata.UserID) bool {
	return slices.ContainsFunc(user, func(id mcdata.UserID) bool {
		return c.id == "" && c.domain == "" || id == c.id || c.domain != "" && strings.HasSuffix(string(id), "@"+c.domain)
	}) && !slices.ContainsFunc(c.except, func(except crowd) bool { return except.holds(user) })
}

// readIdentity is RFC 4745 section 7.1.
func readIdentity(n node) condition {
	ones, crowds := map[mcdata.UserID]bool{}, []crowd{}
	for _, one := range n.all("one") {
		ones[identity[mcdata.UserID](one, one.Attr("id"))] = true
	}
	for _, many := range n.all("many") {
		crowds = append(crowds, readCrowd(many))
	}
	return func(user []mcdata.UserID, _ time.Time) bool {
		return slices.ContainsFunc(user, func(id mcdata.UserID) bool { return ones[id] }) || slices.ContainsFunc(crowds, func(c crowd) bool { return c.holds(user) })
	}
}

// readValidity is RFC 4745 section 7.4.
func readValidity(n node) condition {
	from, until := instants(n.all("from")), instants(n.all("until"))
	if len(from) != len(until) || len(from) == 0 {
		n.fail("<validity> needs pairs of <from> and <until>")
	}
	return func(_ []mcdata.UserID, now time.Time) bool {
		for i := range min(len(from), len(until)) {
			if !now.Before(from[i]) && now.Before(until[i]) {
				return true
			}
		}
		return false
	}
}

func instants(nodes []node) (times []time.Time) {
	for _, n := range nodes {
		t, err := time.Parse(time.RFC3339, n.text())
		if times = append(times, t); err != nil {
			n.fail("<%s>: want a time with its zone, such as 2030-01-31T12:00:00Z, not %.40q", n.Name.Local, n.text())
		}
	}
	return times
}
