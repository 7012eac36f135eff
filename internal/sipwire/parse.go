package sipwire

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

// Parser is the one for messages that the procedures read.
var Parser = sip.NewParser(sip.WithHeadersParsers(headerParsers))

// Parse returns the frame's message, or its fault.
func (f Frame) Parse(p *sip.Parser) (msg sip.Message, err error) {
	if f.Fault != nil {
		return nil, f.Fault
	}
	if hasLoneLF(f.Head) {
		return nil, errors.New("a line ends in LF, not CRLF")
	}
	defer func() {
		if recover() != nil {
			msg, err = nil, errors.New("the headers cannot be parsed")
		}
	}()
	msg, read, err := p.ParseHeaders(f.Head, false)
	if err != nil {
		line := bytes.TrimSuffix(f.Head[:read], []byte("\r\n"))
		name, _, _ := bytes.Cut(line[bytes.LastIndexByte(line, '\n')+1:], []byte(":"))
		return nil, fmt.Errorf("the line that begins %.30q: %w", name, err)
	}
	if len(f.Body) > 0 {
		msg.SetBody(f.Body)
	}
	return msg, nil
}

func hasLoneLF(b []byte) bool {
	for i := bytes.IndexByte(b, '\n'); i >= 0; i = bytes.IndexByte(b, '\n') {
		if i == 0 || b[i-1] != '\r' {
			return true
		}
		b = b[i+1:]
	}
	return false
}

// Salvage returns enough of a faulty request to answer it; nil for a response.
func (f Frame) Salvage() *sip.Request {
	method, _, _ := bytes.Cut(f.Head, []byte(" "))
	if bytes.HasPrefix(bytes.ToUpper(method), []byte("SIP/")) {
		return nil
	}
	req := sip.NewRequest(sip.RequestMethod(bytes.ToUpper(method)), sip.Uri{})
	for written, value := range Fields(f.Head) {
		for _, name := range addressing {
			if !sipmsg.Is(string(written), name) {
				continue
			}
			text := strings.Join(strings.Fields(sipmsg.Clean(string(value))), " ")
			for _, h := range parseLeniently(name, text) {
				req.AppendHeader(h)
			}
		}
	}
	return req
}

// parseLeniently keeps as text a header that sipgo refuses, or panics on.
func parseLeniently(name, text string) (parsed []sip.Header) {
	defer func() {
		if recover() != nil || parsed == nil {
			parsed = []sip.Header{sip.NewHeader(name, text)}
		}
	}()
	parsed, err := headerParsers.ParseHeader(nil, []byte(name+": "+text))
	if err != nil {
		return nil
	}
	return parsed
}
