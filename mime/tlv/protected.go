package tlv

import (
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	tagSize = 16
	// ProtectedOverhead is what an envelope and its tag add to the clear text.
	ProtectedOverhead = 35 + tagSize
	// TypeFile is that of a protected file, for which TS 33.180 has none.
	TypeFile MessageType = 0
)

// Protected is the envelope of an encrypted message (TS 33.180 clause 8.5.4).
type Protected struct {
	Type       MessageType
	Time       time.Time
	PayloadID  uint32
	Sequence   uint8
	Algorithm  uint8
	IV         []byte
	KeyID      uint32
	Ciphertext []byte // with its tag
	Signature  []byte // whatever follows in an authenticated message
}

// IsProtected reports whether an encoded message is encrypted.
func IsProtected(data []byte) bool { return len(data) > 0 && data[0]&protectedBit != 0 }

// ParseProtected decodes the envelope of an encrypted message of type want.
func ParseProtected(data []byte, want MessageType) (Protected, error) {
	r := reader{message: want, rest: data}
	first := r.octet("Message type")
	if !IsProtected(data) || TypeOf(data) != want {
		r.check("Message type", fmt.Errorf("is 0x%02x", first))
	}
	p := r.envelope()
	p.Type = want
	if first&authenticatedBit != 0 {
		p.Signature = r.rest
	} else if len(r.rest) > 0 {
		r.check("Ciphertext", errors.New("is followed by further octets"))
	}
	return p, r.err
}

func (r *reader) envelope() Protected {
	p := Protected{
		Time:      r.time(),
		PayloadID: uint32(r.uint("Payload ID", 4)),
		Sequence:  r.octet("Payload sequence number"),
		Algorithm: r.octet("Payload algorithm"),
		IV:        r.bytes("IV", 16),
		KeyID:     uint32(r.uint("DPPK-ID", 4)),
	}
	r.octet("Ciphertext") // its IEI, which TS 33.180 does not number
	length := int(r.uint("Ciphertext", 2))
	if length == 0 && len(r.rest) > math.MaxUint16 {
		length = len(r.rest)
	}
	p.Ciphertext = r.bytes("Ciphertext", length)
	if len(p.Ciphertext) < tagSize {
		r.check("Ciphertext", fmt.Errorf("%w: shorter than its tag", ErrTruncated))
	}
	return p
}

// Head encodes what precedes the ciphertext of so many octets of clear text. A
// length that two octets cannot hold is written as 0, for "to the end": that form is ours.
func (p Protected) Head(size int) ([]byte, error) {
	w := begin(p.Type, false)
	w.buf[0] |= protectedBit
	w.time(p.Time)
	w.uint("Payload ID", 4, int64(p.PayloadID))
	w.bytes(append([]byte{p.Sequence, p.Algorithm}, p.IV...))
	w.uint("DPPK-ID", 4, int64(p.KeyID))
	if size += tagSize; size > math.MaxUint16 {
		size = 0
	}
	w.bytes([]byte{byte(iePayload), byte(size >> 8), byte(size)})
	return w.done(nil)
}

// Size returns the octets that count against a size limit: the ciphertext less its tag.
func (p Protected) Size() int64 { return int64(max(0, len(p.Ciphertext)-tagSize)) }

// securedSize sizes the value of IE 0x7A, which holds an envelope with or
// without a type octet. A value that is neither counts whole.
func securedSize(value []byte) int64 {
	for skip := range min(2, len(value)) {
		r := reader{rest: value[skip:]}
		if p := r.envelope(); r.err == nil && len(r.rest) == 0 {
			return p.Size()
		}
	}
	return int64(len(value))
}
