package mcdata

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/msrp"
)

// Directive is what a session asks of whoever runs it: Hold, Drop, List, Unlist, Reply,
// Wake, OpenMedia, StartMedia, SendMedia, AnswerMedia, CloseMedia, Continue,
// *Command, Result or Undelivered.
type Directive interface{ directive() }

// Hold asks for a dialog's requests as Incoming events. The procedure lasts
// while it holds a dialog.
type Hold struct{ Dialog DialogID }

// Drop ends a Hold.
type Drop struct{ Dialog DialogID }

// List makes a session known through Env.Live, or updates it.
type List struct{ Session LiveSession }

// Unlist ends a List.
type Unlist struct{ ID LiveID }

// Reply answers an Incoming request. An INVITE may get provisional responses first, and its 2xx again.
type Reply struct {
	Request  *sip.Request
	Response *sip.Response
}

// OpenMedia opens an MSRP session, which events name by the ID in Local's first URI.
type OpenMedia struct {
	Dialog   DialogID
	Local    msrp.Path
	Carriage Carriage
	// MaxSize bounds a Whole message, and is the exact size of any other.
	MaxSize int64
}

// Carriage is how the messages of an MSRP session are handed to a procedure.
type Carriage uint8

// The carriages. A session that has a Stream takes only that one message.
const (
	// Whole is as Data, once it has arrived.
	Whole Carriage = iota
	// Piped is as a Stream that one reader takes as it arrives, before the AnswerMedia.
	Piped
	// Spooled is as a Stream that any number of readers take, at any time after the AnswerMedia.
	Spooled
)

// StartMedia connects an open session. MediaReady or MediaLost follows within a bounded time.
type StartMedia struct {
	Session msrp.SessionID
	Peer    msrp.Peer
}

// SendMedia sends one message. MediaSent follows, also if the peer stalls.
type SendMedia struct {
	Session msrp.SessionID
	Content Content
}

// AnswerMedia gives the sender of a message its result, as a msrp.Handler's.
type AnswerMedia struct {
	Message *MediaMessage
	Err     error
}

// CloseMedia closes an MSRP session.
type CloseMedia struct{ Session msrp.SessionID }

// Continue runs Action as the procedure's next step, once the Outcome's Effects
// are committed and its Indications handed over. If either fails for good,
// the *MediaMessage that led here is to be passed in again with Err set.
type Continue struct{ Action Action }

// Result tells how a user's action has ended, while the procedure may go on.
type Result struct {
	Command *Command // nil: the Action that began the procedure
	Err     error
}

// Undelivered tells the operator of a message that was accepted and has not reached one recipient.
type Undelivered struct {
	User UserID
	Err  error
}

// ErrSessionOver is the result of a Command for a session that has ended.
var ErrSessionOver = errors.New("mcdata: the session is over")

func (Hold) directive()        {}
func (Drop) directive()        {}
func (List) directive()        {}
func (Unlist) directive()      {}
func (Reply) directive()       {}
func (Wake) directive()        {}
func (OpenMedia) directive()   {}
func (StartMedia) directive()  {}
func (SendMedia) directive()   {}
func (AnswerMedia) directive() {}
func (CloseMedia) directive()  {}
func (Continue) directive()    {}
func (*Command) directive()    {}
func (Result) directive()      {}
func (Undelivered) directive() {}
