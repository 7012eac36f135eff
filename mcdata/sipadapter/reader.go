package sipadapter

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// idleTimeout closes a connection that has carried nothing, not even a
// keep-alive. It is longer than the gap between a session's refreshes.
const idleTimeout = 20 * time.Minute

// streamReader yields the messages of a connection, and answers the faulty ones itself.
type streamReader struct {
	link   *link
	buf    *bufio.Reader
	parser *sip.Parser
	idle   time.Duration // 0: for ever
	peer   string
	// began is when the message in hand did; zero between messages. deadline is the socket's.
	began, deadline time.Time
}

func newStreamReader(l *link, parser *sip.Parser, idle time.Duration) *streamReader {
	s := &streamReader{link: l, parser: parser, idle: idle, peer: l.RemoteAddr().String()}
	s.buf = bufio.NewReader(s)
	return s
}

// Read sets the deadline, which most messages come whole without.
func (s *streamReader) Read(b []byte) (int, error) {
	var deadline time.Time
	if !s.began.IsZero() {
		deadline = s.began.Add(s.link.timeout)
	} else if s.idle > 0 {
		deadline = time.Now().Add(s.idle).Truncate(s.idle / 16)
	}
	if !deadline.Equal(s.deadline) {
		if err := s.link.SetReadDeadline(deadline); err != nil {
			return 0, err
		}
		s.deadline = deadline
	}
	return s.link.Read(b)
}

func (s *streamReader) next(limit int) (sip.Message, sipwire.Frame, error) {
	for {
		if err := s.awaitMessage(); err != nil {
			return nil, sipwire.Frame{}, err
		}
		f, skip, err := sipwire.Read(s.buf, limit)
		if err != nil {
			return nil, f, err
		}
		if msg := s.link.take(f, s.parser, s.peer); msg != nil {
			return msg, f, nil
		}
		if f.Lost {
			s.linger()
			return nil, f, f.Fault
		}
		if _, err := io.CopyN(io.Discard, s.buf, skip); err != nil {
			return nil, f, err
		}
	}
}

// awaitMessage passes over line ends, answers keep-alives (RFC 5626 section
// 4.4.1), and starts the clock for the message that follows.
func (s *streamReader) awaitMessage() error {
	s.began = time.Time{}
	for lines := 0; ; {
		c, err := s.buf.ReadByte()
		switch {
		case err != nil:
			return err
		case c == '\n':
			if lines++; lines%2 == 0 {
				s.link.heard.Store(time.Now().Unix())
				// A failure closes the link, which the next read reports.
				_ = s.link.write(func() []byte { return []byte("\r\n") })
			}
		case c != '\r':
			_ = s.buf.UnreadByte() // it follows ReadByte
			s.began = time.Now()
			s.link.heard.Store(s.began.Unix())
			return nil
		}
	}
}

// linger lets the peer read our answer: closing with input unread would reset
// the connection first.
func (s *streamReader) linger() {
	s.link.unanswered.Wait()
	if half, ok := s.link.Conn.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		if s.link.SetReadDeadline(time.Now().Add(time.Second)) == nil {
			_, _ = io.Copy(io.Discard, s.link) // until the peer closes, or the deadline
		}
	}
}

// take returns the frame's message, or answers its fault and returns nil.
func (l *link) take(f sipwire.Frame, p *sip.Parser, from string) sip.Message {
	msg, fault := f.Parse(p)
	if fault != nil {
		if req := f.Salvage(); req != nil {
			req.SetTransport(string(l.transport))
			req.SetSource(from)
			l.refuse(req, mcdata.Unreadable(fault))
		}
		return nil
	}
	msg.SetTransport(string(l.transport))
	msg.SetSource(from)
	return msg
}

// read feeds a link's messages to the Node until the link ends.
func (n *Node) read(l *link) error {
	limit := n.env.Load().Limits.MessageSizeFor(n.config.Router.Roles())
	if l.transport == UDP {
		return n.readDatagrams(l, limit)
	}
	s := newStreamReader(l, sipwire.Parser, idleTimeout)
	for {
		msg, _, err := s.next(limit)
		if err != nil {
			return err
		}
		n.receive(msg, l)
	}
}

func (n *Node) readDatagrams(l *link, limit int) error {
	for buf := make([]byte, 1<<16); ; {
		size, from, err := l.Conn.(*net.UDPConn).ReadFrom(buf)
		// Some systems report one peer's ICMP error on the socket that all share.
		if err != nil && (!l.listening || errors.Is(err, net.ErrClosed)) {
			return err
		}
		if err != nil || len(bytes.Trim(buf[:size], "\r\n\x00")) == 0 {
			continue
		}
		if msg := l.take(sipwire.Datagram(buf[:size], limit), sipwire.Parser, from.String()); msg != nil {
			n.receive(msg, l)
		}
	}
}
