package info

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Parse reads an mcdata-info body. An element that occurs twice is an error,
// since two readers could choose differently.
func Parse(data []byte, limits mime.Limits) (*Params, error) { return read(new(Params), data, limits) }

// In reads a body's mcdata-info or mcvideo-info. It returns nil if there is neither.
func In(body mime.Body, limits mime.Limits) (*Params, error) {
	p := Params{Video: body.First(mime.TypeVideoInfo) != nil}
	if p.Video && body.First(mime.TypeInfo) != nil {
		return nil, errors.New("both mcdata-info and mcvideo-info")
	}
	part, err := body.One(p.Type())
	if part == nil {
		return nil, err
	}
	return read(&p, part.Data, limits)
}

func read(p *Params, data []byte, limits mime.Limits) (*Params, error) {
	if err := (&reader{Params: p, d: p.dialect()}).document(data, limits); err != nil {
		return nil, fmt.Errorf("%s: %w", p.dialect().label, err)
	}
	return p, nil
}

func (r *reader) document(data []byte, limits mime.Limits) error {
	doc, err := xmldoc.Parse(data, xml.Name{Space: r.d.namespace, Local: r.d.root}, limits)
	if err != nil {
		return err
	}
	if doc.Unqualified {
		r.tolerate(mime.Departure(r.d.label + " has elements without a namespace"))
	}
	found := false
	for _, e := range doc.Root.Children {
		if e.Name != (xml.Name{Space: r.d.namespace, Local: r.d.params}) {
			r.kept[inRoot] = append(r.kept[inRoot], e)
			continue
		}
		if found {
			return fmt.Errorf("more than one <%s>", r.d.params)
		}
		found = true
		if err := r.children(e, inParams); err != nil {
			return err
		}
	}
	if len(r.kept[inRoot])+len(r.kept[inParams])+len(r.kept[inAnyExt]) == 0 {
		doc.Release()
	}
	return nil
}

type reader struct {
	*Params
	d      *dialect
	readAs [maxFields]string // the name under which each field was met
}

func (r *reader) tolerate(d mime.Departure) {
	if !slices.Contains(r.Departures, d) {
		r.Departures = append(r.Departures, d)
	}
}

func (r *reader) children(parent *xmldoc.Element, at place) error {
	fields := r.d.fields
	for _, e := range parent.Children {
		name, i := e.Name.Local, r.d.index(e.Name.Local)
		switch ours := e.Name.Space == r.d.namespace; {
		case ours && name == "anyExt":
			if err := r.children(e, inAnyExt); err != nil {
				return err
			}
		case ours && i >= 0:
			if fields[i].place != at {
				r.tolerate(mime.Departure("<" + name + "> is on the wrong side of <anyExt>"))
			}
			if err := r.set(&fields[i], &r.readAs[i], e); err != nil {
				return fmt.Errorf("<%s>: %w", e.Name.Local, err)
			}
		default:
			r.kept[at] = append(r.kept[at], e)
		}
	}
	return nil
}

func (r *reader) set(f *field, readAs *string, e *xmldoc.Element) error {
	text, err := r.text(f, e)
	if err != nil {
		return err
	}
	if text, err = f.kind.clean(text); err != nil {
		return err
	}
	// A peer may say the same under an old and a new name.
	if *readAs == e.Name.Local || *readAs != "" && *f.value(r.Params) != text {
		return errors.New("occurs more than once")
	}
	if e.Name.Local == adHocEmergency {
		r.adHocEmergency = true
	} else if e.Name.Local != f.name {
		r.tolerate(mime.Departure("<" + e.Name.Local + "> stands for <" + f.name + ">"))
	}
	*readAs, *f.value(r.Params) = e.Name.Local, text
	return nil
}

// text returns an element's value, whether or not it is wrapped.
func (r *reader) text(f *field, e *xmldoc.Element) (string, error) {
	if strings.EqualFold(e.Attr("type"), "Encrypted") {
		return "", ErrEncrypted
	}
	text, wrapper := strings.TrimSpace(e.Text), ""
	for _, child := range e.Children {
		isValue := child.Name.Space == r.d.namespace && child.Name.Local != "anyExt"
		if strings.TrimSpace(child.Tail) != "" || isValue && (text != "" || wrapper != "" || len(child.Children) > 0) {
			return "", errors.New("holds more than one value")
		}
		if isValue {
			text, wrapper = strings.TrimSpace(child.Text), child.Name.Local
		}
	}
	if wrapper != r.d.wrappers[f.kind] {
		r.tolerate(mime.Departure("<" + f.name + "> is not wrapped as the schema says"))
	}
	return text, nil
}

func (k kind) clean(text string) (string, error) {
	switch {
	case text == "":
	case k == plainBoolean, k == wrappedBoolean:
		switch strings.ToLower(text) {
		case "true", "1":
			return string(True), nil
		case "false", "0":
			return string(False), nil
		}
		return "", fmt.Errorf("%.40q is not a boolean", text)
	case k == plainInteger:
		n, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 32)
		if err != nil {
			return "", fmt.Errorf("%.40q is not a non-negative integer", text)
		}
		return strconv.FormatUint(n, 10), nil
	}
	return text, nil
}
