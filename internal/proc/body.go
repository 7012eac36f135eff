package proc

import (
	"bytes"
	"slices"
	"sync"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// PartsBut returns the request's parts without its mcdata-info, and without
// those of the given types.
func (c *Call) PartsBut(types ...mime.Type) []mime.Part {
	body := mime.Body{Parts: make([]mime.Part, 0, max(0, len(c.Req.Body.Parts)-1))}
	for _, p := range c.Req.Body.Parts {
		if p.Type != c.Info.Type() && !slices.Contains(types, p.Type) {
			body.Parts = append(body.Parts, p)
		}
	}
	if part := body.First(mime.TypeSignalling); part != nil && c.Signalling != nil {
		part.Data = c.Signalling
	}
	return body.Parts
}

// ReplaceParts goes on as if the request had these in place of its parts of one type.
func (c *Call) ReplaceParts(t mime.Type, parts ...mime.Part) {
	req := *c.Req
	req.Body.Parts = append(slices.DeleteFunc(slices.Clone(req.Body.Parts), func(p mime.Part) bool { return p.Type == t }), parts...)
	c.Req = &req
}

// Described returns the info that tells the initiator of an ad hoc group.
func (c *Call) Described() mime.Part {
	return (&info.Params{Video: c.Info.Video, CallingGroup: info.URI(c.GroupID), Preconfigured: c.Info.Preconfigured}).Part()
}

// checkedParts returns the parts to send on, with the list as it was
// understood, so that the next function cannot read other recipients from it.
func (c *Call) checkedParts() []mime.Part {
	body := mime.Body{Parts: c.PartsBut()}
	if part := body.First(mime.TypeResourceLists); part != nil && (c.ForUser() || c.List != nil) {
		*part = c.List.Part()
	}
	return body.Parts
}

// Body is an encoded SIP body.
type Body struct {
	ContentType string
	Data        []byte
}

var scratches = sync.Pool{New: func() any { return new([1024]byte) }}

// Encode returns the body of mcdata-info followed by parts.
func Encode(params *info.Params, parts []mime.Part) (b Body, err error) {
	if len(parts) == 0 {
		b.ContentType, b.Data, err = mime.Encode(params.Part())
		return b, err
	}
	var few [4]mime.Part
	scratch := scratches.Get().(*[1024]byte)
	defer scratches.Put(scratch) // a multipart is a copy
	b.ContentType, b.Data, err = mime.Encode(append(append(few[:0], mime.Part{Type: params.Type(), Data: params.Append(scratch[:0])}), parts...)...)
	return b, err
}

// template is a body encoded once for a whole group. It is addressed to the
// first member, and the others' differ in <mcdata-request-uri> alone.
type template struct {
	Body
	first      mcdata.UserID
	start, end int
}

func newTemplate(params *info.Params, parts []mime.Part, first mcdata.UserID) (template, error) {
	// What precedes the element is escaped text, which cannot hold its tags.
	const opening = `mcdata-request-uri type="Normal"><mcdataURI>`
	params.RequestURI = info.URI(first)
	body, err := Encode(params, parts)
	if err != nil {
		return template{}, err
	}
	start := bytes.Index(body.Data, []byte(opening)) + len(opening)
	return template{body, first, start, start + bytes.IndexByte(body.Data[start:], '<')}, nil
}

func (t template) addressedTo(user mcdata.UserID) []byte {
	if user == t.first {
		return t.Data
	}
	b := make([]byte, 0, len(t.Data)-(t.end-t.start)+len(user))
	return append(xmldoc.AppendText(append(b, t.Data[:t.start]...), string(user)), t.Data[t.end:]...)
}
