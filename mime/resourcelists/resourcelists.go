// Package resourcelists reads and writes the recipient list of a request
// (RFC 4826, as RFC 5366 uses it).
package resourcelists

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

const namespace = "urn:ietf:params:xml:ns:resource-lists"

// URI is an entry's "uri" attribute as written, with any URI headers.
type URI string

// Entry is one recipient.
type Entry struct{ URI URI }

// List is the entries of a document, in order, through all its nested lists.
type List []Entry

// Parse reads a resource-lists body. A reference to a list held elsewhere is
// an error: ignoring it would drop recipients.
func Parse(data []byte, limits mime.Limits) (List, error) {
	var list List
	doc, err := xmldoc.Parse(data, xml.Name{Space: namespace, Local: "resource-lists"}, limits)
	if err == nil {
		err = list.collect(doc.Root, cmp.Or(limits.ListEntries, mime.DefaultMaxListEntries))
		doc.Release()
	}
	if err != nil {
		return nil, fmt.Errorf("resource-lists: %w", err)
	}
	return list, nil
}

func (l *List) collect(parent *xmldoc.Element, limit int) error {
	for _, e := range parent.Children {
		if e.Name.Space != namespace {
			continue
		}
		switch e.Name.Local {
		case "list":
			if err := l.collect(e, limit); err != nil {
				return err
			}
		case "entry":
			if len(*l) == limit {
				return fmt.Errorf("%w of %d entries", mime.ErrTooLarge, limit)
			}
			uri := e.Attr("uri")
			if uri == "" {
				return errors.New("an <entry> has no uri")
			}
			*l = append(*l, Entry{URI(uri)})
		case "entry-ref", "external":
			return fmt.Errorf("<%s> refers to a list outside the request", e.Name.Local)
		}
	}
	return nil
}

// Marshal returns the body, with the entries in one list.
func (l List) Marshal() []byte {
	b := append(make([]byte, 0, 144+48*len(l)), xmldoc.Declaration+`<resource-lists xmlns="`+namespace+`"><list>`...)
	for _, e := range l {
		b = append(xmldoc.AppendText(append(b, `<entry uri="`...), string(e.URI)), `"/>`...)
	}
	return append(b, "</list></resource-lists>"...)
}

// Part returns the body as a part of a message (RFC 5366 section 4).
func (l List) Part() mime.Part {
	return mime.Part{
		Type:   mime.TypeResourceLists,
		Fields: []mime.Field{{Name: "Content-Disposition", Value: "recipient-list"}},
		Data:   l.Marshal(),
	}
}
