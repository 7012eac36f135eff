package xmldoc

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	space    = "urn:x"
	maxDepth = 4
)

var plainDocuments = []string{
	`<a xmlns="urn:x"/>`,
	Declaration + `<a xmlns="urn:x"><b type="Normal"><c>sip:u@x</c></b><d/><e xmlns="urn:x"></e></a>`,
	`<?xml version="1.0"?>` + "\n<a xmlns=\"urn:x\" >\r\n\t<b>1\r2</b> tail <b x=\"\" />\r\n</a>\r\n",
	`<a xmlns="urn:x"><b><c><d/><d/></c><c/></b><b><c>"'</c></b></a>`,
}

var otherDocuments = []string{
	``, `<a/>`, `<a xmlns="urn:y"/>`, `<a xmlns="urn:x"><b xmlns=""/></a>`, `<p:a xmlns:p="urn:x"/>`,
	`<a xmlns="urn:x">&amp;</a>`, `<a xmlns="urn:x">é</a>`, `<a xmlns="urn:x">]]></a>`, `<a xmlns="urn:x"><!-- --></a>`,
	`<a xmlns="urn:x"><b x="1" x="2"/></a>`, `<a xmlns="urn:x"><b></c></a>`, `<a xmlns="urn:x"/><a xmlns="urn:x"/>`,
	`<a xmlns="urn:x"><b><c><d><e/></d></c></b></a>`, `<!DOCTYPE a><a xmlns="urn:x"/>`, `<a xmlns="urn:x"><b/></a></a>`,
	`<?xml version="1.0" encoding="ISO-8859-1"?><a xmlns="urn:x"/>`, `<a xmlns="urn:x"><b>`, "<a xmlns=\"urn:x\">\x00</a>",
	`<a xmlns="urn:x">` + strings.Repeat("<b/>", maxPlain) + `</a>`,
}

func TestOnlyPlainDocumentsTakeTheShortPath(t *testing.T) {
	for _, doc := range plainDocuments {
		assert.NotNil(t, new(plain).parse([]byte(doc), space, maxDepth), doc)
	}
	for _, doc := range otherDocuments {
		assert.Nil(t, new(plain).parse([]byte(doc), space, maxDepth), "%.80s", doc)
	}
}

// FuzzPlain holds the short path against encoding/xml.
func FuzzPlain(f *testing.F) {
	for _, doc := range slices.Concat(plainDocuments, otherDocuments) {
		f.Add([]byte(doc))
	}
	used := new(plain) // as one from the pool is
	f.Fuzz(func(t *testing.T, data []byte) {
		got := used.parse(data, space, maxDepth)
		if got == nil {
			return
		}
		b := builder{space: space, maxDepth: maxDepth}
		require.NoError(t, b.read(data))
		require.False(t, b.Unqualified)
		require.Equal(t, withoutLines(b.Root), got)
	})
}

func withoutLines(e *Element) *Element {
	if e.Line = 0; len(e.Attrs) == 0 {
		e.Attrs = nil
	}
	for _, child := range e.Children {
		withoutLines(child)
	}
	return e
}
