// Package mikey writes and reads the I_MESSAGE of MIKEY-SAKKE (RFC 3830, RFC 6043, RFC 6509), as TS 33.180 annex E uses it.
package mikey

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"golang.org/x/crypto/cryptobyte"
)

// Role is that of an IDR payload.
type Role uint8

// The roles.
const (
	Initiator    Role = 1
	Responder    Role = 2
	InitiatorKMS Role = 6
	ResponderKMS Role = 7
	InitiatorUID Role = 8
	ResponderUID Role = 9
	roles             = 10
)

// The payload types.
const (
	payloadSign, payloadTime, payloadPolicy, payloadRand = 4, 5, 10, 11
	payloadID, payloadExtension, payloadSAKKE            = 14, 21, 26
)

const (
	version, dataType, hmacSHA256       = 1, 26, 1
	mapSRTP, mapEmpty, mapGeneric       = 0, 1, 2
	timeNTPUTC, timeNTPUTC32            = 0, 3
	typeURI, parameterSet, hashedScheme = 1, 1, 2
	// signHead is type 2, ECCSI, and a length of 129.
	signHead, signatureSize = 0x2081, 129
)

// Message is an I_MESSAGE.
type Message struct {
	KeyID uint32
	Time  uint64 // NTP
	Rand  []byte
	IDs   [roles][]byte
	SAKKE []byte

	// Parse sets these. The first is what the second signs.
	Signed, Signature []byte
}

// Unsigned returns what is signed. The signature follows it directly.
func (m Message) Unsigned() ([]byte, error) {
	b := binary.BigEndian.AppendUint32([]byte{version, dataType, payloadTime, hmacSHA256}, m.KeyID)
	b = binary.BigEndian.AppendUint64(append(b, 0, mapEmpty, payloadRand, timeNTPUTC), m.Time)
	next := len(b) // where the last payload names the next
	b = append(append(b, 0, byte(len(m.Rand))), m.Rand...)
	add := func(kind, first, second byte, data []byte) {
		b[next], next = kind, len(b)
		b = append(binary.BigEndian.AppendUint16(append(b, payloadSign, first, second), uint16(len(data))), data...)
	}
	for _, role := range []Role{Initiator, Responder, InitiatorUID, ResponderUID, InitiatorKMS, ResponderKMS} {
		if len(m.IDs[role]) > math.MaxUint16 {
			return nil, errors.New("an identity is too long for MIKEY")
		} else if m.IDs[role] != nil {
			add(payloadID, byte(role), typeURI, m.IDs[role])
		}
	}
	add(payloadSAKKE, parameterSet, hashedScheme, m.SAKKE)
	return binary.BigEndian.AppendUint16(b, signHead), nil
}

var errCut = errors.New("it is cut short")

// Parse reads a message, which then points into data.
func Parse(data []byte) (m Message, err error) {
	s := cryptobyte.String(data)
	kind, err := m.readHeader(&s)
	for seen := map[uint8]bool{}; err == nil && kind != payloadSign; {
		var next uint8
		if seen[kind] && (kind == payloadTime || kind == payloadRand || kind == payloadSAKKE) {
			err = errors.New("it is repeated")
		} else if seen[kind], err = true, errCut; s.ReadUint8(&next) {
			err = m.readPayload(kind, &s)
		}
		if err != nil {
			return Message{}, fmt.Errorf("I_MESSAGE: payload %d: %w", kind, err)
		}
		kind = next
	}
	var head uint16
	switch {
	case err != nil:
		return Message{}, fmt.Errorf("I_MESSAGE: the header: %w", err)
	case !s.ReadUint16(&head) || head != signHead || len(s) != signatureSize:
		return Message{}, errors.New("I_MESSAGE: it does not end in an ECCSI signature")
	case m.Time == 0 || m.Rand == nil || m.SAKKE == nil:
		return Message{}, errors.New("I_MESSAGE: it lacks T, RAND or SAKKE")
	}
	m.Signed, m.Signature = data[:len(data)-len(s)], s
	return m, nil
}

func (m *Message) readHeader(s *cryptobyte.String) (first uint8, _ error) {
	var head []byte
	if !s.ReadBytes(&head, 10) {
		return 0, errCut
	} else if head[0] != version || head[1] != dataType {
		return 0, fmt.Errorf("version %d and data type %d are not those of MIKEY-SAKKE", head[0], head[1])
	}
	m.KeyID = binary.BigEndian.Uint32(head[4:])
	sessions, whole := int(head[8]), true
	switch head[9] {
	case mapEmpty:
	case mapSRTP:
		whole = s.Skip(9 * sessions)
	case mapGeneric:
		var policies uint8
		var skipped cryptobyte.String
		for ; whole && sessions > 0; sessions-- {
			whole = s.Skip(2) && s.ReadUint8(&policies) && s.Skip(int(policies&0x7f)) && s.ReadUint16LengthPrefixed(&skipped) && s.ReadUint8LengthPrefixed(&skipped)
		}
	default:
		return 0, fmt.Errorf("the map type %d is unknown", head[9])
	}
	return head[2], cutUnless(whole)
}

func (m *Message) readPayload(kind uint8, s *cryptobyte.String) error {
	var first, second uint8
	var data cryptobyte.String
	switch kind {
	case payloadTime:
		var seconds, fraction uint32
		whole := s.ReadUint8(&first) && s.ReadUint32(&seconds) && (first == timeNTPUTC32 || s.ReadUint32(&fraction))
		if m.Time = uint64(seconds)<<32 | uint64(fraction); first != timeNTPUTC && first != timeNTPUTC32 {
			return fmt.Errorf("the type %d is not UTC", first)
		}
		return cutUnless(whole)
	case payloadRand:
		return cutUnless(s.ReadUint8LengthPrefixed((*cryptobyte.String)(&m.Rand)))
	case payloadExtension:
		return cutUnless(s.Skip(1) && s.ReadUint16LengthPrefixed(&data))
	case payloadID, payloadPolicy, payloadSAKKE:
	default:
		return errors.New("its type is unknown")
	}
	switch {
	case !s.ReadUint8(&first) || !s.ReadUint8(&second) || !s.ReadUint16LengthPrefixed(&data):
		return errCut
	case kind == payloadSAKKE && (first != parameterSet || second != hashedScheme):
		return fmt.Errorf("parameter set %d with ID scheme %d is not supported", first, second)
	case kind == payloadSAKKE:
		m.SAKKE = data
	case kind == payloadID && first < roles && m.IDs[first] != nil:
		return fmt.Errorf("the role %d is repeated", first)
	case kind == payloadID && first < roles:
		m.IDs[first] = data
	}
	return nil
}

func cutUnless(whole bool) error {
	if whole {
		return nil
	}
	return errCut
}
