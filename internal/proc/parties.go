package proc

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mime/tlv"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// Has reports whether the request has a part of each type.
func (c *Call) Has(types ...mime.Type) bool {
	for _, t := range types {
		if c.Req.Body.First(t) == nil {
			return false
		}
	}
	return true
}

// HasInfo reports whether the request has mcdata-info.
func (c *Call) HasInfo() bool { return c.Has(mime.TypeInfo) }

// ReadCaller takes the caller from <mcdata-calling-user-id>.
func (c *Call) ReadCaller() (err error) {
	c.Caller, err = Identity[mcdata.UserID]("<mcdata-calling-user-id>", c.Info.CallingUser)
	c.Info.CallingUser = info.URI(c.Caller)
	return err
}

// ReadTarget takes the recipient from <mcdata-request-uri>.
func (c *Call) ReadTarget() (err error) {
	c.Target, err = Identity[mcdata.UserID]("<mcdata-request-uri>", c.Info.RequestURI)
	return err
}

// ReadGroup takes the group from <mcdata-request-uri>.
func (c *Call) ReadGroup() (err error) {
	c.GroupID, err = Identity[mcdata.GroupID]("<mcdata-request-uri>", c.Info.RequestURI)
	c.Info.RequestURI = info.URI(c.GroupID)
	return err
}

// ReadCallingGroup takes the group from <mcdata-calling-group-id>, if that is present.
func (c *Call) ReadCallingGroup() (err error) {
	if c.Info.CallingGroup != "" {
		c.GroupID, err = Identity[mcdata.GroupID]("<mcdata-calling-group-id>", c.Info.CallingGroup)
	}
	return err
}

// ReadList reads the resource list, if there is one. If it has exactly one
// entry, that is the Target.
func (c *Call) ReadList() error {
	part, err := c.Req.Body.One(mime.TypeResourceLists)
	if part != nil {
		c.List, err = resourcelists.Parse(part.Data, c.Env.Limits.Body)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	if len(c.List) == 1 {
		c.Target, err = Identity[mcdata.UserID]("the resource list's entry", c.List[0].URI)
	}
	return err
}

// ListNamesOne reports whether ReadList found exactly one entry.
func (c *Call) ListNamesOne() bool { return len(c.List) == 1 }

// Holders returns the users for whom an alias is active.
func (c *Call) Holders(ctx context.Context, alias mcdata.Alias) ([]mcdata.UserID, error) {
	if c.Env.Aliases == nil {
		return nil, nil
	}
	users, err := c.Env.Aliases.AliasHolders(ctx, alias)
	return lookedUp("a functional alias", users, err)
}

// ProfileOf returns a user's profile, or the empty one.
func (c *Call) ProfileOf(ctx context.Context, user mcdata.UserID) (mcdata.Profile, error) {
	if c.Env.Profiles == nil {
		return mcdata.Profile{}, missing("Profiles")
	}
	p, err := c.Env.Profiles.Profile(ctx, user)
	return lookedUp("a profile", p, err)
}

// SignallingType returns the type of a request's first signalling part, or 0.
func SignallingType(req *mcdata.Request) tlv.MessageType {
	if part := req.Body.First(mime.TypeSignalling); part != nil {
		return tlv.TypeOf(part.Data)
	}
	return 0
}

// RequestType returns a request's <request-type>, or "".
func RequestType(req *mcdata.Request) info.RequestType {
	if req.Info == nil {
		return ""
	}
	return req.Info.RequestType
}

// TakeListedGroup makes the list's one entry the group, and drops the list (clause 9.2.5.1.1).
func (c *Call) TakeListedGroup() error {
	if !c.ListNamesOne() {
		return nil
	}
	c.ReplaceParts(mime.TypeResourceLists)
	c.Info.RequestURI, c.List, c.Target = info.URI(c.Target), nil, ""
	return c.ReadGroup()
}
