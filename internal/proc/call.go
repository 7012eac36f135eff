package proc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/session"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// Call is one run of a procedure: its inputs, what the steps so far have
// learned, and the Outcome being built.
type Call struct {
	Env  *mcdata.Env
	Req  *mcdata.Request // nil for a user's action or a timer
	Now  time.Time
	role mcdata.Role
	Out  mcdata.Outcome
	// Why is what a failing check has to add for the log.
	Why error

	// Info is a copy of the request's, for the steps to edit and send on.
	Info info.Params
	// Signalling, if set, goes on in place of the request's.
	Signalling []byte
	List       resourcelists.List
	Offer      *session.SDP
	Size       int64 // the octets that clause 11.1 limits

	Caller   mcdata.UserID
	Binding  mcdata.Binding     // the caller's
	Profile  mcdata.Profile     // the caller's
	Urgency  mcdata.Urgency     // that a client asks for
	Secured  Secured            // at a client
	standing mcdata.LiveSession // the pre-established session of a REFER
	// Controlling is the function that the request goes to next.
	Controlling mcdata.PSI

	AdHoc         bool                           // the group has no document, and its GroupID is known only from the controlling function on
	Session       mcdata.PSI                     // the one to rejoin
	CalledAliases map[mcdata.UserID]mcdata.Alias // of an ad hoc group
	GroupID       mcdata.GroupID                 // "" for one-to-one
	Group         mcdata.Group
	Member        mcdata.Member // the caller's entry in Group
	affiliations  []mcdata.Affiliation
	knowsGroup    bool

	Target   mcdata.UserID    // the one recipient
	Targets  []mcdata.UserID  // all of them
	Contacts []mcdata.Binding // Target's
}

func (c *Call) call() *Call { return c }

func (c *Call) receive(req *mcdata.Request, env *mcdata.Env) {
	c.Req, c.Env = req, env
	c.Tolerate(req.Body.Departures...)
	if req.Info != nil {
		c.Info = *req.Info
		c.Tolerate(req.Info.Departures...)
	}
}

func (c *Call) sip() *sip.Request {
	if c.Req == nil {
		return nil
	}
	return c.Req.SIP
}

// Tolerate notes departures from the standard.
func (c *Call) Tolerate(departures ...mime.Departure) {
	if c.Env.Explain {
		c.Out.Tolerated = append(c.Out.Tolerated, departures...)
	}
}

// HasResources is the first step of a server's procedure.
func (c *Call) HasResources(ctx context.Context) error {
	if c.Env.Load == nil {
		return nil
	}
	overloaded, after := c.Env.Load.Overloaded(ctx, c.Req.SIP)
	if c.Out.Urgent = overloaded && c.isUrgent(ctx); overloaded && !c.Out.Urgent {
		return &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: after}
	}
	return nil
}

// Respond answers the request.
func (c *Call) Respond(status int) error {
	tag, err := sipmsg.Tag(c.Env.Rand)
	c.Out.Response = sipmsg.Response(c.Req.SIP, status, tag)
	return err
}

// Accept answers 202.
func (c *Call) Accept(context.Context) error { return c.Respond(sip.StatusAccepted) }

// RetainedUntil returns when something handled now can no longer be reported on.
func (c *Call) RetainedUntil() time.Time {
	return c.Now.Add(cmp.Or(c.Env.Timers.Retention, mcdata.DefaultRetention))
}

// Stored reads a record.
func (c *Call) Stored(ctx context.Context, key store.Key) (store.Record, error) {
	if c.Env.State == nil {
		return store.Record{}, nil
	}
	r, err := c.Env.State.Get(ctx, key)
	if err != nil {
		return r, fmt.Errorf("reading %s: %w", key.Kind, err)
	}
	return r, nil
}

// Store asks for a record to be written, over the version that it names.
func (c *Call) Store(key store.Key, r store.Record) {
	c.Out.Effects = append(c.Out.Effects, store.Write{Key: key, Record: r})
}

// Discard asks for a record to be deleted, if it exists.
func (c *Call) Discard(key store.Key, version store.Version) {
	if version != 0 {
		c.Out.Effects = append(c.Out.Effects, store.Write{Key: key, Record: store.Record{Version: version}, Delete: true})
	}
}

// Identity reads an identity that the request must hold.
func Identity[T mcdata.Identity, S ~string](element string, written S) (T, error) {
	if written == "" {
		return "", mcdata.Unreadable(fmt.Errorf("the request has no %s", element))
	}
	id, err := mcdata.Parse[T](string(written))
	if err != nil {
		return "", mcdata.Unreadable(fmt.Errorf("%s: %w", element, err))
	}
	return id, nil
}

// ClientID returns the one spelling of a client's ID.
func ClientID[S ~string](written S) mcdata.ClientID {
	if lower := strings.ToLower(string(written)); strings.HasPrefix(lower, "urn:uuid:") {
		return mcdata.ClientID(lower)
	}
	return mcdata.ClientID(written)
}

// lookedUp makes "not found" an empty answer, and names any other failure.
func lookedUp[T any](what string, value T, err error) (T, error) {
	var empty T
	switch {
	case errors.Is(err, mcdata.ErrNotFound):
		return empty, nil
	case err != nil:
		return empty, fmt.Errorf("looking up %s: %w", what, err)
	}
	return value, nil
}

func missing(field string) error { return fmt.Errorf("Env.%s is nil", field) } //nolint:staticcheck // Env is a name
