package mcvideo

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/go-mcdata/go-mcdata/internal/sdpdoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// discard is the plane of a process without media: it negotiates the codecs, at the discard port of loopback.
type discard struct{ codecs }

const discardHead = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"

func (d *discard) Offer(_ mcdata.MediaLeg, like []byte) ([]byte, error) {
	if like != nil {
		return d.describe(like, false)
	}
	return fmt.Appendf(nil, "%sm=audio 9 RTP/AVP 96\r\na=rtpmap:96 %s/16000\r\nm=video 9 RTP/AVP 97\r\na=rtpmap:97 %s/90000\r\nm=application 9 udp MCVideo\r\n",
		discardHead, d.audio[0], d.video[0]), nil
}

func (d *discard) Answer(_ mcdata.MediaLeg, offer []byte) ([]byte, error) {
	return d.describe(offer, true)
}

// describe keeps one accepted codec of each section. An answer declines the other sections (RFC 3264 section 6).
func (d *discard) describe(offer []byte, answers bool) ([]byte, error) {
	theirs, err := sdpdoc.Parse(offer)
	if err != nil {
		return nil, err
	}
	own, _ := sdpdoc.Parse([]byte(discardHead)) // a constant
	for _, m := range theirs.MediaDescriptions {
		section, format := &sdp.MediaDescription{MediaName: m.MediaName}, d.format(m)
		switch section.MediaName.Port = (sdp.RangedPort{Value: 9}); {
		case format != "":
			section.MediaName.Formats = []string{format}
			section.Attributes = slices.DeleteFunc(m.Attributes, func(a sdp.Attribute) bool {
				return !strings.HasPrefix(a.Value, format+" ") || a.Key != "rtpmap" && a.Key != "fmtp"
			})
		case isControl(m):
		case answers:
			section.MediaName.Port = sdp.RangedPort{}
		default:
			continue
		}
		own.MediaDescriptions = append(own.MediaDescriptions, section)
	}
	return sdpdoc.Marshal(own)
}
