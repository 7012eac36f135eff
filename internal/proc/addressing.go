package proc

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Addressee is whom a client's user has named.
type Addressee struct {
	To       mcdata.UserID
	ToAlias  mcdata.Alias
	Group    mcdata.GroupID
	AdHoc    mcdata.AdHoc
	As       mcdata.Alias
	Priority info.Priority
	Urgency  mcdata.Urgency
	// Redirected is the alias that a server has resolved to To.
	Redirected mcdata.Alias
}

// Holder returns the Addressee for the user that a server has resolved ToAlias to.
func (a Addressee) Holder(user mcdata.UserID) Addressee {
	a.To, a.ToAlias, a.Redirected = user, "", a.ToAlias
	return a
}

// Types are a service's request types.
type Types struct{ OneToOne, Group, AdHoc info.RequestType }

// Address fills Info, with whichever request type applies, and any List.
func (c *Call) Address(a Addressee, types Types) (err error) {
	named := slices.DeleteFunc([]string{string(a.To), string(a.ToAlias), string(a.Group)}, func(id string) bool { return id == "" })
	c.Caller, c.Urgency = uri.Key(c.Env.Client.User), a.Urgency
	c.Info = info.Params{Video: c.Info.Video, Alias: info.URI(a.As), CalledAlias: info.URI(a.Redirected), RequestedPriority: a.Priority}
	if len(named) == 0 && (a.AdHoc.IsSet() || types.OneToOne == "") {
		return c.addressAdHoc(a.AdHoc, types.AdHoc)
	} else if len(named) != 1 || a.AdHoc.IsSet() {
		return errors.New("exactly one of To, ToAlias, Group and AdHoc is needed")
	}
	if c.Target, err = mcdata.Parse[mcdata.UserID](named[0]); err != nil {
		return fmt.Errorf("the addressee: %w", err)
	}
	if a.Group != "" {
		c.GroupID, c.Target = mcdata.GroupID(c.Target), ""
		c.Info.RequestType, c.Info.RequestURI = types.Group, info.URI(c.GroupID)
		return nil
	}
	if c.Info.RequestType = types.OneToOne; a.ToAlias != "" {
		c.Info.CallToAlias = info.True
	}
	c.List = resourcelists.List{{URI: resourcelists.URI(c.Target)}}
	return nil
}

// WithList returns parts after the List, if there is one.
func (c *Call) WithList(parts ...mime.Part) []mime.Part {
	if c.List == nil {
		return parts
	}
	return append([]mime.Part{c.List.Part()}, parts...)
}

// FillIDs generates those that are zero.
func (c *Call) FillIDs(conversation *tlv.ConversationID, message *tlv.MessageID) error {
	for _, id := range [...]*uuid.UUID{(*uuid.UUID)(conversation), (*uuid.UUID)(message)} {
		if *id != uuid.Nil {
			continue
		}
		if err := sipmsg.Random(c.Env.Rand, id[:]); err != nil {
			return err
		}
		id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // version 4 (RFC 4122 section 4.4)
	}
	return nil
}

// KnowsProfile reports whether a client can check its own permissions.
func (c *Call) KnowsProfile() bool { return c.Env.Profiles != nil }

// ReadOwnGroup leaves a group whose document the client lacks to the server.
func (c *Call) ReadOwnGroup(ctx context.Context) (err error) {
	if err = c.NoteGroup(ctx); err != nil || c.Env.Groups == nil {
		return err
	}
	c.Group, err = c.Env.Groups.Group(ctx, c.GroupID)
	if c.knowsGroup = err == nil; err != nil && !errors.Is(err, mcdata.ErrNotFound) {
		return fmt.Errorf("looking up the group: %w", err)
	}
	return nil
}

// KnowsGroup reports whether ReadOwnGroup has found the document.
func (c *Call) KnowsGroup() bool { return c.knowsGroup }
