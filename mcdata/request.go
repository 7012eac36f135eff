package mcdata

import (
	"fmt"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/refer"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// Request is a SIP request with its body split and its mcdata-info read, once
// for the Router and the procedure both.
type Request struct {
	SIP  *sip.Request
	Body mime.Body    // of a REFER, that of the INVITE which it stands for
	Info *info.Params // nil without an mcdata-info or mcvideo-info part

	untrusted bool
}

// ReadRequest reads req as a function in the given role. Pass its error to Unreadable.
func ReadRequest(req *sip.Request, role Role, limits Limits) (*Request, error) {
	size, err := sipmsg.Measure(req)
	if limit := limits.MessageSizeFor(role); size > limit {
		return nil, fmt.Errorf("a request of %d octets is %w of %d", size, mime.ErrTooLarge, limit)
	}
	if err == nil {
		err = sipmsg.Check(req)
	}
	if err != nil {
		return nil, err
	}
	r := &Request{SIP: req}
	if r.Body, err = mime.Parse(sipmsg.Field(req, "Content-Type"), req.Body(), limits.Body); err != nil {
		return nil, err
	}
	if id := sipmsg.Field(req, "Content-ID"); id != "" && len(r.Body.Parts) == 1 && r.Body.Parts[0].ID == "" {
		r.Body.Parts[0].ID = mime.ContentID(strings.Trim(sipmsg.Clean(id), "<> "))
	}
	if req.Method == sip.REFER {
		r.Body, err = refer.Unpack(req, r.Body, limits.Body)
	}
	if err == nil {
		r.Info, err = info.In(r.Body, limits.Body)
	}
	if err != nil {
		return nil, err
	}
	return r, nil
}

// FromCore is false if the Router was told that a request for the originating function did not come from the SIP core.
func (r *Request) FromCore() bool { return !r.untrusted }

// Asserted returns the identities in P-Asserted-Identity, or none if the
// Router was told that the request did not come from the SIP core.
func (r *Request) Asserted() ([]PublicID, error) {
	if r.untrusted {
		return nil, nil
	}
	var ids []PublicID
	for value := range sipmsg.Values(r.SIP, "P-Asserted-Identity") {
		id, err := Parse[PublicID](sipmsg.AddressURI(value))
		if err != nil {
			return nil, fmt.Errorf("P-Asserted-Identity: %w", err)
		}
		// RFC 3325 section 9.1. The bound also caps the look-ups that one request causes.
		if ids = append(ids, id); len(ids) > 2 {
			return nil, fmt.Errorf("P-Asserted-Identity has %s as a third identity", id)
		}
	}
	return ids, nil
}
