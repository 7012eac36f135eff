package mcdatatest

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Address is where the requests of this package say that they come from, in Via, Contact and SDP.
const Address = "127.0.0.1:5070"

func parse[M sip.Message](text string) M {
	return must(sipwire.Datagram([]byte(text), len(text)).Parse(sipwire.Parser)).(M)
}

// renewed returns a copy that is a transaction of its own, so that a case can be played again.
func renewed(req *sip.Request) *sip.Request {
	head, body, _ := strings.Cut(req.String(), "\r\n\r\n")
	old, id := sipmsg.FromTag(req), rand.Text()
	head = strings.NewReplacer("z9hG4bK"+old, "z9hG4bK"+id, "tag="+old, "tag="+id, "Call-ID: "+old, "Call-ID: "+id).Replace(head)
	return parse[*sip.Request](head + "\r\n\r\n" + body)
}

// dialog is the player's end of one.
type dialog struct {
	method                        sip.RequestMethod // that has made it
	callID, local, remote, target string
	localTag, remoteTag           string
	routes                        []string
	sequence                      int
}

func targetIn(m sipmsg.Message, otherwise string) string {
	if contact, err := sipmsg.Contact(m); err == nil {
		return contact.String()
	}
	return otherwise
}

func calledDialog(req *sip.Request, res *sip.Response) *dialog {
	d := &dialog{
		method: req.Method, callID: sipmsg.Field(req, "Call-ID"), target: targetIn(res, req.Recipient.String()), sequence: 1,
		local: sipmsg.Field(req, "From"), remote: cmp.Or(sipmsg.Field(res, "To"), sipmsg.Field(req, "To")), localTag: sipmsg.FromTag(req), remoteTag: sipmsg.ToTag(res),
		routes: slices.Collect(sipmsg.Values(res, "Record-Route")),
	}
	slices.Reverse(d.routes)
	return d
}

func answeredDialog(req *sip.Request, res *sip.Response) *dialog {
	return &dialog{
		method: req.Method, callID: sipmsg.Field(req, "Call-ID"), target: targetIn(req, string(Participating)),
		local: sipmsg.Field(res, "To"), remote: sipmsg.Field(req, "From"), routes: slices.Collect(sipmsg.Values(req, "Record-Route")),
	}
}

func (d *dialog) request(method sip.RequestMethod) *sip.Request {
	if method != sip.ACK {
		d.sequence++
	}
	var target sip.Uri
	_ = sip.ParseUri(d.target, &target) // it was written from one
	req := sip.NewRequest(method, target)
	for _, route := range d.routes {
		req.AppendHeader(sipmsg.Header("Route", route))
	}
	for _, field := range []mime.Field{
		{Name: "Via", Value: "SIP/2.0/TCP " + Address + ";branch=z9hG4bK" + rand.Text() + ";rport"}, {Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: d.local}, {Name: "To", Value: d.remote}, {Name: "Call-ID", Value: d.callID}, {Name: "CSeq", Value: fmt.Sprint(d.sequence, " ", method)},
		{Name: "P-Asserted-Identity", Value: "<" + sipmsg.AddressURI(d.local) + ">"}, {Name: "Content-Length", Value: "0"},
	} {
		req.AppendHeader(sipmsg.Header(field.Name, field.Value))
	}
	if parsed, err := sipwire.Datagram([]byte(req.String()), 1<<20).Parse(sipwire.Parser); err == nil {
		return parsed.(*sip.Request)
	}
	return req // with what the server has written, as it is
}

func (d *dialog) end() *sip.Request {
	if d.method == sip.INVITE {
		return d.request(sip.BYE)
	}
	return d.resubscribe("0")
}

func (d *dialog) resubscribe(expires string) *sip.Request {
	req := d.request(sip.SUBSCRIBE)
	req.AppendHeader(sip.NewHeader("Event", "presence"))
	req.AppendHeader(sip.NewHeader("Expires", expires))
	req.AppendHeader(sip.NewHeader("Contact", "<sip:caller@"+Address+";transport=tcp>"))
	return req
}

// bind makes a request refer to the dialog, and to a communication in it, whose identities the server has chosen.
func (d *dialog) bind(req *sip.Request, communication string) *sip.Request {
	switch {
	case req.Method == sip.SUBSCRIBE && d.method == sip.SUBSCRIBE:
		return d.resubscribe(sipmsg.Field(req, "Expires"))
	case req.IsInvite(): // it rejoins
		req.Recipient = d.request(sip.ACK).Recipient
	case req.Method == sip.REFER:
		if refer.Leaves(req) != "" && communication != "" {
			req.ReplaceHeader(sipmsg.Header("Refer-To", "<"+communication+";method=BYE>"))
		}
		req.Recipient = d.request(sip.ACK).Recipient
		req.ReplaceHeader(sipmsg.Header("Target-Dialog", d.callID+";local-tag="+d.localTag+";remote-tag="+d.remoteTag))
	}
	return req
}

// answer accepts a request as the function that it is addressed to would, or else refuses it.
func answer(req *sip.Request, s service, refusal *mcdata.Rejection) *sip.Response {
	if refusal != nil && sipmsg.ToTag(req) == "" && !req.IsAck() {
		return must(refusal.Answer(req, new(mcdata.Env))).Response
	}
	focus := req.Recipient.String() == string(s.psi.Controlling)
	status := sip.StatusOK
	if focus && req.Method == sip.MESSAGE {
		status = sip.StatusAccepted
	}
	res := sipmsg.Response(req, status, rand.Text())
	add := func(name, value string) { res.AppendHeader(sipmsg.Header(name, value)) }
	switch req.Method {
	case sip.PUBLISH, sip.SUBSCRIBE:
		add("Expires", cmp.Or(sipmsg.Field(req, "Expires"), "3600"))
		add("SIP-ETag", rand.Text())
	case sip.INVITE:
		contact := "<sip:callee@" + Address + ";transport=tcp>;+" + s.tag + `;+g.3gpp.icsi-ref="` + url.QueryEscape(string(s.icsi)) + `"`
		if focus {
			contact += ";isfocus"
		}
		for route := range sipmsg.Values(req, "Record-Route") {
			add("Record-Route", route)
		}
		add("Contact", contact)
		add("P-Asserted-Identity", "<"+req.Recipient.String()+">")
		add("Require", "timer")
		add("Session-Expires", "1800;refresher=uac")
		sipmsg.SetBody(res, string(mime.TypeSDP), answerSDP(req, s, focus))
	}
	return res
}

// answerSDP is for media that never connects. To an INVITE without an offer, it is one.
func answerSDP(req *sip.Request, s service, focus bool) []byte {
	body, _ := mime.Parse(sipmsg.Field(req, "Content-Type"), req.Body(), mime.Limits{}) // an unreadable one has no offer
	offer := body.First(mime.TypeSDP)
	switch {
	case s == videoService:
		return []byte(VideoOffer)
	case offer == nil:
		return Offer(msrp.SendReceive)
	}
	setup := msrp.Active
	if focus || strings.Contains(string(offer.Data), "a=setup:active") {
		setup = msrp.Passive
	}
	answer := "v=0\r\no=- 2 2 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
	for line := range strings.Lines(string(offer.Data)) {
		name, _, _ := strings.Cut(strings.TrimSpace(line), ":")
		switch words := strings.Fields(line); {
		case name == "a=sendonly":
			answer += "a=recvonly\r\n"
		case slices.Contains([]string{"a=sendrecv", "a=accept-types", "a=file-selector", "a=file-transfer-id"}, name):
			answer += strings.TrimSpace(line) + "\r\n"
		case strings.HasPrefix(line, "m=message") && len(words) > 2:
			answer += "m=message 7395 " + words[2] + " *\r\na=path:msrp://127.0.0.1:7395/answerer;tcp\r\na=setup:" + string(setup) + "\r\n"
		}
	}
	return []byte(answer)
}
