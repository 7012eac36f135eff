// Package location reads and writes the location report (TS 24.282 annex D.4, and its twin in TS 24.281).
package location

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

var namespaces = map[mime.Type]string{
	mime.TypeLocation:      "urn:3gpp:ns:mcdataLocationInfo:1.0",
	mime.TypeVideoLocation: "urn:3gpp:ns:mcvideoLocationInfo:1.0",
}

// Point is a position in degrees. On the wire it is exact to about two metres (TS 23.032 clause 6.1).
type Point = tlv.Point

// Report is a <Report>.
type Report struct {
	Emergency bool
	ID        string // "" unless it answers a request
	At        *Point // nil if it has no coordinate
}

// Parse reads a part of type mime.TypeLocation or mime.TypeVideoLocation.
func Parse(part mime.Part, limits mime.Limits) (Report, error) {
	r, err := parse(part, limits)
	if err != nil {
		return Report{}, fmt.Errorf("location-info: %w", err)
	}
	return r, nil
}

func parse(part mime.Part, limits mime.Limits) (Report, error) {
	doc, err := xmldoc.Parse(part.Data, xml.Name{Space: namespaces[part.Type], Local: "location-info"}, limits)
	if err != nil {
		return Report{}, err
	}
	report, err := find(doc.Root, "Report")
	if report == nil {
		return Report{}, errors.Join(errors.New("there is not one <Report>"), err)
	}
	r := Report{Emergency: strings.EqualFold(report.Attr("ReportType"), "Emergency"), ID: report.Attr("ReportID")}
	coordinate, err := find(report, "CurrentLocation", "CurrentCoordinate")
	if coordinate == nil {
		return r, err
	}
	var octets []byte
	for _, name := range []string{"latitude", "longitude"} {
		n, err := threeBytes(coordinate, name)
		if err != nil {
			return r, fmt.Errorf("<%s>: %w", name, err)
		}
		octets = append(octets, byte(n>>16), byte(n>>8), byte(n))
	}
	at, err := tlv.Payload{Type: tlv.ContentLocation, Data: octets}.Location()
	r.At = &at
	return r, err
}

// find follows a path of children. It returns nil if one is absent.
func find(e *xmldoc.Element, path ...string) (*xmldoc.Element, error) {
	for _, name := range path {
		named := slices.DeleteFunc(slices.Clone(e.Children), func(c *xmldoc.Element) bool { return c.Name != xml.Name{Space: e.Name.Space, Local: name} })
		if len(named) == 0 {
			return nil, nil
		} else if len(named) > 1 {
			return nil, fmt.Errorf("more than one <%s>", name)
		}
		e = named[0]
	}
	return e, nil
}

func threeBytes(coordinate *xmldoc.Element, name string) (uint64, error) {
	e, err := find(coordinate, name)
	switch {
	case e == nil:
		return 0, errors.Join(errors.New("is not there once"), err)
	case strings.EqualFold(e.Attr("type"), "Encrypted"):
		return 0, errors.New("is encrypted")
	}
	if wrapped, err := find(e, "threebytes"); err != nil {
		return 0, err
	} else if wrapped != nil {
		e = wrapped
	}
	n, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimSpace(e.Text), "+"), 10, 24)
	if err != nil {
		return 0, fmt.Errorf("%.30q is not a number from 0 to 16777215", e.Text)
	}
	return n, nil
}

// Part returns the report as a part of one of the two types. It fails for a Point that is not on the globe.
func (r Report) Part(t mime.Type) (mime.Part, error) {
	if namespaces[t] == "" {
		return mime.Part{}, fmt.Errorf("%q is not the type of a location report", t)
	}
	kind := "NonEmergency"
	if r.Emergency {
		kind = "Emergency"
	}
	b := fmt.Appendf(nil, `%s<location-info xmlns=%q><Report ReportType=%q`, xmldoc.Declaration, namespaces[t], kind)
	if r.ID != "" {
		b = append(xmldoc.AppendText(append(b, ` ReportID="`...), r.ID), '"')
	}
	if b = append(b, "><CurrentLocation>"...); r.At != nil {
		coded, err := tlv.Location(*r.At)
		if err != nil {
			return mime.Part{}, err
		}
		field := func(d []byte) int { return int(d[0])<<16 | int(d[1])<<8 | int(d[2]) }
		b = fmt.Appendf(b, `<CurrentCoordinate><longitude type="Normal"><threebytes>%d</threebytes></longitude>`+
			`<latitude type="Normal"><threebytes>%d</threebytes></latitude></CurrentCoordinate>`, field(coded.Data[3:]), field(coded.Data))
	}
	return mime.Part{Type: t, Data: append(b, "</CurrentLocation></Report></location-info>"...)}, nil
}
