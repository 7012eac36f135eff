// Package warning holds the 3GPP warning codes of MCData and MCVideo, and
// writes and reads the SIP Warning header that carries them (TS 24.282 clause
// 4.9, RFC 3261 section 20.43):
//
//	Warning: 399 mcx.example "120 user is not affiliated to this group"
//
// Peers word the texts differently, so compare codes, never texts.
package warning

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// Code is a 3GPP warning code: the three digits that open the quoted text.
// Zero means none.
type Code uint16

// Text returns the standard's text for c, or "" for an unknown code.
func (c Code) Text() string { return texts[c] }

// String returns the code followed by its text.
func (c Code) String() string {
	return strings.TrimSpace(strconv.Itoa(int(c)) + " " + c.Text())
}

// SIPCode is the warn-code of RFC 3261, which precedes the agent.
type SIPCode uint16

// Miscellaneous is the SIP code under which every 3GPP code travels.
const Miscellaneous SIPCode = 399

// Warning is one value of a Warning header.
type Warning struct {
	SIPCode SIPCode // zero is written as Miscellaneous
	Agent   string  // the host that added the warning
	Code    Code    // zero for free text
	Text    string  // without the code; "" is written as the code's own text
}

// Message returns what stands between the quotes: the code, if any, and the text.
func (w Warning) Message() string {
	if w.Code == 0 {
		return w.Text
	}
	return fmt.Sprintf("%03d %s", w.Code, cmp.Or(w.Text, w.Code.Text()))
}

// String returns w as a header value. Whatever the fields hold, the result is
// one value on one line, and free text never reads as a 3GPP code.
func (w Warning) String() string {
	sipCode := cmp.Or(w.SIPCode, Miscellaneous)
	text := strings.Map(printable, w.Message())
	if code, _ := cutCode(text); code != 0 && w.Code == 0 && sipCode == Miscellaneous {
		text = "(" + text + ")"
	}
	agent := w.Agent
	if !validAgent(agent) {
		agent = "unknown"
	}
	return fmt.Sprintf(`%03d %s "%s"`, sipCode, agent, quoter.Replace(text))
}

var quoter = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func printable(r rune) rune {
	if unicode.IsControl(r) {
		return ' '
	}
	return r
}

// validAgent accepts a hostport or a token.
func validAgent(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/;<=>?@\{}`, r)
	})
}
