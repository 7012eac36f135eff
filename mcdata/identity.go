package mcdata

import (
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/uri"
)

// UserID is an MCData ID: the URI by which users know each other.
type UserID string

// GroupID is an MCData group ID.
type GroupID string

// Alias is a functional alias: the URI of a post, which users hold for a time.
type Alias string

// PublicID is an IMS public user identity: the URI that the SIP core asserts
// and routes on.
type PublicID string

// PSI is a public service identity: the URI of one function of a server.
type PSI string

// Identity is any of the identities that are URIs.
type Identity interface {
	UserID | GroupID | Alias | PublicID | PSI
}

// Parse returns the canonical spelling of an identity: scheme and host in
// lower case, needless escapes undone, no URI parameters, and a telephone
// number without visual separators. The user part keeps its case.
//
// Policy interfaces are asked in this spelling, so key your tables by it. They
// may answer in any.
func Parse[T Identity](s string) (T, error) {
	canonical, err := uri.Canonical(s)
	return T(canonical), err
}

// ClientID tells a user's clients apart (TS 24.282 clause 4.8).
type ClientID string

// covers reports whether a record for client c applies to other. A record that
// names no client applies to all.
func (c ClientID) covers(other ClientID) bool {
	const uuidURN = "urn:uuid:"
	isUUID := len(c) > len(uuidURN) && strings.EqualFold(string(c[:len(uuidURN)]), uuidURN)
	return c == "" || c == other || isUUID && strings.EqualFold(string(c), string(other))
}

// ICSI is an IMS communication service identifier.
type ICSI string

// The MCData services.
const (
	ServiceMCData ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcdata" // alerts, and signing on
	ServiceSDS    ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"
	ServiceFD     ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcdata.fd"
	ServiceVideo  ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcvideo"
)
