package proc

import (
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Each binding that signing on makes is stored twice, so that either look-up is one read.
const (
	KindUserBindings   store.Kind = "bindings-of" // by MCData ID; its timer is the next expiry
	KindPublicBindings store.Kind = "bindings-at" // by public identity
)

// SignOn is a stored binding.
type SignOn struct {
	mcdata.Binding
	Tag string // the entity-tag of its publication; "" if a REGISTER has made it
}

// SignOns is one record of them, the oldest first. Expired ones may be among them.
type SignOns struct {
	Key     store.Key
	List    []SignOn
	version store.Version
}

// LoadSignOns reads a record of either kind.
func (c *Call) LoadSignOns(ctx context.Context, key store.Key) (SignOns, error) {
	stored, err := c.Stored(ctx, key)
	if err != nil {
		return SignOns{}, err
	}
	s, r := SignOns{Key: key, version: stored.Version}, record.Read(stored.Value)
	for r.More() {
		b := mcdata.Binding{User: mcdata.UserID(r.Next()), PublicID: mcdata.PublicID(r.Next()), Client: mcdata.ClientID(r.Next()), Contact: mcdata.Address(r.Next())}
		if expires := r.Int64(); expires != 0 {
			b.Expires = time.UnixMilli(expires)
		}
		s.List = append(s.List, SignOn{b, string(r.Next())})
	}
	return s, r.Err()
}

// Save puts the record into the Outcome.
func (s SignOns) Save(c *Call) {
	if len(s.List) == 0 {
		c.Discard(s.Key, s.version)
		return
	}
	r := store.Record{Version: s.version, Value: record.New(160 * len(s.List))}
	for _, b := range s.List {
		var expires int64
		if !b.Expires.IsZero() {
			if expires = b.Expires.UnixMilli(); s.Key.Kind == KindUserBindings && (r.Due.IsZero() || b.Expires.Before(r.Due)) {
				r.Due = b.Expires
			}
		}
		r.Value = record.Append(record.Append(record.Append(record.Append(r.Value, b.User), b.PublicID), b.Client), b.Contact)
		r.Value = record.Append(record.AppendInt(r.Value, expires), b.Tag)
	}
	c.Store(s.Key, r)
}

// bindingsAt returns those that are live and fit the request's client: the stored ones, or else the policy's.
func (c *Call) bindingsAt(ctx context.Context, id mcdata.PublicID) (fitting []mcdata.Binding, _ error) {
	client := mcdata.ClientID(c.Info.ClientID)
	stored, err := c.LoadSignOns(ctx, store.Key{Kind: KindPublicBindings, ID: string(id)})
	for _, s := range stored.List {
		if !s.Valid(client, c.Now) {
			continue
		}
		if profile, err := c.ProfileOf(ctx, s.User); err != nil {
			return nil, err
		} else if !profile.Disabled {
			fitting = append(fitting, s.Binding)
		}
	}
	if err != nil || fitting != nil {
		return fitting, err
	}
	given, err := c.Env.Bindings.BindingsByPublicID(ctx, id)
	given, err = lookedUp("bindings", given, err)
	unfit := func(b mcdata.Binding) bool { return !b.Valid(client, c.Now) }
	if slices.ContainsFunc(given, unfit) {
		given = slices.DeleteFunc(slices.Clone(given), unfit)
	}
	return given, err
}

// bindingsOf returns a user's. A stored one takes the place of the policy's for its public identity, unless only that has a contact.
func (c *Call) bindingsOf(ctx context.Context, user mcdata.UserID) ([]mcdata.Binding, error) {
	given, err := c.Env.Bindings.BindingsByUser(ctx, user)
	if given, err = lookedUp("bindings", given, err); err != nil {
		return nil, err
	}
	stored, err := c.LoadSignOns(ctx, store.Key{Kind: KindUserBindings, ID: string(user)})
	if err != nil || len(stored.List) == 0 {
		return given, err
	}
	if profile, err := c.ProfileOf(ctx, user); err != nil || profile.Disabled {
		return given, err
	}
	var all []mcdata.Binding
	add := func(bindings []mcdata.Binding) {
		before := all
		for _, b := range bindings {
			if b.Valid("", c.Now) && !slices.ContainsFunc(before, func(o mcdata.Binding) bool { return uri.Same(o.PublicID, b.PublicID) }) {
				all = append(all, b)
			}
		}
	}
	var direct, throughCore []mcdata.Binding
	for _, s := range stored.List {
		if s.Contact != "" {
			direct = append(direct, s.Binding)
		} else {
			throughCore = append(throughCore, s.Binding)
		}
	}
	add(direct)
	add(given)
	add(throughCore)
	return all, nil
}
