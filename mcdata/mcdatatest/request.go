package mcdatatest

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// The requests are written out here, not made by the procedures, so that a
// fault in those cannot hide in their own test input.

// GroupSDS returns Alice's text message to Fire, as the controlling function receives it.
func GroupSDS(options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.GroupSDS, from: Alice, to: Bob, group: Fire}, options).request()
}

// OneToOneSDS returns Alice's text message to Bob, as the controlling function receives it.
func OneToOneSDS(options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.OneToOneSDS, from: Alice, to: Bob}, options).request()
}

// Notification returns Bob's report to Alice on the message of OneToOneSDS, as
// the controlling function receives it. With InGroup it reports on that of GroupSDS.
func Notification(d tlv.Disposition, options ...Option) *sip.Request {
	return newDraft(draft{disposition: d, reports: true, from: Bob, to: Alice}, options).request()
}

// Invite returns Alice's INVITE of one request type, to Fire or to Bob, as the
// controlling function receives it. Its offer is Offer's, FileOffer's or VideoOffer.
func Invite(requestType info.RequestType, options ...Option) *sip.Request {
	d := draft{invites: true, requestType: requestType, from: Alice, to: Bob}
	if strings.HasPrefix(string(requestType), "group-") {
		d.group = Fire
	}
	if strings.Contains(string(requestType), "-fd") {
		d.fd = fileSignalling
	}
	return newDraft(d, options).request()
}

// Offer returns the SDP of an Invite: "sendonly" for a standalone SDS, and "sendrecv" for a session.
func Offer(direction msrp.Direction) []byte { return offer(direction, mime.TypePayload) }

func offer(direction msrp.Direction, content mime.Type) []byte {
	return []byte("v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 7394 TCP/MSRP *\r\n" +
		"a=" + string(direction) + "\r\na=path:msrp://127.0.0.1:7394/offerer;tcp\r\n" +
		"a=accept-types:" + string(mime.TypeSignalling) + " " + string(content) + "\r\na=setup:actpass\r\n")
}

// draft is a request before it is written.
type draft struct {
	role            mcdata.Role
	invites, refers bool
	method          sip.RequestMethod // if it is none of those, nor MESSAGE
	requestType     info.RequestType
	disposition     tlv.Disposition
	reports         bool // it names its group as the calling one, and lists whom it is for
	from, to        mcdata.UserID
	group           mcdata.GroupID
	signalling      tlv.SDSSignalling
	payloads        []tlv.Payload
	size            int64 // of a file
	// fd, if set, makes the request one of file distribution, and returns its signalling or nil.
	fd       func(*draft) []byte
	editFile []func(*tlv.FDSignalling)

	editInfo    []func(*info.Params)
	editParts   []func([]mime.Part) []mime.Part
	editHeaders []func([]mime.Field) []mime.Field
}

func newDraft(d draft, options []Option) *draft {
	d.role = mcdata.RoleControlling
	d.signalling = tlv.SDSSignalling{Time: Now(), Conversation: tlv.ConversationID{15: 0xc0}, ID: tlv.MessageID{15: 1}}
	d.payloads = []tlv.Payload{tlv.Text("Stage at the north gate")}
	if d.size = defaultFileSize; d.fd != nil {
		d.payloads = []tlv.Payload{{Type: tlv.ContentFileURL, Data: []byte(FloorPlan)}}
	}
	for _, option := range options {
		option.apply(&d)
	}
	return &d
}

// pastControlling reports whether the controlling function has addressed the request.
func (d *draft) pastControlling() bool {
	return d.role == mcdata.RoleTerminating || d.role == mcdata.RoleClient
}

func (d *draft) info() *info.Params {
	p := &info.Params{RequestType: d.requestType, Video: d.isVideo()}
	if d.role != mcdata.RoleOriginating {
		p.CallingUser = info.URI(d.from)
	}
	switch {
	case d.pastControlling():
		p.RequestURI, p.CallingGroup = info.URI(d.to), info.URI(d.group)
	case d.reports:
		p.CallingGroup = info.URI(d.group)
	case d.group != "":
		p.RequestURI, p.ClientID = info.URI(d.group), "urn:uuid:00000000-0000-4000-8000-000000000001"
	}
	for _, edit := range d.editInfo {
		edit(p)
	}
	return p
}

func (d *draft) parts() []mime.Part {
	parts := []mime.Part{d.info().Part()}
	if !d.pastControlling() && (d.group == "" || d.reports) && d.requestType != info.DiscoveryRequest {
		parts = append(parts, resourcelists.List{{URI: resourcelists.URI(d.to)}}.Part())
	}
	switch s := d.signalling; {
	case d.isVideo():
		parts = append(parts, mime.Part{Type: mime.TypeSDP, Data: []byte(VideoOffer)})
	case d.fd != nil:
		parts = append(parts, d.fileParts()...)
	case d.invites && strings.HasSuffix(string(d.requestType), "-session"):
		parts = append(parts, mime.Part{Type: mime.TypeSDP, Data: Offer(msrp.SendReceive)})
	case d.invites:
		parts = append(parts, mime.Part{Type: mime.TypeSDP, Data: Offer(msrp.SendOnly)})
	case d.disposition != 0:
		n := tlv.SDSNotification{Disposition: d.disposition, Time: s.Time, Conversation: s.Conversation, ID: s.ID, Sender: cmp.Or(s.Sender, tlv.UserID(d.from))}
		parts = append(parts, mime.Part{Type: mime.TypeSignalling, Data: must(n.Marshal())})
	default:
		parts = append(parts,
			mime.Part{Type: mime.TypeSignalling, Data: must(s.Marshal())},
			mime.Part{Type: mime.TypePayload, Data: must(tlv.DataPayload{Payloads: d.payloads}.Marshal())})
	}
	for _, edit := range d.editParts {
		parts = edit(parts)
	}
	if d.refers {
		return d.referred(parts)
	}
	return parts
}

// hop returns who sends the request to whom.
func (d *draft) hop() (from, to string) {
	psi := mcdata.PSIs{Participating: Participating, Controlling: Controlling, Terminating: Terminating}
	if d.isVideo() {
		psi = mcdata.PSIs{Participating: videoParticipating, Controlling: VideoControlling, Terminating: videoTerminating}
	}
	switch d.role {
	case mcdata.RoleOriginating:
		return string(PublicID(d.from)), string(psi.Participating)
	case mcdata.RoleTerminating:
		return string(psi.Controlling), string(psi.Terminating)
	case mcdata.RoleClient:
		return string(psi.Participating), string(PublicID(d.to))
	default:
		return string(PublicID(d.from)), string(psi.Controlling)
	}
}

// serial keeps the requests apart as SIP transactions.
var serial atomic.Uint64

func (d *draft) request() *sip.Request {
	contentType, body, err := mime.Encode(d.parts()...)
	must(body, err)
	from, to := d.hop()
	id := fmt.Sprintf("%08x", serial.Add(1))
	service, tag := mcdata.ServiceSDS, "+g.3gpp.mcdata.sds"
	if d.fd != nil {
		service, tag = mcdata.ServiceFD, "+g.3gpp.mcdata.fd"
	} else if d.isVideo() {
		service, tag = mcdata.ServiceVideo, "+g.3gpp.mcvideo"
	}
	method, icsi := "MESSAGE", `+g.3gpp.icsi-ref="`+url.QueryEscape(string(service))+`"`
	switch {
	case d.method != "":
		method = string(d.method)
	case d.refers:
		method, to = "REFER", "sip:pre-established@mcx.example"
	case d.invites:
		method = "INVITE"
	}
	headers := []mime.Field{
		{Name: "Via", Value: "SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK" + id + ";rport"},
		{Name: "Max-Forwards", Value: "70"},
		{Name: "From", Value: "<" + from + ">;tag=" + id},
		{Name: "To", Value: "<" + to + ">"},
		{Name: "Call-ID", Value: id + "@ims.example"},
		{Name: "CSeq", Value: "1 " + method},
		{Name: "P-Asserted-Identity", Value: "<" + from + ">"},
		{Name: "P-Asserted-Service", Value: string(service)},
		{Name: "Accept-Contact", Value: "*;" + tag + ";require;explicit"},
		{Name: "Accept-Contact", Value: "*;" + icsi + ";require;explicit"},
	}
	if d.invites {
		contact := "<sip:caller@127.0.0.1:5070;transport=tcp>;" + tag + ";" + icsi
		if d.pastControlling() {
			contact += ";isfocus"
		}
		headers = append(headers, mime.Field{Name: "Contact", Value: contact},
			mime.Field{Name: "Supported", Value: "timer"}, mime.Field{Name: "Session-Expires", Value: "1800"})
	}
	if contentType != "" {
		headers = append(headers, mime.Field{Name: "Content-Type", Value: contentType})
	}
	for _, edit := range d.editHeaders {
		headers = edit(headers)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "%s %s SIP/2.0\r\n", method, to)
	for _, h := range headers {
		fmt.Fprintf(&text, "%s: %s\r\n", h.Name, h.Value)
	}
	fmt.Fprintf(&text, "Content-Length: %d\r\n\r\n%s", len(body), body)

	parser := sip.NewParser()
	parser.MaxMessageLength = text.Len() // an oversized request is a test's right
	return must(parser.ParseSIP([]byte(text.String()))).(*sip.Request)
}
