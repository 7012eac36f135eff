package mcdata

import "time"

// Local is where peers reach this process, for Contact headers and SDP.
type Local struct {
	SIP    Address // "": the host of the function's own identity
	SIPTLS bool    // SIP takes TLS there, not TCP

	MSRP    Address // "": 127.0.0.1:2855
	MSRPTLS Address // "": a session over TLS works only if we connect
	// OfferTLS makes a client ask for MSRP over TLS. Servers follow the caller.
	OfferTLS bool
}

// Defaults for the zero fields of SessionPolicy.
const (
	DefaultSessionExpires    = 30 * time.Minute
	DefaultMinSessionExpires = 90 * time.Second
	DefaultRing              = time.Minute
)

// SessionPolicy is the local policy for what an INVITE sets up.
type SessionPolicy struct {
	// Expires and MinExpires are the session interval that we ask for, and the
	// shortest that we take (RFC 4028).
	Expires, MinExpires time.Duration
	// Ring is how long the controlling function waits for an invitee.
	Ring time.Duration

	// The controlling function releases a session at these (TS 24.282 clause
	// 13.2.2), and whenever fewer than two participants remain.
	MaxDuration       time.Duration // zero: none
	MaxVolume         Limit         // of all its MSRP messages
	EndsWithInitiator bool
	// AnnounceRelease tells the initiator first when MaxDuration is over, who may
	// then ask for the same time again (clause 13.2.4).
	AnnounceRelease bool

	// NoResourceSharing refuses pre-established sessions, with warning 226.
	NoResourceSharing bool

	// RelayMedia puts the participating function into the media path.
	RelayMedia bool
}
