// Package sdpdoc wraps pion/sdp, which refuses much that real peers send and
// writes line breaks that it is given.
package sdpdoc

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// The lines of each level, in their order (RFC 8866 section 5). Repeat times
// and zones mean nothing to an offer, and are dropped with the unknown letters.
const (
	sessionLines = "vosiuepcbtka"
	mediaLines   = "micbka"
)

var bandwidth = regexp.MustCompile(`^b=[\w-]+:\d{1,18}$`)

// Parse reads a session description. It mends line ends, the order of lines,
// and a missing or empty s= or t=; and takes any media type, protocol and bandwidth type.
func Parse(data []byte) (*sdp.SessionDescription, error) {
	levels, err := split(string(data))
	if err != nil {
		return nil, fmt.Errorf("SDP: %w", err)
	}
	var text strings.Builder
	for _, level := range levels {
		for _, line := range level {
			text.WriteString(disguise(line) + "\r\n")
		}
	}
	doc := new(sdp.SessionDescription)
	if err := doc.UnmarshalString(text.String()); err != nil {
		return nil, fmt.Errorf("SDP: %w", err)
	}
	if len(doc.MediaDescriptions) != len(levels)-1 {
		return nil, errors.New("SDP: an m= line cannot be read")
	}
	restoreBandwidths(doc.Bandwidth)
	for i, m := range doc.MediaDescriptions {
		fields := strings.Fields(levels[i+1][0][2:])
		m.MediaName.Media, m.MediaName.Protos, m.MediaName.Formats = fields[0], strings.Split(fields[2], "/"), fields[3:]
		restoreBandwidths(m.Bandwidth)
	}
	return doc, nil
}

// split returns the lines of the session level, and then of each media section.
func split(text string) ([][]string, error) {
	levels, order := [][]string{nil}, sessionLines
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		switch line = strings.Trim(line, " \t\r\n"); {
		case line == "", line == "s=":
			continue
		case len(line) < 2 || line[1] != '=' || strings.ContainsFunc(line, isControl):
			return nil, fmt.Errorf("%.40q is not a line of the form x=value", line)
		case line[0] == 'm' && len(strings.Fields(line[2:])) < 3:
			return nil, fmt.Errorf("%.40q lacks a port or a protocol", line)
		case line[0] == 'b' && !bandwidth.MatchString(line):
			continue
		case line[0] == 'm':
			levels, order = append(levels, nil), mediaLines
		}
		if last := &levels[len(levels)-1]; strings.IndexByte(order, line[0]) >= 0 {
			*last = append(*last, line)
		}
	}
	for _, line := range [...]string{"v=", "o=", "s=-", "t=0 0"} {
		if slices.ContainsFunc(levels[0], func(l string) bool { return l[0] == line[0] }) {
			continue
		}
		if len(line) == 2 {
			return nil, fmt.Errorf("no %s line", line)
		}
		levels[0] = append(levels[0], line)
	}
	order = sessionLines
	for _, level := range levels {
		slices.SortStableFunc(level, func(a, b string) int {
			return cmp.Compare(strings.IndexByte(order, a[0]), strings.IndexByte(order, b[0]))
		})
		order = mediaLines
	}
	return levels, nil
}

// disguise returns a line as pion takes it.
func disguise(line string) string {
	switch fields := strings.Fields(line[2:]); line[0] {
	case 'm':
		return "m=message " + fields[1] + " TCP/MSRP *"
	case 'b':
		return "b=X-" + line[2:]
	case 'c':
		if len(fields) == 3 {
			return "c=" + strings.ToUpper(fields[0]+" "+fields[1]) + " " + fields[2]
		}
	case 'o':
		user := len(fields) - 5
		if user < 1 {
			break
		}
		// A longer number would wrap round.
		for i := user; i < user+2; i++ {
			fields[i] = fields[i][max(0, len(fields[i])-19):]
		}
		return "o=" + strings.Join(fields[:user], "_") + " " + fields[user] + " " + fields[user+1] + " " +
			strings.ToUpper(fields[user+2]+" "+fields[user+3]) + " " + fields[user+4]
	}
	return line
}

func restoreBandwidths(list []sdp.Bandwidth) {
	for i := range list {
		list[i].Experimental = false
	}
}

// Marshal writes a session description, unless one of its values would break out of its line.
func Marshal(doc *sdp.SessionDescription) ([]byte, error) {
	values := []string{doc.Origin.String(), string(doc.SessionName)}
	note := func(c *sdp.ConnectionInformation, attributes []sdp.Attribute) {
		if c != nil {
			values = append(values, c.String())
		}
		for _, a := range attributes {
			values = append(values, a.String())
		}
	}
	note(doc.ConnectionInformation, doc.Attributes)
	for _, m := range doc.MediaDescriptions {
		values = append(values, m.MediaName.String())
		note(m.ConnectionInformation, m.Attributes)
	}
	for _, value := range values {
		if strings.ContainsFunc(value, isControl) {
			return nil, fmt.Errorf("SDP: a control character in %.40q", value)
		}
	}
	return doc.Marshal()
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
