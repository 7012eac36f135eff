package load

import (
	"fmt"
	"net/netip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

const groupSize = 5

// The two users of sessions.
const (
	caller mcdata.UserID = "sip:caller@mcx.example"
	callee mcdata.UserID = "sip:callee@mcx.example"
)

// SiteHeading begins what Site returns.
const SiteHeading = "# The users and groups of mcdata-load.\n"

func user(i int) mcdata.UserID { return mcdata.UserID(fmt.Sprintf("sip:u%d@mcx.example", i)) }

// team returns the group of sender i, whose other members are the next four users.
func team(i int) mcdata.GroupID { return mcdata.GroupID(fmt.Sprintf("sip:team%d@mcx.example", i)) }

func nextPort(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr(), a.Port()+1) }

// Site returns the site file that a server needs for runs with that Config.Listen.
func Site(listen netip.AddrPort) []byte {
	b := fmt.Appendf(nil, SiteHeading+"psi: {participating: '%s', terminating: '%s', controlling: '%s'}\nusers:\n", mt.Participating, mt.Terminating, mt.Controlling)
	addUser := func(id mcdata.UserID, contact netip.AddrPort) {
		b = fmt.Appendf(b, "  - id: %s\n    bindings: [{public-identity: '%s', contact: '%s'}]\n", id, mt.PublicID(id), contact)
		b = append(b, "    allow: [transmit-data, activate-emergency-alert]\n    group-alert: {entry-info: UseCurrentlySelectedGroup}\n"...)
	}
	for i := range MaxSenders + groupSize {
		addUser(user(i), listen)
	}
	addUser(caller, listen)
	addUser(callee, nextPort(listen))
	b = append(b, "groups:\n"...)
	for i := range MaxSenders {
		b = fmt.Appendf(b, "  - id: %s\n    services: [sds]\n    allow-emergency-alert: true\n    members:\n", team(i))
		for j := range groupSize {
			b = fmt.Appendf(b, "      - {id: '%s', affiliated: true, allow-transmit-data: true}\n", user(i+j))
		}
	}
	return b
}
