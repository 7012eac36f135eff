package xmldoc

import (
	"encoding/xml"
	"strings"
	"sync"
)

// plain reads the documents that nearly every peer sends, in one allocation: short,
// in ASCII and one default namespace, with no prefix, reference, comment or CDATA.
// It only ever accepts. Anything else, and every error, is encoding/xml's to judge.
type plain struct {
	rest, space string
	count       int
	elements    [maxPlain]Element
	attrs       [maxPlain]xml.Attr // of the element in the same place
	// children holds those of the open elements, and from its far end those of the closed ones.
	children   [maxPlain]*Element
	open, done int
}

// maxPlain is the most elements of a plain document.
const maxPlain = 24

var plains = sync.Pool{New: func() any { return new(plain) }}

// parse returns the tree that a builder would, without its lines, or nil.
func (p *plain) parse(data []byte, space string, maxDepth int) *Element {
	if len(data) > 4096 || len(space) > maxNamespace {
		return nil
	}
	p.rest, p.space, p.count, p.open, p.done = string(data), space, 0, 0, maxPlain
	if p.skip(`<?xml version="1.0"`) {
		if _ = p.skip(` encoding="UTF-8"`) || p.skip(` encoding="utf-8"`); !p.skip("?>") {
			return nil
		}
	}
	p.take(blank)
	root := p.element(maxDepth)
	if p.take(blank); p.rest != "" {
		return nil
	}
	return root
}

// element reads from a start tag to its end tag, with depth levels to spend.
func (p *plain) element(depth int) *Element {
	if depth <= 0 || p.count == maxPlain || !p.skip("<") {
		return nil
	}
	name := p.name()
	if name == "" {
		return nil
	}
	e := &p.elements[p.count]
	*e, p.count = Element{Name: xml.Name{Space: p.space, Local: name}}, p.count+1
	switch {
	case !p.attributes(e):
		return nil
	case p.skip("/>"):
		return e
	case !p.skip(">"):
		return nil
	}
	first := p.open
	for e.Text = p.text(); !p.skip("</"); {
		child := p.element(depth - 1)
		if child == nil {
			return nil
		}
		child.Tail = p.text()
		p.children[p.open], p.open = child, p.open+1
	}
	if !p.skip(name) || !p.skip(">") {
		return nil
	}
	if n := p.open - first; n > 0 {
		e.Children = p.children[p.done-n : p.done : p.done]
		copy(e.Children, p.children[first:p.open])
		p.open, p.done = first, p.done-n
	}
	return e
}

// attributes takes one at most, so that none is there twice. The root's is the namespace.
func (p *plain) attributes(e *Element) bool {
	isRoot := p.count == 1
	if p.take(blank) == "" {
		return !isRoot
	}
	name := p.name()
	if name == "" {
		return !isRoot
	}
	if !p.skip(`="`) {
		return false
	}
	value := p.take(inValue)
	if !p.skip(`"`) {
		return false
	}
	if p.take(blank); isRoot || name == "xmlns" {
		return name == "xmlns" && value == p.space
	}
	e.Attrs = p.attrs[p.count-1 : p.count : p.count]
	e.Attrs[0] = xml.Attr{Name: xml.Name{Local: name}, Value: value}
	return true
}

func (p *plain) name() string {
	if p.rest == "" || classes[p.rest[0]]&letter == 0 {
		return ""
	}
	return p.take(inName)
}

// text turns line ends into LF (XML 1.0 section 2.11).
func (p *plain) text() string {
	s := p.take(inText)
	if s == "" || strings.IndexByte(s, '\r') < 0 {
		return s
	}
	return strings.ReplaceAll(strings.ReplaceAll(s, "\r\n", "\n"), "\r", "\n")
}

func (p *plain) skip(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

// take returns the run of characters of a class.
func (p *plain) take(c class) string {
	s, n := p.rest, 0
	for n < len(s) && classes[s[n]]&c != 0 {
		n++
	}
	p.rest = s[n:]
	return s[:n]
}

type class uint8

const (
	blank class = 1 << iota
	letter
	inName
	inValue
	inText
)

var classes = func() (t [256]class) {
	for c := byte(' '); c <= '~'; c++ {
		switch {
		case 'a' <= c|0x20 && c|0x20 <= 'z':
			t[c] = letter | inName | inValue | inText
		case '0' <= c && c <= '9', c == '-', c == '_', c == '.':
			t[c] = inName | inValue | inText
		case c == '"':
			t[c] = inText
		case c != '<' && c != '>' && c != '&':
			t[c] = inValue | inText
		}
	}
	for _, c := range " \t\r\n" {
		t[c] |= blank | inText
	}
	return t
}()
