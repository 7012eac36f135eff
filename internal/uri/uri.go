// Package uri reduces the URIs that name users, groups and services to one
// spelling each, so that identities compare with == and are safe in a header.
package uri

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Canonical returns the one spelling of s. A SIP URI is reduced as an address
// of record is (RFC 3261 section 10.3), a tel URI by RFC 3966 section 4.
func Canonical(s string) (string, error) {
	if _, _, plain := Plain(s); plain {
		return s, nil
	}
	var space [128]byte
	b, err := appendCanonical(space[:0], strings.TrimSpace(s))
	if err != nil {
		return "", fmt.Errorf("%.80q is not a URI: %w", s, err)
	}
	if string(b) == s {
		return s, nil
	}
	return string(b), nil
}

// Plain splits the usual identity, which is canonical as it stands: sip:user@host
// with no escape, port or parameter, and the host in lower case.
func Plain(s string) (user, host string, ok bool) {
	s, ok = strings.CutPrefix(s, "sip:")
	at := strings.IndexByte(s, '@')
	if !ok || at < 1 || at == len(s)-1 {
		return "", "", false
	}
	user, host = s[:at], s[at+1:]
	return user, host, all(user, &inUser) && all(host, &inHost)
}

const lowerCase = "abcdefghijklmnopqrstuvwxyz0123456789-._"

var inUser, inHost = setOf(lowerCase + strings.ToUpper(lowerCase) + "+"), setOf(lowerCase)

func setOf(s string) (set [256]bool) {
	for i := range len(s) {
		set[s[i]] = true
	}
	return set
}

func all(s string, set *[256]bool) bool {
	for i := range len(s) {
		if !set[s[i]] {
			return false
		}
	}
	return true
}

// Key returns the canonical spelling of s, or s itself if it has none.
func Key[T ~string](s T) T {
	if c, err := Canonical(string(s)); err == nil {
		return T(c)
	}
	return s
}

// Same reports whether a and b name the same identity.
func Same[T ~string](a, b T) bool {
	return a != "" && b != "" && (a == b || !beginApart(string(a), string(b)) && Key(a) == Key(b))
}

// beginApart reports whether two SIP URIs begin with different small letters, which no spelling changes.
func beginApart(a, b string) bool {
	const n = len("sip:")
	return len(a) > n && len(b) > n && a[:n] == "sip:" && b[:n] == "sip:" && a[n] != b[n] && isSmall(a[n]) && isSmall(b[n])
}

func isSmall(c byte) bool { return 'a' <= c && c <= 'z' }

func appendCanonical(b []byte, s string) ([]byte, error) {
	for i := range len(s) {
		if c := s[i]; c <= ' ' || c == 0x7f || c == '<' || c == '>' || c == '"' {
			return nil, fmt.Errorf("it holds %q", c)
		}
	}
	scheme, rest, _ := strings.Cut(s, ":")
	if rest == "" || scheme == "" || !only(scheme, "") || strings.ContainsAny(scheme, "0123456789") {
		return nil, errors.New("want a scheme and a name, as in sip:alice@example.org")
	}
	scheme = strings.ToLower(scheme)
	b = append(append(b, scheme...), ':')
	switch scheme {
	case "sip", "sips":
		return appendSIP(b, rest)
	case "tel":
		return appendTel(b, strings.ToLower(rest))
	}
	return appendEscaped(b, rest, userMarks+":@")
}

// userMarks may stand unescaped in a SIP user part.
const userMarks = "-_.!~*'()&=+$,;?/"

var separators = strings.NewReplacer("-", "", ".", "", "(", "", ")", "")

func appendSIP(b []byte, s string) ([]byte, error) {
	user, rest, hasUser := strings.Cut(s, "@")
	if !hasUser {
		user, rest = "", s
	}
	rest, _, _ = strings.Cut(rest, "?")
	hostport, params, _ := strings.Cut(rest, ";")
	if hasUser {
		if user == "" {
			return nil, errors.New("the user part is empty")
		}
		if params != "" && strings.Contains(";"+strings.ToLower(params)+";", ";user=phone;") {
			number, _, _ := strings.Cut(user, ";")
			if digits := separators.Replace(number); digits != "" {
				user = digits + user[len(number):]
			}
		}
		var err error
		if b, err = appendEscaped(b, user, userMarks); err != nil {
			return nil, err
		}
		b = append(b, '@')
	}
	return appendHostPort(b, hostport)
}

func appendHostPort(b []byte, s string) ([]byte, error) {
	host, port := s, ""
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		host, port = s[:i], s[i:]
	}
	switch {
	case strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]"):
		ip, err := netip.ParseAddr(host[1 : len(host)-1])
		if err != nil || !ip.Is6() || ip.Zone() != "" {
			return nil, errors.New("bad IPv6 address")
		}
		b = append(ip.AppendTo(append(b, '[')), ']')
	case host == "" || !only(host, "-._"):
		return nil, errors.New("bad host")
	default:
		b = append(b, strings.ToLower(host)...)
	}
	if port == "" {
		return b, nil
	}
	n, err := strconv.ParseUint(port[1:], 10, 16)
	if err != nil || n == 0 {
		return nil, errors.New("bad port")
	}
	return strconv.AppendUint(append(b, ':'), n, 10), nil
}

// appendTel keeps the parameters that tell numbers apart, in a fixed order,
// and drops those that networks add about a call (cpc, verstat).
func appendTel(b []byte, s string) ([]byte, error) {
	number, params, _ := strings.Cut(strings.ReplaceAll(s, "%2b", "+"), ";")
	if number = separators.Replace(number); number == "" || !only(number, "+*#%") {
		return nil, errors.New("bad telephone number")
	}
	b = append(b, number...)
	for _, name := range [...]string{";ext=", ";isub=", ";phone-context="} {
		_, value, found := strings.Cut(";"+params, name)
		if !found {
			continue
		}
		if value, _, _ = strings.Cut(value, ";"); name == ";ext=" || strings.HasPrefix(value, "+") {
			value = separators.Replace(value)
		}
		if !only(value, "+-._%") {
			return nil, errors.New("bad parameter")
		}
		b = append(append(b, name...), value...)
	}
	return b, nil
}

// appendEscaped escapes exactly the octets that are neither alphanumeric nor marks.
func appendEscaped(b []byte, s, marks string) ([]byte, error) {
	const hex = "0123456789ABCDEF"
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '%' {
			n, err := strconv.ParseUint(s[i+1:min(i+3, len(s))], 16, 8)
			if err != nil || i+3 > len(s) {
				return nil, errors.New("bad % escape")
			}
			c, i = byte(n), i+2
		}
		if allowed(c, marks) {
			b = append(b, c)
		} else {
			b = append(b, '%', hex[c>>4], hex[c&0xf])
		}
	}
	return b, nil
}

func allowed(c byte, marks string) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || strings.IndexByte(marks, c) >= 0
}

func only(s, marks string) bool {
	for i := range len(s) {
		if !allowed(s[i], marks) {
			return false
		}
	}
	return true
}
