package tlv

import (
	"cmp"
	"fmt"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
)

// Field is one element of an encoded message, for people to read.
type Field struct {
	Name   string // as clause 15 names it
	Offset int
	Octets []byte // with any IEI and length
	// Value may hold whatever text the sender wrote.
	Value string
}

// Dissect lists the elements of a message of any type, in their order. With an
// error, which is that of the type's own parser, it lists those that can be told apart.
func Dissect(data []byte) ([]Field, error) {
	t := TypeOf(data)
	d := dissector{reader: reader{message: t, rest: data}, data: data}
	d.fixed(element{"Message type", 1, typeOctet})
	layout, known := layouts[t]
	switch {
	case IsProtected(data):
		d.fixed(envelopeLayout...)
		d.fixed(element{"Ciphertext", len(d.rest), func(b []byte) string { return fmt.Sprint(len(b), " octets") }})
		_, err := ParseProtected(data, t)
		return d.fields, err
	case !known:
		d.check("Message type", checkListed(typeNames, t))
		return d.fields, d.err
	}
	for d.fixed(layout.elements...); len(d.rest) > 0; {
		start := d.offset()
		if ie := d.ie(); d.err == nil {
			d.add(ie.IEI.String(), start, ie.text())
		}
	}
	return d.fields, cmp.Or(layout.parse(data), d.err)
}

type dissector struct {
	reader
	data   []byte
	fields []Field
}

func (d *dissector) offset() int { return len(d.data) - len(d.rest) }

func (d *dissector) add(name string, start int, value string) {
	d.fields = append(d.fields, Field{name, start, d.data[start:d.offset()], value})
}

func (d *dissector) fixed(elements ...element) {
	for _, e := range elements {
		start := d.offset()
		if b := d.bytes(e.name, e.size); d.err == nil {
			d.add(e.name, start, e.text(b))
		}
	}
}

// element is one that has no IEI.
type element struct {
	name string
	size int
	text func([]byte) string
}

type layout struct {
	elements []element
	parse    func([]byte) error
}

func layoutOf[M any](parse func([]byte) (M, error), elements ...element) layout {
	return layout{elements, func(data []byte) error { _, err := parse(data); return err }}
}

func listed[T ~uint8](name string, names map[T]string) element {
	return element{name, 1, func(b []byte) string { return nameOf(names, T(b[0])) }}
}

var (
	dateAndTime  = element{"Date and time", 5, func(b []byte) string { return (&reader{rest: b}).time().Format(time.RFC3339) }}
	conversation = element{"Conversation ID", 16, uuidText}
	message      = element{"Message ID", 16, uuidText}
	count        = element{countElement, 1, decimal}

	layouts = map[MessageType]layout{
		TypeSDSSignalling:         layoutOf(ParseSDSSignalling, dateAndTime, conversation, message),
		TypeFDSignalling:          layoutOf(ParseFDSignalling, dateAndTime, conversation, message),
		TypeDataPayload:           layoutOf(ParseDataPayload, count),
		TypeSDSNotification:       layoutOf(ParseSDSNotification, listed(dispositionElement, dispositionNames), dateAndTime, conversation, message),
		TypeFDNotification:        layoutOf(ParseFDNotification, listed(fdDispositionElement, fdDispositionNames), dateAndTime, conversation, message),
		TypeFDNetworkNotification: layoutOf(ParseFDNetworkNotification, listed(unavailabilityElement, unavailabilityNames), dateAndTime, conversation, message),
		TypeCommunicationRelease:  layoutOf(ParseCommunicationRelease, listed(releaseElement, releaseNames)),
		TypeDeferredListRequest:   {parse: func([]byte) error { return nil }},
		TypeDeferredListResponse:  layoutOf(ParseDeferredList, count),
		TypeFDTermination:         layoutOf(ParseFDTermination, conversation, message, listed(terminationElement, terminationNames)),
	}
	envelopeLayout = []element{
		dateAndTime, {"Payload ID", 4, hexText}, {"Payload sequence number", 1, decimal}, {"Payload algorithm", 1, decimal},
		{"IV", 16, hexText}, {"DPPK-ID", 4, hexText}, {"Ciphertext IEI", 1, hexText}, {"Ciphertext length", 2, decimal},
	}
)

func uuidText(b []byte) string { return uuid.UUID(b).String() }
func hexText(b []byte) string  { return fmt.Sprintf("0x%x", b) }
func decimal(b []byte) string  { return strconv.FormatInt((&reader{rest: b}).uint("", len(b)), 10) }

func textOrHex(b []byte) string {
	if utf8.Valid(b) {
		return string(b)
	}
	return hexText(b)
}

func typeOctet(b []byte) string {
	text := TypeOf(b).String()
	if IsProtected(b) {
		text += ", protected"
	}
	if b[0]&authenticatedBit != 0 {
		text += ", authenticated"
	}
	return text
}

func (ie IE) text() string {
	v := ie.Value
	if len(v) == 0 {
		return ""
	}
	switch ie.IEI {
	case ieInReplyTo:
		return uuidText(v)
	case ieApplication:
		return decimal(v)
	case ieSender, ieGroup, ieMetadata:
		return textOrHex(v)
	case ieExtendedApplication:
		return NameType(v[0]).String() + " " + textOrHex(v[1:])
	case iePayload:
		return ContentType(v[0]).String() + " " + Payload{ContentType(v[0]), v[1:]}.readable()
	case ieDispositionRequest:
		return DispositionRequest(v[0]).String()
	case ieExtensionResponse:
		return ExtensionResponse(v[0]).String()
	case ieReleaseResponse:
		return ReleaseResult(v[0]).String()
	case ieDeferredFD:
		if s, err := ParseFDSignalling(v); err == nil && len(s.Payloads) > 0 {
			return fmt.Sprintf("message %s from %s: %s", s.ID, s.Sender, s.Payloads[0].readable())
		}
	}
	if name, isFlag := flagNames[ie.IEI]; isFlag && v[0] == 1 {
		return name
	}
	return hexText(v)
}

var flagNames = map[IEI]string{
	ieFDDispositionRequest: "FILE DOWNLOAD COMPLETED UPDATE", ieMandatoryDownload: "MANDATORY DOWNLOAD", ieDataQuery: "REMAINING AMOUNT OF DATA",
}

// readable tries each content type's own method, which refuses the others.
func (p Payload) readable() string {
	if text, err := p.Text(); err == nil {
		return text
	}
	if at, err := p.Location(); err == nil {
		return fmt.Sprintf("latitude %.5f, longitude %.5f", at.Latitude, at.Longitude)
	}
	if metres, err := p.Altitude(); err == nil {
		return fmt.Sprint(metres, " m")
	}
	if at, err := p.Timestamp(); err == nil {
		return at.Format(time.RFC3339)
	}
	if status, err := p.EnhancedStatus(); err == nil {
		return strconv.Itoa(int(status))
	}
	return hexText(p.Data)
}
