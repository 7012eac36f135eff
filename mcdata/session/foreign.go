package session

import (
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Foreign is the media of a Service that does not use MSRP.
type Foreign struct {
	// Check returns why an offer cannot be taken.
	Check func(offer []byte) error
	Plane mcdata.MediaPlane
}

// MediaChanged is the mcdata.Indication that a leg which a mcdata.MediaPlane
// has described starts, with this SDP; or, with none, that it is over.
type MediaChanged struct {
	Leg           mcdata.MediaLeg
	Local, Remote []byte

	service mcdata.ICSI
}

// Service implements mcdata.Indication.
func (m MediaChanged) Service() mcdata.ICSI { return m.service }

// describeForeign has the plane write the leg's SDP: the answer to theirs, if the peer has offered.
func (l *leg) describeForeign(leg mcdata.MediaLeg, like *SDP) (*SDP, error) {
	if leg.Dialog = l.id; leg.Role == mcdata.RoleClient {
		leg.User = uri.Key(l.m.env.Client.User)
	}
	var text []byte
	var err error
	switch plane := l.m.service.Foreign.Plane; {
	case l.theirs != nil:
		text, err = plane.Answer(leg, l.theirs.Marshal())
	case like != nil:
		text, err = plane.Offer(leg, like.Marshal())
	default:
		text, err = plane.Offer(leg, nil)
	}
	if err != nil {
		return nil, err
	}
	l.foreign = &leg
	return parseSDP(text, true)
}

func (l *leg) tellPlane(local, remote []byte) {
	if l.foreign != nil {
		l.m.out.Indications = append(l.m.out.Indications, MediaChanged{*l.foreign, local, remote, l.m.service.ICSI})
	}
}
