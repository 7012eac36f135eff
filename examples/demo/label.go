package main

import (
	"fmt"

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
	if reason := req.GetHeader("Reason"); reason != nil {
		text += " (" + session.Reason(reason.Value()).Text() + ")"
	}
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{})
	if err != nil {
		return text + " (" + err.Error() + ")"
	}
	if read.Info != nil && read.Info.RequestType != "" {
		text += " " + string(read.Info.RequestType)
	}
	return text + contents(read.Body)
}

func contents(body mime.Body) (text string) {
	for _, part := range body.Parts {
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
