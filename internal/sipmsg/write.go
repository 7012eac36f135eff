package sipmsg

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// sipgo tries each host that it writes as an IP address, and allocates for the
// error. These give the same octets for the usual forms, and leave it the rest.

// Append appends a message as it goes on the wire.
func Append(b []byte, msg sip.Message) []byte {
	return append(appendHead(b, msg), msg.Body()...)
}

// Measure returns the octets that req takes on the wire, and an error if a
// header field holds a line break.
func Measure(req *sip.Request) (int, error) {
	var space [1536]byte
	head := appendHead(space[:0], req)
	size, lines := len(head)+len(req.Body()), len(req.Headers())+2
	if bytes.Count(head, []byte("\r")) == lines && bytes.Count(head, []byte("\n")) == lines {
		return size, nil
	}
	for _, h := range req.Headers() {
		if breaksLine(h) {
			return size, fmt.Errorf("a line break in the %.40q header", h.Name())
		}
	}
	return size, fmt.Errorf("a line break in the request line of %.20q", req.Method)
}

func breaksLine(h sip.Header) bool {
	var space [256]byte
	b := appendField(space[:0], h)
	return bytes.IndexByte(b, '\n') >= 0 || bytes.IndexByte(b, '\r') >= 0
}

// Target returns the Request-URI.
func Target(req *sip.Request) string {
	var space [128]byte
	return string(appendURI(space[:0], &req.Recipient))
}

func appendHead(b []byte, msg sip.Message) []byte {
	var headers []sip.Header
	switch m := msg.(type) {
	case *sip.Request:
		b = appendURI(append(append(b, m.Method...), ' '), &m.Recipient)
		b, headers = append(append(b, ' '), m.SipVersion...), m.Headers()
	case *sip.Response:
		b = strconv.AppendInt(append(append(b, m.SipVersion...), ' '), int64(m.StatusCode), 10)
		b, headers = append(append(b, ' '), m.Reason...), m.Headers()
	}
	for _, h := range headers {
		b = appendField(append(b, "\r\n"...), h)
	}
	return append(b, "\r\n\r\n"...)
}

func appendField(b []byte, header sip.Header) []byte {
	b = append(append(b, header.Name()...), ": "...)
	switch h := header.(type) {
	case *sip.ViaHeader:
		if strings.IndexByte(h.Host, ':') < 0 {
			b = append(append(append(append(b, h.ProtocolName...), '/'), h.ProtocolVersion...), '/')
			b = append(append(b, h.Transport...), ' ')
			return appendParams(appendHostPort(b, h.Host, h.Port), h.Params)
		}
	case *sip.FromHeader:
		return appendAddress(b, h.DisplayName, &h.Address, h.Params)
	case *sip.ToHeader:
		return appendAddress(b, h.DisplayName, &h.Address, h.Params)
	case *sip.CSeqHeader:
		return append(append(strconv.AppendUint(b, uint64(h.SeqNo), 10), ' '), h.MethodName...)
	case *sip.ContentLengthHeader:
		return strconv.AppendUint(b, uint64(*h), 10)
	}
	return append(b, header.Value()...)
}

func appendAddress(b []byte, name string, u *sip.Uri, params sip.HeaderParams) []byte {
	if name != "" {
		b = append(append(append(b, '"'), name...), `" `...)
	}
	return appendParams(append(appendURI(append(b, '<'), u), '>'), params)
}

func appendURI(b []byte, u *sip.Uri) []byte {
	if u.Scheme != "sip" || u.Raw() != "" || u.HierarhicalSlashes || u.Password != "" || len(u.Headers) > 0 || strings.IndexByte(u.Host, ':') >= 0 {
		return append(b, u.String()...)
	}
	if b = append(b, "sip:"...); u.User != "" {
		b = append(append(b, u.User...), '@')
	}
	return appendParams(appendHostPort(b, u.Host, u.Port), u.UriParams)
}

func appendHostPort(b []byte, host string, port int) []byte {
	if b = append(b, host...); port > 0 {
		b = strconv.AppendInt(append(b, ':'), int64(port), 10)
	}
	return b
}

func appendParams(b []byte, params sip.HeaderParams) []byte {
	for _, kv := range params {
		switch b = append(append(b, ';'), kv.K...); {
		case strings.IndexByte(kv.V, ' ') >= 0, strings.IndexByte(kv.V, '\t') >= 0:
			b = append(append(append(b, `="`...), kv.V...), '"')
		case kv.V != "":
			b = append(append(b, '='), kv.V...)
		}
	}
	return b
}
