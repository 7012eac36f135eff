package tlv

import (
	"fmt"
	"time"
)

// writer mirrors reader: it keeps the first fault, and done reports it.
type writer struct {
	message MessageType
	buf     []byte
	err     error
}

func begin(t MessageType, authenticated bool) writer {
	w := writer{message: t, buf: append(make([]byte, 0, 64), byte(t))}
	if authenticated {
		w.buf[0] |= authenticatedBit
	}
	return w
}

func (w *writer) check(element string, err error) {
	if err != nil && w.err == nil {
		w.err = &Error{w.message, element, err}
	}
}

func (w *writer) uint(element string, octets int, v int64) {
	if limit := int64(1)<<(8*octets) - 1; v < 0 || v > limit {
		w.check(element, fmt.Errorf("%d is outside 0 to %d", v, limit))
	}
	for i := octets - 1; i >= 0; i-- {
		w.buf = append(w.buf, byte(v>>(8*i)))
	}
}

func (w *writer) time(t time.Time) { w.uint("Date and time", 5, t.Unix()) }

func (w *writer) bytes(b []byte) { w.buf = append(w.buf, b...) }

func (w *writer) ie(iei IEI, value ...byte) {
	switch f := iei.format(); {
	case f.half && len(value) == 1 && value[0] <= 0x0f && iei&0x0f == 0:
		w.buf = append(w.buf, byte(iei)|value[0])
	case f.half, f.fixed > 0 && len(value) != f.fixed:
		w.check(iei.String(), fmt.Errorf("the value % x does not fit its format", value))
	default:
		w.buf = append(w.buf, byte(iei))
		if f.lengthOctets > 0 {
			w.uint(iei.String()+" length", f.lengthOctets, int64(len(value)))
		}
		w.bytes(value)
	}
}

// ieIfAny writes an IE unless its value is empty.
func (w *writer) ieIfAny(iei IEI, value []byte) {
	if len(value) > 0 {
		w.ie(iei, value...)
	}
}

func (w *writer) done(unknown []IE) ([]byte, error) {
	for _, ie := range unknown {
		w.ie(ie.IEI, ie.Value...)
	}
	if w.err != nil {
		return nil, w.err
	}
	return w.buf, nil
}
