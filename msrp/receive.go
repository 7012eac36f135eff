package msrp

import (
	"fmt"
	"io"
	"slices"
	"time"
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
	m, refusal := s.reassemblyFor(c, h)
	if m == nil {
		if c.respond(h, refusal); refusal == nil && h.successReport {
			s.report(c, h, 0, nil)
		}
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
func (s *Session) reassemblyFor(c *conn, h *head) (*reassembly, error) {
	s.mu.Lock()
	m, open := s.incoming[h.message], len(s.incoming)
	earlier := slices.IndexFunc(s.refused, func(m *reassembly) bool { return m.id == h.message })
	var refusal error
	if earlier >= 0 && h.span.start > 1 { // from its first octet, it may be tried again
		refusal = s.refused[earlier].cause()
	}
	s.mu.Unlock()
	switch {
	case h.fault != nil:
		return nil, &StatusError{StatusBadRequest, h.fault.Error()}
	case m != nil || !h.hasBody:
		return m, nil
	case refusal != nil:
		return nil, refusal
	case h.message == "" || h.contentType == "":
		return nil, &StatusError{StatusBadRequest, "a body needs Message-ID and Content-Type"}
	case s.handler == nil:
		return nil, &StatusError{Status: StatusForbidden}
	case open >= maxIncoming || !s.takeSlot(c):
		return nil, &StatusError{StatusStopSending, "too many messages at once"}
	}
	return s.begin(c, h)
}

// takeSlot holds back a sender that is faster than the Handler. It gives up
// early if we await a response, for which the Handlers may be waiting in turn.
func (s *Session) takeSlot(c *conn) bool {
	const step = 250 * time.Millisecond
	for waited := time.Duration(0); ; waited += step {
		select {
		case s.slots <- struct{}{}:
			s.jammed = false
			return true
		default:
		}
		if _, awaiting := c.state(); awaiting && (s.jammed || waited > 0) || waited >= s.endpoint.config.Timeout || isClosed(s.ended) {
			s.jammed = true
			return false
		}
		select {
		case s.slots <- struct{}{}:
			s.jammed = false
			return true
		case <-time.After(step):
		}
	}
}

func (s *Session) begin(c *conn, h *head) (*reassembly, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil {
		return nil, &StatusError{Status: StatusNoSession}
	}
	body, pipe := io.Pipe()
	m := newReassembly(h.message, pipe, s.endpoint.config.Timeout, func(m *reassembly) {
		// Its chunks have had 200, so only a report can tell the sender (RFC 4975 section 7.1.4).
		cause := fmt.Errorf("%w in the middle of a message", ErrTimeout)
		if s.drop(m, cause) && h.failureReport != ReportNothing {
			s.report(c, h, max(h.span.total, 0), cause)
		}
	})
	in := &Incoming{ID: h.message, ContentType: h.contentType, Size: h.span.total, Body: body}
	if h.span.start == 0 {
		in.Size = unknown
	}
	s.incoming[m.id] = m
	s.handlers.Go(func() {
		m.result = s.handler(in)
		close(m.handled)
		_ = body.Close() // never fails
		<-m.over
		<-s.slots
	})
	return m, nil
}

// drop gives up on a message, and reports whether that was still open.
func (s *Session) drop(m *reassembly, cause error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.incoming[m.id] != m {
		return false
	}
	delete(s.incoming, m.id)
	m.stop(cause)
	s.refused = append(s.refused[max(0, len(s.refused)-2*maxIncoming):], m)
	return true
}

// conclude answers the chunk that completed a message, once the Handler has judged it.
func (s *Session) conclude(c *conn, h *head, m *reassembly) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.incoming[m.id] != m {
		c.respond(h, m.cause())
		return
	}
	delete(s.incoming, m.id)
	m.idle.Stop()
	before, own := s.latest, make(chan struct{})
	s.latest = own
	s.handlers.Go(func() {
		defer close(own)
		defer close(m.over)
		if before != nil {
			<-before
		}
		_ = m.pipe.Close() // never fails
		<-m.handled
		if c.respond(h, m.result); m.result == nil && h.successReport {
			s.report(c, h, m.delivered, nil)
		}
	})
}

// report tells the sender what became of a whole message (RFC 4975 section 7.1.3).
func (s *Session) report(c *conn, send *head, size int64, result error) {
	// Without randomness there is no report, and the sender's own timer tells it so.
	if id, err := token(s.endpoint.config.Rand, 8); err == nil && send.message != "" {
		c.post(&head{
			transaction: id, method: methodReport, to: send.from, from: s.local,
			message: send.message, span: byteRange{1, size, size}, status: verdict(result),
		})
	}
}
