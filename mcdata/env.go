package mcdata

import (
	"io"
	"time"

	"github.com/go-mcdata/go-mcdata/mime/location"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Env is everything that a procedure reads besides its request. A server needs
// the first four fields; the rest have working zero values. Procedures do not
// modify an Env, so one serves concurrent calls.
type Env struct {
	Profiles     Profiles
	Groups       Groups
	Affiliations Affiliations
	Bindings     Bindings

	PSI     PSIs
	Service ServiceConfig

	Routing Routing      // nil: the functions in PSI serve everybody
	Tokens  Tokens       // nil: nobody can sign on
	Aliases Aliases      // nil: no alias is active
	Load    Load         // nil: never overloaded
	State   store.Reader // nil: empty
	Policy  LocalPolicy  // nil: denies nothing
	AdHoc   AdHocGroups  // nil: only a list makes an ad hoc group
	// Live is set by whoever runs the sessions. If it is nil there are none,
	// but the pre-established session that a REFER names counts as its sender's.
	Live Live

	ContentServer URL   // where files are uploaded
	Files         Files // nil: no file exists
	Queue         Queue // nil: nothing is queued
	// GrantsExtension decides a user's request for more time, when it is the
	// server that means to release (TS 24.282 clause 13.2.4). Nil: always.
	GrantsExtension func(UserID) bool

	Video VideoEnv

	// Client is the client on whose behalf the client procedures run. They
	// check Profiles and Groups before sending, unless those are nil.
	Client Client

	Local    Local
	Sessions SessionPolicy
	Timers   Timers
	Limits   Limits
	// AggregateDispositions makes the controlling function collect a group's
	// notifications under TDC1 (TS 24.282 clause 12.2.3).
	AggregateDispositions bool

	Now func() time.Time // nil: time.Now
	// Rand gives tags, session IDs and keys. Nil is crypto/rand; outside tests, any
	// other must be as unpredictable. It must suit concurrent use.
	Rand io.Reader

	// Explain fills Outcome.Passed and Outcome.Tolerated.
	Explain bool
}

// Time returns the time by e's clock.
func (e *Env) Time() time.Time {
	if e.Now == nil {
		return time.Now()
	}
	return e.Now()
}

// Extends asks GrantsExtension.
func (e *Env) Extends(user UserID) bool { return e.GrantsExtension == nil || e.GrantsExtension(user) }

// PSIs are the public service identities of the three functions.
type PSIs struct {
	// Participating is where clients send.
	Participating PSI
	// Terminating is where a controlling function sends. If it is empty,
	// Participating serves for both; if that is empty too, requests go to the
	// recipient's MCData ID, for the SIP core to route.
	Terminating PSI
	// Controlling is where the participating function sends. Without it or a
	// Routing, that function answers with warning 142.
	Controlling PSI
}

// Client describes an MCData client.
type Client struct {
	User     UserID
	PublicID PublicID
	ID       ClientID

	// AssertIdentity adds P-Asserted-Identity, for use without a SIP core.
	AssertIdentity bool
	// Servers are those whose requests the client takes, besides Env.PSI. Any
	// user can reach it through the SIP core, and write any sender into a body.
	Servers []PSI
	// BelieveAnyone lifts that check, for servers that assert the sending
	// user's identity. The SIP core must then keep users from calling the client.
	BelieveAnyone bool
	// Security, if set, protects all that is one-to-one, and refuses any that is in clear.
	Security Security
	// Applications are those on the device. A message for another is dropped.
	Applications []tlv.Application
	// CanDeliver reports whether a message can be handed to the user now. If
	// not, the client reports UNDELIVERED and the server tries again. Nil: always.
	CanDeliver func() bool
	// Locate gives the position for an alert. It must not wait. Nil, or a nil result: unknown.
	Locate func() *location.Point
	// AcceptsSession reports whether to join a session that from starts, with
	// the user or in a group. It must not wait for the user. Nil: always.
	AcceptsSession func(from UserID, group GroupID) bool
}

// Report returns r as a body of that type, with the position from Locate if r has none.
// A position that is not on the globe is left out, since it must not stop an alert.
func (c Client) Report(r location.Report, t mime.Type) mime.Part {
	if r.At == nil && c.Locate != nil {
		r.At = c.Locate()
	}
	part, err := r.Part(t)
	if r.At = nil; err != nil {
		part, _ = r.Part(t) // only a position can fail
	}
	return part
}

// Defaults for the zero fields of Timers and Limits.
const (
	DefaultTDP1      = 60 * time.Second
	DefaultTDC1      = 5 * time.Second
	DefaultTDU1      = 120 * time.Millisecond
	DefaultTDC3      = 15 * time.Second
	DefaultTDU2      = 60 * time.Second
	DefaultRetention = 72 * time.Hour

	DefaultMaxMessageSize  = 64 << 10
	DefaultMaxRedeliveries = 60
	DefaultMaxMediaSDS     = 1 << 20
	DefaultMaxFile         = 4 << 30
	DefaultMaxMediaQueue   = 8 << 20
)

// ExtensionDecision is how long an authorised user has to answer a request for
// more time (TS 24.282 clause 13.2.6). Silence refuses it.
const ExtensionDecision = 2 * time.Minute

// Timers are those of TS 24.282 annex F, and one of ours.
type Timers struct {
	TDP1 time.Duration // from UNDELIVERED to the next delivery
	TDC1 time.Duration // how long notifications are collected
	TDU1 time.Duration // how long DELIVERED waits to become DELIVERED AND READ
	TDC3 time.Duration // from an intent to release to the release
	TDU2 time.Duration // how long a user has to decide about a file
	// Retention is how long a message can be reported on.
	Retention time.Duration
}

// Limits bounds what a procedure takes. Input past one gets 413.
type Limits struct {
	MessageSize int // of a whole SIP request, in octets
	Body        mime.Limits
	// Redeliveries is how often TDP1 runs for one message. After that the
	// recipient's UNDELIVERED goes on to the sender.
	Redeliveries int
	// MediaSDS bounds an SDS over MSRP, in octets with its signalling.
	MediaSDS int
	File     Limit // in octets; none: DefaultMaxFile
	// MediaQueue bounds the octets that wait for one participant of a session.
	// The controlling function drops a participant who falls further behind.
	MediaQueue int
}

// MaxFile returns the size of the largest file that is taken.
func (l Limits) MaxFile() int64 {
	if size, set := l.File.Max(); set {
		return size
	}
	return DefaultMaxFile
}
