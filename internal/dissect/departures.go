package dissect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Departures returns where a message departs from the standard, as far as that
// shows without a policy. body is Of(msg).
func Departures(msg sip.Message, body Body) []mime.Departure {
	in := inspection{Message: msg.(sipmsg.Message), body: body, found: slices.Clone(body.Departures)}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		in.unless(in.has(name), "there is no %s header (RFC 3261 section 8.1.1)", name)
	}
	in.unless(!in.has("P-Asserted-Service-Id"), "P-Asserted-Service-Id stands for P-Asserted-Service (RFC 6050)")
	in.featureTags()
	switch m := msg.(type) {
	case *sip.Response:
		in.warnings()
	case *sip.Request:
		in.unless(in.has("Max-Forwards"), "there is no Max-Forwards header (RFC 3261 section 8.1.1)")
		in.unless(m.CSeq() == nil || m.CSeq().MethodName == m.Method, "CSeq names another method (RFC 3261 section 8.1.1.5)")
		in.unless(!m.IsInvite() || in.has("Contact"), "an INVITE has no Contact (RFC 3261 section 8.1.8)")
		if body.Info != nil && sipmsg.ToTag(m) == "" && (m.IsInvite() || m.Method == sip.MESSAGE) {
			in.service(m)
			in.bodies(m)
		}
	}
	return in.found
}

type inspection struct {
	sipmsg.Message
	body  Body
	found []mime.Departure
}

func (in *inspection) has(header string) bool { return sipmsg.Field(in.Message, header) != "" }

func (in *inspection) unless(holds bool, format string, args ...any) {
	if d := mime.Departure(fmt.Sprintf(format, args...)); !holds && !slices.Contains(in.found, d) {
		in.found = append(in.found, d)
	}
}

func (in *inspection) featureTags() {
	for _, name := range []string{"Accept-Contact", "Contact"} {
		for value := range sipmsg.Values(in.Message, name) {
			in.unless(!strings.Contains(strings.ReplaceAll(value, " ", ""), ";g.3gpp."), "a feature tag in %s lacks its + (RFC 3840 section 9)", name)
			icsi, _ := sipmsg.Param(value, "g.3gpp.icsi-ref")
			in.unless(!strings.Contains(icsi, ":"), "the ICSI in %s has a colon, not %%3A (TS 24.229 clause 7.2A.8.2)", name)
		}
	}
}

func (in *inspection) warnings() {
	for value := range sipmsg.Values(in.Message, "Warning") {
		warnings, err := warning.Parse(value)
		in.unless(err == nil, "a Warning cannot be read: %v", err)
		for _, w := range warnings {
			in.unless(w.Code == 0 || w.Code.Text() != "", "warning %d is not among those of clause 4.9.2 that are known here", w.Code)
			in.unless(w.Code.Text() == "" || strings.EqualFold(w.Text, w.Code.Text()),
				"the text of warning %d is not %q (clause 4.9.2)", w.Code, w.Code.Text())
		}
	}
}

// service checks the headers that name the service of a request type.
func (in *inspection) service(req *sip.Request) {
	var icsi mcdata.ICSI
	var tag string
	switch t := in.body.Info.RequestType; {
	case in.body.Info.Video:
		icsi, tag = mcdata.ServiceVideo, "g.3gpp.mcvideo"
	case strings.Contains(string(t), "-sds"):
		icsi, tag = mcdata.ServiceSDS, "g.3gpp.mcdata.sds"
	case strings.Contains(string(t), "-fd"):
		icsi, tag = mcdata.ServiceFD, "g.3gpp.mcdata.fd"
	default:
		in.unless(slices.Contains([]info.RequestType{"", info.DiscoveryRequest, info.DiscoveryResponse, info.Notify}, t), "<request-type> %.40q is not known here", t)
		return
	}
	var accepted, named []string
	for value := range sipmsg.Values(in.Message, "Accept-Contact") {
		accepted = append(accepted, preference(value)...)
	}
	for _, header := range []string{"P-Preferred-Service", "P-Asserted-Service", "P-Asserted-Service-Id"} {
		named = append(named, strings.ToLower(sipmsg.Field(in.Message, header)))
	}
	in.unless(slices.Contains(named, string(icsi)), "neither P-Preferred-Service nor P-Asserted-Service is %s (clause 6.2.4.1)", icsi)
	// A server's word on a file's end needs only the identifier (clause 10.2.4.4.2 step 17b).
	ends := slices.ContainsFunc(in.body.Parts, func(p Part) bool { return len(p.Fields) > 0 && p.Fields[0].Value == "FD HTTP TERMINATION" })
	for _, feature := range []string{tag, "g.3gpp.icsi-ref=" + string(icsi)} {
		in.unless(slices.Contains(accepted, feature+";require;explicit") || ends && feature == tag,
			"no Accept-Contact has %s with require and explicit (clause 6.2.4.1)", feature)
	}
	if req.IsInvite() {
		contact := features(sipmsg.Field(in.Message, "Contact"))
		in.unless(slices.Contains(contact, tag) && slices.Contains(contact, "g.3gpp.icsi-ref="+string(icsi)), "Contact lacks the service's two feature tags (clause 9.2.3.2.3 step 1)")
	}
}

// bodies checks the parts and elements that a request type needs at every hop.
func (in *inspection) bodies(req *sip.Request) {
	p := in.body.Info
	var needs []mime.Type
	switch t := string(p.RequestType); {
	case req.IsInvite() && strings.Contains(t, "-fd"):
		needs = []mime.Type{mime.TypeSDP, mime.TypeSignalling}
	case req.IsInvite():
		needs = []mime.Type{mime.TypeSDP}
	case strings.HasSuffix(t, "-sds"):
		needs = []mime.Type{mime.TypeSignalling, mime.TypePayload}
	case strings.HasSuffix(t, "-fd"):
		needs = []mime.Type{mime.TypeSignalling}
	}
	for _, t := range needs {
		in.unless(in.body.has(t), "a request of this type needs a body of %s", t)
	}
	if fromClient := p.CallingUser == ""; fromClient && strings.HasPrefix(string(p.RequestType), "group-") {
		in.unless(p.RequestURI != "", "a group's request has no <mcdata-request-uri> (clause 9.2.2.2.1)")
		in.unless(p.ClientID != "", "a group's request has no <mcdata-client-id> (clause 9.2.2.2.1)")
	} else if fromClient && strings.HasPrefix(string(p.RequestType), "one-to-one-") && p.RequestURI == "" {
		in.unless(in.body.has(mime.TypeResourceLists), "a one-to-one request has no resource list (clause 9.2.2.2.1)")
	}
	for _, id := range []info.URI{p.RequestURI, p.CallingUser, p.CallingGroup} {
		_, err := uri.Canonical(string(id))
		in.unless(id == "" || err == nil, "an identity in the body cannot be read: %v", err)
	}
}
