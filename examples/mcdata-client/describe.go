package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata/session"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// describe returns an indication as one line, or "".
func (c *client) describe(indication mcdata.Indication) string {
	var line string
	switch i := indication.(type) {
	case sds.Received:
		line = describeParties(i) + ":"
		for _, p := range rejoin(i.Payloads) {
			line += " " + describePayload(p)
		}
	case sds.SessionStarted:
		line = "in a session with " + cmp.Or(string(i.Session.Group), string(i.Session.Peer))
	case sds.SessionEnded:
		line = strings.TrimSuffix("the session has ended: "+i.Reason.Text(), ": ")
	case sds.Report:
		line = fmt.Sprintf("%s by %s (message %s)", i.Disposition, i.From, i.ID)
	case fileResult:
		o := i.offer
		line = fmt.Sprintf("%s: file %q %s", describeParties(sds.Received{From: o.From, FromAlias: o.FromAlias, Group: o.Group, ToAlias: o.ToAlias}), o.Metadata.Name, i.outcome)
	case fd.Report:
		line = fmt.Sprintf("%s by %s (message %s)", i.Disposition, i.From, i.ID)
	case fd.Unavailable:
		line = fmt.Sprintf("%s (message %s)", i.Cause, i.Transmission.ID)
	case fd.Control:
		line = fmt.Sprintf("%s (message %s)", i.Kind, i.Transmission.ID)
	case fd.Queued:
		line = fmt.Sprintf("queued by the server (message %s)", i.ID)
	case fd.Deferred:
		line = fmt.Sprintf("deferred files: %d", len(i.Offers))
	case session.ReleaseNotice:
		line = "the session: " + i.Message.Kind.String()
	default:
		line = c.describeEmergency(i)
	}
	return cli.Printable(line)
}

func describeParties(m sds.Received) string {
	parties := cmp.Or(string(m.From), "somebody")
	if m.FromAlias != "" {
		parties += " as " + string(m.FromAlias)
	}
	if to := string(m.Group) + string(m.ToAlias); to != "" {
		parties += " to " + to
	}
	return parties
}

// rejoin undoes the cutting of a payload that was too long for one IE.
func rejoin(pieces []tlv.Payload) (whole []tlv.Payload) {
	for n, p := range pieces {
		if n > 0 && pieces[n-1].Type == p.Type && len(pieces[n-1].Data) > tlv.MaxPayloadData-utf8.UTFMax {
			whole[len(whole)-1].Data = append(whole[len(whole)-1].Data, p.Data...)
		} else {
			whole = append(whole, tlv.Payload{Type: p.Type, Data: slices.Clone(p.Data)})
		}
	}
	return whole
}

func describePayload(p tlv.Payload) string {
	if text, err := p.Text(); err == nil {
		return text
	}
	if at, err := p.Location(); err == nil {
		return fmt.Sprintf("[location %.5f, %.5f]", at.Latitude, at.Longitude)
	}
	if status, err := p.EnhancedStatus(); err == nil {
		return fmt.Sprintf("[status %d]", status)
	}
	return fmt.Sprintf("[%s, %d octets]", p.Type, len(p.Data))
}
