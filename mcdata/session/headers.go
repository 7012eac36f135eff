package session

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// The option tags.
const (
	timerTag          = "timer"
	reliableTag       = "100rel"
	noSubscriptionTag = "norefersub"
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
	if l.standing {
		msg.AppendHeader(sip.NewHeader("Supported", supportedHeader.Value()+", "+noSubscriptionTag))
	} else {
		msg.AppendHeader(supportedHeader)
	}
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

func setBody(msg sip.Message, sdp *SDP, parts []mime.Part) error {
	contentType, body, err := mime.Encode(append([]mime.Part{{Type: mime.TypeSDP, Data: sdp.Marshal()}}, parts...)...)
	sipmsg.SetBody(msg, contentType, body)
	return err
}

// sdpIn returns the content of a response's first part of one type, or nil.
func sdpIn(res bodied, env *mcdata.Env) []byte {
	return dataOf(bodyOf(res, env), mime.TypeSDP)
}

func bodyOf(res bodied, env *mcdata.Env) mime.Body {
	body, _ := mime.Parse(sipmsg.Field(res, "Content-Type"), res.Body(), env.Limits.Body)
	return body
}

func dataOf(body mime.Body, t mime.Type) []byte {
	if part := body.First(t); part != nil {
		return part.Data
	}
	return nil
}

// infoIn returns the info part of a response, if it has one.
func infoIn(res *sip.Response, env *mcdata.Env) (parts []mime.Part) {
	for _, part := range bodyOf(res, env).Parts {
		if part.Type == mime.TypeInfo || part.Type == mime.TypeVideoInfo {
			return []mime.Part{{Type: part.Type, Data: part.Data}}
		}
	}
	return nil
}

// readInfo returns nil unless a response has info that can be read.
func readInfo(res *sip.Response, env *mcdata.Env) *info.Params {
	params, _ := info.In(bodyOf(res, env), env.Limits.Body)
	return params
}

func besideSDP(parts []mime.Part) []mime.Part {
	return slices.DeleteFunc(slices.Clone(parts), func(p mime.Part) bool { return p.Type == mime.TypeSDP })
}

func setParts(msg sip.Message, parts []mime.Part) {
	contentType, body, _ := mime.Encode(parts...) // they were read or made as parts
	sipmsg.SetBody(msg, contentType, body)
}

func headersOf(m sipmsg.Message, names ...string) (headers []sip.Header) {
	for _, name := range names {
		for value := range sipmsg.Values(m, name) {
			headers = append(headers, sipmsg.Header(name, value))
		}
	}
	return headers
}

func hasWarning(res *sip.Response, code warning.Code) bool {
	for value := range sipmsg.Values(res, "Warning") {
		if read, _ := warning.Parse(value); slices.ContainsFunc(read, func(w warning.Warning) bool { return w.Code == code }) {
			return true
		}
	}
	return false
}

// bodied is a request or a response.
type bodied interface {
	sipmsg.Message
	Body() []byte
}
