package tlv

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// MaxPayloadData is the most data that one Payload IE holds.
const MaxPayloadData = 65534

// ContentType says what a Payload holds (clause 15.2.13).
type ContentType uint8

// The payload content types.
const (
	ContentText              ContentType = 1
	ContentBinary            ContentType = 2
	ContentHyperlinks        ContentType = 3
	ContentFileURL           ContentType = 4
	ContentLocation          ContentType = 5
	ContentEnhancedStatus    ContentType = 6
	ContentInterworking      ContentType = 7 // defined by TS 29.582
	ContentLocationAltitude  ContentType = 8
	ContentLocationTimestamp ContentType = 9
	ContentCodedText         ContentType = 10
)

var contentNames = map[ContentType]string{
	ContentText:              "TEXT",
	ContentBinary:            "BINARY",
	ContentHyperlinks:        "HYPERLINKS",
	ContentFileURL:           "FILEURL",
	ContentLocation:          "LOCATION",
	ContentEnhancedStatus:    "ENHANCED STATUS",
	ContentInterworking:      "INTERWORKING",
	ContentLocationAltitude:  "LOCATION ALTITUDE",
	ContentLocationTimestamp: "LOCATION TIMESTAMP",
	ContentCodedText:         "CODED TEXT",
}

func (t ContentType) String() string { return nameOf(contentNames, t) }

// Payload is one Payload IE. Decoding a message does not look into Data; the
// method for each content type does.
type Payload struct {
	Type ContentType
	Data []byte
}

func (r *reader) payload(ie IE) Payload {
	kind, content := r.typed(ie)
	r.check("Payload content type", checkListed(contentNames, ContentType(kind)))
	return Payload{ContentType(kind), content}
}

func (w *writer) payloads(list []Payload) {
	for _, p := range list {
		w.check("Payload content type", checkListed(contentNames, p.Type))
		w.ie(iePayload, append([]byte{byte(p.Type)}, p.Data...)...)
	}
}

// Split cuts a TEXT or BINARY payload into as many as its length needs, text
// only between characters. Any other payload stays whole.
func (p Payload) Split() (pieces []Payload) {
	for len(p.Data) > MaxPayloadData && (p.Type == ContentText || p.Type == ContentBinary) {
		n := MaxPayloadData
		for p.Type == ContentText && n > MaxPayloadData-utf8.UTFMax && !utf8.RuneStart(p.Data[n]) {
			n--
		}
		pieces, p.Data = append(pieces, Payload{p.Type, p.Data[:n:n]}), p.Data[n:]
	}
	return append(pieces, p)
}

// expect checks the content type, and the length of a fixed-size content.
func (p Payload) expect(t ContentType, size int) error {
	if p.Type != t {
		return fmt.Errorf("the payload is %s, not %s", p.Type, t)
	}
	if len(p.Data) != size {
		return fmt.Errorf("a %s payload has %d octets, not %d", t, len(p.Data), size)
	}
	return nil
}

// Text returns a TEXT payload in UTF-8.
func Text(s string) Payload { return Payload{ContentText, []byte(s)} }

// Charset is an IANA MIBenum.
type Charset uint16

// UTF8 is the MIBenum of UTF-8.
const UTF8 Charset = 106

var charsets = map[Charset]encoding.Encoding{
	3:    encoding.Nop, // US-ASCII
	4:    charmap.ISO8859_1,
	UTF8: encoding.Nop,
	111:  charmap.ISO8859_15,
	1013: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	1014: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	1015: unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
}

// CodedText returns a CODED TEXT payload of text that is already in charset.
func CodedText(charset Charset, text []byte) Payload {
	return Payload{ContentCodedText, append(binary.BigEndian.AppendUint16(nil, uint16(charset)), text...)}
}

// CodedText returns the character set and the undecoded text of a CODED TEXT payload.
func (p Payload) CodedText() (Charset, []byte, error) {
	if err := p.expect(ContentCodedText, max(2, len(p.Data))); err != nil {
		return 0, nil, err
	}
	return Charset(binary.BigEndian.Uint16(p.Data)), p.Data[2:], nil
}

// Text returns the text of a TEXT, HYPERLINKS or FILEURL payload in UTF-8, or
// of a CODED TEXT payload in UTF-8, UTF-16, US-ASCII, ISO-8859-1 or ISO-8859-15.
func (p Payload) Text() (string, error) {
	text := p.Data
	if p.Type != ContentText && p.Type != ContentHyperlinks && p.Type != ContentFileURL {
		charset, coded, err := p.CodedText()
		if err != nil {
			return "", err
		}
		enc, ok := charsets[charset]
		if !ok {
			return "", fmt.Errorf("unsupported character set %d", charset)
		}
		if text, err = enc.NewDecoder().Bytes(coded); err != nil {
			return "", err
		}
	}
	if !utf8.Valid(text) {
		return "", errors.New("the text is not UTF-8")
	}
	return string(text), nil
}

// StatusID is an operational value that the group document defines.
type StatusID uint16

// EnhancedStatus returns an ENHANCED STATUS payload.
func EnhancedStatus(id StatusID) Payload {
	return Payload{ContentEnhancedStatus, binary.BigEndian.AppendUint16(nil, uint16(id))}
}

// EnhancedStatus returns the value of an ENHANCED STATUS payload.
func (p Payload) EnhancedStatus() (StatusID, error) {
	if err := p.expect(ContentEnhancedStatus, 2); err != nil {
		return 0, err
	}
	return StatusID(binary.BigEndian.Uint16(p.Data)), nil
}
