package sipadapter

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
)

// frame is one message's bytes.
type frame struct {
	head, body []byte
	// fault is why the message must be refused. Unless lost is set as well, the
	// next one can still be read.
	fault error
	lost  bool
}

var errNoLength = errors.New("no Content-Length header")

func tooLarge(limit int) error {
	return fmt.Errorf("the message is %w of %d octets", mime.ErrTooLarge, limit)
}

// readFrame reads the next message of a stream, whatever the reads it came in.
// The body of one over limit is left for skip.
func readFrame(r *bufio.Reader, limit int) (f frame, skip int64, err error) {
	f.head = make([]byte, 0, 768)
	for lineStart := 0; ; {
		piece, err := r.ReadSlice('\n')
		if len(f.head)+len(piece) > limit {
			f.head, f.fault, f.lost = f.head[:lineStart], tooLarge(limit), true
			return f, 0, nil
		}
		f.head = append(f.head, piece...)
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if err != nil {
			return f, 0, err
		}
		if line := f.head[lineStart:]; len(line) == 1 || string(line) == "\r\n" {
			break
		}
		lineStart = len(f.head)
	}
	length, fault := contentLength(f.head)
	switch {
	case bytes.Count(f.head, []byte("\r")) != bytes.Count(f.head, []byte("\r\n")):
		// A proxy may have taken it for a line's end, and so have another idea of where the next message begins.
		f.fault, f.lost = errors.New("the headers have a CR without its LF"), true
	case fault != nil:
		f.fault, f.lost = fault, true
	case length > int64(limit-len(f.head)):
		f.fault, skip = tooLarge(limit), length
	default:
		f.body = make([]byte, length)
		_, err = io.ReadFull(r, f.body)
	}
	return f, skip, err
}

// datagramFrame splits a datagram, which it does not keep (RFC 3261 section 18.3).
func datagramFrame(data []byte, limit int) frame {
	data = bytes.Clone(bytes.TrimLeft(data, "\r\n"))
	end := bytes.Index(data, []byte("\r\n\r\n"))
	if end < 0 {
		return frame{head: data, fault: errors.New("no empty line after the headers; lines must end in CRLF")}
	}
	f := frame{head: data[:end+4], body: data[end+4:]}
	switch length, err := contentLength(f.head); {
	case len(data) > limit:
		f.fault = tooLarge(limit)
	case errors.Is(err, errNoLength):
	case err != nil:
		f.fault = err
	case length > int64(len(f.body)):
		f.fault = fmt.Errorf("Content-Length is %d, but the body has %d octets", length, len(f.body))
	default:
		f.body = f.body[:length]
	}
	return f
}

// fields yields the header fields of head, each with its folded lines.
func fields(head []byte) iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		_, rest, _ := bytes.Cut(head, []byte("\n"))
		for len(rest) > 0 {
			end := 0
			for more := true; more; more = end < len(rest) && (rest[end] == ' ' || rest[end] == '\t') {
				line, _, _ := bytes.Cut(rest[end:], []byte("\n"))
				end = min(end+len(line)+1, len(rest))
			}
			name, value, found := bytes.Cut(rest[:end], []byte(":"))
			if rest = rest[end:]; found && !yield(bytes.TrimSpace(name), bytes.TrimSpace(value)) {
				return
			}
		}
	}
}

func contentLength(head []byte) (int64, error) {
	length := int64(-1)
	for name, value := range fields(head) {
		if !sipmsg.Is(string(name), "Content-Length") {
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
		return 0, errNoLength
	}
	return length, nil
}
