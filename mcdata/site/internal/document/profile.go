package document

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Permissions are those of an MCData user profile, and VideoPermissions those of MCVideo's.
var (
	Permissions = []mcdata.Permission{
		mcdata.AllowTransmitData, mcdata.AllowOneToOneFromAny, mcdata.AllowRelease, "regroup",
		mcdata.AllowAlert, mcdata.AllowCancelAlert, mcdata.AllowCancelAnyAlert,
		mcdata.AllowGroupEmergency, mcdata.AllowPrivateEmergency, mcdata.AllowCancelGroupEmergency, mcdata.AllowCancelPrivateEmergency,
		mcdata.AllowImminentPeril, mcdata.AllowCancelImminentPeril,
		mcdata.AllowAdHoc, mcdata.AllowAdHocParticipation, mcdata.AllowAdHocEmergency, mcdata.AllowAdHocImminentPeril,
	}
	VideoPermissions = []mcdata.Permission{
		mcdata.AllowAdHocCall, mcdata.AllowAdHocCallParticipation, "emergency-adhoc-group-call", "imminent-peril-adhoc-group-call",
	}
)

func actionOf(p mcdata.Permission) string {
	if p == mcdata.AllowAdHoc {
		return "allow-" + string(p) + "|allow-adhoc-group-call" // as a draft of clause 24.3.2.2.1 has it
	}
	return "allow-" + string(p)
}

// Profile is one user profile.
type Profile struct {
	Place
	User  mcdata.UserID
	Video bool

	voice, disabled, preselected bool
	index                        int
	plain                        mcdata.Profile
	permissions                  []mcdata.Permission
	rules                        ruleset
}

// Timed reports whether Apply depends on the time.
func (p Profile) Timed() bool { return p.rules.timed }

// Apply puts what the document says in place of that service's part of a profile.
func (p Profile) Apply(to mcdata.Profile, now time.Time) mcdata.Profile {
	profile := p.plain
	for _, permission := range p.permissions {
		if !p.disabled && p.rules.grants(actionOf(permission), now, p.User) {
			profile.Allow = append(profile.Allow, permission)
		}
	}
	if p.Video {
		to.Video = mcdata.VideoProfile{Allow: profile.Allow, MaxCalls: profile.Video.MaxCalls}
		return to
	}
	profile.Video = to.Video
	return profile
}

func (s *Set) addProfile(n node) {
	p := Profile{Place: n.place(), permissions: Permissions, disabled: !n.one("Status").flag(true), preselected: n.one("Pre-selected-indication").exists()}
	switch strings.TrimSuffix(n.Name.Local, "-user-profile") {
	case "mcvideo":
		p.Video, p.permissions = true, VideoPermissions
	case "mcptt":
		p.voice, p.permissions = true, nil
		n.note("an MCPTT profile grants no permission here, and counts only for a user who has none for MCData")
	}
	if id := n.one("Common", "MCDataUserID|MCVideoUserID|MCPTTUserID"); id.exists() {
		p.User = entries[mcdata.UserID](id)[0]
	} else {
		p.User = identity[mcdata.UserID](n, n.Attr("XUI-URI"))
	}
	var err error
	if p.index, err = strconv.Atoi(cmp.Or(n.Attr("user-profile-index"), "0")); err != nil {
		n.fail("user-profile-index: want a whole number, not %.40q", n.Attr("user-profile-index"))
	}
	var actions []string
	for _, permission := range p.permissions {
		actions = append(actions, actionOf(permission))
	}
	if p.plain, p.rules = readProfile(n), readRules(n, actions); p.disabled {
		p.plain.Disabled = !p.voice
		n.note("<Status> is false, so this profile is disabled")
	}
	s.profiles = append(s.profiles, p)
}

func readProfile(n node) mcdata.Profile {
	const section, listed = "Common|OnNetwork", "One-to-One-CommunicationListEntry"
	groupAlert := n.one(section, "MCData-group-call", "EmergencyAlert", "entry") // which clause 6.3.7.2.1 names
	if !groupAlert.exists() {
		groupAlert = n.one(section, "GroupEmergencyAlert", "entry")
	}
	return mcdata.Profile{
		Organization:      n.one(section, "MissionCriticalOrganization").text(),
		MaxOneToOne:       n.one(section, "TxRxControl", "MaxData1To1").limit(),
		OneToOneTo:        entries[mcdata.UserID](n.all(section, "One-to-One-Communication", listed, "MCData-ID")...),
		OneToOneFrom:      entries[mcdata.UserID](n.all(section, "IncomingOne-to-OneCommunicationList", listed, "MCData-ID")...),
		MaxAuthorisations: n.one(section, "user-max-simultaneous-authorizations").limit(),
		MaxAffiliations:   n.one(section, "MaxAffiliationsN2").limit(),
		ImplicitGroups:    entries[mcdata.GroupID](n.all(section, "ImplicitAffiliations", "entry")...),
		GroupAlert:        alertEntry[mcdata.GroupID](groupAlert, mcdata.DedicatedGroup, mcdata.UseCurrentlySelectedGroup),
		PrivateAlert:      alertEntry[mcdata.UserID](n.one(section, "One-To-One-EmergencyAlert|PrivateEmergencyAlert", "entry"), mcdata.UsePreConfigured, mcdata.LocallyDetermined),
		Video:             mcdata.VideoProfile{MaxCalls: n.one(section, "MCVideo-group-call", "MaxSimultaneousCallsN6").limit()},
	}
}

func alertEntry[T mcdata.GroupID | mcdata.UserID](n node, fixed, chosen mcdata.EntryInfo) (e mcdata.AlertEntry[T]) {
	if !n.exists() {
		return e
	}
	if e.Info = mcdata.EntryInfo(n.Attr("entry-info")); e.Info != fixed && e.Info != chosen {
		n.note("entry-info is %.40q, not %s or %s, so no such alert is authorised", e.Info, fixed, chosen)
		return mcdata.AlertEntry[T]{}
	}
	if e.Info == fixed || n.one("uri-entry").text() != "" {
		e.Target = entries[T](n)[0]
	}
	return e
}

// Profiles returns the one in force for each user and service: of those that
// are enabled, the pre-selected one, or else the one with the lowest index.
func (s *Set) Profiles() (chosen []Profile) {
	rank := func(flag bool) int { return map[bool]int{true: 1}[flag] }
	kind := func(a, b Profile) int { return cmp.Or(cmp.Compare(a.User, b.User), rank(a.Video)-rank(b.Video)) }
	order := func(a, b Profile) int {
		return cmp.Or(kind(a, b), rank(a.voice)-rank(b.voice), rank(a.disabled)-rank(b.disabled), rank(b.preselected)-rank(a.preselected), cmp.Compare(a.index, b.index))
	}
	all := slices.SortedStableFunc(slices.Values(s.profiles), order)
	for i, p := range all {
		switch {
		case i == 0 || kind(all[i-1], p) != 0:
			chosen = append(chosen, p)
		case order(all[i-1], p) == 0 && p.User != "":
			s.Faults = append(s.Faults, fmt.Errorf("%s: profile %d of %s is already in %s", p.Place, p.index, p.User, all[i-1].Place))
		default:
			s.Notes = append(s.Notes, fmt.Sprintf("%s: this profile is not used, since that in %s comes first", p.Place, chosen[len(chosen)-1].File))
		}
	}
	return chosen
}
