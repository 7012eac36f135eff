package info

import (
	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Marshal returns the body in the schema's form and order, in UTF-8.
func (p *Params) Marshal() []byte {
	b := make([]byte, 0, 768)
	b = append(b, xmldoc.Declaration+`<mcdatainfo xmlns="`+namespace+`"><mcdata-Params>`...)
	b = p.appendPlace(b, inParams)

	const open = "<anyExt>"
	before := len(b)
	if b = p.appendPlace(append(b, open...), inAnyExt); len(b) == before+len(open) {
		b = b[:before]
	} else {
		b = append(b, "</anyExt>"...)
	}
	b = p.appendPlace(append(b, "</mcdata-Params>"...), inRoot)
	return append(b, "</mcdatainfo>"...)
}

// Part returns the body as a part of a message.
func (p *Params) Part() mime.Part {
	return mime.Part{Type: mime.TypeInfo, Data: p.Marshal()}
}

func (p *Params) appendPlace(b []byte, at place) []byte {
	for _, f := range p.fields() {
		if f.place != at || *f.value == "" {
			continue
		}
		wrapper := f.kind.wrapper()
		b = append(append(b, '<'), f.name...)
		if wrapper != "" {
			b = append(append(b, ` type="Normal"><`...), wrapper...)
		}
		b = xmldoc.AppendText(append(b, '>'), *f.value)
		if wrapper != "" {
			b = appendEndTag(b, wrapper)
		}
		b = appendEndTag(b, f.name)
	}
	for _, e := range p.kept[at] {
		b = e.Append(b, namespace)
	}
	return b
}

func appendEndTag(b []byte, name string) []byte {
	return append(append(append(b, "</"...), name...), '>')
}
