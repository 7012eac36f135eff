// Package roster is the participating function's record of one user's
// affiliations (TS 24.282 clause 8.3.2.2), and of who has subscribed to them.
package roster

import (
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

// Kind is that of a Roster. Its timer is whatever is owed next.
const Kind store.Kind = "affiliations"

// Roster is one user's. Its exported fields are stored under their names.
type Roster struct {
	User mcdata.UserID
	// Self is the participating function's PSI.
	Self          mcdata.PSI
	Groups        []*Group
	Publications  []Publication // the oldest first
	Publication   pidf.PublicationID
	Subscriptions []*Subscription
	// Unnotified says that the subscribers have yet to hear of a change.
	Unnotified bool
	// Retry is when the groups that are Untold are told again, for the Tries'th time.
	Retry time.Time `json:",omitzero"`
	Tries int

	given   []mcdata.GroupID // by the policy
	version store.Version
}

// Group is the user's clients in one group.
type Group struct {
	ID      mcdata.GroupID
	Clients []Client
	// Withdrawn keeps a group without clients, since the policy has affiliated the user to it.
	Withdrawn bool `json:",omitempty"`
	// Untold says that the controlling function has not confirmed Wanted, and Fresh that it has not been asked.
	Untold bool `json:",omitempty"`
	Fresh  bool `json:"-"`
}

// Client is one client's affiliation. An alert that names no client makes one without an ID.
type Client struct {
	ID     mcdata.ClientID
	Status pidf.Status
}

// Publication is a client's last PUBLISH.
type Publication struct {
	Client mcdata.ClientID
	Tag    string
}

// Subscription is a dialog in which the user's affiliations are notified.
type Subscription struct {
	Dialog
	Event    string // the header's value, with any id
	PublicID mcdata.PublicID
	Client   mcdata.ClientID
	Expires  time.Time
}

// Dialog is the state of RFC 3261 section 12, with URIs as text.
type Dialog struct {
	CallID, LocalTag, RemoteTag string
	Local, Remote, Target       string
	Routes                      []string
	LocalSeq, RemoteSeq         uint32
	Destination                 mcdata.Address
}

// Load reads a user's Roster, which may be empty.
func Load(ctx context.Context, c *proc.Call, user mcdata.UserID) (*Roster, error) {
	r := &Roster{User: user}
	stored, err := proc.Load(ctx, c, r.key(), r)
	if r.version = stored.Version; err == nil {
		r.given, err = c.GivenGroups(ctx, user)
	}
	return r, err
}

func (r *Roster) key() store.Key { return store.Key{Kind: Kind, ID: string(r.User)} }

// Save puts the Roster into the Outcome.
func (r *Roster) Save(c *proc.Call) {
	r.Groups = slices.DeleteFunc(r.Groups, func(g *Group) bool { return len(g.Clients) == 0 && !g.Withdrawn && !g.Untold })
	if len(r.Groups)+len(r.Publications)+len(r.Subscriptions) == 0 {
		c.Discard(r.key(), r.version)
		return
	}
	if !slices.ContainsFunc(r.Groups, func(g *Group) bool { return g.Untold }) {
		r.Retry, r.Tries = time.Time{}, 0
	}
	due := r.Retry
	for _, s := range r.Subscriptions {
		if r.Unnotified {
			due = c.Now
		} else if due.IsZero() || s.Expires.Before(due) {
			due = s.Expires
		}
	}
	c.Store(r.key(), store.Record{Version: r.version, Value: proc.Encoded(r), Due: due})
}
