// Package dissect takes SIP messages apart for the oracle: into fields for
// people, into facts for comparing, and into departures from the standard.
package dissect

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Body is a decoded body.
type Body struct {
	Parts []Part
	// Info is nil unless there is a readable mcdata-info or mcvideo-info.
	Info *info.Params
	// Departures are what is unreadable, and what is read all the same.
	Departures []mime.Departure
	faults     []error
}

// Part is one of its parts. Only the Fields of a binary one have Octets.
type Part struct {
	mime.Part
	Fields []tlv.Field
}

// Of decodes a message's body. That of a REFER is the INVITE's which it stands for.
func Of(msg sip.Message) Body {
	m := msg.(sipmsg.Message)
	body, err := mime.Parse(sipmsg.Field(m, "Content-Type"), msg.Body(), mime.Limits{})
	if req, is := msg.(*sip.Request); is && req.Method == sip.REFER && err == nil {
		if len(body.Parts) == 1 {
			body.Parts[0].ID = cmp.Or(body.Parts[0].ID, mime.ContentID(strings.Trim(sipmsg.Field(m, "Content-ID"), "<> ")))
		}
		var invite mime.Body
		if invite, err = refer.Unpack(req, body, mime.Limits{}); len(invite.Parts) > 0 {
			body = invite
		}
	}
	return decode(body, err)
}

// Content decodes the content of an MSRP message.
func Content(contentType string, data []byte) Body {
	return decode(mime.Parse(contentType, data, mime.Limits{}))
}

func decode(body mime.Body, err error) Body {
	b := Body{Departures: slices.Clone(body.Departures)}
	b.fault("the body", err)
	for _, part := range body.Parts {
		fields, err := b.fieldsOf(part)
		b.Parts = append(b.Parts, Part{part, fields})
		b.fault(string(part.Type), err)
	}
	return b
}

func (b *Body) fault(where string, err error) {
	if err != nil {
		b.faults = append(b.faults, err)
		b.Departures = append(b.Departures, mime.Departure(where+" cannot be read: "+err.Error()))
	}
}

func (b *Body) has(t mime.Type) bool {
	return slices.ContainsFunc(b.Parts, func(p Part) bool { return p.Type == t })
}

func (b *Body) fieldsOf(part mime.Part) ([]tlv.Field, error) {
	switch part.Type {
	case mime.TypeSignalling, mime.TypePayload:
		return tlv.Dissect(part.Data)
	case mime.TypeInfo, mime.TypeVideoInfo:
		return b.infoFields(part)
	case mime.TypeSDP:
		return sdpFields(part.Data)
	case mime.TypeSIP:
		return enclosedFields(part.Data), nil
	case mime.TypeResourceLists:
		list, err := resourcelists.Parse(part.Data, mime.Limits{})
		var fields []tlv.Field
		for _, entry := range list {
			fields = append(fields, tlv.Field{Name: ListEntry, Value: string(entry.URI)})
		}
		return fields, err
	case mime.TypePIDF:
		_, err := pidf.Parse(part.Data, mime.Limits{})
		return xmlFields(part.Data), err
	case mime.TypeLocation, mime.TypeVideoLocation:
		report, err := location.Parse(part, mime.Limits{})
		fields := xmlFields(part.Data)
		if at := report.At; at != nil {
			fields = append(fields, tlv.Field{Name: "position", Value: fmt.Sprintf("latitude %.5f, longitude %.5f", at.Latitude, at.Longitude)})
		}
		return fields, err
	}
	return xmlFields(part.Data), nil
}

// enclosedFields returns the start line of a message/sip, and the fields of its XML.
func enclosedFields(data []byte) []tlv.Field {
	head, content, _ := bytes.Cut(bytes.TrimLeft(data, "\r\n"), []byte("\r\n\r\n"))
	start, _, _ := bytes.Cut(head, []byte("\r\n"))
	fields := []tlv.Field{{Name: "start line", Value: string(start)}}
	for name, value := range sipwire.Fields(head) {
		if sipmsg.Is(string(name), "Content-Type") {
			body, _ := mime.Parse(string(value), content, mime.Limits{}) // the procedure names a fault in it
			for _, part := range body.Parts {
				fields = append(fields, xmlFields(part.Data)...)
			}
			break
		}
	}
	return fields
}

// infoFields lists the clean form, so that two spellings give the same fields.
func (b *Body) infoFields(part mime.Part) ([]tlv.Field, error) {
	params, err := info.In(mime.Body{Parts: []mime.Part{part}}, mime.Limits{})
	switch {
	case errors.Is(err, info.ErrEncrypted): // which the standard allows
		return xmlFields(part.Data), nil
	case err != nil:
		return xmlFields(part.Data), err
	case b.Info != nil:
		err = errors.New("it is the second of its kind")
	}
	b.Info, b.Departures = params, append(b.Departures, params.Departures...)
	return xmlFields(params.Marshal()), err
}

// xmlFields returns the attributes and the texts of a document, or nothing if it is none.
func xmlFields(data []byte) (fields []tlv.Field) {
	var walk func(e *xmldoc.Element, outer string)
	walk = func(e *xmldoc.Element, outer string) {
		name := e.Name.Local
		if slices.Contains(wrappers, name) {
			name = outer
		}
		for _, a := range e.Attrs {
			if a.Name.Local != "type" || a.Value != "Normal" {
				fields = append(fields, tlv.Field{Name: "<" + name + " " + a.Name.Local + ">", Value: a.Value})
			}
		}
		if text := strings.TrimSpace(e.Text); text != "" {
			fields = append(fields, tlv.Field{Name: "<" + name + ">", Value: text})
		}
		for _, child := range e.Children {
			walk(child, name)
		}
	}
	if root, _, err := xmldoc.ParseAny(data); err == nil {
		walk(root, "")
	}
	return fields
}

var wrappers = []string{"mcdataURI", "mcdataString", "mcdataBoolean", "mcvideoURI", "mcvideoString", "mcvideoBoolean", "threebytes"}

func sdpFields(data []byte) (fields []tlv.Field, err error) {
	for line := range strings.Lines(string(data)) {
		if kind, value, found := strings.Cut(strings.TrimSpace(line), "="); found {
			fields = append(fields, tlv.Field{Name: kind + "=", Value: value})
		}
	}
	if strings.Contains(strings.ToUpper(string(data)), "/MSRP") {
		_, err = msrp.ParseDescription(data)
	}
	return fields, err
}
