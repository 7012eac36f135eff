package mcvideo

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/go-mcdata/go-mcdata/internal/sdpdoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
)

// implicitRequest is the parameter of a=fmtp:MCVideo that asks to transmit at once (clause 6.4).
const implicitRequest = "mc_implicit_request"

// codecs are those that policy accepts, by media type.
type codecs struct{ audio, video []mcdata.Codec }

func mediaFor(env *mcdata.Env) session.Service {
	accepted := codecs{env.Video.AudioCodecs, env.Video.VideoCodecs}
	if len(accepted.audio) == 0 {
		accepted.audio = []mcdata.Codec{mcdata.DefaultAudioCodec}
	}
	if len(accepted.video) == 0 {
		accepted.video = []mcdata.Codec{mcdata.DefaultVideoCodec}
	}
	foreign := &session.Foreign{Check: accepted.check, Plane: cmp.Or(env.Video.Media, mcdata.MediaPlane(&discard{accepted}))}
	return session.Service{ICSI: mcdata.ServiceVideo, Features: service.Features(), Foreign: foreign}
}

// format returns the first payload type of a section that has an accepted codec, or "".
func (c codecs) format(m *sdp.MediaDescription) string {
	accepted := map[string][]mcdata.Codec{"audio": c.audio, "video": c.video}[strings.ToLower(m.MediaName.Media)]
	for _, a := range m.Attributes {
		payload, encoding, _ := strings.Cut(strings.TrimSpace(a.Value), " ")
		name, _, _ := strings.Cut(strings.TrimSpace(encoding), "/")
		if strings.EqualFold(a.Key, "rtpmap") && m.MediaName.Port.Value != 0 && slices.Contains(m.MediaName.Formats, payload) &&
			slices.ContainsFunc(accepted, func(codec mcdata.Codec) bool { return strings.EqualFold(string(codec), name) }) {
			return payload
		}
	}
	return ""
}

func (c codecs) check(offer []byte) error {
	doc, err := sdpdoc.Parse(offer)
	if err != nil {
		return err
	}
	for i, media := range []string{"audio", "video"} {
		if !slices.ContainsFunc(doc.MediaDescriptions, func(m *sdp.MediaDescription) bool {
			return strings.EqualFold(m.MediaName.Media, media) && c.format(m) != ""
		}) {
			return fmt.Errorf("the offer has no %s codec of %v", media, [][]mcdata.Codec{c.audio, c.video}[i])
		}
	}
	return nil
}

func isControl(m *sdp.MediaDescription) bool {
	return strings.EqualFold(m.MediaName.Media, "application") && m.MediaName.Port.Value != 0 &&
		slices.ContainsFunc(m.MediaName.Formats, func(f string) bool { return strings.EqualFold(f, "MCVideo") })
}

// controlParameters returns the a=fmtp:MCVideo of an offer, and its parameters.
func controlParameters(doc *sdp.SessionDescription) (*sdp.MediaDescription, int, []string) {
	at := slices.IndexFunc(doc.MediaDescriptions, isControl)
	if at < 0 {
		return nil, -1, nil
	}
	m := doc.MediaDescriptions[at]
	for i, a := range m.Attributes {
		if words := strings.FieldsFunc(a.Value, func(r rune) bool { return r == ' ' || r == ';' }); strings.EqualFold(a.Key, "fmtp") && len(words) > 0 {
			return m, i, words[1:]
		}
	}
	return m, -1, nil
}

func asksToTransmit(offer []byte) bool {
	doc, err := sdpdoc.Parse(offer)
	if err != nil {
		return false
	}
	_, _, parameters := controlParameters(doc)
	return slices.ContainsFunc(parameters, func(p string) bool { return strings.EqualFold(p, implicitRequest) })
}

// transmitting is a client's plane whose offer asks to transmit.
type transmitting struct{ mcdata.MediaPlane }

func (t transmitting) Offer(leg mcdata.MediaLeg, like []byte) ([]byte, error) {
	offer, err := t.MediaPlane.Offer(leg, like)
	if err != nil || asksToTransmit(offer) {
		return offer, err
	}
	doc, err := sdpdoc.Parse(offer)
	if err != nil {
		return nil, err
	}
	m, i, parameters := controlParameters(doc)
	if m == nil {
		return nil, fmt.Errorf("the offer has no m=application section for MCVideo to put %s in", implicitRequest)
	} else if i >= 0 {
		m.Attributes = slices.Delete(m.Attributes, i, i+1)
	}
	m.Attributes = append(m.Attributes, sdp.Attribute{Key: "fmtp", Value: "MCVideo " + strings.Join(append(parameters, implicitRequest), ";")})
	return sdpdoc.Marshal(doc)
}
