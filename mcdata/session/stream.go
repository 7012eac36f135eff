package session

import (
	"cmp"
	"context"
	"errors"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// itemCost keeps tiny messages from making a long queue.
const itemCost = 256

// stream is a leg's MSRP session, and what waits to be sent on it.
type stream struct {
	id          msrp.SessionID
	open, ready bool
	arriving    int             // messages that have begun and have no answer
	held        *mcdata.Content // waits for the rest of its message

	queue   []item
	queued  int64
	sending bool // the first in the queue
}

type item struct {
	content mcdata.Content
	done    func(error)
}

func (i item) cost() int64 { return int64(len(i.content.Data)) + itemCost }

func (l *leg) openStream(local msrp.Path) {
	l.stream.id, l.stream.open = local[0].Session, true
	l.m.streams[l.stream.id] = l
	open := mcdata.OpenMedia{Dialog: l.id, Local: local, MaxSize: l.m.service.MaxSize}
	if l.m.service.Streamed {
		open.Carriage = l.m.carriage
	}
	l.m.direct(open)
}

// startStream follows the offer and answer, which have been checked.
func (l *leg) startStream() {
	if l.foreign != nil {
		l.tellPlane(l.own.Marshal(), l.theirs.Marshal())
	}
	if !l.stream.open {
		return
	}
	peer, _, _ := msrp.Negotiate(l.theirs.Media(), l.own.Media())
	if l.offered {
		_, peer, _ = msrp.Negotiate(l.own.Media(), l.theirs.Media())
	}
	l.m.direct(mcdata.StartMedia{Session: l.stream.id, Peer: peer})
}

// closeStream fails what is not yet sent with cause.
func (l *leg) closeStream(cause error) {
	if s := &l.stream; s.open {
		s.open, s.sending, s.held = false, false, nil
		l.m.direct(mcdata.CloseMedia{Session: s.id})
		l.dropQueue(cause)
	}
}

// dropQueue fails the messages that wait. One that is on its way may still arrive.
func (l *leg) dropQueue(cause error) {
	s := &l.stream
	dropped := s.queue
	if s.queue, s.queued = nil, 0; s.sending {
		s.queue, s.queued, dropped = dropped[:1:1], dropped[0].cost(), dropped[1:]
	}
	for _, i := range dropped {
		i.done(cause)
	}
}

func (l *leg) mayReceive() bool {
	return l.own != nil && l.own.Media().Direction.Receives() && (l.theirs == nil || l.theirs.Media().Direction.Sends())
}

// maySend reports whether the leg is one to send to, now or once it is set up.
func (l *leg) maySend() bool {
	return l.stream.open && l.phase < ending && (l.own == nil || l.own.Media().Direction.Sends()) &&
		(l.theirs == nil || l.theirs.Media().Direction.Receives())
}

var errQueueFull = errors.New("too much waits to be sent in this session")

// enqueue has a message sent in its turn, and done called with the result. It
// returns an error, and calls nothing, if the leg cannot take it.
func (l *leg) enqueue(content mcdata.Content, done func(error)) error {
	s, i := &l.stream, item{content, done}
	switch {
	case !s.open || l.phase >= ending:
		return l.reason.err()
	case !l.maySend():
		return errors.New("the session's SDP lets this end only receive")
	case len(s.queue) > 0 && s.queued+i.cost() > int64(cmp.Or(l.m.env.Limits.MediaQueue, mcdata.DefaultMaxMediaQueue)):
		return errQueueFull
	}
	s.queue, s.queued = append(s.queue, i), s.queued+i.cost()
	l.m.touch(l)
	return nil
}

// pump sends one message at a time, which keeps their order.
func (l *leg) pump() {
	switch s := &l.stream; {
	case l.phase != live || s.sending || len(s.queue) == 0:
	case !l.maySend():
		l.dropQueue(errors.New("the peer's SDP takes no messages"))
	case s.ready:
		s.sending = true
		l.m.direct(mcdata.SendMedia{Session: s.id, Content: s.queue[0].content})
	}
}

func (m *machine) takeMedia(ctx context.Context, event mcdata.Event) {
	switch e := event.(type) {
	case mcdata.MediaReady:
		if l := m.touch(m.streams[e.Session]); l != nil {
			l.stream.ready = true
		}
	case mcdata.MediaBegun:
		if l := m.streams[e.Session]; l != nil {
			l.stream.arriving++
		}
	case mcdata.MediaEnded:
		if l := m.touch(m.streams[e.Session]); l != nil {
			l.stream.arriving--
		}
	case mcdata.MediaSent:
		if l := m.touch(m.streams[e.Session]); l != nil && l.stream.sending {
			l.takeSent(e.Err)
		}
	case mcdata.MediaLost:
		if l := m.streams[e.Session]; l != nil && l.stream.open {
			l.closeStream(cmp.Or(e.Err, msrp.ErrClosed))
			l.abort(TransmissionFailed)
		}
	case *mcdata.MediaMessage:
		m.takeMessage(ctx, e)
	}
}

func (l *leg) takeSent(err error) {
	s := &l.stream
	sent := s.queue[0]
	s.queue[0] = item{} // frees the content
	s.queue, s.queued, s.sending = s.queue[1:], s.queued-sent.cost(), false
	sent.done(err)
	// A refusal of one message leaves the session usable.
	if refusal, refused := errors.AsType[*msrp.StatusError](err); err != nil &&
		(!refused || refusal.Status == msrp.StatusNoSession || refusal.Status == msrp.StatusAlreadyBound) {
		l.abort(TransmissionFailed)
	}
}

func (m *machine) takeMessage(ctx context.Context, msg *mcdata.MediaMessage) {
	switch l := m.streams[msg.Session]; {
	case l == nil:
		m.direct(mcdata.AnswerMedia{Message: msg, Err: &msrp.StatusError{Status: msrp.StatusNoSession}})
	case msg.Err != nil:
		l.stream.held = nil
		l.answerMedia(msg, msg.Err)
	case len(msg.Content.Data) == 0 && msg.Content.Stream == nil:
		l.answerMedia(msg, nil) // some peers bind with an empty body
	case !l.stream.open:
		l.answerMedia(msg, &msrp.StatusError{Status: msrp.StatusNoSession})
	case !l.mayReceive():
		l.answerMedia(msg, &msrp.StatusError{Status: msrp.StatusForbidden, Comment: "the SDP lets you only receive"})
	default:
		m.role.received(ctx, l, msg)
	}
}

func (l *leg) answerMedia(msg *mcdata.MediaMessage, result error) {
	l.stream.arriving = max(l.stream.arriving-1, 0)
	l.m.direct(mcdata.AnswerMedia{Message: msg, Err: result})
	l.m.touch(l)
}
