package proc

import (
	"cmp"
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// CallsAlias reports whether the list's entry is a functional alias.
func (c *Call) CallsAlias() bool { return c.Info.CallToAlias == info.True }

// AliasHasHolder replaces the Target, an alias, with a user who holds it.
func (c *Call) AliasHasHolder(ctx context.Context) (bool, error) {
	holders, err := c.Holders(ctx, mcdata.Alias(c.Target))
	for _, user := range holders {
		if !uri.Same(user, c.Caller) {
			c.Target = uri.Key(user)
			return true, nil
		}
	}
	return false, err
}

// RedirectToTarget answers 300 with the Target, for the client to try.
func (c *Call) RedirectToTarget(context.Context) error {
	if err := c.Respond(300); err != nil {
		return err
	}
	body := info.Params{RequestURI: info.URI(c.Target)}
	sipmsg.SetBody(c.Out.Response, string(mime.TypeInfo), body.Marshal())
	return ErrFinished
}

// AddressTarget makes the Target the one recipient. The alias under which the
// client says that it called is kept only if the Target holds it.
func (c *Call) AddressTarget(ctx context.Context) (err error) {
	c.Targets = []mcdata.UserID{c.Target}
	c.Info.CalledAlias, err = c.aliasIfHeld(ctx, "<called-functional-alias-URI>", c.Info.CalledAlias, c.Target)
	return err
}

// Self returns the function's own PSI: the configured one, or else the one that
// the request came to.
func (c *Call) Self(configured mcdata.PSI) mcdata.PSI {
	if configured != "" {
		return configured
	}
	return mcdata.PSI(sipmsg.Target(c.Req.SIP))
}

// terminatingFor returns where a request for user goes, or "" if nowhere.
func (c *Call) terminatingFor(ctx context.Context, user mcdata.UserID) (mcdata.PSI, error) {
	if c.routing() == nil {
		return cmp.Or(c.PSIs().Terminating, c.PSIs().Participating, mcdata.PSI(user)), nil
	}
	psi, err := c.routing().TerminatingForUser(ctx, user)
	return lookedUp("the terminating participating function", psi, err)
}

// SendToTargets is SendOnce for what a user has sent, which is worth sending again.
func (c *Call) SendToTargets(ctx context.Context, self mcdata.PSI, service *Service, parts []mime.Part) error {
	c.Out.Insist = true
	return c.SendOnce(ctx, self, service, parts)
}

// SendOnce sends a MESSAGE towards each of Targets, as clause 9.2.2.4.1 does.
// It leaves in Targets those for whom a participating function was found.
func (c *Call) SendOnce(ctx context.Context, self mcdata.PSI, service *Service, parts []mime.Part) error {
	c.addressFromControlling()
	body, err := newTemplate(&c.Info, parts, cmp.Or(cmp.Or(c.Targets...), "-"))
	if err != nil {
		return err
	}
	from, err := NewSender(self, service)
	if err != nil {
		return err
	}
	first := len(c.Out.Requests)
	c.Out.Requests = slices.Grow(c.Out.Requests, len(c.Targets))
	err = c.eachTarget(ctx, func(user mcdata.UserID, psi mcdata.PSI) error {
		_, err := c.Message(&from, string(psi), Body{body.ContentType, body.addressedTo(user)})
		return err
	})
	if err != nil {
		return err
	}
	return c.checkGrowth(c.Out.Requests[first])
}

// SendToReachable is SendOnce for the server's own news. Whether they can be reached decides nothing.
func (c *Call) SendToReachable(ctx context.Context, self mcdata.PSI, service *Service, parts []mime.Part) error {
	err := c.SendOnce(ctx, self, service, parts)
	if _, refused := err.(*mcdata.Rejection); refused && len(c.Targets) == 0 { //nolint:errorlint // one that is wrapped is a failed look-up
		return nil
	}
	return err
}

// Aside returns a Call for sending something else about the same group, without disturbing c.
func (c *Call) Aside() *Call { return &Call{Env: c.Env, Now: c.Now, GroupID: c.GroupID} }

// Join adds the requests of such a Call, and returns err.
func (c *Call) Join(aside *Call, err error) error {
	c.Out.Requests = append(c.Out.Requests, aside.Out.Requests...)
	return err
}

// addressFromControlling makes Info that of a request towards a recipient.
func (c *Call) addressFromControlling() {
	c.Info.CallingGroup, c.Info.AccessToken = info.URI(c.GroupID), ""
	c.Info.UsedPriority, c.Info.RequestedPriority = c.Info.RequestedPriority, ""
}

// eachTarget calls use for each of Targets that has a participating function, and drops the others.
func (c *Call) eachTarget(ctx context.Context, use func(mcdata.UserID, mcdata.PSI) error) error {
	reached := c.Targets[:0]
	for _, user := range c.Targets {
		psi, err := c.terminatingFor(ctx, user)
		if err != nil {
			return err
		}
		if psi == "" {
			continue
		}
		if err := use(user, psi); err != nil {
			return err
		}
		reached = append(reached, user)
	}
	if c.Targets = reached; len(reached) == 0 {
		return &mcdata.Rejection{Status: sip.StatusNotFound, Cause: "no participating function serves the recipient"}
	}
	return nil
}

// checkGrowth refuses what would be accepted here and then be too large for
// the next functions, whose extra room is for the headers.
func (c *Call) checkGrowth(onward *sip.Request) error {
	limit := c.Env.Limits.MessageSizeFor(mcdata.RoleControlling)
	if len(onward.Body()) > limit {
		return &mcdata.Rejection{Status: sip.StatusRequestEntityTooLarge, Cause: "the body is over the size limit once it is addressed to its recipient"}
	}
	return nil
}
