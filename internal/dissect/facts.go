package dissect

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Fact is one thing that a message says, in the one spelling of all that mean it.
// Tags, branches, boundaries, addresses and order are none.
type Fact struct {
	// Aspect is one of the constants, a header's name, an <element>, or a binary field's name.
	Aspect, Value string
	InHeader      bool
}

// Aspects that are not named in the message.
const (
	Method     = "method"
	RequestURI = "Request-URI"
	BodyPart   = "body"
	ListEntry  = "list entry"
	Media      = "SDP media"
	Unreadable = "unreadable content"
	Direction  = "SDP direction"
)

// Facts is what a message says.
type Facts []Fact

// Values returns those of one aspect.
func (facts Facts) Values(aspect string) (values []string) {
	for _, f := range facts {
		if f.Aspect == aspect {
			values = append(values, f.Value)
		}
	}
	return values
}

// meanings gives the facts in one value of each header that a clause asks for.
var meanings = []struct {
	name string
	of   func(string) []string
}{
	{"P-Asserted-Identity", identity}, {"Referred-By", identity}, {"P-Asserted-Service", token}, {"P-Asserted-Service-Id", token},
	{"Accept-Contact", preference}, {"Reject-Contact", preference}, {"Contact", features}, {"Session-Expires", refresher},
	{"Resource-Priority", token}, {"Supported", token}, {"Require", token}, {"Unsupported", token}, {"Refer-Sub", token},
	{"Event", token}, {"Allow-Events", token}, {"Expires", token}, {"Min-Expires", token}, {"SIP-ETag", token}, {"Subscription-State", token},
	{"Answer-Mode", token}, {"Priv-Answer-Mode", token}, {"P-Answer-State", token},
}

// FactsOf returns a message's, apart from a response's status and warning.
func FactsOf(msg sip.Message) (facts Facts) {
	if req, is := msg.(*sip.Request); is {
		facts = Facts{{Aspect: Method, Value: string(req.Method)}, {Aspect: RequestURI, Value: uri.Key(req.Recipient.String())}}
	}
	for _, header := range meanings {
		for value := range sipmsg.Values(msg.(sipmsg.Message), header.name) {
			for _, meaning := range header.of(value) {
				facts = append(facts, Fact{strings.TrimSuffix(header.name, "-Id"), meaning, true})
			}
		}
	}
	body := Of(msg)
	for _, err := range body.faults {
		facts = append(facts, Fact{Aspect: Unreadable, Value: err.Error()})
	}
	for _, part := range body.Parts {
		facts = append(append(facts, Fact{Aspect: BodyPart, Value: string(part.Type)}), part.facts()...)
	}
	return facts
}

func (p Part) facts() (facts Facts) {
	if p.Type == mime.TypeSDP {
		return p.sdpFacts()
	} else if len(p.Fields) == 0 && !strings.HasSuffix(string(p.Type), "+xml") {
		return Facts{{Aspect: string(p.Type), Value: digest(p.Data)}}
	}
	for _, f := range p.Fields {
		if f.Name == "Ciphertext" {
			f.Value = digest(f.Octets)
		} else if f.Octets == nil {
			f.Value = uri.Key(f.Value)
		}
		facts = append(facts, Fact{Aspect: f.Name, Value: f.Value})
	}
	return facts
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%d octets with SHA-256 %x…", len(data), sum[:8])
}

// sdpFacts leaves out what each end chooses: addresses, codecs and who connects.
func (p Part) sdpFacts() (facts Facts) {
	direction := "sendrecv"
	for _, f := range p.Fields {
		name, value, _ := strings.Cut(f.Value, ":")
		switch words := strings.Fields(f.Value); {
		case f.Name == "m=" && len(words) > 2 && words[1] != "0":
			facts = append(facts, Fact{Aspect: Media, Value: strings.ToLower(words[0])})
		case f.Name != "a=":
		case slices.Contains([]string{"sendonly", "recvonly", "sendrecv", "inactive"}, name):
			direction = name
		case name == "file-selector", name == "key-mgmt":
			facts = append(facts, Fact{Aspect: "a=" + name, Value: strings.Join(slices.Sorted(strings.FieldsSeq(value)), " ")})
		}
	}
	return append(facts, Fact{Aspect: Direction, Value: direction})
}

func identity(value string) []string { return []string{uri.Key(sipmsg.AddressURI(value))} }

func token(value string) []string {
	first, _ := sipmsg.Cut(value, ';')
	return []string{strings.ToLower(first)}
}

func refresher(value string) []string {
	if who, named := sipmsg.Param(value, "refresher"); named {
		return []string{"refresher=" + strings.ToLower(who)}
	}
	return []string{"no refresher"}
}

// features returns the feature tags (RFC 3840) among a value's parameters, one for each value of a list.
func features(value string) (tags []string) {
	for _, rest := sipmsg.Cut(value, ';'); rest != ""; {
		var param string
		param, rest = sipmsg.Cut(rest, ';')
		name, list, _ := strings.Cut(param, "=")
		if name = strings.ToLower(strings.TrimSpace(name)); name != "isfocus" && !strings.HasPrefix(name, "+") && !strings.HasPrefix(name, "g.") {
			continue
		}
		if plain, err := url.PathUnescape(list); err == nil {
			list = plain
		}
		for item := range strings.SplitSeq(strings.Trim(list, `" `), ",") {
			tags = append(tags, strings.TrimSuffix(strings.TrimPrefix(name, "+")+"="+strings.ToLower(strings.TrimSpace(item)), "="))
		}
	}
	if _, inURI := sipmsg.Param(sipmsg.AddressURI(value), "isfocus"); inURI {
		tags = append(tags, "isfocus")
	}
	return tags
}

func preference(value string) []string {
	tags := features(value)
	for _, flag := range []string{"require", "explicit"} {
		if _, set := sipmsg.Param(value, flag); set {
			for i := range tags {
				tags[i] += ";" + flag
			}
		}
	}
	return tags
}

// Quote returns values for a report: escaped, and cut short.
func Quote(values ...string) string {
	if len(values) == 0 {
		return "none"
	}
	quoted := make([]string, len(values))
	for i, value := range values {
		if runes := []rune(value); len(runes) > 120 {
			value = string(runes[:120]) + "…"
		}
		quoted[i] = strconv.Quote(value)
	}
	return strings.Join(quoted, ", ")
}
