package mcdata

import (
	"context"
	"io"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/msrp"
)

// Event is what a Continuation waits for: an Answer. One that holds a dialog
// also gets Incoming, Wake, Drain, *Command, MediaReady, MediaBegun,
// *MediaMessage, MediaEnded, MediaSent and MediaLost.
type Event interface{ event() }

// Answer is a response to one of an Outcome's Requests. Each but an ACK gets a
// final one: 408 if it timed out, and 503 if it could not be sent (RFC 3261
// section 8.1.3.1). An INVITE also gets its provisional responses, and every
// repeated or forked 2xx.
type Answer struct {
	Request  *sip.Request
	Response *sip.Response
}

// DialogID names our end of a SIP dialog.
type DialogID struct{ CallID, Tag string }

// Incoming is a request within a dialog that the procedure holds, the CANCEL
// of the INVITE that began it, or an Inner one for its door. Any but an ACK gets a Reply.
type Incoming struct{ Request *sip.Request }

// Wake is a timer. As a Directive it replaces the earlier one for the same
// Dialog, or stops it if At is zero. It comes back as an Event at that time.
type Wake struct {
	Dialog DialogID // zero for the session as a whole
	At     time.Time
}

// Drain tells a procedure that its process wants to end.
type Drain struct {
	// Together says that a procedure at the other end of one of its dialogs is
	// in this process, and so is told the same.
	Together bool
}

// Content is the body of one MSRP message.
type Content struct {
	Type string // the value of Content-Type
	Data []byte
	// Stream, if set, has the body in place of Data.
	Stream Stream
}

// Size returns the length of the body.
func (c Content) Size() int64 {
	if c.Stream != nil {
		return c.Stream.Size()
	}
	return int64(len(c.Data))
}

// Stream is a body that is never whole in memory. A procedure only passes it on.
type Stream interface {
	Size() int64
	// Open returns the body from its beginning. A read that waits ends with ctx.
	Open(ctx context.Context) (io.ReadCloser, error)
}

// MediaReady says that an MSRP session has its connection.
type MediaReady struct{ Session msrp.SessionID }

// MediaBegun says that a message is arriving. A *MediaMessage follows in any case.
type MediaBegun struct{ Session msrp.SessionID }

// MediaMessage is a message that has arrived whole or as a Stream, or else has
// Err. Its sender waits for an AnswerMedia.
type MediaMessage struct {
	Session msrp.SessionID
	Content Content
	Err     error
}

// MediaEnded says that a Spooled message is no longer arriving. It has a
// MediaBegun of its own, since its *MediaMessage comes at its beginning.
type MediaEnded struct{ Session msrp.SessionID }

// MediaSent is the result of a SendMedia.
type MediaSent struct {
	Session msrp.SessionID
	Err     error
}

// MediaLost says that an MSRP session has ended, or could not be started.
type MediaLost struct {
	Session msrp.SessionID
	Err     error
}

// Command is a user's action on a session. As a Directive, it goes as an Event
// to the procedure that holds Dialog, whose Result becomes that of the action.
type Command struct {
	Dialog DialogID

	// At most one of these is set. With none, the user leaves the session.
	Send   *Content   // over MSRP
	Info   *Content   // in an INFO
	Accept bool       // an invitation that waits for the user
	Refuse *Rejection // likewise
	Change *Urgency   // by re-INVITE
	Modify bool       // a pre-established session, to the media that the Env now has

	// ForAll makes leaving a request to release an ad hoc communication.
	ForAll bool
	// Vital ends the session if the media plane fails to send it.
	Vital bool
	// Otherwise, if set, runs when the session is over or the command fails.
	Otherwise Action
}

func (Answer) event()        {}
func (Incoming) event()      {}
func (Wake) event()          {}
func (Drain) event()         {}
func (MediaReady) event()    {}
func (MediaBegun) event()    {}
func (*MediaMessage) event() {}
func (MediaSent) event()     {}
func (MediaLost) event()     {}
func (*Command) event()      {}
func (MediaEnded) event()    {}
