package mcdata

import (
	"cmp"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// Urgency is the priority of a communication (TS 24.282 clause 6.3.7). Each supersedes those before it.
type Urgency uint8

// The urgencies.
const (
	Routine Urgency = iota
	ImminentPeril
	Emergency
	EmergencyWithAlert
)

func (u Urgency) String() string {
	return [...]string{"routine", "imminent peril", "emergency", "emergency with alert"}[min(u, EmergencyWithAlert)]
}

// UrgencyIn reads the indicators, and reports whether they say anything: a false one cancels.
func UrgencyIn(p *info.Params) (_ Urgency, stated bool) {
	switch {
	case p == nil:
		return Routine, false
	case p.Emergency == info.True && p.Alert == info.True:
		return EmergencyWithAlert, true
	case p.Emergency == info.True:
		return Emergency, true
	case p.ImminentPeril == info.True:
		return ImminentPeril, true
	}
	return Routine, p.Emergency != info.Absent || p.ImminentPeril != info.Absent
}

// Mark sets the indicators for a change from before to u.
func (u Urgency) Mark(p *info.Params, before Urgency) {
	p.Emergency, p.ImminentPeril, p.Alert = info.Absent, info.Absent, info.Absent
	switch {
	case u == EmergencyWithAlert:
		p.Emergency, p.Alert = info.True, info.True
	case u == Emergency:
		p.Emergency, p.Alert = info.True, info.False
	case u == ImminentPeril:
		p.ImminentPeril = info.True
	case before == EmergencyWithAlert:
		p.Emergency, p.Alert = info.False, info.False
	case before == Emergency:
		p.Emergency = info.False
	case before == ImminentPeril:
		p.ImminentPeril = info.False
	}
}

// ResourcePriority is a value of the Resource-Priority header (RFC 4412): "mcpttp.15".
type ResourcePriority string

// The defaults of ResourcePriorities, in a namespace of RFC 8101.
const (
	DefaultImminentPerilPriority ResourcePriority = "mcpttp.8"
	DefaultEmergencyPriority     ResourcePriority = "mcpttp.15"
)

// ResourcePriorities are the three of the service configuration (clause 6.3.7.1.4).
type ResourcePriorities struct {
	Routine                  ResourcePriority // "": no header
	ImminentPeril, Emergency ResourcePriority
}

// For returns the value for an urgency.
func (r ResourcePriorities) For(u Urgency) ResourcePriority {
	switch u {
	case Routine:
		return r.Routine
	case ImminentPeril:
		return cmp.Or(r.ImminentPeril, DefaultImminentPerilPriority)
	}
	return cmp.Or(r.Emergency, DefaultEmergencyPriority)
}

// MayAlertGroup is clause 6.3.7.2.1 for a group that is not for preconfigured use only.
func (p Profile) MayAlertGroup(user UserID, id GroupID, group Group) bool {
	entry := p.GroupAlert
	member, _ := group.Member(user)
	return p.Allows(AllowAlert) && group.AlertsAllowed && !member.AlertsBarred &&
		(entry.Info == UseCurrentlySelectedGroup || entry.Info == DedicatedGroup && uri.Same(entry.Target, id))
}

// MayAlertUser is clause 6.3.7.2.1 for a user.
func (p Profile) MayAlertUser(target UserID) bool {
	entry := p.PrivateAlert
	return p.Allows(AllowAlert) && (entry.Info == LocallyDetermined || entry.Info == UsePreConfigured && uri.Same(entry.Target, target))
}

// MayCancelAlerts is clause 6.3.7.2.2.
func (p Profile) MayCancelAlerts() bool {
	return p.Allows(AllowCancelAlert) || p.Allows(AllowCancelAnyAlert)
}

// MayRaise is the profile's part of clauses 6.3.7.2.4 and 6.3.7.2.6.
func (p Profile) MayRaise(u Urgency, inGroup bool) bool {
	return p.allowsFor(u, inGroup, AllowImminentPeril, AllowGroupEmergency, AllowPrivateEmergency)
}

// MayCancel reports whether the user may end that urgency (clauses 6.3.7.2.3 and 6.3.7.2.5).
func (p Profile) MayCancel(u Urgency, inGroup bool) bool {
	return p.allowsFor(u, inGroup, AllowCancelImminentPeril, AllowCancelGroupEmergency, AllowCancelPrivateEmergency)
}

func (p Profile) allowsFor(u Urgency, inGroup bool, peril, group, private Permission) bool {
	switch {
	case u == Routine:
		return true
	case u == ImminentPeril:
		return p.Allows(peril)
	case inGroup:
		return p.Allows(group)
	}
	return p.Allows(private)
}
