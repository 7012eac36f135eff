package session

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/sdpdoc"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// SDP is an offer or an answer. It is immutable.
type SDP struct {
	msrp *msrp.Description // nil where the machine only carries the text
	text []byte
}

// Marshal returns the text.
func (s *SDP) Marshal() []byte {
	if s.msrp != nil {
		return s.msrp.Marshal()
	}
	return s.text
}

// Media returns the MSRP section, or the zero Media.
func (s *SDP) Media() msrp.Media {
	if s.msrp != nil {
		return s.msrp.Media()
	}
	return msrp.Media{}
}

// KeyAttributes returns each a=key-mgmt of the MSRP media section.
func (s *SDP) KeyAttributes() []msrp.Attribute {
	return slices.DeleteFunc(slices.Clone(s.Media().Others), func(a msrp.Attribute) bool { return !strings.EqualFold(a.Name, msrp.KeyManagement) })
}

func ofMSRP(d *msrp.Description, err error) (*SDP, error) {
	if err != nil {
		return nil, err
	}
	return &SDP{msrp: d}, nil
}

// parseSDP keeps opaque SDP as text, once it is known to be SDP.
func parseSDP(data []byte, opaque bool) (*SDP, error) {
	if !opaque {
		return ofMSRP(msrp.ParseDescription(data))
	}
	if _, err := sdpdoc.Parse(data); err != nil {
		return nil, err
	}
	return &SDP{text: bytes.Clone(data)}, nil
}

func (s *SDP) isSecure() bool { return s.msrp != nil && s.Media().Path[0].Secure }

func (s *SDP) alone() *SDP {
	if s.msrp == nil {
		return s
	}
	return &SDP{msrp: s.msrp.Alone()}
}

func (s *SDP) answering(offer *SDP) *SDP {
	if s.msrp == nil || offer.msrp == nil {
		return s
	}
	return &SDP{msrp: s.msrp.Answering(offer.msrp)}
}

// check returns why an answer to s cannot be used.
func (s *SDP) check(answer *SDP, twoWay bool) error {
	if s.msrp == nil {
		if !openMediaLine.Match(answer.Marshal()) {
			return errors.New("it declines all the media")
		}
		return nil
	}
	_, _, err := msrp.Negotiate(s.Media(), answer.Media())
	if err == nil && s.Media().Direction.Sends() && !twoWay && !answer.Media().Direction.Receives() {
		err = errors.New("it takes no messages")
	}
	return err
}

// keeps reports whether a later offer leaves the media as it is.
func (s *SDP) keeps(before *SDP) bool {
	if s.msrp == nil {
		return bytes.Equal(passingLines.ReplaceAll(s.text, nil), passingLines.ReplaceAll(before.Marshal(), nil))
	}
	now, was := s.Media(), before.Media()
	return now.Direction == was.Direction && slices.EqualFunc(now.Path, was.Path, msrp.URI.Equal)
}

var (
	openMediaLine = regexp.MustCompile(`(?m)^m=\S+ +0*[1-9]`)
	// passingLines may differ between offers of the same media: only a first one asks to transmit.
	passingLines = regexp.MustCompile(`(?im)^(o=|a=fmtp:MCVideo).*\n?`)
	setupLine    = regexp.MustCompile(`(?im)^a=setup:\s*(\w+)`)
	originLine   = regexp.MustCompile(`(?m)^(o=\S+ \S+ )(\d+)( [^\r\n]*)`)
)

// settled returns s for a later exchange, in which "actpass" could not be an answer (RFC 4145 section 4.1).
func (s *SDP) settled(theirs *SDP) *SDP {
	text := s.Marshal()
	own, other := setupLine.FindSubmatch(text), setupLine.FindSubmatch(theirs.Marshal())
	if own == nil || !bytes.EqualFold(own[1], []byte(msrp.ActPass)) {
		return s
	}
	setup := msrp.Active
	if other != nil && bytes.EqualFold(other[1], []byte(msrp.Active)) {
		setup = msrp.Passive
	}
	next, err := parseSDP((&SDP{text: setupLine.ReplaceAll(text, []byte("a=setup:"+setup))}).following(s).text, s.msrp == nil)
	if err != nil {
		return s
	}
	return next
}

// following returns s as text, and as the next version of what the dialog had before (RFC 3264 section 8).
func (s *SDP) following(before *SDP) *SDP {
	origin := originLine.FindSubmatch(before.Marshal())
	if origin == nil {
		return s
	}
	with := func(version []byte) *SDP {
		return &SDP{text: originLine.ReplaceAllLiteral(s.Marshal(), slices.Concat(origin[1], version, origin[3]))}
	}
	if same := with(origin[2]); bytes.Equal(same.text, before.Marshal()) {
		return same
	}
	version, _ := strconv.ParseUint(string(origin[2]), 10, 63)
	return with(strconv.AppendUint(nil, version+1, 10))
}
