package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime/pidf"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// label says what a message on the wire holds.
func label(msg sip.Message) string {
	if res, ok := msg.(*sip.Response); ok {
		text := fmt.Sprint(res.StatusCode, " ", res.Reason)
		for _, h := range res.GetHeaders("Warning") {
			warnings, _ := warning.Parse(h.Value())
			for _, w := range warnings {
				text += ": " + w.Message()
			}
		}
		return text
	}
	req := msg.(*sip.Request)
	text := string(req.Method)
	if reason := req.GetHeader("Reason"); reason != nil && session.Reason(reason.Value()).Text() != "" {
		text += " (" + session.Reason(reason.Value()).Text() + ")"
	}
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{})
	if err != nil {
		return text + " (" + err.Error() + ")"
	}
	if read.Info != nil && read.Info.RequestType != "" {
		text += " " + string(read.Info.RequestType)
	}
	if event := sipmsg.Event(req); event != "" && req.Method != sip.REFER {
		text += " " + event
	}
	if read.Info != nil && read.Info.AccessToken != "" {
		text += " with an access token"
	}
	if sipmsg.Field(req, "Expires") == "0" {
		text += ", Expires 0"
	}
	if refer.Leaves(req) != "" {
		text += " to leave"
	}
	if read.Info != nil {
		text += indicators(read.Info)
	}
	return text + contents(read.Body)
}

func indicators(p *info.Params) (text string) {
	urgency, _ := mcdata.UrgencyIn(p)
	switch {
	case p.PreEstablished == info.True, p.Video && p.RequestType == "" && p.State == "":
		return " pre-established"
	case urgency != mcdata.Routine:
		text = " (" + urgency.String() + ")"
	case p.Alert == info.True:
		text = " alert"
	case p.Alert == info.False:
		text = " alert cancelled"
	}
	if p.Criteria != "" {
		text += " for each " + p.Criteria
	}
	if p.AlertReceived == info.True {
		text += " acknowledged"
	}
	return strings.TrimSuffix(text+" "+string(p.State), " ")
}

func contents(body mime.Body) (text string) {
	for _, part := range body.Parts {
		if part.Type == mime.TypeMIKEY || part.Type == mime.TypeSDP && strings.Contains(string(part.Data), "a=key-mgmt:mikey") {
			text += " with an I_MESSAGE"
		} else if part.Type == mime.TypePayload && tlv.IsProtected(part.Data) {
			text += " (ciphertext)"
		}
		if part.Type == mime.TypePIDF {
			text += affiliations(part.Data)
		}
		if part.Type == mime.TypeLocation {
			if report, _ := location.Parse(part, mime.Limits{}); report.At != nil {
				text += fmt.Sprintf(" at %.4f, %.4f", report.At.Latitude, report.At.Longitude)
			}
		}
		if n, err := tlv.ParseSDSNotification(part.Data); err == nil {
			text += fmt.Sprintf(" %s by %s", n.Disposition, n.Sender)
		}
		if n, err := tlv.ParseFDNotification(part.Data); err == nil {
			text += fmt.Sprintf(" %s by %s", n.Disposition, n.Sender)
		}
		if n, err := tlv.ParseFDNetworkNotification(part.Data); err == nil {
			text += " " + n.Cause.String()
		}
		if data, err := tlv.ParseDataPayload(part.Data); err == nil && data.Size() > 40 {
			text += fmt.Sprintf(" %d octets", data.Size())
		} else if err == nil && len(data.Payloads) > 0 {
			text += fmt.Sprintf(" %q", data.Payloads[0].Data)
		}
	}
	return text
}

func affiliations(presence []byte) (text string) {
	d, _ := pidf.Parse(presence, mime.Limits{})
	for _, t := range d.Tuples {
		for _, a := range t.Affiliations {
			text += strings.TrimRight(fmt.Sprint(" ", cmp.Or(a.Group, d.Entity), " ", a.Status), " ")
		}
	}
	return text
}
