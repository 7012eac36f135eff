package xmldoc

import (
	"bytes"
	"encoding/xml"
	"strconv"
)

// Declaration opens every document that we write.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>` + "\r\n"

const xmlSpace = "http://www.w3.org/XML/1998/namespace"

// AppendText appends s escaped for element content or an attribute value.
func AppendText(b []byte, s string) []byte {
	for i := range len(s) {
		if classes[s[i]]&inValue == 0 {
			var escaped bytes.Buffer
			_ = xml.EscapeText(&escaped, []byte(s)) // a bytes.Buffer does not fail
			return append(b, escaped.Bytes()...)
		}
	}
	return append(b, s...)
}

// Append appends e, without its tail, where the default namespace is space.
func (e *Element) Append(b []byte, space string) []byte {
	b = append(append(b, '<'), e.Name.Local...)
	if e.Name.Space != space {
		b = AppendAttr(b, "xmlns", e.Name.Space)
	}
	for i, a := range e.Attrs {
		name := a.Name.Local
		if a.Name.Space == xmlSpace {
			name = "xml:" + name
		} else if a.Name.Space != "" {
			prefix := "n" + strconv.Itoa(i)
			b, name = AppendAttr(b, "xmlns:"+prefix, a.Name.Space), prefix+":"+name
		}
		b = AppendAttr(b, name, a.Value)
	}
	b = AppendText(append(b, '>'), e.Text)
	for _, child := range e.Children {
		b = AppendText(child.Append(b, e.Name.Space), child.Tail)
	}
	return append(append(append(b, "</"...), e.Name.Local...), '>')
}

// AppendAttr appends a space and an attribute.
func AppendAttr(b []byte, name, value string) []byte {
	b = append(append(append(b, ' '), name...), `="`...)
	return append(AppendText(b, value), '"')
}
