// Package sipmsg reads and builds SIP messages where sipgo's own helpers fall
// short: they miss compact names, split inside quotes, pass CR and LF through,
// and draw their own randomness.
package sipmsg

import (
	"iter"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Message is a request or a response.
type Message interface{ Headers() []sip.Header }

var compactNames = [256]string{
	'a': "Accept-Contact", 'b': "Referred-By", 'c': "Content-Type", 'e': "Content-Encoding", 'f': "From",
	'i': "Call-ID", 'j': "Reject-Contact", 'k': "Supported", 'l': "Content-Length", 'm': "Contact",
	'o': "Event", 'r': "Refer-To", 't': "To", 'v': "Via", 'x': "Session-Expires",
}

// Is reports whether a field's name, in any case or compact, is name.
func Is(written, name string) bool {
	return (len(written) == len(name) || len(written) == 1) && isAlike(written, name) // which leaves the usual answer inline
}

func isAlike(written, name string) bool {
	if len(written) == 1 {
		written = compactNames[written[0]|0x20]
	}
	return written == name || strings.EqualFold(written, name)
}

// Field returns the value of the first field of that name, or "".
func Field(m Message, name string) string {
	for _, h := range m.Headers() {
		if Is(h.Name(), name) {
			return h.Value()
		}
	}
	return ""
}

// Values yields the elements of a list header, from one field or several.
func Values(m Message, name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, h := range m.Headers() {
			if !Is(h.Name(), name) {
				continue
			}
			rest := h.Value()
			if rest != "" && strings.IndexByte(rest, ',') < 0 {
				if rest = strings.TrimSpace(rest); rest != "" && !yield(rest) {
					return
				}
				continue
			}
			for rest != "" {
				var value string
				if value, rest = Cut(rest, ','); value != "" && !yield(value) {
					return
				}
			}
		}
	}
}

// Cut splits s at the first sep outside quotes and angle brackets.
func Cut(s string, sep byte) (trimmed, rest string) {
	var closer byte
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case closer == '"' && c == '\\':
			i++
		case closer != 0:
			if c == closer {
				closer = 0
			}
		case c == sep:
			return strings.TrimSpace(s[:i]), s[i+1:]
		case c == '"':
			closer = '"'
		case c == '<':
			closer = '>'
		}
	}
	return strings.TrimSpace(s), ""
}

// Param returns a parameter of a header value, without its quotes. A feature
// tag is found with or without its "+".
func Param(value, name string) (string, bool) {
	for _, rest := Cut(value, ';'); rest != ""; {
		var param string
		param, rest = Cut(rest, ';')
		key, v, _ := strings.Cut(param, "=")
		if strings.EqualFold(strings.TrimPrefix(strings.TrimSpace(key), "+"), name) {
			return strings.Trim(v, "\" \t"), true
		}
	}
	return "", false
}

// AddressURI returns the URI of a name-addr, or value itself if it has no brackets.
func AddressURI(value string) string {
	if _, bracketed := Cut(value, '<'); bracketed != "" {
		if uri, _, closed := strings.Cut(bracketed, ">"); closed {
			return uri
		}
	}
	return value
}

// Lookup returns a parameter that sipgo has parsed, whose name it neither trims nor folds.
func Lookup(params sip.HeaderParams, name string) (string, bool) {
	for _, kv := range params {
		if strings.EqualFold(strings.TrimSpace(kv.K), name) {
			return strings.TrimSpace(kv.V), true
		}
	}
	return "", false
}

// FromTag returns the tag of the From header, or "".
func FromTag(m sip.Message) (tag string) {
	if from := m.From(); from != nil {
		tag, _ = Lookup(from.Params, "tag")
	}
	return tag
}

// ToTag returns the tag of the To header, or "".
func ToTag(m sip.Message) (tag string) {
	if to := m.To(); to != nil {
		tag, _ = Lookup(to.Params, "tag")
	}
	return tag
}

// Event returns the package that the Event header names, in lower case.
func Event(m Message) string {
	name, _ := Cut(Field(m, "Event"), ';')
	return strings.ToLower(name)
}

// Header returns a header field whose value cannot break out of its line.
func Header(name, value string) sip.Header { return sip.NewHeader(name, Clean(value)) }

// Clean replaces control characters with spaces.
func Clean(value string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return ' '
		}
		return r
	}, value)
}
