package mcdata

import (
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Client describes an MCData client.
type Client struct {
	User     UserID
	PublicID PublicID
	ID       ClientID

	// AssertIdentity adds P-Asserted-Identity, for use without a SIP core.
	AssertIdentity bool
	// Servers are those whose requests the client takes, besides Env.PSI. Any
	// user can reach it through the SIP core, and write any sender into a body.
	Servers []PSI
	// BelieveAnyone lifts that check, for servers that assert the sending
	// user's identity. The SIP core must then keep users from calling the client.
	BelieveAnyone bool
	// Security, if set, protects all that is one-to-one, and refuses any that is in clear.
	Security Security
	// Applications are those on the device. A message for another is dropped.
	Applications []tlv.Application
	// CanDeliver reports whether a message can be handed to the user now. If
	// not, the client reports UNDELIVERED and the server tries again. Nil: always.
	CanDeliver func() bool
	// Locate gives the position for an alert. It must not wait. Nil, or a nil result: unknown.
	Locate func() *location.Point
	// AcceptsSession reports whether to join a session that from starts, with
	// the user or in a group. It must not wait for the user. Nil: always.
	AcceptsSession func(from UserID, group GroupID) bool
}

// Report returns r as a body of that type, with the position from Locate if r has none.
// A position that is not on the globe is left out, since it must not stop an alert.
func (c Client) Report(r location.Report, t mime.Type) mime.Part {
	if r.At == nil && c.Locate != nil {
		r.At = c.Locate()
	}
	part, err := r.Part(t)
	if r.At = nil; err != nil {
		part, _ = r.Part(t) // only a position can fail
	}
	return part
}
