package mime

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"strconv"
	"strings"
)

// readPart reads what stands between two boundaries.
func (p *parser) readPart(raw []byte) (Part, error) {
	var part Part
	var encoding, length string
	for {
		if t, rest := cutKnownType(raw); t != "" && part.Type == "" {
			part.Type, raw = t, rest
			continue
		}
		line, rest := cutField(raw)
		raw = rest
		if line == "" {
			break
		}
		name, value, found := strings.Cut(line, ":")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		if !found || !isToken(name) || hasControl(value) {
			return part, fmt.Errorf("%.40q is not a header field", line)
		}
		switch {
		case strings.EqualFold(name, "Content-Type"), strings.EqualFold(name, "c"):
			if part.Type != "" {
				return part, errors.New("more than one Content-Type")
			}
			if err := p.setType(&part, value); err != nil {
				return part, err
			}
		case strings.EqualFold(name, "Content-ID"):
			part.ID = ContentID(strings.Trim(value, "<> \t"))
		case strings.EqualFold(name, "Content-Length"), strings.EqualFold(name, "l"):
			length = value
		case strings.EqualFold(name, "Content-Transfer-Encoding"):
			encoding = strings.ToLower(value)
		default:
			part.Fields = append(part.Fields, Field{name, value})
		}
	}
	if part.Type == "" {
		part.Type = "text/plain" // RFC 2046 section 5.1
	}
	var err error
	part.Data, err = p.decode(p.trimPadding(raw, length), encoding)
	return part, err
}

// cutKnownType spares the usual field a copy and its checks.
func cutKnownType(raw []byte) (Type, []byte) {
	value, found := bytes.CutPrefix(raw, []byte("Content-Type: "))
	if !found {
		return "", raw
	}
	value, rest, _ := bytes.Cut(value, []byte("\r\n"))
	for _, t := range usualTypes {
		if string(value) == string(t) && len(rest) > 0 && rest[0] != ' ' && rest[0] != '\t' {
			return t, rest
		}
	}
	return "", raw
}

// cutField returns the first header field, unfolded; "" at the empty line.
func cutField(raw []byte) (field string, rest []byte) {
	var folded []byte
	for {
		line, after, _ := bytes.Cut(raw, []byte("\n"))
		line, raw = bytes.TrimSuffix(line, []byte("\r")), after
		continued := len(line) > 0 && len(raw) > 0 && (raw[0] == ' ' || raw[0] == '\t')
		if !continued && folded == nil {
			return string(line), raw
		}
		if folded = append(folded, line...); !continued {
			return string(folded), raw
		}
	}
}

// trimPadding drops white space that follows the length a part declares.
// Otherwise the boundary decides, as RFC 2046 has it.
func (p *parser) trimPadding(data []byte, length string) []byte {
	if length == "" {
		return data
	}
	n, err := strconv.Atoi(length)
	if err == nil && n == len(data) {
		return data
	}
	p.tolerate("a part's Content-Length is not its length")
	if err == nil && n >= 0 && n < len(data) && len(bytes.TrimSpace(data[n:])) == 0 {
		return data[:n:n]
	}
	return data
}

func (p *parser) decode(data []byte, encoding string) ([]byte, error) {
	var err error
	switch encoding {
	case "", "binary", "8bit", "7bit":
		return data, nil
	case "base64":
		compact := bytes.TrimRight(bytes.Join(bytes.Fields(data), nil), "=")
		data, err = base64.RawStdEncoding.AppendDecode(nil, compact)
	case "quoted-printable":
		data, err = io.ReadAll(quotedprintable.NewReader(bytes.NewReader(data)))
	default:
		err = errors.New("unknown encoding")
	}
	if err != nil {
		return nil, fmt.Errorf("Content-Transfer-Encoding %.40q: %w", encoding, err)
	}
	p.tolerate("a part has a transfer encoding, not raw octets")
	return data, nil
}
