// Package pidf reads and writes the affiliation body (TS 24.282 clause 8.4.1): a
// presence document (RFC 3863) about one user, or about one group.
package pidf

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

const (
	namespace = "urn:ietf:params:xml:ns:pidf"
	dataSpace = "urn:3gpp:ns:mcdataPresInfo:1.0"
	// videoSpace is that of the MCVideo twin, which is only read.
	videoSpace = "urn:3gpp:ns:mcvideoPresInfo:1.0"
)

// ID is a user's, a group's or a client's, as the body spells it.
type ID string

// PublicationID is a <p-id>, by which a client knows its own publication in a notification.
type PublicationID string

// Status is how far an affiliation has come. A request has none.
type Status string

// The statuses.
const (
	Affiliating   Status = "affiliating"
	Affiliated    Status = "affiliated"
	Deaffiliating Status = "deaffiliating"
)

// Document is about a user, with a Tuple for each client; or about a group, with one for each user.
type Document struct {
	Entity      ID
	Tuples      []Tuple
	Publication PublicationID
}

// Tuple is the affiliations of one client, or one user.
type Tuple struct {
	ID           ID
	Affiliations []Affiliation
}

// Affiliation has a Group in a user's Document, and a Client in a group's.
type Affiliation struct {
	Group, Client ID
	Status        Status
}

// Parse reads a presence document. Limits.ListEntries bounds the affiliations of a tuple.
func Parse(data []byte, limits mime.Limits) (Document, error) {
	var d Document
	doc, err := xmldoc.Parse(data, xml.Name{Space: namespace, Local: "presence"}, limits)
	if err == nil {
		err = d.read(doc.Root, cmp.Or(limits.ListEntries, mime.DefaultMaxListEntries))
	}
	if err != nil {
		return Document{}, fmt.Errorf("pidf: %w", err)
	}
	return d, nil
}

// is also takes an extension's element in the namespace of the document, where one without any is found.
func is(e *xmldoc.Element, name string) bool {
	return e.Name.Local == name && (e.Name.Space == namespace || strings.EqualFold(e.Name.Space, dataSpace) || strings.EqualFold(e.Name.Space, videoSpace))
}

func (d *Document) read(root *xmldoc.Element, limit int) error {
	d.Entity = ID(root.Attr("entity"))
	for _, e := range root.Children {
		switch {
		case is(e, "p-id") && d.Publication != "":
			return errors.New("more than one <p-id>")
		case is(e, "p-id"):
			d.Publication = PublicationID(strings.TrimSpace(e.Text))
		case is(e, "tuple"):
			t := Tuple{ID: ID(e.Attr("id"))}
			if err := t.read(e); err != nil {
				return err
			} else if len(t.Affiliations) > limit {
				return fmt.Errorf("%w of %d affiliations", mime.ErrTooLarge, limit)
			}
			d.Tuples = append(d.Tuples, t)
		}
	}
	return nil
}

func (t *Tuple) read(parent *xmldoc.Element) error {
	if t.ID == "" {
		return errors.New("a <tuple> has no id")
	}
	for _, e := range parent.Children {
		switch {
		case is(e, "status"):
			if err := t.read(e); err != nil {
				return err
			}
		case is(e, "affiliation"):
			t.Affiliations = append(t.Affiliations, Affiliation{ID(e.Attr("group")), ID(e.Attr("client")), Status(e.Attr("status"))})
		case e.Name.Local == "affiliation": // to skip it would withdraw the user from that group
			return fmt.Errorf("an <affiliation> is in %.80s, not in %s", e.Name.Space, dataSpace)
		}
	}
	return nil
}

// appendAttr leaves out one that is empty.
func appendAttr[T ~string](b []byte, name string, value T) []byte {
	if value == "" {
		return b
	}
	return xmldoc.AppendAttr(b, name, string(value))
}

// Part returns the document as a part of a message.
func (d Document) Part() mime.Part {
	b := appendAttr([]byte(xmldoc.Declaration+`<presence xmlns="`+namespace+`" xmlns:mcdataPI10="`+dataSpace+`"`), "entity", d.Entity)
	b = append(b, '>')
	for _, t := range d.Tuples {
		b = append(appendAttr(append(b, "<tuple"...), "id", t.ID), "><status>"...)
		for _, a := range t.Affiliations {
			b = appendAttr(appendAttr(append(b, "<mcdataPI10:affiliation"...), "group", a.Group), "client", a.Client)
			b = append(appendAttr(b, "status", a.Status), "/>"...)
		}
		b = append(b, "</status></tuple>"...)
	}
	if d.Publication != "" {
		b = append(xmldoc.AppendText(append(b, "<mcdataPI10:p-id>"...), string(d.Publication)), "</mcdataPI10:p-id>"...)
	}
	return mime.Part{Type: mime.TypePIDF, Data: append(b, "</presence>"...)}
}
