// Package refer turns the bodies of an INVITE into those of the REFER that
// stands for it in a pre-established session, and back (TS 24.282 clauses 9.2.5.1.1 and 9.2.5.2.1.1).
package refer

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// Pack returns a REFER's parts. The list is the one with id, and its first entry
// holds SDP and info. With nobody to list, id is for the body as a whole.
func Pack(invite mime.Body, params *info.Params, id mime.ContentID, limits mime.Limits) ([]mime.Part, error) {
	var list resourcelists.List
	var inner, outer []mime.Part
	for _, part := range invite.Parts {
		switch part.Type {
		case mime.TypeResourceLists:
			var err error
			if list, err = resourcelists.Parse(part.Data, limits); err != nil {
				return nil, err
			}
		case mime.TypeSDP, params.Type():
			inner = append(inner, part)
		default:
			outer = append(outer, part)
		}
	}
	if len(list) == 0 && params.RequestURI != "" {
		list = resourcelists.List{{URI: resourcelists.URI(params.RequestURI)}}
	} else if len(list) == 0 {
		return invite.Parts, nil
	}
	contentType, data, err := mime.Encode(inner...)
	list[0].URI += resourcelists.URI("?Content-Type=" + escape(contentType) + "&body=" + escape(string(data)))
	listed := list.Part()
	if listed.ID = id; params.Emergency != info.Absent || params.ImminentPeril != info.Absent {
		outer = append(outer, (&info.Params{Video: params.Video, Emergency: params.Emergency, ImminentPeril: params.ImminentPeril, Alert: params.Alert}).Part())
	}
	return append([]mime.Part{listed}, outer...), err
}

// escape is for the value of a URI header, in which a plus sign is no space.
func escape(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

// Unpack returns the bodies that a REFER stands for: those in the first entry
// with a "body" header, the list without URI headers, and the REFER's other
// parts. There is no list unless Refer-To points to it.
func Unpack(req *sip.Request, outer mime.Body, limits mime.Limits) (mime.Body, error) {
	body := mime.Body{Departures: outer.Departures}
	listed, err := pointedList(req, outer)
	for _, part := range outer.Parts {
		if part.Type != mime.TypeResourceLists {
			body.Parts = append(body.Parts, part)
		}
	}
	if listed == nil {
		return body, err
	}
	list, err := resourcelists.Parse(listed.Data, limits)
	var inner mime.Body
	for i := 0; i < len(list) && err == nil; i++ {
		address, headers := cutHeaders(string(list[i].URI))
		if list[i].URI = resourcelists.URI(address); inner.Parts == nil {
			inner, err = bodyIn(headers, limits)
		}
	}
	if err == nil {
		err = merge(&body, inner, limits)
	}
	body.Parts = append(body.Parts, list.Part())
	return body, err
}

func pointedList(req *sip.Request, body mime.Body) (*mime.Part, error) {
	targets := slices.Collect(sipmsg.Values(req, "Refer-To"))
	if len(targets) > 1 {
		return nil, errors.New("more than one Refer-To")
	}
	cid := sipmsg.AddressURI(strings.Join(targets, ""))
	if !strings.HasPrefix(strings.ToLower(cid), "cid:") {
		return nil, nil
	}
	part, err := body.ByCID(cid)
	switch {
	case err != nil:
		return nil, err
	case part != nil && part.Type == mime.TypeResourceLists:
		return part, nil
	case part != nil && (part.Type == mime.TypeInfo || part.Type == mime.TypeVideoInfo), part == nil && namesMultipart(req, cid):
		return body.One(mime.TypeResourceLists)
	}
	return nil, nil
}

// namesMultipart looks in the octets for a nested one, whose ID the parts do not have.
func namesMultipart(req *sip.Request, cid string) bool {
	id, err := url.PathUnescape(cid[len("cid:"):])
	return err == nil && id != "" && (id == strings.Trim(sipmsg.Field(req, "Content-ID"), "<> ") || bytes.Contains(req.Body(), []byte("<"+id+">")))
}

// cutHeaders allows for a question mark in the user part.
func cutHeaders(uri string) (address, headers string) {
	first := strings.IndexByte(uri, '?')
	if first < 0 {
		return uri, ""
	}
	if at := strings.IndexByte(uri, '@'); at > first && !strings.Contains(uri[first:at], "=") {
		host, headers, _ := strings.Cut(uri[at:], "?")
		return uri[:at] + host, headers
	}
	return uri[:first], uri[first+1:]
}

func bodyIn(headers string, limits mime.Limits) (mime.Body, error) {
	values := map[string]string{}
	for header := range strings.SplitSeq(headers, "&") {
		name, escaped, _ := strings.Cut(header, "=")
		if name = strings.ToLower(name); name != "body" && name != "content-type" {
			continue
		}
		value, err := url.PathUnescape(escaped)
		if _, twice := values[name]; twice || err != nil {
			return mime.Body{}, fmt.Errorf("the entry's %q header is repeated, or wrongly escaped", name)
		}
		values[name] = value
	}
	data := []byte(values["body"])
	body, err := mime.Parse(cmp.Or(values["content-type"], guessType(data)), data, limits)
	if err != nil {
		return body, fmt.Errorf(`the entry's "body" header: %w`, err)
	}
	return body, nil
}

// guessType is needed as the clauses give the body no Content-Type.
func guessType(data []byte) string {
	text := bytes.TrimSpace(data)
	switch line, _, _ := bytes.Cut(text, []byte("\n")); {
	case bytes.HasPrefix(line, []byte("--")):
		return fmt.Sprintf("multipart/mixed;boundary=%q", bytes.TrimSpace(line[2:]))
	case bytes.HasPrefix(line, []byte("v=")):
		return string(mime.TypeSDP)
	case bytes.Contains(text, []byte("mcvideoinfo")):
		return string(mime.TypeVideoInfo)
	}
	return string(mime.TypeInfo)
}

// merge lets the entry's parts win. The REFER's own info adds only what the clauses put there.
func merge(body *mime.Body, inner mime.Body, limits mime.Limits) error {
	own, err1 := info.In(*body, limits)
	params, err2 := info.In(inner, limits)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	if own != nil && params != nil {
		params.Emergency, params.ImminentPeril = cmp.Or(params.Emergency, own.Emergency), cmp.Or(params.ImminentPeril, own.ImminentPeril)
		params.Alert, params.Alias = cmp.Or(params.Alert, own.Alert), cmp.Or(params.Alias, own.Alias)
		params.AlertGroup, params.EndToEnd = cmp.Or(params.AlertGroup, own.AlertGroup), cmp.Or(params.EndToEnd, own.EndToEnd)
		params.CallToAlias, params.Criteria = cmp.Or(params.CallToAlias, own.CallToAlias), cmp.Or(params.Criteria, own.Criteria)
		*inner.First(params.Type()) = params.Part()
	}
	body.Parts = slices.DeleteFunc(body.Parts, func(p mime.Part) bool { return inner.First(p.Type) != nil })
	for _, part := range inner.Parts {
		if part.Type != mime.TypeResourceLists {
			body.Parts = append(body.Parts, part)
		}
	}
	body.Departures = append(body.Departures, inner.Departures...)
	return nil
}

// Leaves returns the session identity that a REFER asks to send BYE to, or "".
func Leaves(req *sip.Request) string {
	target := sipmsg.AddressURI(sipmsg.Field(req, "Refer-To"))
	address, headers := cutHeaders(target)
	if method, _ := sipmsg.Param(address, "method"); strings.EqualFold(method, "BYE") || strings.EqualFold(headers, "method=BYE") {
		return address
	}
	return ""
}
