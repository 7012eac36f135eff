package session

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Service is what one kind of communication puts into Contact headers and SDP.
type Service struct {
	ICSI     mcdata.ICSI
	Features string // the media feature tags, each after a semicolon
	// Direction is the initiator's. With msrp.SendOnly the communication ends when the initiator leaves.
	Direction   msrp.Direction
	AcceptTypes []string
	// Offered and Answered are further attributes of our offers and answers.
	Offered, Answered []msrp.Attribute

	// Foreign, if set, takes the place of MSRP, and of the fields about it.
	Foreign *Foreign

	// Decision is how long an invitee's user may take, which a focus waits for.
	Decision time.Duration

	// Streamed says that the communication is one message of exactly MaxSize
	// octets, which is handed over as a mcdata.Stream.
	Streamed bool
	MaxSize  int64 // of one MSRP message that this function takes
}

func (s Service) isOpaque() bool { return s.Foreign != nil }

func (s Service) twoWay() bool { return s.Direction != msrp.SendOnly }

// answering is the direction of those whom the initiator calls.
func (s Service) answering() msrp.Direction { return s.Direction.Answer(msrp.SendReceive) }

// ReadOffer returns the offer of an INVITE to a function in the given role. Its
// error is a *mcdata.Rejection: 400 for SDP that cannot be read, and 488 for
// none, or for media that does not suit the service.
func (s Service) ReadOffer(invite *mcdata.Request, role mcdata.Role, env *mcdata.Env) (*SDP, error) {
	offer, r := readSDP(invite, s.isOpaque())
	if r != nil {
		return nil, r
	}
	if s.isOpaque() {
		if err := s.Foreign.Check(offer.text); err != nil {
			return nil, notAcceptable(err)
		}
		return offer, nil
	}
	media := offer.Media()
	terminates := role&mcdata.RoleParticipating == 0 || env.Sessions.RelayMedia
	switch {
	case media.Direction.Answer(s.answering()) == msrp.Inactive:
		return nil, notAcceptable(fmt.Errorf("the offer is %s, not %s", media.Direction, s.Direction))
	case !s.Streamed && len(media.AcceptTypes) > 0 && !slices.ContainsFunc(s.AcceptTypes, media.Accepts) && !media.Accepts("multipart/mixed"):
		return nil, notAcceptable(fmt.Errorf("a=accept-types has none of %v", s.AcceptTypes))
	case terminates && media.Setup.Answer(preferredSetup(role)) == msrp.Passive && !listens(env, media.Path[0].Secure):
		return nil, notAcceptable(errors.New("this function takes no MSRP connections over TLS"))
	}
	return offer, nil
}

// preferredSetup has clients connect, as they may be behind a NAT.
func preferredSetup(role mcdata.Role) msrp.Setup {
	if role == mcdata.RoleClient {
		return msrp.Active
	}
	return msrp.Passive
}

func readSDP(req *mcdata.Request, opaque bool) (*SDP, *mcdata.Rejection) {
	part, err := req.Body.One(mime.TypeSDP)
	if err != nil {
		return nil, mcdata.Unreadable(err)
	}
	if part == nil {
		return nil, notAcceptable(errors.New("the request has no SDP offer"))
	}
	sdp, err := parseSDP(part.Data, opaque)
	switch {
	case errors.Is(err, msrp.ErrNoMedia):
		return nil, notAcceptable(err)
	case err != nil:
		return nil, mcdata.Unreadable(err)
	}
	return sdp, nil
}

func notAcceptable(cause error) *mcdata.Rejection {
	return &mcdata.Rejection{Status: sip.StatusNotAcceptableHere, Cause: cause.Error()}
}

func listens(env *mcdata.Env, secure bool) bool { return !secure || env.Local.MSRPTLS != "" }

// newPath returns the URI of a new MSRP session at this process.
func (m *machine) newPath(secure bool) (msrp.URI, error) {
	address := string(cmp.Or(m.env.Local.MSRP, "127.0.0.1:2855"))
	if secure {
		// An end that only connects gives the discard port (RFC 6135).
		host, _, _ := net.SplitHostPort(address)
		address = cmp.Or(string(m.env.Local.MSRPTLS), net.JoinHostPort(host, "9"))
	}
	return msrp.NewURI(address, secure, m.random)
}

func (m *machine) offeredSetup(secure bool) msrp.Setup {
	if listens(m.env, secure) {
		return msrp.ActPass
	}
	return msrp.Active
}

// newOffer opens the leg's media, and returns the SDP that offers it. At a focus, like is the initiator's.
func (l *leg) newOffer(of mcdata.MediaLeg, like *SDP) (*SDP, error) {
	if l.m.service.isOpaque() {
		return l.describeForeign(of, like)
	}
	if like == nil {
		return l.opened(l.m.offerSDP(l.m.env.Local.OfferTLS))
	}
	return l.opened(l.m.offerSDP(like.isSecure(), like.KeyAttributes()...))
}

// newAnswer opens the leg's media, and returns the SDP that answers the peer's offer.
func (l *leg) newAnswer(of mcdata.MediaLeg) (*SDP, error) {
	if l.m.service.isOpaque() {
		return l.describeForeign(of, nil)
	}
	return l.opened(l.m.answerSDP(l.theirs, of.Role))
}

func (l *leg) opened(sdp *SDP, err error) (*SDP, error) {
	if err == nil {
		l.openStream(sdp.Media().Path)
	}
	return sdp, err
}

func (m *machine) offerSDP(secure bool, passed ...msrp.Attribute) (*SDP, error) {
	return m.describe(secure, msrp.Media{Direction: m.service.Direction, Setup: m.offeredSetup(secure), Anchored: true, Others: slices.Concat(m.service.Offered, passed)})
}

func (m *machine) answerSDP(to *SDP, role mcdata.Role) (*SDP, error) {
	offer := to.Media()
	return m.describe(to.isSecure(), msrp.Media{
		Direction: offer.Direction.Answer(m.service.answering()), Setup: offer.Setup.Answer(preferredSetup(role)), Anchored: offer.Anchored,
		Others: m.service.Answered,
	})
}

func (m *machine) describe(secure bool, media msrp.Media) (*SDP, error) {
	own, err := m.newPath(secure)
	if err != nil {
		return nil, err
	}
	media.Path, media.AcceptTypes = msrp.Path{own}, m.service.AcceptTypes
	return ofMSRP(msrp.Describe(media))
}

// idleSDP is a pre-established session's own offer, or its answer to one. It
// opens nothing, as each communication connects anew.
func (m *machine) idleSDP(offer *SDP, role mcdata.Role) (sdp *SDP, err error) {
	if m.service.isOpaque() {
		return (&leg{m: m, theirs: offer}).describeForeign(mcdata.MediaLeg{Role: role}, nil)
	} else if offer == nil {
		sdp, err = m.offerSDP(m.env.Local.OfferTLS)
	} else if sdp, err = m.answerSDP(offer, role); err == nil {
		sdp = sdp.answering(offer)
	}
	if err != nil {
		return nil, err
	}
	return &SDP{text: sdp.Marshal()}, nil
}

// Placeholder returns an offer of this process, for where a peer's is not known.
func (s Service) Placeholder(env *mcdata.Env) ([]byte, error) {
	m, err := newMachine(nil, s, mcdata.Step{}, env)
	if err != nil {
		return nil, err
	}
	sdp, err := m.idleSDP(nil, mcdata.RoleClient)
	if err != nil {
		return nil, err
	}
	return sdp.text, nil
}
