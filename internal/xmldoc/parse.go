// Package xmldoc reads an XML body into a small tree, and writes elements back.
// The tree lets a reader see duplicates and namespaces, which xml.Unmarshal
// hides, and lets a relay keep the elements it does not know.
package xmldoc

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"

	"github.com/go-mcdata/go-mcdata/internal/charset"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Element is an element with its content. Text is what precedes its first
// child, and Tail what follows its end tag.
type Element struct {
	Name       xml.Name
	Attrs      []xml.Attr // without namespace declarations
	Text, Tail string
	Children   []*Element
	Line       int // on which it begins; only from ParseAny
}

// Attr returns the trimmed value of an attribute that has no namespace.
func (e *Element) Attr(name string) string {
	for _, a := range e.Attrs {
		if a.Name == (xml.Name{Local: name}) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// Document is a parsed body.
type Document struct {
	Root *Element
	// Unqualified reports that an element had no namespace, and was given the root's.
	Unqualified bool

	plain *plain
}

// Release lets another document have the Elements. Their strings stay good.
func (d Document) Release() {
	if d.plain != nil {
		plains.Put(d.plain)
	}
}

// Parse reads a document whose root element must be root.
func Parse(data []byte, root xml.Name, limits mime.Limits) (Document, error) {
	b := builder{space: root.Space, maxDepth: cmp.Or(limits.XMLDepth, mime.DefaultMaxXMLDepth)}
	p := plains.Get().(*plain)
	if e := p.parse(data, b.space, b.maxDepth); e != nil && e.Name == root {
		return Document{Root: e, plain: p}, nil
	}
	plains.Put(p)
	if err := b.read(data); err != nil {
		// The rest of this one error is text from the body, which may be a token, and would be logged.
		const entity = "invalid character entity"
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.HasPrefix(syntax.Msg, entity) {
			syntax.Msg = entity
		}
		return Document{}, err
	}
	if got := b.Root.Name; got != root {
		return Document{}, fmt.Errorf("the root is <%s> in %s, not <%s> in %s", got.Local, got.Space, root.Local, root.Space)
	}
	return b.Document, nil
}

// ParseAny reads a document with any root, and leaves namespaces as they are. With an error, it returns its line.
func ParseAny(data []byte) (root *Element, line int, _ error) {
	b := builder{maxDepth: mime.DefaultMaxXMLDepth, line: 1}
	err := b.read(data)
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return nil, syntax.Line, errors.New(syntax.Msg)
	}
	return b.Root, b.line, err
}

func (b *builder) read(data []byte) error {
	data, marked, err := charset.Sniff(data)
	if err != nil {
		return err
	}
	d := xml.NewDecoder(bytes.NewReader(data))
	d.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if marked {
			return r, nil
		}
		return declared(label, r)
	}
	for err == nil {
		var token xml.Token
		b.line, _ = d.InputPos()
		if token, err = d.Token(); err == nil {
			err = b.add(token)
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	} else if b.Root == nil {
		return errors.New("no root element")
	}
	return nil
}

func declared(label string, r io.Reader) (io.Reader, error) {
	switch strings.ToLower(label) {
	// Writers that encode a string as UTF-8 after the fact leave "utf-16" in it.
	case "us-ascii", "ascii", "utf8", "utf-16":
		return r, nil
	case "iso-8859-1", "iso8859-1", "iso_8859-1", "latin1":
		return charmap.ISO8859_1.NewDecoder().Reader(r), nil
	case "windows-1252":
		return charmap.Windows1252.NewDecoder().Reader(r), nil
	}
	return nil, errors.New("unsupported encoding")
}

const maxNamespace = 256

type builder struct {
	Document
	space    string
	maxDepth int
	line     int // of the token in hand
	open     []*Element
	text     []byte // since the last tag
}

func (b *builder) add(token xml.Token) error {
	switch t := token.(type) {
	case xml.Directive:
		return errors.New("a DOCTYPE is not allowed")
	case xml.CharData:
		if len(b.open) > 0 {
			b.text = append(b.text, t...)
		} else if len(bytes.TrimSpace(t)) > 0 {
			return errors.New("text outside the root element")
		}
	case xml.StartElement:
		b.flushText()
		return b.start(t)
	case xml.EndElement:
		b.flushText()
		b.open = b.open[:len(b.open)-1]
	}
	return nil
}

func (b *builder) flushText() {
	if len(b.text) == 0 {
		return
	}
	if e := b.open[len(b.open)-1]; len(e.Children) == 0 {
		e.Text = string(b.text)
	} else {
		e.Children[len(e.Children)-1].Tail = string(b.text)
	}
	b.text = b.text[:0]
}

func (b *builder) start(t xml.StartElement) error {
	if len(b.open) == b.maxDepth {
		return fmt.Errorf("XML depth is %w of %d", mime.ErrTooLarge, b.maxDepth)
	}
	if err := checkNames(t); err != nil {
		return err
	}
	// Writing an element back repeats its namespace, so a long one would multiply the body.
	if slices.ContainsFunc(t.Attr, func(a xml.Attr) bool { return isDeclaration(a) && len(a.Value) > maxNamespace }) {
		return fmt.Errorf("a namespace name is %w of %d characters", mime.ErrTooLarge, maxNamespace)
	}
	e := &Element{Name: t.Name, Attrs: slices.DeleteFunc(t.Attr, isDeclaration), Line: b.line}
	// Within a foreign element, having no namespace is that schema's business.
	if ours := len(b.open) == 0 || b.open[len(b.open)-1].Name.Space == b.space; ours && e.Name.Space == "" {
		e.Name.Space, b.Unqualified = b.space, true
	} else if strings.EqualFold(e.Name.Space, b.space) {
		e.Name.Space = b.space
	}
	switch {
	case len(b.open) > 0:
		parent := b.open[len(b.open)-1]
		parent.Children = append(parent.Children, e)
	case b.Root != nil:
		return errors.New("more than one root element")
	default:
		b.Root = e
	}
	b.open = append(b.open, e)
	return nil
}

func isDeclaration(a xml.Attr) bool {
	return a.Name.Space == "xmlns" || a.Name == xml.Name{Local: "xmlns"}
}

// checkNames refuses what encoding/xml lets through and could not be written back.
func checkNames(t xml.StartElement) error {
	if !isLocalName(t.Name.Local) {
		return fmt.Errorf("%q is not an element name", t.Name.Local)
	}
	seen := make(map[xml.Name]bool)
	for _, a := range t.Attr {
		if !isLocalName(a.Name.Local) {
			return fmt.Errorf("%q is not an attribute name", a.Name.Local)
		}
		if seen[a.Name] {
			return fmt.Errorf("<%s> has two %s attributes", t.Name.Local, a.Name.Local)
		}
		seen[a.Name] = true
	}
	return nil
}

// isLocalName checks the part after a prefix, which encoding/xml checks only
// as the tail of the whole name.
func isLocalName(s string) bool {
	if s == "" || strings.Contains(s, ":") {
		return false
	}
	if c := s[0]; c < 0x80 {
		return c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z'
	}
	_, err := xml.NewDecoder(strings.NewReader("<" + s + "/>")).RawToken()
	return err == nil
}
