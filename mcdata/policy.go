package mcdata

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"
)

// The policy interfaces may be called concurrently. The library never modifies
// or keeps what they return, so they can hand out their own slices. Any error
// but ErrNotFound is a failed look-up, and never lets a request through.

// ErrNotFound is a look-up's answer that there is no such thing. A method that
// returns a list may return an empty one instead.
var ErrNotFound = errors.New("mcdata: not found")

// Profiles gives the user profiles (TS 24.484).
type Profiles interface {
	// Profile returns a user's profile. With ErrNotFound the user has no
	// permission and no restriction on who may call.
	Profile(ctx context.Context, user UserID) (Profile, error)
}

// Groups gives the group documents (TS 24.481).
type Groups interface {
	// Group returns a group. ErrNotFound gives 404 with warning 113. Any other
	// error gives warning 114, with 500 or the status of a LookupError.
	Group(ctx context.Context, id GroupID) (Group, error)
}

// LookupError lets Groups say which SIP status its own source answered with.
type LookupError struct{ Status Status }

func (e *LookupError) Error() string {
	return fmt.Sprintf("the look-up was answered with %d", e.Status)
}

// Affiliations tells who is affiliated to a group (TS 24.282 clause 8). Those
// that package access or an alert makes are kept in Env.State and count beside these.
// One of these that its user has withdrawn from by PUBLISH does not count.
type Affiliations interface {
	// Affiliations returns a group's affiliations. Expired ones may be among them.
	Affiliations(ctx context.Context, group GroupID) ([]Affiliation, error)
}

// UserAffiliations is a further method that Affiliations may have. Without it,
// only the affiliations that procedures have made count towards a user's
// maximum, are notified, and can be withdrawn.
type UserAffiliations interface {
	AffiliatedGroups(ctx context.Context, user UserID) ([]GroupID, error)
}

// Affiliation is a user's declared interest in a group, on one client.
type Affiliation struct {
	User    UserID
	Client  ClientID  // "": every client of the user
	Expires time.Time // zero: never
}

// Bindings ties MCData IDs to the identities of the SIP core (TS 24.282 clause
// 7.3). Both methods may return expired bindings. Those that package access makes
// are kept in Env.State, and come before these for the same public identity.
type Bindings interface {
	// BindingsByPublicID returns the bindings of a sender.
	BindingsByPublicID(ctx context.Context, id PublicID) ([]Binding, error)
	// BindingsByUser returns the bindings of a recipient.
	BindingsByUser(ctx context.Context, user UserID) ([]Binding, error)
}

// Binding says that a user is signed on under a public identity.
type Binding struct {
	User     UserID
	PublicID PublicID
	Client   ClientID  // "": any client
	Expires  time.Time // zero: never
	Contact  Address   // where to reach the client without a SIP core; may be ""
}

// Address is a host and port: "127.0.0.1:5060".
type Address string

// Routing finds the other functions, where one of each does not serve everybody.
// A method answers ErrNotFound when there is none.
type Routing interface {
	// ControllingForGroup returns the controlling function that owns a group.
	ControllingForGroup(ctx context.Context, group GroupID) (PSI, error)
	// ControllingForUser returns the one for the one-to-one communications that a user starts.
	ControllingForUser(ctx context.Context, user UserID) (PSI, error)
	// TerminatingForUser returns the participating function that serves a user.
	TerminatingForUser(ctx context.Context, user UserID) (PSI, error)
}

// Aliases tells who holds a functional alias (TS 24.282 clause 22).
type Aliases interface {
	// AliasHolders returns the users for whom alias is active. A message for
	// the alias goes to the first who is not its sender.
	AliasHolders(ctx context.Context, alias Alias) ([]UserID, error)
}

// Feature is something that the participating function may deny to a user by local policy.
type Feature string

// The features.
const (
	FeaturePreEstablished Feature = "pre-established"
	FeatureAdHoc          Feature = "adhoc"
)

// LocalPolicy is the participating function's own, beside the profiles.
type LocalPolicy interface {
	Denies(ctx context.Context, user UserID, feature Feature) (bool, error)
}

// Load decides the first step of every procedure. Authorised alerts and emergency requests pass it.
type Load interface {
	// Overloaded reports whether to refuse req for lack of resources. A
	// positive retryAfter goes into Retry-After.
	Overloaded(ctx context.Context, req *sip.Request) (overloaded bool, retryAfter time.Duration)
}

// URL is an http or https URL.
type URL string

// Files tells the controlling function about the files on the content server (TS 24.282 clause 6.7.3).
type Files interface {
	// File returns what is known of a file. The URL is a sender's word: one that
	// is not on the content server gets ErrNotFound, and must not be fetched.
	File(ctx context.Context, url URL) (StoredFile, error)
}

// StoredFile describes a file on the content server.
type StoredFile struct {
	Size    int64
	HasSize bool
	// Owner uploaded it. If it is set, only the owner and those who were sent the file may send it.
	Owner UserID
}

// Queue decides whether the controlling function puts off a file distribution (TS 23.282 annex B).
type Queue interface {
	// Postpone returns how much longer a request has to wait, or zero to go on
	// now. It is asked again after that time.
	Postpone(ctx context.Context, req *sip.Request, waited time.Duration) time.Duration
}

// AccessToken is a user's bearer token (TS 24.482).
type AccessToken string

// Tokens checks access tokens.
type Tokens interface {
	// TokenUser returns the user that a token was issued to. One that is not valid now gets ErrNotFound.
	TokenUser(ctx context.Context, token AccessToken) (UserID, error)
}
