// Package charset turns text in the encodings that peers and editors use into UTF-8.
package charset

import (
	"bytes"
	"errors"

	"golang.org/x/text/encoding/unicode"
)

// Sniff drops a byte-order mark and converts UTF-16, which it also knows
// without the mark when the text begins with an ASCII character. marked
// reports that the bytes themselves told the encoding.
func Sniff(data []byte) (text []byte, marked bool, err error) {
	if rest, ok := bytes.CutPrefix(data, []byte("\xef\xbb\xbf")); ok {
		return rest, true, nil
	}
	if len(data) < 2 {
		return data, false, nil
	}
	var order unicode.Endianness
	switch a, b := data[0], data[1]; {
	case a == 0xff && b == 0xfe, a != 0 && b == 0:
		order = unicode.LittleEndian
	case a == 0xfe && b == 0xff, a == 0 && b != 0:
		order = unicode.BigEndian
	default:
		return data, false, nil
	}
	if len(data)%2 != 0 {
		return nil, true, errors.New("UTF-16 text ends in half a character")
	}
	text, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data)
	return text, true, err
}
