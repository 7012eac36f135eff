// Package mime reads and writes the bodies of MCData SIP messages: one bare
// body, or several in multipart/mixed (TS 24.282 clause 6.4, RFC 2046). It is
// binary safe and copies no content on reading. The sub-packages decode the parts.
package mime

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
)

// Type is a media type in lower case, without parameters.
type Type string

// The media types of TS 24.282.
const (
	TypeInfo          Type = "application/vnd.3gpp.mcdata-info+xml"
	TypeSignalling    Type = "application/vnd.3gpp.mcdata-signalling"
	TypePayload       Type = "application/vnd.3gpp.mcdata-payload"
	TypeFile          Type = "application/vnd.3gpp.mcdata-file"
	TypeLocation      Type = "application/vnd.3gpp.mcdata-location-info+xml"
	TypeVideoInfo     Type = "application/vnd.3gpp.mcvideo-info+xml"
	TypeVideoLocation Type = "application/vnd.3gpp.mcvideo-location-info+xml"
	TypeResourceLists Type = "application/resource-lists+xml"
	TypePIDF          Type = "application/pidf+xml"
	TypeSettings      Type = "application/poc-settings+xml"
	TypeSIP           Type = "message/sip"
	TypeSDP           Type = "application/sdp"
	TypeMIKEY         Type = "application/mikey"

	typeMixed Type = "multipart/mixed"
)

// Defaults for the zero fields of Limits.
const (
	DefaultMaxParts       = 256
	DefaultMaxXMLDepth    = 32
	DefaultMaxListEntries = 1000
)

// Limits bounds what this package and its sub-packages read. A zero field
// takes its default.
type Limits struct {
	Parts       int
	XMLDepth    int
	ListEntries int
}

// ErrTooLarge marks input that is past a limit, as opposed to unreadable.
var ErrTooLarge = errors.New("over the limit")

// Departure describes something that the standard does not allow and that was
// read all the same.
type Departure string

// ContentID is a part's Content-ID without its angle brackets.
type ContentID string

// Field is a header field of a part.
type Field struct{ Name, Value string }

// Part is one body.
type Part struct {
	Type   Type
	Params string // the media type's parameters as written: "charset=utf-8"
	ID     ContentID
	Fields []Field // all others but Content-Length and Content-Transfer-Encoding
	Data   []byte  // with any transfer encoding undone
}

// Body is the parts of one message, in their order.
type Body struct {
	Parts      []Part
	Departures []Departure
}

// First returns the first part of type t, or nil.
func (b *Body) First(t Type) *Part {
	for i := range b.Parts {
		if b.Parts[i].Type == t {
			return &b.Parts[i]
		}
	}
	return nil
}

// One returns the part of type t, or nil. Two such parts are an error.
func (b *Body) One(t Type) (*Part, error) {
	return b.only(string(t), func(p *Part) bool { return p.Type == t })
}

// ByCID returns the part that a cid URL names (RFC 2392), or nil. Two such
// parts are an error.
func (b *Body) ByCID(cid string) (*Part, error) {
	scheme, escaped, _ := strings.Cut(cid, ":")
	id, err := url.PathUnescape(escaped)
	if err != nil || id == "" || !strings.EqualFold(scheme, "cid") {
		return nil, fmt.Errorf("%q is not a cid URL", cid)
	}
	// TS 24.282 has clients put the whole URL into Content-ID.
	return b.only(cid, func(p *Part) bool { return string(p.ID) == id || string(p.ID) == cid })
}

func (b *Body) only(what string, match func(*Part) bool) (*Part, error) {
	var found *Part
	for i := range b.Parts {
		if !match(&b.Parts[i]) {
			continue
		}
		if found != nil {
			return nil, fmt.Errorf("more than one %s part", what)
		}
		found = &b.Parts[i]
	}
	return found, nil
}

func hasControl(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' && c != '\t' || c == 0x7f {
			return true
		}
	}
	return false
}
