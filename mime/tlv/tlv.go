// Package tlv reads and writes the binary messages of TS 24.282 clause 15,
// which travel as mcdata-signalling and mcdata-payload bodies.
//
// Each message has a Parse function and a Marshal method; TypeOf tells which it is.
// Decoded messages point into the bytes they were read from. Optional IEs are
// read in any order, and those that a message does not define are kept.
package tlv

import (
	"errors"
	"fmt"
)

// MessageType is bits 6 to 1 of a message's first octet (clause 15.2.2).
type MessageType uint8

// The on-network message types.
const (
	TypeSDSSignalling         MessageType = 0x01
	TypeFDSignalling          MessageType = 0x02
	TypeDataPayload           MessageType = 0x03
	TypeSDSNotification       MessageType = 0x05
	TypeFDNotification        MessageType = 0x06
	TypeFDNetworkNotification MessageType = 0x09
	TypeCommunicationRelease  MessageType = 0x0a
	TypeDeferredListRequest   MessageType = 0x0b
	TypeDeferredListResponse  MessageType = 0x0c
	TypeFDTermination         MessageType = 0x0d
)

const (
	typeMask         = 0x3f
	protectedBit     = 0x40
	authenticatedBit = 0x80
)

var typeNames = map[MessageType]string{
	TypeSDSSignalling:         "SDS SIGNALLING PAYLOAD",
	TypeFDSignalling:          "FD SIGNALLING PAYLOAD",
	TypeDataPayload:           "DATA PAYLOAD",
	TypeSDSNotification:       "SDS NOTIFICATION",
	TypeFDNotification:        "FD NOTIFICATION",
	TypeFDNetworkNotification: "FD NETWORK NOTIFICATION",
	TypeCommunicationRelease:  "COMMUNICATION RELEASE",
	TypeDeferredListRequest:   "DEFERRED LIST ACCESS REQUEST",
	TypeDeferredListResponse:  "DEFERRED LIST ACCESS RESPONSE",
	TypeFDTermination:         "FD HTTP TERMINATION",
}

func (t MessageType) String() string { return nameOf(typeNames, t) }

// TypeOf returns the type of an encoded message, protected or not; 0 for no bytes.
func TypeOf(data []byte) MessageType {
	if len(data) == 0 {
		return 0
	}
	return MessageType(data[0] & typeMask)
}

// The causes that an Error wraps.
var (
	ErrTruncated = errors.New("cut short")
	ErrReserved  = errors.New("reserved value")
	ErrRepeated  = errors.New("occurs more than once")
	// ErrProtected means that the message is encrypted: use ParseProtected.
	ErrProtected = errors.New("protected")
)

// Error names the element of a message that could not be read or written.
type Error struct {
	Message MessageType
	Element string // as clause 15 names it
	Err     error
}

func (e *Error) Error() string { return fmt.Sprintf("%s: %s: %v", e.Message, e.Element, e.Err) }

func (e *Error) Unwrap() error { return e.Err }

func nameOf[T ~uint8](names map[T]string, v T) string {
	if name, ok := names[v]; ok {
		return name
	}
	return fmt.Sprintf("0x%02x", uint8(v))
}

// checkListed refuses a value that clause 15 does not list.
func checkListed[T ~uint8](names map[T]string, v T) error {
	if _, ok := names[v]; !ok {
		return fmt.Errorf("%w %d", ErrReserved, uint8(v))
	}
	return nil
}
