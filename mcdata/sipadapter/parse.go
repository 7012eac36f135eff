package sipadapter

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
)

// headerParsers leaves as text the headers that sipgo would garble.
var headerParsers = func() sip.HeadersParser {
	parsers := maps.Clone(sip.DefaultHeadersParser())
	for _, name := range []string{"contact", "m", "refer-to", "referred-by", "route", "record-route"} {
		delete(parsers, name)
	}
	return parsers
}()

var parser = sip.NewParser(sip.WithHeadersParsers(headerParsers))

// ParseRequest reads one whole request of any size, with nothing after it but
// line ends. Without Content-Length, the body is the rest of data.
func ParseRequest(data []byte) (*sip.Request, error) {
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	f := datagramFrame(data, len(data))
	if extra := len(bytes.Trim(data, "\r\n")) - len(f.head) - len(f.body); f.fault == nil && extra > 0 {
		f.fault = fmt.Errorf("%d octets follow the body that Content-Length gives; correct or remove that header", extra)
	}
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		f.fault = errors.New("the text is in UTF-16")
	} else if len(bytes.TrimSpace(data)) == 0 {
		f.fault = errors.New("it is empty")
	}
	msg, err := f.parse(parser)
	if err != nil {
		return nil, fmt.Errorf("not a SIP request: %w", err)
	}
	req, ok := msg.(*sip.Request)
	if !ok {
		return nil, errors.New("not a SIP request, but a response")
	}
	return req, nil
}

// parse returns the frame's message, or its fault.
func (f frame) parse(p *sip.Parser) (msg sip.Message, err error) {
	if f.fault != nil {
		return nil, f.fault
	}
	if bytes.Count(f.head, []byte("\n")) != bytes.Count(f.head, []byte("\r\n")) {
		return nil, errors.New("a line ends in LF, not CRLF")
	}
	defer func() {
		if recover() != nil {
			msg, err = nil, errors.New("the headers cannot be parsed")
		}
	}()
	msg, read, err := p.ParseHeaders(f.head, false)
	if err != nil {
		line := bytes.TrimSuffix(f.head[:read], []byte("\r\n"))
		name, _, _ := bytes.Cut(line[bytes.LastIndexByte(line, '\n')+1:], []byte(":"))
		return nil, fmt.Errorf("the line that begins %.30q: %w", name, err)
	}
	if len(f.body) > 0 {
		msg.SetBody(f.body)
	}
	return msg, nil
}

// salvage returns enough of a faulty request to answer it; nil for a response.
func (f frame) salvage() *sip.Request {
	method, _, _ := bytes.Cut(f.head, []byte(" "))
	if bytes.HasPrefix(bytes.ToUpper(method), []byte("SIP/")) {
		return nil
	}
	req := sip.NewRequest(sip.RequestMethod(bytes.ToUpper(method)), sip.Uri{})
	for written, value := range fields(f.head) {
		for _, name := range [...]string{"Via", "From", "To", "Call-ID", "CSeq"} {
			if !sipmsg.Is(string(written), name) {
				continue
			}
			text := strings.Join(strings.Fields(sipmsg.Clean(string(value))), " ")
			var parsed []sip.Header
			if guarded(func() (err error) {
				parsed, err = headerParsers.ParseHeader(nil, []byte(name+": "+text))
				return err
			}) != nil {
				parsed = []sip.Header{sip.NewHeader(name, text)}
			}
			for _, h := range parsed {
				req.AppendHeader(h)
			}
		}
	}
	return req
}
