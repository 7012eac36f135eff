package capture

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/tcpassembly"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

// maxKept bounds what is kept of one message.
const maxKept = 2 << 20

// stream is one direction of a TCP connection.
type stream struct {
	*sieve
	from, to string
	at       time.Time
	buf      []byte
	within   bool // buf begins with a message
	scanned  int  // how much of buf cannot hold the end of an MSRP frame
	dropped  int  // octets of that frame's body
	begun    bool
}

// New implements tcpassembly.StreamFactory.
func (s *sieve) New(hosts, ports gopacket.Flow) tcpassembly.Stream {
	from, to := ends(hosts, ports)
	return &stream{sieve: s, from: from, to: to}
}

// Reassembled implements tcpassembly.Stream.
func (s *stream) Reassembled(pieces []tcpassembly.Reassembly) {
	for _, piece := range pieces {
		if piece.Skip > 0 {
			s.passedOver["gaps in TCP connections"]++
			s.abandon(fmt.Errorf("the capture lacks the next %d octets of the connection", piece.Skip))
		}
		if len(piece.Bytes) == 0 {
			continue
		}
		if b := piece.Bytes; !s.begun && len(b) > 2 && b[0] >= 0x14 && b[0] <= 0x17 && b[1] == 3 {
			s.passedOver["streams in TLS"]++
		}
		if piece.Seen.After(s.at) {
			s.at = piece.Seen
		}
		for s.buf, s.begun = append(s.buf, piece.Bytes...), true; s.findStart() && s.cut(); {
			s.within, s.scanned, s.dropped = false, 0, 0
		}
	}
}

// ReassemblyComplete implements tcpassembly.Stream.
func (s *stream) ReassemblyComplete() {
	s.abandon(errors.New("the connection or the capture ends within this message"))
}

func (s *stream) abandon(why error) {
	if s.within {
		head, _, _ := bytes.Cut(s.buf, []byte("\r\n\r\n"))
		s.emit(Message{Head: bytes.Clone(head), Err: why, MSRP: bytes.HasPrefix(head, []byte("MSRP "))})
	}
	s.buf, s.within, s.scanned, s.dropped = nil, false, 0, 0
}

func (s *stream) emit(m Message) {
	m.Time, m.From, m.To, m.Over = s.at, s.from, s.to, "TCP"
	s.Messages = append(s.Messages, m)
}

// findStart drops all that precedes a start line: keep-alives, another protocol, or the rest of a message that is lost.
func (s *stream) findStart() bool {
	if s.within {
		return true
	}
	// The regular expression is slow, and most of a large capture is other protocols.
	if bytes.Contains(s.buf, []byte("SIP/2.0")) || bytes.Contains(s.buf, []byte("MSRP ")) {
		if start := wireStart.FindIndex(s.buf); start != nil {
			s.buf, s.within = s.buf[start[0]:], true
			return true
		}
	}
	s.buf = s.buf[max(bytes.LastIndexByte(s.buf, '\n')+1, len(s.buf)-4096):]
	return false
}

// cut takes a message off buf, if that holds all of it.
func (s *stream) cut() bool {
	if bytes.HasPrefix(s.buf, []byte("MSRP ")) {
		return s.cutMSRP()
	}
	end := bytes.Index(s.buf, []byte("\r\n\r\n")) + 4
	if lf := bytes.Index(s.buf, []byte("\n\n")); lf >= 0 && (end < 4 || lf < end-4) {
		end = lf + 2
	}
	if end < 4 {
		if len(s.buf) > maxKept {
			s.abandon(errors.New("the headers do not end"))
		}
		return false
	}
	length, err := sipwire.ContentLength(s.buf[:end])
	if length > maxKept {
		length, err = 0, fmt.Errorf("a body of %d octets is not read", length)
	}
	if len(s.buf) < end+int(length) {
		return false
	}
	data := bytes.Clone(s.buf[:end+int(length)])
	s.emit(messageOf(sipwire.Frame{Head: data[:end], Body: data[end:], Fault: err}))
	s.buf = s.buf[len(data):]
	return true
}

// cutMSRP is RFC 4975 section 7.1.
func (s *stream) cutMSRP() bool {
	id, _, _ := bytes.Cut(s.buf[len("MSRP "):], []byte(" "))
	marker := append([]byte("\r\n-------"), id...)
	at := bytes.Index(s.buf[s.scanned:], marker) + s.scanned
	if end := at + len(marker) + len("$\r\n"); at >= s.scanned && end <= len(s.buf) {
		head, body, _ := bytes.Cut(s.buf[:at], []byte("\r\n\r\n"))
		m := Message{MSRP: true, Head: bytes.Clone(head), Size: len(body) + s.dropped}
		if m.Size <= 64<<10 {
			m.Body = bytes.Clone(body)
		}
		s.emit(m)
		s.buf = s.buf[end:]
		return true
	}
	tail := len(marker) + len("$\r\n")
	if len(s.buf) > maxKept {
		s.dropped += len(s.buf) - tail - maxKept/2
		s.buf = append(s.buf[:maxKept/2], s.buf[len(s.buf)-tail:]...)
	}
	s.scanned = max(0, len(s.buf)-tail)
	return false
}
