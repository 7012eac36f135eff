package session

import (
	"cmp"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

type phase uint8

const (
	inviting phase = iota
	live
	ending
	over
)

// linger is how long media is still taken after the peer's BYE, which may have overtaken it.
const linger = time.Second

// leg is one INVITE, and the dialog and the media that come of it.
type leg struct {
	m *machine
	dialog
	phase       phase
	established bool   // a 2xx has made the dialog
	contact     string // ours
	standing    bool   // it is a pre-established session, whose media may change
	number      int

	received  *invitation  // nil if we sent the INVITE
	unsent    *sip.Request // our INVITE, before its time
	attempt   *attempt     // nil unless our INVITE waits for its final response
	forks     map[string]*fork
	unacked   *repeater // our last 2xx to an INVITE
	timer     sessionTimer
	infos     []outgoingInfo                       // wait for the ACK
	informing map[*sip.Request]func(*sip.Response) // our INFOs

	updates   []update
	updating  bool         // the first of them is the timer's pending request
	updateAt  time.Time    // after 491
	modifying *sip.Request // the peer's re-INVITE or UPDATE, until it is answered

	// awaitsAnswer, if set, runs with the ACK to a 200 that had our offer.
	awaitsAnswer func()

	// own and theirs are the SDP in force.
	own, theirs *SDP
	offered     bool // own was the first offer
	stream      stream
	foreign     *mcdata.MediaLeg // in its place

	leaving bool   // ends as soon as its queue is sent
	reason  Reason // of the BYE, ours or the peer's
	// refusal is why our INVITE failed: the peer's response, or one in its place.
	refusal     *sip.Response
	bye         *sip.Request // ours, until it is answered
	byeSent     bool
	peerLeft    bool
	heldBye     *sip.Request // the peer's, until the role lets it be answered
	lingerUntil time.Time
	hasLeft     bool

	wake time.Time // as last asked for
}

func (m *machine) newLeg(d dialog, contact string) *leg {
	l := &leg{m: m, dialog: d, contact: contact, number: m.made}
	m.legs[d.id.CallID] = l
	m.open++
	m.made++
	m.direct(mcdata.HoldDialog{Dialog: d.id})
	return m.touch(l)
}

// hangUp ends the leg by CANCEL or BYE, once it has sent what is queued for it.
func (l *leg) hangUp(reason Reason) {
	if l.phase < ending && !l.leaving {
		l.leaving, l.reason = true, cmp.Or(l.reason, reason)
		l.m.touch(l)
	}
}

// abort ends the leg for a fault, without waiting for its media.
func (l *leg) abort(reason Reason) {
	fresh := l.phase < ending
	// The failures of what is queued may set a reason of their own.
	if l.closeStream(reason.err()); fresh {
		l.reason = reason
	}
	l.part()
}

// part begins the end of a leg that the role did not hang up.
func (l *leg) part() {
	if l.m.touch(l); l.phase < ending {
		l.phase = ending
		l.m.role.parted(l)
	}
}

// advance does whatever the leg's state now calls for.
func (l *leg) advance() {
	if l.phase == over {
		return
	}
	l.sendInfos()
	l.sendUpdate()
	if l.pump(); l.leaving && l.phase < ending && len(l.stream.queue) == 0 {
		l.phase = ending
	}
	if l.phase == ending {
		l.windDown()
	}
	if at := l.nextDeadline(); !at.Equal(l.wake) {
		l.wake = at
		l.m.direct(mcdata.Wake{Dialog: l.id, At: at})
	}
}

func (l *leg) windDown() {
	l.dropUpdates()
	l.dropInfos()
	switch {
	case l.attempt != nil:
		l.cancel()
	case l.received != nil && !l.received.answered:
		l.refuse(l.response(sip.StatusTemporarilyUnavailable))
	// No BYE may overtake the ACK (RFC 3261 section 15).
	case l.established && !l.peerLeft && !l.byeSent && l.unacked == nil:
		l.bye, l.byeSent = l.m.send(l.reason.on(l.next(sip.BYE, l.m.branch()))), true
	}
	if l.m.due(l.lingerUntil) {
		l.lingerUntil = time.Time{}
	}
	signalled := l.attempt == nil && l.bye == nil && (!l.established || l.peerLeft || l.byeSent)
	lingers := l.peerLeft && (!l.lingerUntil.IsZero() || l.stream.sending || l.stream.arriving > 0)
	if !l.established || signalled && !lingers {
		l.closeStream(l.reason.err())
	}
	if signalled {
		l.m.role.signedOff(l)
	}
	if l.stream.open || l.stream.arriving > 0 {
		return
	}
	if !l.hasLeft {
		l.hasLeft = true
		l.tellPlane(nil, nil)
		l.m.role.left(l)
	}
	if signalled && l.heldBye == nil {
		l.phase = over
		l.m.open--
		// The answer to an INFO no longer matters, but somebody may wait for it.
		for req := range l.informing {
			l.takeInfoAnswer(req, sip.NewResponse(sip.StatusCallTransactionDoesNotExists, ""))
		}
		l.m.direct(mcdata.DropDialog{Dialog: l.id})
		l.m.role.closed(l)
	}
}

// answerBye answers the peer's BYE, if that is still owed.
func (l *leg) answerBye() {
	if l.heldBye != nil {
		l.m.reply(l.heldBye, sipmsg.Response(l.heldBye, sip.StatusOK, ""))
		l.heldBye = nil
		l.m.touch(l)
	}
}

func (l *leg) nextDeadline() (first time.Time) {
	consider := func(t time.Time) {
		if !t.IsZero() && l.phase != over && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	if l.attempt != nil {
		consider(l.attempt.deadline)
	}
	if l.received != nil && l.received.provisional != nil {
		consider(l.received.provisional.at)
	}
	if l.unacked != nil {
		consider(l.unacked.at)
	}
	if l.phase == live {
		consider(l.timer.refreshAt)
		consider(l.timer.expiresAt)
		if l.updateAt.After(l.m.now) {
			consider(l.updateAt)
		}
	}
	if l.stream.open {
		consider(l.lingerUntil)
	}
	return first
}

func (l *leg) takeTime() {
	if l.phase == over {
		return
	}
	l.superviseAttempt()
	l.repeatResponses()
	if l.phase == live {
		l.superviseSession()
	}
}
