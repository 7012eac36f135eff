package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

// lifetime is a value of Expires, in seconds.
type lifetime uint32

const (
	forever         lifetime = math.MaxUint32
	defaultLifetime lifetime = 3600
)

func (l lifetime) header(name string) sip.Header {
	return sip.NewHeader(name, strconv.FormatUint(uint64(l), 10))
}

func (l lifetime) from(now time.Time) time.Time {
	return now.Add(time.Duration(l) * time.Second).Truncate(time.Millisecond)
}

// maxIdentifier bounds what a client chooses and we store: its ID, a <p-id>, a URI.
const maxIdentifier = 256

// request is a procedure's state.
type request struct {
	proc.Call
	ledger

	expires lifetime
	public  mcdata.PublicID
	client  mcdata.ClientID
	tag     string // the entity-tag that the answer gives

	presence *pidf.Document
	groups   []mcdata.GroupID
}

func newRequest() *request { return new(request) }

func (r *request) ends() bool  { return r.expires == 0 }
func (r *request) lasts() bool { return r.expires != 0 }

func (r *request) self() mcdata.PSI { return r.Self(r.Env.PSI.Participating) }

// selfFor is self where there may be no request, as when a timer fires.
func (r *request) selfFor(user *roster.Roster) mcdata.PSI {
	return cmp.Or(r.Env.PSI.Participating, user.Self)
}

func (r *request) readExpires(context.Context) error {
	return r.takeExpires(sipmsg.Field(r.Req.SIP, "Expires"))
}

func (r *request) takeExpires(value string) error {
	if r.expires, value = defaultLifetime, strings.TrimSpace(value); value == "" {
		return nil
	}
	seconds, err := strconv.ParseUint(value, 10, 32) // a larger number gives the largest
	if r.expires = lifetime(seconds); err != nil && !errors.Is(err, strconv.ErrRange) {
		return mcdata.Unreadable(fmt.Errorf("the Expires header, %.20q, is not a number of seconds", value))
	}
	return nil
}

// isForEverOrEnds is the check of Expires in clauses 8.3.2.3 and 8.3.3.3.
func (r *request) isForEverOrEnds(ctx context.Context) error {
	if err := r.readExpires(ctx); err != nil || r.expires == 0 || r.expires == forever {
		return err
	}
	return &mcdata.Rejection{Status: sip.StatusIntervalToBrief, Headers: []sip.Header{forever.header("Min-Expires")}}
}

func clientIn[S ~string](element string, written S) (mcdata.ClientID, error) {
	if len(written) > maxIdentifier || strings.ContainsFunc(string(written), func(c rune) bool { return c <= ' ' }) {
		return "", mcdata.Unreadable(fmt.Errorf("%s has a space, or more than %d octets", element, maxIdentifier))
	}
	return proc.ClientID(written), nil
}

func (r *request) readClient(context.Context) (err error) {
	r.client, err = clientIn("<mcdata-client-id>", r.Info.ClientID)
	return err
}

func (r *request) readPresence() error {
	part, err := r.Req.Body.One(mime.TypePIDF)
	if part != nil {
		r.presence = new(pidf.Document)
		*r.presence, err = pidf.Parse(part.Data, r.Env.Limits.Body)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	return nil
}

// matchTag returns the publication that the request modifies (RFC 3903), or "".
func (r *request) matchTag() string {
	return strings.TrimSpace(sipmsg.Field(r.Req.SIP, "SIP-If-Match"))
}

var noSuchPublication = proc.Refusal{Status: 412, Cause: "SIP-If-Match names no publication"}

func (r *request) newTag(context.Context) (err error) {
	r.tag, err = sipmsg.Tag(r.Env.Rand)
	return err
}

// accept answers 200, and puts what has changed into the Outcome.
func (r *request) accept(ctx context.Context) error {
	if err := r.Respond(sip.StatusOK); err != nil {
		return err
	}
	if r.Out.Response.AppendHeader(r.expires.header("Expires")); r.tag != "" {
		r.Out.Response.AppendHeader(sip.NewHeader("SIP-ETag", r.tag))
	}
	return r.conclude(ctx)
}

// directContact returns where to reach a client that has come without a SIP core.
// It is never on another host than the request's own.
func (r *request) directContact() mcdata.Address {
	req := r.Req.SIP
	source, err1 := netip.ParseAddrPort(req.MessageData.Source())
	contact, err2 := sipmsg.Contact(req)
	host, err3 := netip.ParseAddr(strings.Trim(contact.Host, "[]"))
	if errors.Join(err1, err2, err3) != nil || host.Unmap() != source.Addr().Unmap() || contact.Port < 1 || contact.Port > math.MaxUint16 ||
		len(slices.Collect(sipmsg.Values(req, "Via"))) != 1 {
		return ""
	}
	return mcdata.Address(net.JoinHostPort(host.String(), strconv.Itoa(contact.Port)))
}
