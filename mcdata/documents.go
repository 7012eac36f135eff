package mcdata

import "time"

// Limit is an upper bound on octets or on a count. The zero Limit is no bound.
type Limit struct {
	max int64
	set bool
}

// AtMost returns the Limit that allows n and no more.
func AtMost(n int64) Limit { return Limit{n, true} }

// Allows reports whether n is within the limit.
func (l Limit) Allows(n int64) bool { return !l.set || n <= l.max }

// Max returns the bound, and whether there is one.
func (l Limit) Max() (int64, bool) { return l.max, l.set }

// Group is what the procedures read from a group document (TS 24.481).
type Group struct {
	Services []ICSI // <supported-services>
	Members  []Member

	Disabled          bool // <on-network-disabled>
	Regrouped         bool // <on-network-regrouped>
	PreconfiguredOnly bool // <preconfigured-group-use-only>
	SDSBarred         bool // <mcdata-allow-short-data-service> is present and false
	FDBarred          bool // <mcdata-allow-file-distribution> is present and false
	AlertsAllowed     bool // <mcdata-allow-emergency-alert>
	// These keep even authorised members from such communications.
	EmergencyBarred, ImminentPerilBarred bool

	MaxSDS      Limit // <mcdata-on-network-max-data-size-for-SDS>
	MaxFD       Limit // <mcdata-on-network-max-data-size-for-FD>
	AutoReceive Limit // <mcdata-on-network-max-data-size-auto-recv>
}

// Member is a user's entry in a group.
type Member struct {
	User        UserID
	MayTransmit bool  // <mcdata-allow-transmit-data-in-this-group>
	MaxRequest  Limit // <mcdata-max-data-in-single-request>
	// AlertsBarred excepts the member from Group.AlertsAllowed.
	AlertsBarred bool
}

// Permission is an <allow-…> element of a user profile, without that prefix.
type Permission string

// The permissions that a procedure or the site file names.
const (
	AllowTransmitData           Permission = "transmit-data"
	AllowOneToOneFromAny        Permission = "one-to-one-communication-from-any-user"
	AllowAlert                  Permission = "activate-emergency-alert"
	AllowCancelAlert            Permission = "cancel-emergency-alert"
	AllowCancelAnyAlert         Permission = "cancel-emergency-alert-any-user"
	AllowGroupEmergency         Permission = "emergency-group-call"
	AllowCancelGroupEmergency   Permission = "cancel-group-emergency"
	AllowPrivateEmergency       Permission = "emergency-private-call"
	AllowCancelPrivateEmergency Permission = "cancel-private-emergency-call"
	AllowImminentPeril          Permission = "imminent-peril-call"
	AllowCancelImminentPeril    Permission = "cancel-imminent-peril"

	AllowAdHoc              Permission = "adhoc-group-data-comn"
	AllowAdHocParticipation Permission = "adhoc-group-data-comn-participation"
	AllowAdHocEmergency     Permission = "emergency-adhoc-group-data-comn"
	AllowAdHocImminentPeril Permission = "imminent-peril-adhoc-group-data-comn"
	// These two are of a VideoProfile.
	AllowAdHocCall              Permission = "adhoc-group-call"
	AllowAdHocCallParticipation Permission = "adhoc-group-call-participation"

	// AllowRelease makes the "authorised user" of clauses 13.2.5 and 13.2.6. The name is ours.
	AllowRelease Permission = "release-communication"
)

// Profile is what the procedures read from a user profile (TS 24.484 clause 10.3).
type Profile struct {
	// Disabled is <Status> false: the user cannot sign on, and a binding that signing on has made does not count.
	Disabled     bool
	Allow        []Permission // those that are true
	Organization string       // <MissionCriticalOrganization>

	MaxOneToOne  Limit    // <MaxData1To1>
	OneToOneTo   []UserID // <One-to-One-Communication>; empty: anyone
	OneToOneFrom []UserID // <IncomingOne-to-OneCommunicationList>; empty: anyone

	MaxAuthorisations Limit     // <user-max-simultaneous-authorizations>; none: the service's
	MaxAffiliations   Limit     // <MaxAffiliationsN2>
	ImplicitGroups    []GroupID // <ImplicitAffiliations>

	GroupAlert   AlertEntry[GroupID]
	PrivateAlert AlertEntry[UserID]

	Video VideoProfile
}

// VideoProfile is what the procedures read from an MCVideo user profile.
type VideoProfile struct {
	Allow    []Permission
	MaxCalls Limit // <MaxSimultaneousCallsN6>
}

// EntryInfo says how the target of an emergency alert is chosen.
type EntryInfo string

// The values of the "entry-info" attribute: two for groups, two for users.
const (
	DedicatedGroup            EntryInfo = "DedicatedGroup"
	UseCurrentlySelectedGroup EntryInfo = "UseCurrentlySelectedGroup"
	UsePreConfigured          EntryInfo = "UsePreConfigured"
	LocallyDetermined         EntryInfo = "LocallyDetermined"
)

// AlertEntry is a profile's rule for the target of an emergency alert.
type AlertEntry[T GroupID | UserID] struct {
	Info   EntryInfo
	Target T
}

// ServiceConfig is what the procedures read from the service configuration
// (TS 24.484 clause 10.4).
type ServiceConfig struct {
	MaxSignallingSDS Limit // <max-payload-size-sds-cplane-bytes>
	MaxSDS           Limit // <max-data-size-sds-bytes>, for one-to-one
	MaxFD            Limit // <max-data-size-fd-bytes>, for one-to-one
	AutoReceive      Limit // <max-data-size-auto-recv-bytes>

	DefaultFileAvailability time.Duration // zero: a day
	MaxFileAvailability     time.Duration // zero: 366 days

	ResourcePriorities ResourcePriorities
	MaxAuthorisations  Limit // <max-simultaneous-authorizations>, of one user

	AdHocSupported          bool
	MaxAdHocParticipants    Limit   // without the caller
	AdHocPreconfiguredGroup GroupID // whose keys such a group uses
}
