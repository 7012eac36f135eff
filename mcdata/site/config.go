// Package site is a ready-made, unchanging policy: users and groups from a YAML
// site file and the 3GPP documents that it names, or from Go values. It suits examples, tests and small systems;
// docs/site-file.md lists the file's keys.
package site

import "github.com/go-mcdata/go-mcdata/mcdata"

// Config is the content of a site file.
type Config struct {
	PSI      mcdata.PSIs
	VideoPSI mcdata.PSIs

	ContentServer mcdata.URL
	StoredFiles   []mcdata.URL // those that an oracle takes to exist

	Service               mcdata.ServiceConfig
	Sessions              mcdata.SessionPolicy
	Timers                mcdata.Timers
	Limits                mcdata.Limits
	AggregateDispositions bool

	AudioCodecs, VideoCodecs []mcdata.Codec // of MCVideo
	// AlertGroups stand for ad hoc emergency alerts.
	AlertGroups []AlertGroup

	Users  []User
	Groups []Group
}

// User is one user of the site.
type User struct {
	ID            mcdata.UserID
	Bindings      []mcdata.Binding // their User is filled in
	Profile       mcdata.Profile
	ActiveAliases []mcdata.Alias
	Tags          []mcdata.Criterion // the criteria that the user meets
	AccessToken   mcdata.AccessToken // a fixed one, in place of an identity server's

	AdHocDenied, PreEstablishedDenied bool // by local policy
}

// Group is one group of the site. Its members need not be users of this site.
type Group struct {
	ID         mcdata.GroupID
	Document   mcdata.Group
	Affiliated []mcdata.UserID // on all their clients
}

// AlertGroup is an ad hoc group that any of its members can call.
type AlertGroup struct {
	ID      mcdata.GroupID
	Members []mcdata.UserID
}
