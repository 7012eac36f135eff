package sipmsg

import (
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// meter counts what is written to it, and notes a line break.
type meter struct {
	size   int
	broken bool
}

func (m *meter) WriteString(s string) (int, error) {
	m.size += len(s)
	m.broken = m.broken || strings.IndexByte(s, '\n') >= 0 || strings.IndexByte(s, '\r') >= 0
	return len(s), nil
}

// Measure returns the octets that req takes on the wire, and an error if a
// header field holds a line break.
func Measure(req *sip.Request) (int, error) {
	var m meter
	var err error
	req.StartLineWrite(&m)
	for _, h := range req.Headers() {
		if h.StringWrite(&m); m.broken && err == nil {
			err = fmt.Errorf("a line break in or before the %.40q header", h.Name())
		}
	}
	return m.size + 2*(len(req.Headers())+2) + len(req.Body()), err
}

// Check refuses a request that lacks a header of RFC 3261 section 8.1.1, or
// repeats one that has a single value.
func Check(req *sip.Request) error {
	const required = 4
	names := [...]string{"From", "To", "Call-ID", "CSeq", "Content-Type", "Content-Length"}
	var count [len(names)]int
	for _, h := range req.Headers() {
		written := h.Name()
		for i, name := range names {
			if Is(written, name) {
				count[i]++
				break
			}
		}
	}
	for i, name := range names {
		if count[i] > 1 {
			return fmt.Errorf("more than one %s header", name)
		}
		if count[i] == 0 && i < required {
			return fmt.Errorf("no %s header", name)
		}
	}
	if cseq := req.CSeq(); cseq == nil || !strings.EqualFold(strings.TrimSpace(string(cseq.MethodName)), string(req.Method)) {
		return fmt.Errorf("CSeq does not name %.20s", req.Method)
	}
	return nil
}
