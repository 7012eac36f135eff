package sipwire

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
)

// errEndless marks a head whose end cannot be found for sure.
var errEndless = errors.New("its end is uncertain")

// readHead reads up to the empty line. Of a head that is over limit it keeps
// the lines that fit, and those that frame and address it, so that the stream can go on.
func readHead(r *bufio.Reader, limit int) (head []byte, fault, err error) {
	if whole := bufferedHead(r); whole != nil && len(whole) <= limit {
		head = bytes.Clone(whole)
		_, err = r.Discard(len(whole))
		return head, nil, err
	}
	for name := ""; ; { // of the field that the line belongs to
		line, long, err := readLine(r, limit)
		if err != nil {
			return head, nil, err
		}
		ends := len(line) == 1 || string(line) == "\r\n"
		if fault == nil && (long || len(head)+len(line) > limit) {
			fault = tooLarge(limit)
		}
		if line[0] != ' ' && line[0] != '\t' {
			written, _, _ := bytes.Cut(line, []byte(":"))
			name = string(bytes.TrimSpace(written))
		}
		is := func(other string) bool { return sipmsg.Is(name, other) }
		switch fits := !long && len(head) < 2*limit; {
		case fault != nil && (hasLoneCR(line) || hasLoneLF(line)), !fits && is("Content-Length"):
			return head, fmt.Errorf("%w, and %w", fault, errEndless), nil
		case fault == nil, ends, len(head) == 0, fits && (is("Content-Length") || slices.ContainsFunc(addressing[:], is)):
			head = append(head, line...)
		}
		if ends {
			return head, fault, nil
		}
	}
}

// bufferedHead returns the head if all of it has come, without taking it.
func bufferedHead(r *bufio.Reader) []byte {
	data, _ := r.Peek(r.Buffered())
	for end := 0; ; {
		length := bytes.IndexByte(data[end:], '\n')
		if length < 0 {
			return nil
		}
		if end += length + 1; length == 0 || length == 1 && data[end-2] == '\r' {
			return data[:end]
		}
	}
}

// readLine cuts a line that is longer than limit, but so that a lone CR or LF still shows.
func readLine(r *bufio.Reader, limit int) (line []byte, long bool, _ error) {
	for crs, last := 0, byte(0); ; {
		piece, err := r.ReadSlice('\n')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, false, err
		}
		long = long || len(line)+len(piece) > limit
		line, crs = append(line, piece[:min(len(piece), limit-len(line))]...), crs+bytes.Count(piece, []byte("\r"))
		if err != nil {
			last = piece[len(piece)-1]
			continue
		} else if len(piece) > 1 {
			last = piece[len(piece)-2]
		}
		if long && crs == 1 && last == '\r' {
			line = append(bytes.TrimRight(line, "\r"), "\r\n"...)
		} else if long {
			line = append(line, '\r')
		}
		return line, long, nil
	}
}

// addressing are the headers that a response repeats.
var addressing = [...]string{"Via", "From", "To", "Call-ID", "CSeq"}
