package mime

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Parse splits a message body, given the value of its Content-Type. Parts
// point into data. A multipart within another is flattened, so that no part
// can hide from a check.
func Parse(contentType string, data []byte, limits Limits) (Body, error) {
	if len(data) == 0 {
		return Body{}, nil
	}
	p := parser{max: cmp.Or(limits.Parts, DefaultMaxParts)}
	var whole Part
	if err := p.setType(&whole, contentType); err != nil {
		return Body{}, err
	}
	whole.Data = data
	var err error
	if isMultipart(whole.Type) {
		p.Parts = make([]Part, 0, 4)
		err = p.split(whole)
	} else {
		p.Parts = []Part{whole}
	}
	if err != nil {
		return Body{}, err
	}
	return p.Body, nil
}

type parser struct {
	Body
	count, max int
}

func (p *parser) tolerate(d Departure) {
	if !slices.Contains(p.Departures, d) {
		p.Departures = append(p.Departures, d)
	}
}

func (p *parser) split(multipart Part) error {
	boundary, err := boundaryOf(multipart.Params)
	if err != nil {
		return err
	}
	dashed := []byte("--" + boundary)
	data := multipart.Data
	d, found := nextDelimiter(data, dashed, "\n")
	if !found {
		return fmt.Errorf("multipart body: boundary %q does not occur", boundary)
	}
	// The opening line decides the line end, so that a binary part keeps a final CR.
	eol := "\r\n"
	if d.bareLF {
		eol = "\n"
		p.tolerate("multipart lines end in LF, not CRLF")
	}
	for !d.last {
		if p.count++; p.count > p.max {
			return fmt.Errorf("multipart body: %w of %d parts", ErrTooLarge, p.max)
		}
		data = data[d.end:]
		if d, found = nextDelimiter(data, dashed, eol); !found {
			return errors.New("multipart body: no closing boundary")
		}
		part, err := p.readPart(data[:d.start:d.start])
		if err != nil {
			return fmt.Errorf("multipart part %d: %w", p.count, err)
		}
		if !isMultipart(part.Type) {
			p.Parts = append(p.Parts, part)
		} else if err := p.split(part); err != nil {
			return err
		}
	}
	return nil
}

// delimiter is a boundary line, with the line end before it.
type delimiter struct {
	start, end   int
	last, bareLF bool
}

// nextDelimiter finds a line that holds only the boundary. Content that merely
// begins like one is content.
func nextDelimiter(data, dashed []byte, eol string) (delimiter, bool) {
	for next := 0; next < len(data); {
		at := next
		if next = at + bytes.IndexByte(data[at:], '\n') + 1; next == at {
			next = len(data)
		}
		if !bytes.HasPrefix(data[at:], dashed) || at > 0 && !bytes.HasSuffix(data[:at], []byte(eol)) {
			continue
		}
		rest, last := bytes.CutPrefix(data[at+len(dashed):], []byte("--"))
		rest = bytes.TrimLeft(rest, " \t")
		rest, cr := bytes.CutPrefix(rest, []byte("\r"))
		rest, lf := bytes.CutPrefix(rest, []byte("\n"))
		if lf || last && len(rest) == 0 {
			return delimiter{start: max(0, at-len(eol)), end: len(data) - len(rest), last: last, bareLF: lf && !cr}, true
		}
	}
	return delimiter{}, false
}
