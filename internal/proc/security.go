package proc

import (
	"context"
	"encoding/base64"
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Secured is a client's keys for one communication. The zero Secured is for clear text.
type Secured struct {
	Keys    mcdata.SecurityContext
	Key     mcdata.KeyID
	message []byte // the I_MESSAGE to send
}

// NotAuthentic is the refusal of what has no sound key.
func NotAuthentic(cause error) *mcdata.Rejection {
	return &mcdata.Rejection{Status: sip.StatusNotAcceptableHere, Warning: warning.KeyMessageNotAuthentic, Err: cause}
}

// Protects reports whether a client's communication must be protected.
func (c *Call) Protects() bool { return c.Env.Client.Security != nil && c.ForUser() }

// ReadKeys gets those with a peer.
func (c *Call) ReadKeys(ctx context.Context, peer mcdata.UserID) (err error) {
	c.Secured.Keys, err = c.Env.Client.Security.With(ctx, peer, c.Env)
	return err
}

// StoreKeys puts their changes into the Outcome, in place of earlier ones.
func (c *Call) StoreKeys() {
	for _, w := range c.Secured.Keys.Writes() {
		c.Out.Effects = append(slices.DeleteFunc(c.Out.Effects, func(earlier store.Write) bool { return earlier.Key == w.Key }), w)
	}
}

// ChooseKey is step 7c of clause 9.2.3.2.3, up to the PCK-ID. A request for an
// alias is only redirected, so its key is one that nobody gets.
func (c *Call) ChooseKey(ctx context.Context) error {
	peer := c.Target
	if c.CallsAlias() {
		peer = ""
	}
	err := c.ReadKeys(ctx, peer)
	if err == nil && c.Secured.Key == 0 {
		c.Secured.Key, err = c.Secured.Keys.Key()
		c.StoreKeys()
	}
	return err
}

// OfferKey is the whole of that step.
func (c *Call) OfferKey(ctx context.Context) error {
	err := c.ChooseKey(ctx)
	if err == nil {
		c.Secured.message, err = c.Secured.Keys.Introduce(ctx, c.Secured.Key)
		c.StoreKeys()
	}
	return err
}

// AcceptKey takes the I_MESSAGE of a one-to-one request, or finds the key that it does without.
func (c *Call) AcceptKey(ctx context.Context) error {
	message, err := c.keyMessage()
	switch {
	case !c.ForUser() || !c.Protects() && message == nil && err == nil:
		return nil
	case err != nil:
		return NotAuthentic(err)
	case !c.Protects():
		return NotAuthentic(errors.New("this client has no keys"))
	}
	if err = c.ReadKeys(ctx, c.Caller); err == nil {
		c.Secured.Key, err = c.Secured.Keys.Accept(ctx, message)
		c.StoreKeys()
	}
	return err
}

// keyMessage is in the offer (RFC 4567 section 3.1), or else a part.
func (c *Call) keyMessage() ([]byte, error) {
	if c.Offer != nil {
		for _, a := range c.Offer.KeyAttributes() {
			if words := strings.Fields(a.Value); len(words) == 2 && strings.EqualFold(words[0], "mikey") {
				return base64.RawStdEncoding.DecodeString(strings.TrimRight(words[1], "="))
			}
		}
	}
	part, err := c.Req.Body.One(mime.TypeMIKEY)
	if part == nil {
		return nil, err
	}
	return append([]byte{}, part.Data...), nil
}

// inParts adds any I_MESSAGE to a MESSAGE's parts.
func (s Secured) inParts(parts []mime.Part) []mime.Part {
	if s.message == nil {
		return parts
	}
	return append(slices.Clip(parts), mime.Part{Type: mime.TypeMIKEY, Data: s.message})
}

// inOffer adds it to an INVITE's offer.
func (s Secured) inOffer(media session.Service) session.Service {
	if s.message != nil {
		media.Offered = append(slices.Clip(media.Offered), msrp.Attribute{Name: msrp.KeyManagement, Value: "mikey " + base64.StdEncoding.EncodeToString(s.message)})
	}
	return media
}
