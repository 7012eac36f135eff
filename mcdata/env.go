package mcdata

import (
	"io"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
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
