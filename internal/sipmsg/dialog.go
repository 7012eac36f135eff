package sipmsg

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
)

// Routed is InDialog with a route set from RecordedRoutes (RFC 3261 section 12.2.1.1).
func Routed(method sip.RequestMethod, target sip.Uri, routes []string, e Ends) *sip.Request {
	if len(routes) > 0 {
		first, _ := addressOf(routes[0]) // RecordedRoutes has read it
		if _, loose := Lookup(first.UriParams, "lr"); !loose {
			target, routes = first, append(slices.Clone(routes[1:]), "<"+target.String()+">")
		}
	}
	req := InDialog(method, target, e)
	for _, route := range routes {
		req.AppendHeader(Header("Route", route))
	}
	return req
}

// Contact returns the one Contact of a message that makes or refreshes a dialog.
func Contact(m Message) (sip.Uri, error) {
	values := slices.Collect(Values(m, "Contact"))
	if len(values) != 1 {
		return sip.Uri{}, fmt.Errorf("a dialog needs one Contact, not %d", len(values))
	}
	target, err := addressOf(values[0])
	if err != nil {
		return target, fmt.Errorf("the Contact: %w", err)
	}
	return target, nil
}

// RecordedRoutes returns the values of Record-Route.
func RecordedRoutes(m Message) ([]string, error) {
	routes := slices.Collect(Values(m, "Record-Route"))
	for _, route := range routes {
		if _, err := addressOf(route); err != nil {
			return nil, fmt.Errorf("a Record-Route: %w", err)
		}
	}
	return routes, nil
}

// addressOf reads the SIP URI of a header value, without any URI headers.
func addressOf(value string) (u sip.Uri, err error) {
	text := AddressURI(value)
	if text == value {
		text, _ = Cut(value, ';') // without brackets, the parameters are the header's
	}
	at := strings.IndexByte(text, '@') + 1 // a user part may hold a question mark
	if end := strings.IndexByte(text[at:], '?'); end >= 0 {
		text = text[:at+end]
	}
	// sipgo's parser takes spaces and empty hosts.
	if _, err = uri.Canonical(text); err == nil {
		err = sip.ParseUri(strings.TrimSpace(text), &u)
	}
	if err == nil && u.Scheme != "sip" && u.Scheme != "sips" {
		err = fmt.Errorf("%.80q is not a SIP URI", text)
	}
	return u, err
}
