package tlv

import "fmt"

const countElement = "Number of payloads"

// DataPayload is the DATA PAYLOAD message (clause 15.1.4).
type DataPayload struct {
	Payloads []Payload
	Secured  []byte // the Security parameters and Payload IE, opaque
	Unknown  []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

// ParseDataPayload decodes a DATA PAYLOAD.
func ParseDataPayload(data []byte) (DataPayload, error) {
	r, authenticated := open(data, TypeDataPayload)
	m := DataPayload{Authenticated: authenticated}
	count := int(r.octet(countElement))
	for ie := range r.optional() {
		switch ie.IEI {
		case iePayload:
			m.Payloads = append(m.Payloads, r.payload(ie))
		case ieSecuredPayload:
			m.Secured = ie.Value
		default:
			m.Unknown = append(m.Unknown, ie)
		}
	}
	// The clause leaves open whether the secured payload counts.
	if count == 0 {
		r.check(countElement, fmt.Errorf("%w 0", ErrReserved))
	} else if count != len(m.Payloads) && count != m.count() {
		r.check(countElement, fmt.Errorf("is %d, but the message holds %d", count, m.count()))
	}
	return m, r.err
}

func (m DataPayload) count() int {
	if len(m.Secured) > 0 {
		return min(len(m.Payloads)+1, max(len(m.Payloads), 255))
	}
	return len(m.Payloads)
}

// Size returns the octets that count against a size limit (clause 11.1): the
// data without content type octets, and of a secured payload the clear text.
func (m DataPayload) Size() int64 {
	size := securedSize(m.Secured)
	for _, p := range m.Payloads {
		size += int64(len(p.Data))
	}
	return size
}

// Marshal encodes the message. It takes 1 to 255 payloads of up to
// MaxPayloadData octets each.
func (m DataPayload) Marshal() ([]byte, error) {
	w := begin(TypeDataPayload, m.Authenticated)
	if m.count() == 0 {
		w.check(countElement, fmt.Errorf("%w 0", ErrReserved))
	}
	w.uint(countElement, 1, int64(m.count()))
	w.ieIfAny(ieSecuredPayload, m.Secured)
	w.payloads(m.Payloads)
	return w.done(m.Unknown)
}
