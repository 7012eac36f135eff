package info

import (
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Marshal returns the body in the schema's form and order, in UTF-8.
func (p *Params) Marshal() []byte { return p.Append(make([]byte, 0, 640)) }

// Append appends to b what Marshal returns.
func (p *Params) Append(b []byte) []byte {
	d := p.dialect()
	b = append(append(append(b, xmldoc.Declaration+"<"...), d.root...), ` xmlns="`...)
	b = append(append(append(append(b, d.namespace...), `"><`...), d.params...), '>')
	b = p.appendPlace(b, inParams)

	const open = "<anyExt>"
	before := len(b)
	if b = p.appendPlace(append(b, open...), inAnyExt); len(b) == before+len(open) {
		b = b[:before]
	} else {
		b = append(b, "</anyExt>"...)
	}
	b = appendEndTag(b, d.params)
	for _, e := range p.kept[inRoot] {
		b = e.Append(b, d.namespace)
	}
	return appendEndTag(b, d.root)
}

// Part returns the body as a part of a message.
func (p *Params) Part() mime.Part {
	return mime.Part{Type: p.Type(), Data: p.Marshal()}
}

func (p *Params) appendPlace(b []byte, at place) []byte {
	d, kept := p.dialect(), p.kept[at]
	for i := range d.fields {
		f := &d.fields[i]
		if f.place != at {
			continue
		} else if f.value == nil {
			if i := slices.IndexFunc(kept, func(e *xmldoc.Element) bool { return e.Name.Local == f.name && e.Name.Space == d.namespace }); i >= 0 {
				b, kept = kept[i].Append(b, d.namespace), slices.Concat(kept[:i], kept[i+1:])
			}
		}
		if f.value == nil || *f.value(p) == "" {
			continue
		}
		wrapper := d.wrappers[f.kind]
		b = append(append(b, '<'), f.name...)
		if wrapper != "" {
			b = append(append(b, ` type="Normal"><`...), wrapper...)
		}
		b = xmldoc.AppendText(append(b, '>'), *f.value(p))
		if wrapper != "" {
			b = appendEndTag(b, wrapper)
		}
		b = appendEndTag(b, f.name)
	}
	if at == inAnyExt && p.adHocEmergency && p.Emergency != Absent {
		b = appendEndTag(xmldoc.AppendText(append(b, "<"+adHocEmergency+">"...), string(p.Emergency)), adHocEmergency)
	}
	for _, e := range kept {
		b = e.Append(b, d.namespace)
	}
	return b
}

func appendEndTag(b []byte, name string) []byte {
	return append(append(append(b, "</"...), name...), '>')
}
