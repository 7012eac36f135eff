package tlv

import (
	"fmt"
	"iter"
	"time"

	"github.com/google/uuid"
)

// reader is the one place that checks bounds. After the first fault every
// read returns zeros, so a decoder lists its fields and looks at err once.
type reader struct {
	message MessageType
	rest    []byte
	err     error
}

// open reads the type octet of a message in clear.
func open(data []byte, want MessageType) (r reader, authenticated bool) {
	r = reader{message: want, rest: data}
	first := r.octet("Message type")
	switch {
	case TypeOf(data) != want:
		r.check("Message type", fmt.Errorf("is %s", TypeOf(data)))
	case first&protectedBit != 0:
		r.check("Message type", ErrProtected)
	}
	return r, first&authenticatedBit != 0
}

// check records err, if it is the first fault.
func (r *reader) check(element string, err error) {
	if err != nil && r.err == nil {
		r.err, r.rest = &Error{r.message, element, err}, nil
	}
}

func (r *reader) bytes(element string, n int) []byte {
	if n > len(r.rest) {
		r.check(element, fmt.Errorf("%w: %d of %d octets", ErrTruncated, len(r.rest), n))
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

func (r *reader) uint(element string, octets int) (v int64) {
	for _, b := range r.bytes(element, octets) {
		v = v<<8 | int64(b)
	}
	return v
}

func (r *reader) octet(element string) uint8 { return uint8(r.uint(element, 1)) }

func (r *reader) time() time.Time { return time.Unix(r.uint("Date and time", 5), 0).UTC() }

func (r *reader) uuid(element string) (id uuid.UUID) {
	copy(id[:], r.bytes(element, len(id)))
	return id
}

// optional yields the remaining IEs, each with a value of the length that its
// format demands. Of those that clause 15 defines, only Payload may repeat.
func (r *reader) optional() iter.Seq[IE] {
	return func(yield func(IE) bool) {
		var seen [256]bool
		for len(r.rest) > 0 {
			ie := r.ie()
			if seen[ie.IEI] && ieNames[ie.IEI] != "" && ie.IEI != iePayload {
				r.check(ie.IEI.String(), ErrRepeated)
			}
			seen[ie.IEI] = true
			if r.err != nil || !yield(ie) {
				return
			}
		}
	}
}

func (r *reader) ie() IE {
	iei := IEI(r.octet("IEI"))
	f := iei.format()
	if f.half {
		return IE{iei & 0xf0, []byte{byte(iei & 0x0f)}}
	}
	name := iei.String()
	return IE{iei, r.bytes(name, f.fixed+int(r.uint(name, f.lengthOctets)))}
}
