package proc

import (
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Sender builds requests in one name, for one service.
type Sender struct {
	from    sip.Uri
	headers []sip.Header

	// Successive requests mostly go to the same place.
	lastTo  string
	lastURI sip.Uri
}

// NewSender returns a Sender that asserts id.
func NewSender[T mcdata.PSI | mcdata.PublicID](id T, s *Service) (Sender, error) {
	from, text, err := parseURI(string(id))
	if err != nil {
		return Sender{}, fmt.Errorf("the sender's own identity: %w", err)
	}
	asserted := sip.NewHeader("P-Asserted-Identity", "<"+text+">")
	return Sender{from: from, headers: append(append(make([]sip.Header, 0, 4), asserted, s.asserted), s.accept...)}, nil
}

// NewClientSender returns a Sender for a client (clause 6.2.4.1).
func NewClientSender(client mcdata.Client, s *Service) (Sender, error) {
	from, text, err := parseURI(string(client.PublicID))
	if err != nil {
		return Sender{}, fmt.Errorf("the client's public identity: %w", err)
	}
	headers := append([]sip.Header{sip.NewHeader("P-Preferred-Identity", "<"+text+">"), s.preferred}, s.accept...)
	if client.AssertIdentity {
		headers = append(headers, sip.NewHeader("P-Asserted-Identity", "<"+text+">"))
	}
	return Sender{from: from, headers: headers}, nil
}

// CopyPreferences adds req's Reject-Contact and Resource-Priority values, and the Accept-Contact
// values that are about more than the service (clause 6.3.2.1).
func (b *Sender) CopyPreferences(req *sip.Request, s *Service) {
	for value := range sipmsg.Values(req, "Accept-Contact") {
		if value != s.acceptTag.Value() && value != s.acceptICSI.Value() && !s.isAllOf(value) {
			b.headers = append(b.headers, sipmsg.Header("Accept-Contact", value))
		}
	}
	for _, name := range [...]string{"Reject-Contact", "Resource-Priority"} {
		for value := range sipmsg.Values(req, name) {
			b.headers = append(b.headers, sipmsg.Header(name, value))
		}
	}
}

// Add gives the requests a further header, unless its value is empty.
func (b *Sender) Add(name, value string) {
	if value != "" {
		b.headers = append(b.headers, sipmsg.Header(name, value))
	}
}

// Request returns a new request, still without a body.
func (b *Sender) Request(env *mcdata.Env, method sip.RequestMethod, to string) (*sip.Request, error) {
	return b.request(env, method, to, Body{})
}

func (b *Sender) request(env *mcdata.Env, method sip.RequestMethod, to string, body Body) (*sip.Request, error) {
	if to != b.lastTo || to == "" {
		parsed, _, err := parseURI(to)
		if err != nil {
			return nil, fmt.Errorf("the next function's identity: %w", err)
		}
		b.lastTo, b.lastURI = to, parsed
	}
	return sipmsg.Content{Headers: b.headers, Type: body.ContentType, Body: body.Data}.Request(env.Rand, method, &b.from, &b.lastURI)
}

func parseURI(s string) (sip.Uri, string, error) {
	if user, host, plain := uri.Plain(s); plain {
		return sip.Uri{Scheme: "sip", User: user, Host: host}, s, nil
	}
	text, err := uri.Canonical(s)
	if err != nil {
		return sip.Uri{}, "", err
	}
	// It plays no part in the identity, but the SIP core routes on it.
	if user, _ := sipmsg.Param(s, "user"); strings.EqualFold(user, "phone") {
		text += ";user=phone"
	}
	var parsed sip.Uri
	err = sip.ParseUri(text, &parsed)
	return parsed, text, err
}

// Message adds a MESSAGE to the Outcome.
func (c *Call) Message(from *Sender, to string, body Body) (*sip.Request, error) {
	req, err := from.request(c.Env, sip.MESSAGE, to, body)
	if err != nil {
		return nil, err
	}
	c.Out.Requests = append(c.Out.Requests, req)
	return req, nil
}
