package mime

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// setType reads a Content-Type value. The standard library's reader is not
// used because it refuses the unquoted boundaries that peers send.
func (p *parser) setType(part *Part, value string) error {
	name, params, _ := strings.Cut(value, ";")
	t := Type(strings.ToLower(strings.TrimSpace(name)))
	if t == "" {
		return errors.New("a body without Content-Type")
	}
	if !validType(t) || hasControl(params) {
		return fmt.Errorf("Content-Type %.60q is not a media type", value)
	}
	for _, xml := range [...]Type{TypeInfo, TypeResourceLists, TypeLocation, TypeVideoInfo, TypeVideoLocation, TypePIDF} {
		if t == xml[:len(xml)-len("+xml")] {
			t = xml
			p.tolerate("a media type lacks +xml")
		}
	}
	part.Type, part.Params = t, strings.TrimSpace(params)
	return nil
}

// usualTypes are those of nearly every part.
var usualTypes = []Type{TypeInfo, TypeSignalling, TypePayload, TypeResourceLists, TypeSDP, typeMixed}

func validType(t Type) bool {
	if slices.Contains(usualTypes, t) {
		return true
	}
	top, sub, _ := strings.Cut(string(t), "/")
	return isToken(top) && isToken(sub)
}

func isMultipart(t Type) bool { return strings.HasPrefix(string(t), "multipart/") }

func isToken(s string) bool {
	for i := range len(s) {
		switch c := s[i]; c {
		case '(', ')', '<', '>', '@', ',', ';', ':', '\\', '"', '/', '[', ']', '?', '=':
			return false
		default:
			if c <= ' ' || c > '~' {
				return false
			}
		}
	}
	return s != ""
}

func boundaryOf(params string) (string, error) {
	var boundary string
	for params != "" {
		var name, value string
		name, value, params = cutParam(params)
		if !strings.EqualFold(name, "boundary") {
			continue
		}
		if boundary != "" {
			return "", errors.New("multipart Content-Type has two boundaries")
		}
		boundary = value
	}
	if boundary == "" {
		return "", errors.New("multipart Content-Type has no boundary")
	}
	// RFC 2046 allows 70. The bound keeps the search for delimiters linear.
	if len(boundary) > 256 {
		return "", errors.New("multipart boundary is longer than 256 characters")
	}
	return boundary, nil
}

func cutParam(s string) (name, value, rest string) {
	i := strings.IndexAny(s, "=;")
	if i < 0 {
		return "", "", ""
	}
	if s[i] == ';' {
		return "", "", s[i+1:]
	}
	name, s = strings.TrimSpace(s[:i]), strings.TrimSpace(s[i+1:])
	if quoted, ok := strings.CutPrefix(s, `"`); ok {
		value, rest, _ = strings.Cut(quoted, `"`)
		return name, value, rest
	}
	value, rest, _ = strings.Cut(s, ";")
	return name, strings.TrimSpace(value), rest
}
