package proc

import (
	"net/url"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

const icsiRef = "g.3gpp.icsi-ref"

// Service is how one MCData service shows in SIP headers. sipgo's generic
// headers cannot be changed, so all requests share these.
type Service struct {
	icsi       mcdata.ICSI
	featureTag string

	acceptTag, acceptICSI, asserted, preferred sip.Header
	accept                                     []sip.Header
}

// NewService describes the service with this identifier and media feature tag, which may be "".
func NewService(icsi mcdata.ICSI, featureTag string) *Service {
	s := &Service{
		icsi:       icsi,
		featureTag: featureTag,
		acceptTag:  sip.NewHeader("Accept-Contact", "*;+"+featureTag+";require;explicit"),
		acceptICSI: sip.NewHeader("Accept-Contact", "*;+"+icsiRef+`="`+url.QueryEscape(string(icsi))+`";require;explicit`),
		asserted:   sip.NewHeader("P-Asserted-Service", string(icsi)),
		preferred:  sip.NewHeader("P-Preferred-Service", string(icsi)),
	}
	if s.accept = []sip.Header{s.acceptTag, s.acceptICSI}; featureTag == "" {
		s.accept = s.accept[1:]
	}
	return s
}

// Named reports whether any header of req names the service.
func (s *Service) Named(req *sip.Request) bool {
	return anyValue(req, s.inPreference, "Accept-Contact") ||
		anyValue(req, s.listed, "P-Asserted-Service", "P-Asserted-Service-Id", "P-Preferred-Service")
}

// Features returns the service's feature tags for a Contact header (RFC 3840).
func (s *Service) Features() string {
	return ";+" + s.featureTag + ";+" + icsiRef + `="` + url.QueryEscape(string(s.icsi)) + `"`
}

// AcceptsBoth reports whether Accept-Contact holds the feature tag and the identifier.
func (s *Service) AcceptsBoth(req *sip.Request) bool {
	return anyValue(req, s.hasTag, "Accept-Contact") && s.AcceptsICSI(req)
}

// AcceptsICSI reports whether an Accept-Contact of req holds the service's identifier.
func (s *Service) AcceptsICSI(req *sip.Request) bool {
	return anyValue(req, s.hasICSI, "Accept-Contact")
}

func (s *Service) inPreference(value string) bool { return s.hasTag(value) || s.hasICSI(value) }

// isAllOf reports whether a preference names the service, and no other feature.
func (s *Service) isAllOf(value string) bool {
	for _, rest := sipmsg.Cut(value, ';'); rest != ""; {
		var param string
		param, rest = sipmsg.Cut(rest, ';')
		if !strings.EqualFold(param, "require") && !strings.EqualFold(param, "explicit") && !s.inPreference(";"+param) {
			return false
		}
	}
	return s.inPreference(value)
}

func (s *Service) hasTag(value string) bool {
	_, ok := sipmsg.Param(value, s.featureTag)
	return ok && s.featureTag != ""
}

func (s *Service) hasICSI(value string) bool {
	list, _ := sipmsg.Param(value, icsiRef)
	return s.listed(list)
}

func (s *Service) listed(list string) bool {
	if plain, err := url.PathUnescape(list); err == nil {
		list = plain
	}
	for icsi := range strings.SplitSeq(list, ",") {
		if strings.EqualFold(strings.TrimSpace(icsi), string(s.icsi)) {
			return true
		}
	}
	return false
}

func anyValue(m sipmsg.Message, match func(string) bool, names ...string) bool {
	for _, name := range names {
		for value := range sipmsg.Values(m, name) {
			if match(value) {
				return true
			}
		}
	}
	return false
}

// PSIs returns those of MCData or of MCVideo.
func (c *Call) PSIs() mcdata.PSIs {
	if c.Info.Video {
		return c.Env.Video.PSI
	}
	return c.Env.PSI
}

func (c *Call) routing() mcdata.Routing {
	if c.Info.Video {
		return c.Env.Video.Routing
	}
	return c.Env.Routing
}
