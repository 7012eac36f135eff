package msrp

import (
	"context"
	"errors"
	"io"
)

// maxIncoming is how many messages of a session may be in hand at once.
const maxIncoming = 32

// Incoming is a message that is arriving.
type Incoming struct {
	ID          MessageID
	ContentType string
	// Size is what the sender announced, or -1. Body may hold more or less.
	Size int64
	// Body ends with io.EOF if the message is whole, and otherwise with
	// ErrAborted, ErrTimeout or the session's error.
	Body io.Reader
}

// Handler reads one message, in a goroutine of its own, and the sender hears
// its result: nil is success, a *StatusError that status, and any other error
// 403. It may refuse before it has read everything. Messages reach their
// io.EOF in the order in which they ended, each once the Handler of the one
// before has returned. A nil Handler refuses every message.
type Handler func(*Incoming) error

// receive takes one SEND. Its error ends the connection.
func (s *Session) receive(c *conn, h *head, r *frameReader) error {
	m, refusal := s.reassemblyFor(h)
	if m == nil {
		if refusal == nil && h.successReport {
			defer s.report(c, h, 0)
		}
		c.respond(h, refusal)
		return nil
	}
	offset := max(h.span.start, 1) - 1
	for r.flag == 0 && refusal == nil {
		piece, err := r.piece()
		if err != nil {
			return err
		}
		refusal, offset = m.write(offset, piece), offset+int64(len(piece))
	}
	if refusal != nil {
		// At once, so that the sender can break off the chunk (RFC 4975 section 10.5).
		c.respond(h, refusal)
		if err := r.skipBody(); err != nil || r.flag == flagMore {
			return err
		}
		s.drop(m, refusal)
		return nil
	}
	if r.flag == flagLast {
		m.size = offset
	}
	switch {
	case r.flag == flagAborted:
		s.drop(m, ErrAborted)
		c.respond(h, nil)
	case m.size != unknown && m.delivered >= m.size:
		s.conclude(c, h, m)
	default:
		c.respond(h, nil)
	}
	return nil
}

// reassemblyFor returns the message that a SEND belongs to. It returns none for
// a SEND that only binds the connection or keeps it alive.
func (s *Session) reassemblyFor(h *head) (*reassembly, error) {
	s.mu.Lock()
	m, open := s.incoming[h.message], len(s.incoming)
	s.mu.Unlock()
	switch {
	case h.fault != nil:
		return nil, &StatusError{StatusBadRequest, h.fault.Error()}
	case m != nil || !h.hasBody:
		return m, nil
	case h.message == "" || h.contentType == "":
		return nil, &StatusError{StatusBadRequest, "a body needs Message-ID and Content-Type"}
	case s.handler == nil:
		return nil, &StatusError{Status: StatusForbidden}
	case open >= maxIncoming || !s.takeSlot():
		return nil, &StatusError{StatusStopSending, "too many messages at once"}
	}
	return s.begin(h)
}

// takeSlot holds back a sender that is faster than the Handler.
func (s *Session) takeSlot() bool {
	ctx, cancel := context.WithTimeout(context.Background(), s.endpoint.config.Timeout)
	defer cancel()
	select {
	case s.slots <- struct{}{}:
		return true
	case <-s.ended:
	case <-ctx.Done():
	}
	return false
}

func (s *Session) begin(h *head) (*reassembly, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return nil, &StatusError{Status: StatusNoSession}
	}
	body, pipe := io.Pipe()
	m := newReassembly(h.message, pipe, s.endpoint.config.Timeout, s.drop)
	in := &Incoming{ID: h.message, ContentType: h.contentType, Size: h.span.total, Body: body}
	if h.span.start == 0 {
		in.Size = unknown
	}
	s.incoming[m.id] = m
	s.handlers.Go(func() {
		m.result = s.handler(in)
		close(m.handled)
		_ = body.Close() // never fails
		<-s.slots
	})
	return m, nil
}

// drop forgets a message that will not be completed.
func (s *Session) drop(m *reassembly, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.incoming[m.id] == m {
		delete(s.incoming, m.id)
		m.stop(cause)
	}
}

// conclude answers the chunk that completed a message, once the Handler has judged it.
func (s *Session) conclude(c *conn, h *head, m *reassembly) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.incoming[m.id] != m || s.err != nil {
		c.respond(h, errors.Join(ErrTimeout, s.err))
		return
	}
	delete(s.incoming, m.id)
	m.idle.Stop()
	before, own := s.latest, make(chan struct{})
	s.latest = own
	s.handlers.Go(func() {
		defer close(own)
		if before != nil {
			<-before
		}
		m.stop(nil)
		<-m.handled
		if c.respond(h, m.result); m.result == nil && h.successReport {
			s.report(c, h, m.delivered)
		}
	})
}

// report tells the sender that a whole message has arrived (RFC 4975 section 7.1.3).
func (s *Session) report(c *conn, send *head, size int64) {
	// Without randomness there is no report, and the sender's own timer tells it so.
	if id, err := token(s.endpoint.config.Rand, 8); err == nil && send.message != "" {
		c.post(&head{
			transaction: id, method: methodReport, to: send.from, from: s.local,
			message: send.message, span: byteRange{1, size, size}, status: verdict(nil),
		})
	}
}
