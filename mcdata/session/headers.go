package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// The option tags.
const (
	timerTag    = "timer"
	reliableTag = "100rel"
)

var (
	allowHeader     = sip.NewHeader("Allow", "INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, INFO, OPTIONS")
	supportedHeader = sip.NewHeader("Supported", timerTag+", "+reliableTag)
)

func lists(m sipmsg.Message, header, token string) bool {
	for value := range sipmsg.Values(m, header) {
		if strings.EqualFold(value, token) {
			return true
		}
	}
	return false
}

// describeOwnEnd adds the headers of a message that makes or refreshes a dialog.
func (l *leg) describeOwnEnd(msg sip.Message) {
	msg.AppendHeader(sipmsg.Header("Contact", l.contact))
	msg.AppendHeader(allowHeader)
	msg.AppendHeader(supportedHeader)
	msg.AppendHeader(recvInfoHeader)
}

// newIdentity returns a URI for one session, at this process or else at the host of self.
func (m *machine) newIdentity(self sip.Uri, uriParams string) string {
	local, transport := m.env.Local, "tcp"
	if local.SIPTLS {
		transport = "tls"
	}
	return "<sip:session-" + m.token() + "@" + cmp.Or(string(local.SIP), self.Host, "unknown.invalid") + ";transport=" + transport + uriParams + ">"
}

// otherURIParams returns those of a Contact that say nothing of how to reach it.
func otherURIParams(target sip.Uri) (params string) {
	for _, kv := range target.UriParams {
		if !slices.Contains([]string{"transport", "maddr", "ttl", "lr", "gr", "ob"}, strings.ToLower(kv.K)) {
			params += ";" + strings.TrimSuffix(kv.K+"="+kv.V, "=")
		}
	}
	return params
}

func copyHeaders(from sipmsg.Message, to sip.Message, name string) {
	for value := range sipmsg.Values(from, name) {
		to.AppendHeader(sipmsg.Header(name, value))
	}
}

func setBody(msg sip.Message, sdp *msrp.Description, parts []mime.Part) error {
	contentType, body, err := mime.Encode(append([]mime.Part{{Type: mime.TypeSDP, Data: sdp.Marshal()}}, parts...)...)
	sipmsg.SetBody(msg, contentType, body)
	return err
}

// partOf returns the content of a response's first part of one type, or nil.
func partOf(res *sip.Response, t mime.Type, env *mcdata.Env) []byte {
	body, _ := mime.Parse(sipmsg.Field(res, "Content-Type"), res.Body(), env.Limits.Body)
	if part := body.First(t); part != nil {
		return part.Data
	}
	return nil
}
