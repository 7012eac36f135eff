package msrp

import (
	"cmp"
	"errors"
	"net"
	"time"
)

// pacedSocket limits the silence within a frame, and not that between frames.
type pacedSocket struct {
	net.Conn
	limit time.Duration
}

func (p *pacedSocket) Read(b []byte) (int, error) {
	var deadline time.Time
	if p.limit > 0 {
		deadline = time.Now().Add(p.limit)
	}
	if err := p.SetReadDeadline(deadline); err != nil {
		return 0, err
	}
	return p.Conn.Read(b)
}

// read hands each frame to its session, until the connection can carry no more.
func (c *conn) read() error {
	socket := &pacedSocket{Conn: c.socket}
	r := newFrameReader(socket)
	for {
		socket.limit = 0
		if _, err := r.buf.Peek(1); err != nil {
			return err
		}
		socket.limit = c.endpoint.config.Timeout
		h, err := r.head()
		if err == nil {
			err = c.dispatch(h, r)
		}
		if err == nil {
			err = r.skipBody()
		}
		if err != nil {
			return err
		}
	}
}

func (c *conn) dispatch(h *head, r *frameReader) error {
	if h.method == "" {
		c.mu.Lock()
		t := c.pending[h.transaction]
		delete(c.pending, h.transaction)
		c.mu.Unlock()
		if t != nil {
			t.answered(h)
		}
		return nil
	}
	if h.to == nil || h.from == nil {
		return cmp.Or(h.fault, errors.New("a request lacks To-Path or From-Path"))
	}
	// A binding request that has overtaken its SDP answer must not hold up the connection's other sessions.
	if s := c.endpoint.session(h.to[0].Session); s != nil && h.method == methodSend && !h.hasBody && h.fault == nil &&
		!isClosed(s.started) && c.parked.Load() < maxIncoming {
		c.parked.Add(1)
		c.endpoint.running.Go(func() {
			defer c.parked.Add(-1)
			_, refusal := c.sessionFor(h)
			if c.respond(h, refusal); refusal != nil {
				c.leave(nil)
			}
		})
		return nil
	}
	s, refusal := c.sessionFor(h)
	switch {
	case h.method == methodReport: // never answered
		if refusal == nil && h.fault == nil {
			s.reported(h)
		}
	case refusal != nil:
		c.respond(h, refusal)
	case h.method != methodSend:
		c.respond(h, &StatusError{Status: StatusUnknownMethod})
	default:
		return s.receive(c, h, r)
	}
	c.leave(nil)
	return nil
}

// sessionFor finds the session of a request, and binds it to this connection
// if it has none (RFC 4975 section 5.4).
func (c *conn) sessionFor(h *head) (*Session, error) {
	// The ID alone decides, since a peer may know us by another address.
	s := c.endpoint.session(h.to[0].Session)
	if s == nil || s.local[0].Secure && !c.secure {
		return nil, &StatusError{Status: StatusNoSession}
	}
	return s, s.bind(c, h.from)
}
