package mcdatatest

import (
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Option changes a request from the valid default.
type Option struct{ apply func(*draft) }

// At makes the request as one role receives it.
func At(role mcdata.Role) Option { return Option{func(d *draft) { d.role = role }} }

// From sets the user who sends or reports.
func From(user mcdata.UserID) Option { return Option{func(d *draft) { d.from = user }} }

// To sets the user that the request is for. Of a group message, that is the
// member whose copy a terminating function or a client receives.
func To(user mcdata.UserID) Option { return Option{func(d *draft) { d.to = user }} }

// InGroup sets the group.
func InGroup(group mcdata.GroupID) Option { return Option{func(d *draft) { d.group = group }} }

// Payloads sets the content.
func Payloads(payloads ...tlv.Payload) Option {
	return Option{func(d *draft) { d.payloads = payloads }}
}

// Size makes the content a text, or the file, of that many octets.
func Size(octets int) Option {
	return Option{func(d *draft) {
		if d.size = int64(octets); d.fd == nil {
			d.payloads = []tlv.Payload{tlv.Text(strings.Repeat("x", octets))}
		}
	}}
}

// Asking sets the disposition request.
func Asking(request tlv.DispositionRequest) Option {
	return Signalling(func(s *tlv.SDSSignalling) { s.Request = request })
}

// Signalling edits the SDS SIGNALLING PAYLOAD. A notification takes its time,
// its IDs and any Sender from there.
func Signalling(edit func(*tlv.SDSSignalling)) Option {
	return Option{func(d *draft) { edit(&d.signalling) }}
}

// FileSignalling edits the FD SIGNALLING PAYLOAD.
func FileSignalling(edit func(*tlv.FDSignalling)) Option {
	return Option{func(d *draft) { d.editFile = append(d.editFile, edit) }}
}

// Info edits the mcdata-info body.
func Info(edit func(*info.Params)) Option {
	return Option{func(d *draft) { d.editInfo = append(d.editInfo, edit) }}
}

// Parts edits the parts before they are joined.
func Parts(edit func([]mime.Part) []mime.Part) Option {
	return Option{func(d *draft) { d.editParts = append(d.editParts, edit) }}
}

// Part replaces the parts of one type with one for each content; with none, it removes them.
func Part(t mime.Type, contents ...[]byte) Option {
	return Parts(func(parts []mime.Part) []mime.Part {
		parts = slices.DeleteFunc(parts, func(p mime.Part) bool { return p.Type == t })
		for _, data := range contents {
			parts = append(parts, mime.Part{Type: t, Data: data})
		}
		return parts
	})
}

// Header replaces the fields of one name with one for each value; with none, it removes them.
func Header(name string, values ...string) Option {
	edit := func(fields []mime.Field) []mime.Field {
		fields = slices.DeleteFunc(fields, func(f mime.Field) bool { return strings.EqualFold(f.Name, name) })
		for _, value := range values {
			fields = append(fields, mime.Field{Name: name, Value: value})
		}
		return fields
	}
	return Option{func(d *draft) { d.editHeaders = append(d.editHeaders, edit) }}
}
