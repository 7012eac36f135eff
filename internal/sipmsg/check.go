package sipmsg

import (
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"
)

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
