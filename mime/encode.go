package mime

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// Encode returns the Content-Type value and the body for parts. A lone part
// travels bare unless it has header fields to keep. The same parts always
// give the same bytes.
func Encode(parts ...Part) (contentType string, data []byte, err error) {
	if len(parts) == 0 {
		return "", nil, nil
	}
	size := 24
	for i, p := range parts {
		if err := p.check(); err != nil {
			return "", nil, fmt.Errorf("part %d: %w", i+1, err)
		}
		size += len(p.Data) + len(p.Type) + 40 + 48*len(p.Fields)
	}
	if p := parts[0]; len(parts) == 1 && p.ID == "" && len(p.Fields) == 0 && len(p.Data) > 0 && !isMultipart(p.Type) {
		return string(p.appendType(nil)), p.Data, nil
	}
	boundary := boundaryFor(parts)
	data = make([]byte, 0, size)
	for _, p := range parts {
		data = appendAll(data, "--", boundary, "\r\nContent-Type: ")
		data = appendAll(p.appendType(data), "\r\n")
		if p.ID != "" {
			data = appendAll(data, "Content-ID: <", string(p.ID), ">\r\n")
		}
		for _, f := range p.Fields {
			data = appendAll(data, f.Name, ": ", f.Value, "\r\n")
		}
		data = appendAll(append(appendAll(data, "\r\n"), p.Data...), "\r\n")
	}
	const mixed = string(typeMixed) + ";boundary="
	if contentType = mixed + usualBoundary; boundary != usualBoundary {
		contentType = mixed + boundary
	}
	return contentType, appendAll(data, "--", boundary, "--\r\n"), nil
}

func (p Part) check() error {
	if !validType(p.Type) {
		return fmt.Errorf("%q is not a media type", p.Type)
	}
	if hasControl(p.Params) || hasControl(string(p.ID)) {
		return fmt.Errorf("a control character in the parameters or Content-ID of %s", p.Type)
	}
	for _, f := range p.Fields {
		if !isToken(f.Name) || hasControl(f.Value) {
			return fmt.Errorf("%q: %q is not a header field", f.Name, f.Value)
		}
	}
	return nil
}

func (p Part) appendType(b []byte) []byte {
	if p.Params == "" {
		return appendAll(b, string(p.Type))
	}
	return appendAll(b, string(p.Type), ";", p.Params)
}

const usualBoundary = "mcdata-boundary"

// boundaryFor returns a boundary that no part holds: the usual one, or else
// one made from the content's hash, which that content cannot contain.
func boundaryFor(parts []Part) string {
	holds := func(p Part) bool {
		// XML is full of hyphens, which slow the search for the whole.
		return bytes.Contains(p.Data, []byte("boundary")) && bytes.Contains(p.Data, []byte("--"+usualBoundary)) ||
			slices.ContainsFunc(p.Fields, func(f Field) bool { return strings.HasPrefix(f.Name, "--") })
	}
	if !slices.ContainsFunc(parts, holds) {
		return usualBoundary
	}
	h := sha256.New()
	for _, p := range parts {
		h.Write(p.Data)
		for _, f := range p.Fields {
			h.Write([]byte(f.Name))
		}
	}
	return hex.EncodeToString(h.Sum(nil)[:20])
}

func appendAll(b []byte, texts ...string) []byte {
	for _, s := range texts {
		b = append(b, s...)
	}
	return b
}
