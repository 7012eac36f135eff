package proc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// CallerIsBound finds the caller from the asserted identity and the client ID.
func (c *Call) CallerIsBound(ctx context.Context) (bool, error) {
	if c.Env.Bindings == nil {
		return false, missing("Bindings")
	}
	asserted, err := c.Req.Asserted()
	if err != nil {
		return false, mcdata.Unreadable(err)
	}
	for _, id := range asserted {
		bindings, err := c.bindingsAt(ctx, id)
		if err != nil {
			return false, err
		}
		for _, b := range bindings {
			user, err := mcdata.Parse[mcdata.UserID](string(b.User))
			switch {
			case err != nil:
				return false, fmt.Errorf("the user bound to %s: %w", id, err)
			case c.Caller == "":
				c.Caller, c.Binding = user, b
				c.Binding.PublicID = id
			case c.Caller != user:
				return false, mcdata.Unreadable(errors.New("P-Asserted-Identity and <mcdata-client-id> fit more than one user"))
			}
		}
	}
	switch {
	case c.Caller != "":
	case len(asserted) == 0:
		c.Why = errors.New("no P-Asserted-Identity, or none from a trusted address")
	default:
		c.Why = fmt.Errorf("no live binding for %v and client %q", asserted, c.Info.ClientID)
	}
	return c.Caller != "", nil
}

// FindControlling finds the controlling function of the group, or else of the
// one-to-one communications that host starts. A PSI that the client names is
// never used.
func (c *Call) FindControlling(ctx context.Context, host mcdata.UserID) (bool, error) {
	psi, err := c.PSIs().Controlling, error(nil)
	if routing := c.routing(); routing != nil && c.ForGroup() {
		psi, err = routing.ControllingForGroup(ctx, c.GroupID)
	} else if routing != nil {
		psi, err = routing.ControllingForUser(ctx, host)
	}
	c.Controlling, err = lookedUp("the controlling function", psi, err)
	return c.Controlling != "", err
}

// FindOwnControlling is FindControlling for what the caller starts.
func (c *Call) FindOwnControlling(ctx context.Context) (bool, error) {
	return c.FindControlling(ctx, c.Caller)
}

// FindSendersControlling finds the function that handled what is reported on.
// Without a sender to go by, the notifier's own gets to refuse the request.
func (c *Call) FindSendersControlling(ctx context.Context) (bool, error) {
	found, err := c.FindControlling(ctx, cmp.Or(c.Target, c.Caller))
	if found || err != nil || c.ForUser() || c.routing() == nil {
		return found, err
	}
	// A group that Routing does not know may be an ad hoc one, which is at its sender's function.
	sender := Call{Env: c.Env}
	found, err = sender.FindControlling(ctx, cmp.Or(c.Target, c.Caller))
	c.Controlling = sender.Controlling
	return found, err
}

// AssertNotifier is AssertCaller, but keeps the group, which the controlling function checks.
func (c *Call) AssertNotifier(ctx context.Context) error {
	if err := c.AssertCaller(ctx); err != nil {
		return err
	}
	c.Info.CallingGroup = info.URI(c.GroupID)
	return c.KeepAliasIfActive(ctx)
}

// MayTransmit is clause 11.1 step 1. It reads the caller's profile.
func (c *Call) MayTransmit(ctx context.Context) (ok bool, err error) {
	c.Profile, err = c.ProfileOf(ctx, c.Caller)
	return c.Profile.Allows(mcdata.AllowTransmitData), err
}

// WithinOneToOneLimit is clause 11.1 step 7.
func (c *Call) WithinOneToOneLimit() bool { return c.Profile.MaxOneToOne.Allows(c.Size) }

// MaySendToListed is clause 11.1 step 1A. A request for an alias is only
// redirected, and the one for its holder is checked.
func (c *Call) MaySendToListed() bool {
	if c.CallsAlias() {
		return true
	}
	for _, e := range c.List {
		if !c.Profile.MaySendTo(mcdata.UserID(e.URI)) {
			return false
		}
	}
	return true
}

// AssertCaller replaces whatever the client claimed with the caller's real ID.
// The access token is the client's secret, and stays here.
func (c *Call) AssertCaller(context.Context) error {
	c.Info.RemoveAsserted()
	c.Info.AccessToken, c.Info.CallingUser = "", info.URI(c.Caller)
	// Nobody authorises these in another MESSAGE, which they could make an alert at its recipient (clause 6.3.1).
	if c.Req.SIP.Method == sip.MESSAGE && !IsAlert(c.Req) {
		mcdata.Routine.Mark(&c.Info, mcdata.Routine)
	}
	return nil
}

// KeepAliasIfActive removes a functional alias that the caller does not hold.
func (c *Call) KeepAliasIfActive(ctx context.Context) (err error) {
	c.Info.Alias, err = c.aliasIfHeld(ctx, "<functional-alias-URI>", c.Info.Alias, c.Caller)
	return err
}

func (c *Call) aliasIfHeld(ctx context.Context, element string, written info.URI, user mcdata.UserID) (info.URI, error) {
	if written == "" {
		return "", nil
	}
	alias, err := Identity[mcdata.Alias](element, written)
	if err != nil {
		return "", err
	}
	holders, err := c.Holders(ctx, alias)
	if !slices.ContainsFunc(holders, func(u mcdata.UserID) bool { return uri.Same(u, user) }) {
		return "", err
	}
	return info.URI(alias), nil
}
