// Package file reads and writes the description of a file: the selector and
// date of RFC 5547, in SDP and in the Metadata IE (TS 24.282 clause 15.2.17).
package file

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Selector is a file-selector. Each part may be absent.
type Selector struct {
	// Name is the sender's label for the file, and must not be used as a path.
	Name    string
	Type    string // the media type
	Size    int64
	HasSize bool
	Hashes  []Hash
}

// Algorithm is a hash function's textual name, in lower case.
type Algorithm string

// The algorithms that this module checks. RFC 5547 demands the first.
const (
	SHA1   Algorithm = "sha-1"
	SHA256 Algorithm = "sha-256"
)

// Hash is a file's digest.
type Hash struct {
	Algorithm Algorithm
	Sum       []byte
}

// ParseSelector reads the value of a file-selector. It passes over selectors that it does not know.
func ParseSelector(text string) (s Selector, err error) {
	seen := map[string]bool{}
	for _, word := range words(text) {
		key, value, _ := strings.Cut(word, ":")
		key = strings.ToLower(key)
		if err = s.set(key, value); err == nil && seen[key] {
			err = errors.New("is given twice")
		}
		if err != nil {
			return Selector{}, fmt.Errorf("file-selector: %s %w", key, err)
		}
		seen[key] = key == "name" || key == "type" || key == "size"
	}
	return s, nil
}

func (s *Selector) set(key, value string) error {
	switch key {
	case "name":
		if strings.Count(value, `"`)%2 != 0 {
			return errors.New("has no closing quote")
		}
		s.Name = unescape(unquote(value))
	case "type":
		s.Type = value
	case "size":
		size, err := strconv.ParseUint(value, 10, 62)
		if s.Size, s.HasSize = int64(size), true; err != nil {
			return fmt.Errorf("%.30q is not a number of octets", value)
		}
	case "hash":
		name, digits, _ := strings.Cut(value, ":")
		sum, err := hex.DecodeString(strings.ReplaceAll(digits, ":", ""))
		if err != nil || len(sum) == 0 {
			return fmt.Errorf("%.30q is not an algorithm and hexadecimal octets", value)
		}
		s.Hashes = append(s.Hashes, Hash{Algorithm(strings.ToLower(name)), sum})
	}
	return nil
}

// String returns the value of a file-selector, on one line whatever the fields hold.
func (s Selector) String() string {
	var parts []string
	if s.Name != "" {
		parts = append(parts, `name:"`+escape(s.Name, `"`)+`"`)
	}
	if s.Type != "" {
		parts = append(parts, "type:"+bare(s.Type))
	}
	if s.HasSize {
		parts = append(parts, "size:"+strconv.FormatInt(s.Size, 10))
	}
	for _, h := range s.Hashes {
		parts = append(parts, "hash:"+bare(string(h.Algorithm))+":"+strings.ReplaceAll(fmt.Sprintf("% X", h.Sum), " ", ":"))
	}
	return strings.Join(parts, " ")
}

// words splits at white space outside quotes.
func words(text string) []string {
	quoted := false
	return strings.FieldsFunc(text, func(r rune) bool {
		quoted = quoted != (r == '"')
		return !quoted && (r == ' ' || r == '\t' || r == '\r' || r == '\n')
	})
}

func unquote(s string) string { return strings.TrimSuffix(strings.TrimPrefix(s, `"`), `"`) }

// bare removes what would end a word that has no quotes.
func bare(s string) string {
	return strings.Map(func(r rune) rune {
		if r <= ' ' || r == '"' || r == 0x7f {
			return -1
		}
		return r
	}, s)
}

// escape percent-encodes control characters, the percent sign and the others given (RFC 5547 section 6).
func escape(s, others string) string {
	var b strings.Builder
	for i := range len(s) {
		if c := s[i]; c < ' ' || c == 0x7f || c == '%' || strings.IndexByte(others, c) >= 0 {
			fmt.Fprintf(&b, "%%%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

// unescape leaves a percent sign alone that begins no escape, as in a careless peer's "100%.txt".
func unescape(s string) string {
	var b []byte
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c == '%' && i+2 < len(s) {
			if octet, err := hex.DecodeString(s[i+1 : i+3]); err == nil {
				c, i = octet[0], i+2
			}
		}
		b = append(b, c)
	}
	return string(b)
}
