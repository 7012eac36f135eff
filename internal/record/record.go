// Package record encodes what procedures keep in the store: a format octet,
// then a list of fields, each preceded by its length.
package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
)

const format = 1

// New starts a record, with room for size octets.
func New(size int) []byte { return append(make([]byte, 0, 1+size), format) }

// Append adds a field.
func Append[T ~string | ~[]byte](b []byte, field T) []byte {
	return append(binary.AppendUvarint(b, uint64(len(field))), field...)
}

// AppendInt adds a number.
func AppendInt[N int | int64](b []byte, n N) []byte {
	return Append(b, strconv.FormatInt(int64(n), 10))
}

// Reader takes a record's fields in turn. After a fault it returns empty ones.
type Reader struct {
	rest []byte
	err  error
}

// Read opens a record. No bytes are a record without fields.
func Read(b []byte) Reader {
	switch {
	case len(b) == 0:
		return Reader{}
	case b[0] != format:
		return Reader{err: fmt.Errorf("stored record has format %d; this release reads %d", b[0], format)}
	}
	return Reader{rest: b[1:]}
}

var errDamaged = errors.New("stored record is damaged")

// More reports whether a field is left.
func (r *Reader) More() bool { return len(r.rest) > 0 }

// Next returns the next field, which points into the record.
func (r *Reader) Next() []byte {
	size, n := binary.Uvarint(r.rest)
	if n <= 0 || size > uint64(len(r.rest)-n) {
		r.fail()
		return nil
	}
	field := r.rest[n:][:size:size]
	r.rest = r.rest[n:][size:]
	return field
}

// Int returns the next field as a number.
func (r *Reader) Int() int { return int(r.Int64()) }

// Int64 is Int for a time.
func (r *Reader) Int64() int64 {
	n, err := strconv.ParseInt(string(r.Next()), 10, 64)
	if err != nil {
		r.fail()
	}
	return n
}

func (r *Reader) fail() {
	if r.rest = nil; r.err == nil {
		r.err = errDamaged
	}
}

// Err returns the first fault.
func (r *Reader) Err() error { return r.err }
