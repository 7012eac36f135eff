package msrp

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Direction says which way messages may go, as seen by the SDP's author.
type Direction string

// The directions. SDP without one means SendReceive.
const (
	SendReceive Direction = "sendrecv"
	SendOnly    Direction = "sendonly"
	ReceiveOnly Direction = "recvonly"
	Inactive    Direction = "inactive"
)

// Sends reports whether the author may send.
func (d Direction) Sends() bool { return d != ReceiveOnly && d != Inactive }

// Receives reports whether the author may be sent to.
func (d Direction) Receives() bool { return d != SendOnly && d != Inactive }

// Answer returns as much of wanted as an offer of d allows (RFC 3264 section 6.1).
func (d Direction) Answer(wanted Direction) Direction {
	switch sends, receives := wanted.Sends() && d.Receives(), wanted.Receives() && d.Sends(); {
	case sends && receives:
		return SendReceive
	case sends:
		return SendOnly
	case receives:
		return ReceiveOnly
	}
	return Inactive
}

// Setup says who connects (RFC 6135). Where either SDP has none, the offerer does.
type Setup string

// The values of a=setup.
const (
	Active  Setup = "active"
	Passive Setup = "passive"
	ActPass Setup = "actpass" // only in an offer
)

// Answer returns the answer to an offer of s: preferred, if that leaves the choice.
func (s Setup) Answer(preferred Setup) Setup {
	if s == Passive || s == ActPass && preferred == Active {
		return Active
	}
	return Passive
}

// Attribute is an a= line. One without a Value is a flag.
type Attribute struct{ Name, Value string }

// Media is an m=message section (RFC 4975 section 8). A Session does not see
// it, so keeping to Direction, AcceptTypes and MaxSize is up to the caller.
type Media struct {
	Path Path
	// Address is the host and port of the c= and m= lines. Describe takes them
	// from Path if it is empty.
	Address     string
	Direction   Direction
	Setup       Setup
	AcceptTypes []string
	MaxSize     int64 // 0: none stated
	// Anchored is a=msrp-cema: the connection then goes to the peer's
	// Address, which a middlebox may have changed (RFC 6714).
	Anchored bool
	Others   []Attribute // those that have no field above
}

// Accepts reports whether a=accept-types covers a content type.
func (m Media) Accepts(contentType string) bool {
	contentType, _, _ = strings.Cut(contentType, ";")
	major, _, _ := strings.Cut(contentType, "/")
	return slices.ContainsFunc(m.AcceptTypes, func(accepted string) bool {
		accepted, _, _ = strings.Cut(accepted, ";")
		return accepted == "*" || accepted == "*/*" || strings.EqualFold(accepted, major+"/*") ||
			strings.EqualFold(accepted, strings.TrimSpace(contentType))
	})
}

// Peer is the other end of a session.
type Peer struct {
	Path Path
	// Address is the host and port to connect to, or "" if the peer connects.
	Address string
}

// Negotiate returns each end of a session as the other must Start it.
func Negotiate(offer, answer Media) (offerer, answerer Peer, err error) {
	if err := errors.Join(offer.Path.check(), answer.Path.check()); err != nil {
		return Peer{}, Peer{}, err
	}
	if offer.Path[0].Secure != answer.Path[0].Secure {
		return Peer{}, Peer{}, errors.New("only one of offer and answer uses TLS")
	}
	if answer.Setup != "" && answer.Setup != ActPass && offer.Setup.Answer(answer.Setup) != answer.Setup {
		return Peer{}, Peer{}, fmt.Errorf("a=setup:%s does not answer an offer of %q", answer.Setup, offer.Setup)
	}
	address := func(m Media, anchored bool) string {
		if anchored && m.Address != "" {
			return m.Address
		}
		return m.Path[0].Address()
	}
	offerer, answerer = Peer{Path: offer.Path}, Peer{Path: answer.Path}
	if answer.Setup == Active {
		offerer.Address = address(offer, offer.Anchored && answer.Anchored)
	} else {
		// An answerer that only waits need not know the extension, unless it has a relay.
		answerer.Address = address(answer, offer.Anchored && (answer.Anchored || len(answer.Path) == 1))
	}
	return offerer, answerer, nil
}
