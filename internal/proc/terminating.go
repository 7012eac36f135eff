package proc

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// NoBinding is the refusal for a recipient who is not signed on.
var NoBinding = Refusal{Status: 404, Cause: "the recipient has no binding"}

// TargetIsBound finds the Target's Contacts. Clients that share a public
// identity and an address count once, since the SIP core forks to them.
func (c *Call) TargetIsBound(ctx context.Context) (bool, error) {
	if c.Env.Bindings == nil {
		return false, missing("Bindings")
	}
	bindings, err := c.bindingsOf(ctx, c.Target)
	for _, b := range bindings {
		same := func(o mcdata.Binding) bool { return o.Contact == b.Contact && uri.Same(o.PublicID, b.PublicID) }
		if b.Valid("", c.Now) && !slices.ContainsFunc(c.Contacts, same) {
			c.Contacts = append(c.Contacts, b)
		}
	}
	if len(c.Contacts) == 0 {
		c.Why = fmt.Errorf("no live binding for %s", c.Target)
	}
	return len(c.Contacts) > 0, err
}

// TargetTakesCaller checks the Target's list of who may address it one-to-one.
func (c *Call) TargetTakesCaller(ctx context.Context) (bool, error) {
	profile, err := c.ProfileOf(ctx, c.Target)
	return err == nil && profile.MayReceiveFrom(c.Caller), err
}
