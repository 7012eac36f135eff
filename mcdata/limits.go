package mcdata

import (
	"cmp"
	"time"

	"github.com/go-mcdata/go-mcdata/mime"
)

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

// MessageSizeFor returns the largest request that a function in any of these
// roles takes. Those after the controlling function take 2 KiB over
// MessageSize, so that a message it accepted is not lost for what servers added.
func (l Limits) MessageSizeFor(roles Role) int {
	limit := cmp.Or(l.MessageSize, DefaultMaxMessageSize)
	if roles&(RoleTerminating|RoleClient) != 0 {
		limit += 2 << 10
	}
	return limit
}
