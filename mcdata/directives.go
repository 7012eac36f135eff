package mcdata

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/msrp"
)

// Directive is what a session asks of whoever runs it: HoldDialog, DropDialog,
// ListSession, UnlistSession, Reply,
// Wake, OpenMedia, StartMedia, SendMedia, AnswerMedia, CloseMedia, Continue,
// *Command, Result or DeliveryFailed.
type Directive interface{ directive() }

// HoldDialog asks for a dialog's requests as Incoming events. The procedure lasts
// while it holds a dialog.
type HoldDialog struct{ Dialog DialogID }

// DropDialog ends a HoldDialog.
type DropDialog struct{ Dialog DialogID }

// ListSession makes a session known through Env.Live, or updates it.
type ListSession struct{ Session LiveSession }

// UnlistSession ends a ListSession.
type UnlistSession struct{ ID LiveID }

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

// DeliveryFailed tells the operator of a message that was accepted and has not reached one recipient.
type DeliveryFailed struct {
	User UserID
	Err  error
}

// ErrSessionOver is the result of a Command for a session that has ended.
var ErrSessionOver = errors.New("mcdata: the session is over")

func (HoldDialog) directive()     {}
func (DropDialog) directive()     {}
func (ListSession) directive()    {}
func (UnlistSession) directive()  {}
func (Reply) directive()          {}
func (Wake) directive()           {}
func (OpenMedia) directive()      {}
func (StartMedia) directive()     {}
func (SendMedia) directive()      {}
func (AnswerMedia) directive()    {}
func (CloseMedia) directive()     {}
func (Continue) directive()       {}
func (*Command) directive()       {}
func (Result) directive()         {}
func (DeliveryFailed) directive() {}
