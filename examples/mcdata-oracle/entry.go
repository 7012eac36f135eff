package main

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/examples/internal/capture"
	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// entry is a message, and what there is to say about it.
type entry struct {
	capture.Message
	Number     int
	Decoded    dissect.Body
	Departures []mime.Departure
	// Repeats is the entry of which this is a retransmission.
	Repeats *entry
	// Answer is a request's final response, and Request a response's request.
	Answer, Request *entry
	// Decisions are that of the function which the request is for, and then any that it leads to within one process.
	Decisions []mcdata.Outcome
}

func entriesOf(messages []capture.Message) []*entry {
	entries := make([]*entry, len(messages))
	seen, requests := map[string]*entry{}, map[string]*entry{}
	for i, m := range messages {
		e := &entry{Message: m, Number: i + 1}
		entries[i] = e
		switch {
		case m.Err != nil:
			e.Departures = []mime.Departure{mime.Departure("the message cannot be read: " + m.Err.Error())}
			continue
		case m.MSRP:
			e.decodeFrame()
			continue
		}
		text := m.From + m.To + string(m.Head)
		if e.Repeats = seen[text]; e.Repeats != nil && slices.Equal(e.Repeats.Body, m.Body) && m.From != "" {
			continue
		}
		e.Repeats, seen[text], e.Decoded = nil, e, dissect.Of(m.SIP)
		e.Departures = dissect.Departures(m.SIP, e.Decoded)
		transaction := branchOf(m.SIP) + e.header("Call-ID") + e.header("CSeq")
		if res, is := m.SIP.(*sip.Response); !is {
			requests[transaction] = e
		} else if e.Request = requests[transaction]; e.Request != nil && e.Request.Answer == nil && !res.IsProvisional() {
			e.Request.Answer = e
		}
	}
	return entries
}

func (e *entry) header(name string) string {
	for written, value := range sipwire.Fields(e.Head) {
		if sipmsg.Is(string(written), name) {
			return string(value)
		}
	}
	return ""
}

// decodeFrame reads an MSRP frame that holds a whole message.
func (e *entry) decodeFrame() {
	span, contentType := e.header("Byte-Range"), e.header("Content-Type")
	if whole := span == "" || strings.HasPrefix(span, "1-") && strings.HasSuffix(span, fmt.Sprint("/", e.Size)); whole && len(e.Body) > 0 && contentType != string(mime.TypeFile) {
		e.Decoded = dissect.Content(contentType, e.Body)
		e.Departures = e.Decoded.Departures
	}
}

func (e *entry) depart(d mime.Departure) {
	if !slices.Contains(e.Departures, d) {
		e.Departures = append(e.Departures, d)
	}
}

// Label is the message in a few words.
func (e *entry) Label() string {
	words := strings.Fields(e.StartLine())
	switch m := e.SIP.(type) {
	case *sip.Response:
		if code := mcdata.RejectionIn(m).Warning; code != 0 {
			return fmt.Sprintf("%d %s, warning %d", m.StatusCode, m.Reason, code)
		}
		return fmt.Sprint(m.StatusCode, " ", m.Reason)
	case nil:
		if !e.MSRP || len(words) < 3 {
			return e.StartLine()
		} else if words = append([]string{"MSRP"}, words[2:]...); e.Size > 0 {
			words = append(words, fmt.Sprint(e.Size, " octets"))
		}
	default:
		words = words[:1]
	}
	if p := e.Decoded.Info; p != nil && p.RequestType != "" {
		return words[0] + " " + string(p.RequestType)
	} else if p != nil && p.Alert != "" {
		return words[0] + " alert " + string(p.Alert)
	}
	if i := slices.IndexFunc(e.Decoded.Parts, func(p dissect.Part) bool { return p.Type == mime.TypeSignalling && len(p.Fields) > 0 }); i >= 0 {
		return words[0] + " " + e.Decoded.Parts[i].Fields[0].Value
	}
	return strings.Join(words, " ")
}

// IsResponse reports whether the message is one, of SIP or of MSRP.
func (e *entry) IsResponse() bool { return e.status() != 0 }

// IsFailure reports whether it is a refusal.
func (e *entry) IsFailure() bool { return e.status() >= 400 }

func (e *entry) status() (status int) {
	if res, is := e.SIP.(*sip.Response); is {
		return res.StatusCode
	} else if words := strings.Fields(e.StartLine()); e.MSRP && len(words) > 2 {
		status, _ = strconv.Atoi(words[2]) // a method gives 0
	}
	return status
}

// Where is the message's time and ends, or its line.
func (e *entry) Where() string {
	if e.Line > 0 {
		return fmt.Sprint("line ", e.Line)
	}
	return fmt.Sprintf("%s %s > %s %s", e.Time.UTC().Format("15:04:05.000"), e.From, e.To, e.Over)
}

// An explanation is passed round, and so leaves credentials out.
const withheld = "(withheld)"

var credentials = regexp.MustCompile(`(?im)^((?:proxy-)?authorization[ \t]*:[ \t]*\w*).*(?:\n[ \t].*)*`)

// Headers returns the start line and the header fields.
func (e *entry) Headers() string {
	return strings.TrimSpace(credentials.ReplaceAllString(strings.ReplaceAll(string(e.Head), "\r\n", "\n"), "$1 "+withheld))
}

func valueOf(f tlv.Field) string {
	if strings.Contains(f.Name, "access-token") {
		return withheld
	}
	return f.Value
}

// octetsOf returns the first few in hexadecimal.
func octetsOf(f tlv.Field) string {
	if len(f.Octets) > 8 {
		return hex.EncodeToString(f.Octets[:7]) + "…"
	}
	return hex.EncodeToString(f.Octets)
}
