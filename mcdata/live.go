package mcdata

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Live finds the sessions that run in this process. Whoever follows the ListSession
// and UnlistSession directives provides it. The newest comes first.
type Live interface {
	ByIdentity(identity PSI) []LiveSession
	ByUser(user UserID) []LiveSession
	ByGroup(group GroupID) []LiveSession
}

// LiveKind is which end of what a LiveSession is.
type LiveKind uint8

// The kinds.
const (
	LiveOwn    LiveKind = iota + 1 // a client's pre-established session
	LiveServed                     // the participating function's end of one
	LiveFocus                      // a communication at the controlling function
	LiveCall                       // one user's communication at the participating function
)

// LiveID is unique, and cannot be guessed.
type LiveID string

// LiveSession is what a running procedure tells the others of itself.
type LiveSession struct {
	ID       LiveID
	Kind     LiveKind
	Service  ICSI
	Identity PSI // the session identity

	User     UserID
	Group    GroupID
	Urgency  Urgency
	Within   LiveID // of a call: the pre-established session that its REFER has taken
	Accepted int    // at a focus: the invitees who have answered 200

	// These are of a pre-established session.
	Binding Binding
	Dialog  DialogID
	Offer   []byte // the client's SDP
	Busy    bool   // it carries a communication
}

// Inner is the host of a request that never leaves its process, and is never
// taken from outside. With a LiveID as its user part, the request goes to that
// procedure as Incoming. With none it goes to the Router.
const Inner = "inner.invalid"

// InnerURI returns the Request-URI by which others in the process reach the procedure.
func (id LiveID) InnerURI() sip.Uri { return sip.Uri{Scheme: "sip", User: string(id), Host: Inner} }

// IsInner reports whether a request's host is Inner.
func IsInner(req *sip.Request) bool { return strings.EqualFold(req.Recipient.Host, Inner) }
