package msrp

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// DefaultPort is the port of a URI that names none.
const DefaultPort = 2855

// SessionID tells the sessions of an endpoint apart. Whoever knows one can
// connect to its session, so it must be unguessable (RFC 4975 section 14.1).
type SessionID string

// URI is an MSRP URI (RFC 4975 section 6).
type URI struct {
	Secure    bool   // msrps: the connection uses TLS
	User      string // rare, and of no account in comparisons
	Host      string // without brackets
	Port      uint16 // 0 if it names none
	Session   SessionID
	Transport string // "": tcp, the only one that an Endpoint speaks
	Params    string // those after the transport, as written
}

// NewURI returns the URI of a new session at address, a host and port. Its ID
// is 128 bits from random, or from crypto/rand if that is nil.
func NewURI(address string, secure bool, random io.Reader) (URI, error) {
	id, err := token(random, 16)
	if err != nil {
		return URI{}, err
	}
	return ParseURI(scheme(secure) + "://" + address + "/" + id + ";tcp")
}

func token(random io.Reader, octets int) (string, error) {
	if random == nil {
		random = rand.Reader
	}
	b := make([]byte, octets)
	if _, err := io.ReadFull(random, b); err != nil {
		return "", fmt.Errorf("msrp: reading randomness: %w", err)
	}
	return hex.EncodeToString(b), nil
}

func scheme(secure bool) string {
	if secure {
		return "msrps"
	}
	return "msrp"
}

// ParseURI reads a URI.
func ParseURI(s string) (URI, error) {
	u, err := parseURI(s)
	if err != nil {
		return URI{}, fmt.Errorf("%.80q is not an MSRP URI: %w", s, err)
	}
	return u, nil
}

func parseURI(s string) (u URI, err error) {
	if strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r >= 0x7f }) {
		return u, errors.New("it holds a space or a character outside ASCII")
	}
	name, rest, _ := strings.Cut(s, "://")
	if u.Secure = strings.EqualFold(name, "msrps"); !u.Secure && !strings.EqualFold(name, "msrp") {
		return u, errors.New("the scheme is not msrp or msrps")
	}
	rest, transport, _ := strings.Cut(rest, ";")
	if transport, u.Params, _ = strings.Cut(transport, ";"); transport == "" || !alphanumericOr(transport, "") {
		return u, errors.New("it names no transport")
	}
	if !strings.EqualFold(transport, "tcp") {
		u.Transport = strings.ToLower(transport)
	}
	authority, session, _ := strings.Cut(rest, "/")
	if u.Session = SessionID(session); !alphanumericOr(session, "-._~+=/%") {
		return u, errors.New("a character is not allowed in the session ID")
	}
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		u.User, authority = authority[:at], authority[at+1:]
	}
	if colon := strings.LastIndexByte(authority, ':'); colon > strings.LastIndexByte(authority, ']') {
		port, err := strconv.ParseUint(authority[colon+1:], 10, 16)
		if err != nil || port == 0 {
			return u, errors.New("the port is not a number from 1 to 65535")
		}
		u.Port, authority = uint16(port), authority[:colon]
	}
	u.Host, err = parseHost(authority)
	return u, err
}

func parseHost(s string) (string, error) {
	if inner, ok := strings.CutPrefix(s, "["); ok {
		inner, closed := strings.CutSuffix(inner, "]")
		if ip, err := netip.ParseAddr(inner); closed && err == nil && ip.Is6() && ip.Zone() == "" {
			return inner, nil
		}
	} else if s != "" && alphanumericOr(s, "-._") {
		return s, nil
	}
	return "", errors.New("the host is not a name or an address")
}

func alphanumericOr(s, others string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool {
		return (r|0x20 < 'a' || r|0x20 > 'z') && (r < '0' || r > '9') && !strings.ContainsRune(others, r)
	})
}

func (u URI) String() string {
	text := scheme(u.Secure) + "://"
	if u.User != "" {
		text += u.User + "@"
	}
	if text += u.Address(); u.Port == 0 {
		text = text[:strings.LastIndexByte(text, ':')]
	}
	if u.Session != "" {
		text += "/" + string(u.Session)
	}
	if text += ";" + cmp.Or(u.Transport, "tcp"); u.Params != "" {
		text += ";" + u.Params
	}
	return text
}

// Address returns the host and port to connect to.
func (u URI) Address() string {
	return net.JoinHostPort(u.Host, strconv.Itoa(int(cmp.Or(u.Port, DefaultPort))))
}

// Equal compares as RFC 4975 section 6.1 does. The session ID keeps its case,
// and a URI with a port never equals one without.
func (u URI) Equal(other URI) bool {
	a, errA := netip.ParseAddr(u.Host)
	b, errB := netip.ParseAddr(other.Host)
	sameHost := strings.EqualFold(u.Host, other.Host) || errA == nil && errB == nil && a == b
	return sameHost && u.Secure == other.Secure && u.Port == other.Port && u.Session == other.Session && u.Transport == other.Transport
}

// Path is the way to an endpoint: any relays, the nearest first, and then its own URI.
type Path []URI

// ParsePath reads the value of a=path, To-Path or From-Path.
func ParsePath(s string) (Path, error) {
	var path Path
	for field := range strings.FieldsSeq(s) {
		u, err := ParseURI(field)
		if err != nil {
			return nil, err
		}
		path = append(path, u)
	}
	if len(path) == 0 {
		return nil, errors.New("the path holds no MSRP URI")
	}
	return path, nil
}

func (p Path) String() string {
	texts := make([]string, len(p))
	for i, u := range p {
		texts[i] = u.String()
	}
	return strings.Join(texts, " ")
}

// check refuses a Path, built by hand, that could not be read back, and one
// that does not begin with TCP.
func (p Path) check() error {
	if len(p) == 0 {
		return errors.New("the path holds no MSRP URI")
	}
	if p[0].Transport != "" {
		return fmt.Errorf("the transport is %.20s, not tcp", p[0].Transport)
	}
	for _, u := range p {
		if _, err := ParseURI(u.String()); err != nil {
			return err
		}
	}
	return nil
}

func (p Path) last() URI { return p[len(p)-1] }
