package document

import (
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// The actions of a group's rules.
const (
	allowTransmit = "mcdata-allow-transmit-data-in-this-group"
	allowAlert    = "mcdata-allow-emergency-alert|allow-MCData-emergency-alert"
)

// Group is one <list-service>.
type Group struct {
	Place
	ID mcdata.GroupID

	plain   mcdata.Group
	entries []mcdata.UserID // each member's own URI, which a rule may name in place of the MCData ID
	rules   ruleset
}

// Timed reports whether At depends on the time.
func (g Group) Timed() bool { return g.rules.timed }

// At returns the group with what its rules grant to each member.
func (g Group) At(now time.Time) mcdata.Group {
	group := g.plain
	group.Members = slices.Clone(group.Members)
	for i := range group.Members {
		m := &group.Members[i]
		m.MayTransmit = g.rules.grants(allowTransmit, now, m.User, g.entries[i])
		m.AlertsBarred = !g.rules.grants(allowAlert, now, m.User, g.entries[i])
		group.AlertsAllowed = group.AlertsAllowed || !m.AlertsBarred
	}
	return group
}

func (s *Set) addGroups(root node) {
	lists := root.all("list-service")
	if len(lists) == 0 {
		root.fail("<group> has no <list-service>")
	}
	for _, n := range lists {
		g := readGroup(n)
		if other, twice := s.groupAt[g.ID]; twice && g.ID != "" {
			n.fail("the group %s is already in %s", g.ID, other)
		}
		s.groupAt[g.ID], s.Groups = g.Place, append(s.Groups, g)
	}
}

func readGroup(n node) Group {
	g := Group{Place: n.place(), ID: identity[mcdata.GroupID](n, n.Attr("uri")), rules: readRules(n, []string{allowTransmit, allowAlert})}
	disabled := n.one("on-network-disabled|disabled")
	g.plain = mcdata.Group{
		Disabled:          disabled.exists(),
		Regrouped:         len(n.all("on-network-regrouped")) > 0,
		PreconfiguredOnly: n.one("preconfigured-group-use-only").flag(false),
		SDSBarred:         !n.one("mcdata-allow-short-data-service").flag(true),
		FDBarred:          !n.one("mcdata-allow-file-distribution").flag(true),
		MaxSDS:            n.one("mcdata-on-network-max-data-size-for-SDS").limit(),
		MaxFD:             n.one("mcdata-on-network-max-data-size-for-FD").limit(),
		AutoReceive:       n.one("mcdata-on-network-max-data-size-auto-recv").limit(),
	}
	if disabled.text() != "" && !disabled.flag(true) {
		disabled.fail("<%s> disables the group by being there; to enable it, remove the element", disabled.Name.Local)
	}
	for _, service := range n.all("supported-services", "service") {
		g.plain.Services = append(g.plain.Services, mcdata.ICSI(strings.ToLower(service.Attr("enabler"))))
	}
	g.readMembers(n)
	return g
}

func (g *Group) readMembers(n node) {
	for _, other := range n.all("list", "external|entry-ref|list") {
		other.fail("<%s> is not followed; list each member as an <entry>", other.Name.Local)
	}
	lines, all := map[mcdata.UserID]int{}, n.all("list", "entry")
	for _, entry := range all {
		id := entry.one("mcdata-mcdata-id")
		if !id.exists() {
			continue
		}
		m := mcdata.Member{User: identity[mcdata.UserID](id, id.Attr("uri")), MaxRequest: entry.one("mcdata-max-data-in-single-request").limit()}
		if line, twice := lines[m.User]; twice && m.User != "" {
			id.fail("%s is already a member on line %d", m.User, line)
		}
		own, err := mcdata.Parse[mcdata.UserID](entry.Attr("uri"))
		if lines[m.User] = id.Line; err != nil {
			own = m.User
		}
		g.plain.Members, g.entries = append(g.plain.Members, m), append(g.entries, own)
	}
	if left := len(all) - len(g.entries); left > 0 {
		n.note("%d of its %d entries have no <mcdata-mcdata-id>, and so are no members for MCData", left, len(all))
	}
}
