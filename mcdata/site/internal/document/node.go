package document

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// An element counts in the root's namespace, in one of these, or in none. So a
// vendor's extension cannot grant a permission by having its name.
var commonSpaces = []string{
	"", "urn:ietf:params:xml:ns:common-policy", "urn:ietf:params:xml:ns:resource-lists",
	"urn:oma:xml:poc:list-service", "urn:oma:xml:xdm:extensions", "urn:3gpp:ns:mcpttGroupInfo:1.0",
}

type source struct {
	*Set
	file   string
	spaces []string
}

// node is an element, or one that is absent.
type node struct {
	*xmldoc.Element
	source *source
}

func (n node) exists() bool { return n.Element != nil }
func (n node) place() Place { return Place{n.source.file, n.Line} }
func (n node) isOurs() bool {
	return slices.ContainsFunc(n.source.spaces, func(space string) bool { return strings.EqualFold(space, n.Name.Space) })
}

func (n node) fail(format string, args ...any) {
	n.source.Faults = append(n.source.Faults, fmt.Errorf("%s: %s", n.place(), fmt.Sprintf(format, args...)))
}

func (n node) note(format string, args ...any) {
	n.source.Notes = append(n.source.Notes, n.place().String()+": "+fmt.Sprintf(format, args...))
}

// children has those of an <anyExt> in its place, as releases differ in what they put there.
func (n node) children() (found []node) {
	if !n.exists() {
		return nil
	}
	for _, e := range n.Children {
		if child := (node{e, n.source}); e.Name.Local == "anyExt" && child.isOurs() {
			found = append(found, child.children()...)
		} else {
			found = append(found, child)
		}
	}
	return found
}

// all follows a path. A step may have several names, with | between them.
func (n node) all(path ...string) []node {
	found := []node{n}
	for _, step := range path {
		names, parents := strings.Split(step, "|"), found
		found = nil
		for _, parent := range parents {
			for _, child := range parent.children() {
				switch {
				case !slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, child.Name.Local) }):
				case child.isOurs():
					found = append(found, child)
				case !strings.Contains(child.Name.Space, ":"): // encoding/xml leaves such a prefix as it is
					child.fail("the prefix %q of <%s> is not declared", child.Name.Space, child.Name.Local)
				default:
					child.note("<%s> is passed over, as it is in %q", child.Name.Local, child.Name.Space)
				}
			}
		}
	}
	return found
}

// one is all for an element that has a single value. It may be repeated with the same.
func (n node) one(path ...string) node {
	found := n.all(path...)
	if len(found) == 0 {
		return node{source: n.source}
	}
	for _, other := range found[1:] {
		if other.text() != found[0].text() || len(other.Children) > 0 {
			other.fail("<%s> is already on line %d", other.Name.Local, found[0].Line)
		}
	}
	return found[0]
}

func (n node) text() string {
	if !n.exists() {
		return ""
	}
	return strings.TrimSpace(n.Text)
}

func (n node) flag(absent bool) bool {
	if !n.exists() {
		return absent
	}
	switch strings.ToLower(n.text()) {
	case "true", "1":
		return true
	case "false", "0":
	default:
		n.fail("<%s>: want true or false, not %.40q", n.Name.Local, n.text())
	}
	return false
}

func (n node) limit() mcdata.Limit {
	if !n.exists() {
		return mcdata.Limit{}
	}
	value, err := strconv.ParseInt(n.text(), 10, 64)
	if err != nil || value < 0 {
		n.fail("<%s>: want a whole number from 0, not %.40q", n.Name.Local, n.text())
	}
	return mcdata.AtMost(value)
}

// identity reads a URI that stands in n. One of the form user@host is taken as a SIP URI.
func identity[T mcdata.Identity](n node, written string) T {
	if user, _, isAddress := strings.Cut(written, "@"); isAddress && !strings.Contains(user, ":") {
		n.note("%.80q has no scheme, and is read as a SIP URI", written)
		written = "sip:" + written
	}
	id, err := mcdata.Parse[T](written)
	if written == "" {
		n.fail("<%s> has no URI", n.Name.Local)
	} else if err != nil {
		n.fail("<%s>: %v", n.Name.Local, err)
	}
	return id
}

// entries reads the <uri-entry> of each element of TS 24.484's entry type.
func entries[T mcdata.Identity](nodes ...node) (ids []T) {
	for _, n := range nodes {
		ids = append(ids, identity[T](n, n.one("uri-entry").text()))
	}
	return ids
}
