// Package sipwire cuts SIP messages out of streams and datagrams, and parses them.
package sipwire

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Frame is one message's bytes.
type Frame struct {
	Head, Body []byte
	// Fault is why the message must be refused. Unless Lost is set as well, the
	// next one can still be read.
	Fault error
	Lost  bool
}

// ErrNoLength is a fault only in a stream.
var ErrNoLength = errors.New("no Content-Length header")

func tooLarge(limit int) error {
	return fmt.Errorf("the message is %w of %d octets", mime.ErrTooLarge, limit)
}

// Read reads the next message of a stream, whatever the reads it came in.
// The body of a faulty one is left for skip.
func Read(r *bufio.Reader, limit int) (f Frame, skip int64, err error) {
	f.Head, f.Fault, err = readHead(r, limit)
	if err != nil {
		return f, 0, err
	}
	length, fault := ContentLength(f.Head)
	loneCR := hasLoneCR(f.Head)
	if loneCR {
		f.Fault = cmp.Or(f.Fault, errors.New("the headers have a CR without its LF"))
	}
	switch {
	case fault != nil, (loneCR || hasLoneLF(f.Head)) && !framedAlike(f.Head, length), errors.Is(f.Fault, errEndless):
		f.Fault, f.Lost = cmp.Or(f.Fault, fault), true
	case f.Fault != nil:
		skip = length
	case length > int64(limit-len(f.Head)):
		f.Fault, skip = tooLarge(limit), length
	default:
		f.Body = make([]byte, length)
		_, err = io.ReadFull(r, f.Body)
	}
	return f, skip, err
}

// hasLoneCR also counts a CR at the very end.
func hasLoneCR(b []byte) bool {
	for i := bytes.IndexByte(b, '\r'); i >= 0; i = bytes.IndexByte(b, '\r') {
		if b = b[i+1:]; len(b) == 0 || b[0] != '\n' {
			return true
		}
	}
	return false
}

// framedAlike reports whether a proxy has the same idea of where the next message begins,
// whether or not it takes a lone CR or LF for a line's end. If not, a body could pass for a request.
func framedAlike(head []byte, length int64) bool {
	text := string(head)
	readings := []string{strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)}
	if first, _, _ := strings.Cut(text, "\n"); strings.HasSuffix(first, "\r") { // or a strict one has not passed it
		readings = append(readings, strings.NewReplacer("\r\n", "\n", "\r", "?", "\n", "?").Replace(text))
	}
	return !slices.ContainsFunc(readings, func(lines string) bool {
		theirs, err := ContentLength([]byte(lines))
		return err != nil || theirs != length || strings.Index(lines, "\n\n") != len(lines)-2
	})
}

// Datagram splits a datagram, which it does not keep (RFC 3261 section 18.3).
func Datagram(data []byte, limit int) Frame {
	data = bytes.Clone(bytes.TrimLeft(data, "\r\n"))
	end := bytes.Index(data, []byte("\r\n\r\n"))
	if end < 0 {
		return Frame{Head: data, Fault: errors.New("no empty line after the headers; lines must end in CRLF")}
	}
	f := Frame{Head: data[:end+4], Body: data[end+4:]}
	switch length, err := ContentLength(f.Head); {
	case len(data) > limit:
		f.Fault = tooLarge(limit)
	case errors.Is(err, ErrNoLength):
	case err != nil:
		f.Fault = err
	case length > int64(len(f.Body)):
		f.Fault = fmt.Errorf("Content-Length is %d, but the body has %d octets", length, len(f.Body))
	default:
		f.Body = f.Body[:length]
	}
	return f
}

// Fields yields the header fields of head, each with its folded lines.
func Fields(head []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		_, rest, _ := bytes.Cut(head, []byte("\n"))
		for len(rest) > 0 {
			end := 0
			for more := true; more; more = end < len(rest) && (rest[end] == ' ' || rest[end] == '\t') {
				if length := bytes.IndexByte(rest[end:], '\n'); length >= 0 {
					end += length + 1
				} else {
					end = len(rest)
				}
			}
			field, colon := rest[:end], bytes.IndexByte(rest[:end], ':')
			if rest = rest[end:]; colon >= 0 && !yield(bytes.TrimSpace(field[:colon]), bytes.TrimSpace(field[colon+1:])) {
				return
			}
		}
	}
}

// ContentLength returns the length that head declares.
func ContentLength(head []byte) (int64, error) {
	length := int64(-1)
	for name, value := range Fields(head) {
		if len(name) != 1 && len(name) != len("Content-Length") || !sipmsg.Is(string(name), "Content-Length") {
			continue
		}
		n, err := strconv.ParseUint(string(value), 10, 63)
		if err != nil {
			return 0, fmt.Errorf("%.20q is not a Content-Length", value)
		}
		if length >= 0 && length != int64(n) {
			return 0, errors.New("more than one Content-Length header")
		}
		length = int64(n)
	}
	if length < 0 {
		return 0, ErrNoLength
	}
	return length, nil
}
