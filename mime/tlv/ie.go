package tlv

import "fmt"

// IEI identifies an optional information element. For one that shares its
// octet with the value, it is the high nibble in place: 0x80, 0x90 and so on.
type IEI uint8

const (
	ieInReplyTo            IEI = 0x21
	ieApplication          IEI = 0x22
	ieSender               IEI = 0x51
	ieDeferredFD           IEI = 0x52
	ieApplicationMetadata  IEI = 0x53
	iePayload              IEI = 0x78
	ieMetadata             IEI = 0x79
	ieSecuredPayload       IEI = 0x7a
	ieGroup                IEI = 0x7b
	ieExtendedApplication  IEI = 0x7d
	ieUserLocation         IEI = 0x7e
	ieDispositionRequest   IEI = 0x80
	ieFDDispositionRequest IEI = 0x90
	ieMandatoryDownload    IEI = 0xa0
	ieDataQuery            IEI = 0xb0
	ieExtensionResponse    IEI = 0xc0
	ieReleaseResponse      IEI = 0xd0
)

var ieNames = [256]string{
	ieInReplyTo:            "InReplyTo message ID",
	ieApplication:          "Application ID",
	ieSender:               "Sender MCData user ID",
	ieDeferredFD:           "Deferred FD signalling payload",
	ieApplicationMetadata:  "Application metadata container",
	iePayload:              "Payload",
	ieSecuredPayload:       "Security parameters and Payload",
	ieExtendedApplication:  "Extended application ID",
	ieUserLocation:         "User location",
	ieDispositionRequest:   "SDS disposition request type",
	ieMetadata:             "Metadata",
	ieGroup:                "MCData group ID",
	ieFDDispositionRequest: "FD disposition request type",
	ieMandatoryDownload:    "Mandatory download",
	ieDataQuery:            "Data query type",
	ieExtensionResponse:    "Extension response type",
	ieReleaseResponse:      "Release response type",
}

func (i IEI) String() string {
	if name := ieNames[i]; name != "" {
		return name
	}
	return fmt.Sprintf("IE 0x%02x", uint8(i))
}

// IE is an optional element that its message does not define.
type IE struct {
	IEI   IEI
	Value []byte // one octet, holding the low nibble, for an IEI from 0x80
}

// format is how an IE's value is delimited.
type format struct {
	half         bool // in the IEI's own octet
	fixed        int  // this many octets
	lengthOctets int  // as many octets as a length field of this size says
}

// format follows clause 15.1 for its own IEIs, and TS 24.379 annex I for the rest.
func (i IEI) format() format {
	switch {
	case i == ieInReplyTo:
		return format{fixed: 16}
	case i == ieApplication:
		return format{fixed: 1}
	case i >= 0x80:
		return format{half: true}
	case i >= 0x78, ieSender <= i && i <= ieApplicationMetadata:
		return format{lengthOctets: 2}
	default:
		return format{lengthOctets: 1}
	}
}
