package msrp

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const (
	// readBuffer is also the longest line.
	readBuffer = 16 << 10
	// longBuffer is for a connection that has carried a long body.
	longBuffer = 64 << 10
	maxHeaders = 64
)

// frameReader cuts a stream into frames. Only the end-line ends a body: a
// Byte-Range may be "*", and even those in RFC 4975's own examples are off.
type frameReader struct {
	source io.Reader
	buf    *bufio.Reader

	marker []byte // CRLF, the dashes and the transaction ID
	flag   byte   // 0 until the end-line is read
}

func newFrameReader(r io.Reader) *frameReader {
	return &frameReader{source: r, buf: bufio.NewReaderSize(r, readBuffer)}
}

// head reads up to the body. After an error, no further frame can be found.
func (r *frameReader) head() (*head, error) {
	line, err := r.line()
	if err != nil {
		return nil, err
	}
	h := new(head)
	if err := h.parseStart(line); err != nil {
		return nil, err
	}
	r.marker, r.flag = []byte("\r\n"+dashes+h.transaction), 0
	seen := map[string]bool{}
	for range maxHeaders {
		if line, err = r.line(); err != nil {
			return nil, unexpected(err)
		}
		if flag, ok := strings.CutPrefix(line, string(r.marker[2:])); ok && len(flag) == 1 && isFlag(flag[0]) {
			r.flag = flag[0]
			return h, nil
		}
		if h.hasBody = line == ""; h.hasBody {
			return h, r.skipEmptyBody()
		}
		name, value, found := strings.Cut(line, ":")
		name = strings.TrimSpace(name)
		key := strings.ToLower(name)
		known, err := h.parseField(key, strings.TrimSpace(value))
		switch {
		case h.fault != nil:
		case !found || strings.ContainsFunc(line, isControl):
			h.fault = fmt.Errorf("%.40q is not a header field", line)
		case known && seen[key]:
			h.fault = fmt.Errorf("more than one %s", name)
		case err != nil:
			h.fault = fmt.Errorf("%s: %w", name, err)
		}
		seen[key] = true
	}
	return nil, fmt.Errorf("more than %d header fields", maxHeaders)
}

func (r *frameReader) line() (string, error) {
	line, err := r.buf.ReadSlice('\n')
	switch {
	case errors.Is(err, bufio.ErrBufferFull), len(line) > readBuffer:
		return "", fmt.Errorf("a line is longer than %d octets", readBuffer)
	case err != nil && len(line) > 0:
		return "", unexpected(err)
	case err != nil:
		return "", err
	case !bytes.HasSuffix(line, []byte("\r\n")):
		return "", errors.New("a line ends in LF, not CRLF")
	}
	return string(line[:len(line)-2]), nil
}

// skipEmptyBody takes an end-line that follows the blank line without a CRLF of its own.
func (r *frameReader) skipEmptyBody() error {
	bare := r.marker[2:]
	next, err := r.buf.Peek(len(bare) + 3)
	if err == nil && bytes.HasPrefix(next, bare) && endsLine(next[len(bare):]) {
		r.flag = next[len(bare)]
		_, err = r.buf.Discard(len(next))
	}
	return unexpected(err)
}

// piece returns the next of the body, valid until the next call. The body is
// over when flag is set.
func (r *frameReader) piece() ([]byte, error) {
	whole := len(r.marker) + 3
	if _, err := r.buf.Peek(whole); err != nil {
		return nil, unexpected(err)
	}
	data, _ := r.buf.Peek(r.buf.Buffered())
	if len(data) == readBuffer && r.buf.Size() == readBuffer {
		r.buf = bufio.NewReaderSize(io.MultiReader(bytes.NewReader(data), r.source), longBuffer)
		return r.piece()
	}
	// What could be the beginning of the end-line stays for the next call.
	size := len(data) - whole + 1
	taken := size
	for from := 0; ; {
		at := bytes.Index(data[from:len(data)-3], r.marker)
		if at < 0 {
			break
		}
		if at += from; endsLine(data[at+len(r.marker):]) {
			size, taken, r.flag = at, at+whole, data[at+len(r.marker)]
			break
		}
		from = at + 1
	}
	_, err := r.buf.Discard(taken)
	return data[:size], err
}

// skipBody reads to the end of the frame.
func (r *frameReader) skipBody() (err error) {
	for r.flag == 0 && err == nil {
		_, err = r.piece()
	}
	return err
}

func endsLine(b []byte) bool { return isFlag(b[0]) && b[1] == '\r' && b[2] == '\n' }

func isFlag(c byte) bool { return c == flagLast || c == flagMore || c == flagAborted }

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

func (h *head) parseStart(line string) (err error) {
	rest, ok := strings.CutPrefix(line, "MSRP ")
	h.transaction, rest, _ = strings.Cut(rest, " ")
	switch {
	case !ok || !isIdent(h.transaction) || rest == "":
		return fmt.Errorf("%.40q does not begin an MSRP frame", line)
	case rest[0] >= '0' && rest[0] <= '9':
		h.status, err = parseStatus(rest)
	default:
		h.method = rest
	}
	return err
}

func (h *head) parseField(name, value string) (known bool, err error) {
	switch name {
	case "to-path":
		h.to, err = ParsePath(value)
	case "from-path":
		h.from, err = ParsePath(value)
	case "message-id":
		if h.message = MessageID(value); !isIdent(value) {
			err = fmt.Errorf("%.40q is not an identifier", value)
		}
	case "byte-range":
		h.span, err = parseRange(value)
	case "success-report":
		h.successReport = strings.EqualFold(value, "yes")
	case "failure-report":
		if wanted := FailureReport(strings.ToLower(value)); wanted == ReportFailures || wanted == ReportNothing {
			h.failureReport = wanted
		}
	case "status":
		// Only namespace 000 is defined.
		if code, ok := strings.CutPrefix(value, "000 "); ok && h.method != "" {
			h.status, err = parseStatus(code)
		}
	case "content-type":
		h.contentType = value
	default:
		return false, nil
	}
	return true, err
}

// isIdent takes more than the grammar's 4 to 32 characters, as peers send UUIDs and counters.
func isIdent(s string) bool { return s != "" && len(s) <= 64 && alphanumericOr(s, ".-+%=_") }

func parseStatus(s string) (StatusError, error) {
	digits, comment, _ := strings.Cut(s, " ")
	code, err := strconv.ParseUint(digits, 10, 16)
	if err != nil || len(digits) != 3 || code < 100 {
		return StatusError{}, fmt.Errorf("%.40q is not a status", s)
	}
	return StatusError{Status(code), oneLine(comment)}, nil
}

func parseRange(s string) (byteRange, error) {
	start, rest, _ := strings.Cut(s, "-")
	end, total, _ := strings.Cut(rest, "/")
	var numbers [3]int64
	for i, text := range [...]string{start, end, total} {
		// 62 bits leave room to add a chunk's length.
		n, err := strconv.ParseUint(text, 10, 62)
		if numbers[i] = int64(n); text == "*" && i > 0 {
			numbers[i] = unknown
		} else if err != nil {
			return byteRange{}, fmt.Errorf("%.40q is not of the form 1-25/25", s)
		}
	}
	// Some peers write 0-0/0 for an empty message.
	if numbers[0] == 0 && numbers[1] != 0 {
		return byteRange{}, fmt.Errorf("%.40q does not count from 1", s)
	}
	return byteRange{max(numbers[0], 1), numbers[1], numbers[2]}, nil
}
