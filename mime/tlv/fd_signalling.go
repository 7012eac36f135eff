package tlv

import (
	"fmt"
	"time"
)

// FDSignalling is the FD SIGNALLING PAYLOAD message (clause 15.1.3). A zero
// field after ID is an absent IE.
type FDSignalling struct {
	Time         time.Time // in whole seconds
	Conversation ConversationID
	ID           MessageID

	InReplyTo       MessageID
	Application     Application
	WantsCompletion bool // the FD disposition request type IE
	Mandatory       bool // the Mandatory download IE
	// Payloads is one FILEURL over HTTP, and none over the media plane. The
	// count is for the procedures to judge.
	Payloads            []Payload
	Metadata            []byte // as written; package file reads it
	Location            []byte // the User location IE, opaque
	Sender              UserID
	ApplicationMetadata []byte // opaque
	Unknown             []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

// ParseFDSignalling decodes an FD SIGNALLING PAYLOAD.
func ParseFDSignalling(data []byte) (FDSignalling, error) {
	r, authenticated := open(data, TypeFDSignalling)
	m := FDSignalling{
		Time:          r.time(),
		Conversation:  ConversationID(r.uuid("Conversation ID")),
		ID:            MessageID(r.uuid("Message ID")),
		Authenticated: authenticated,
	}
	for ie := range r.optional() {
		switch ie.IEI {
		case ieInReplyTo:
			m.InReplyTo = MessageID(ie.Value)
		case ieApplication, ieExtendedApplication:
			m.Application.read(&r, ie)
		case ieFDDispositionRequest:
			m.WantsCompletion = r.flag(ie)
		case ieMandatoryDownload:
			m.Mandatory = r.flag(ie)
		case iePayload:
			m.Payloads = append(m.Payloads, r.payload(ie))
		case ieMetadata:
			m.Metadata = ie.Value
		case ieUserLocation:
			m.Location = ie.Value
		case ieSender:
			m.Sender = r.userID(ie)
		case ieApplicationMetadata:
			m.ApplicationMetadata = ie.Value
		default:
			m.Unknown = append(m.Unknown, ie)
		}
	}
	return m, r.err
}

// Marshal encodes the message, with its IEs in the order of table 15.1.3.1-1.
func (m FDSignalling) Marshal() ([]byte, error) {
	w := begin(TypeFDSignalling, m.Authenticated)
	w.time(m.Time)
	w.bytes(m.Conversation[:])
	w.bytes(m.ID[:])
	if m.InReplyTo != (MessageID{}) {
		w.ie(ieInReplyTo, m.InReplyTo[:]...)
	}
	m.Application.writeID(&w)
	w.flag(ieFDDispositionRequest, m.WantsCompletion)
	w.flag(ieMandatoryDownload, m.Mandatory)
	w.payloads(m.Payloads)
	w.ieIfAny(ieMetadata, m.Metadata)
	m.Application.writeName(&w)
	w.ieIfAny(ieUserLocation, m.Location)
	w.ieIfAny(ieSender, []byte(m.Sender))
	w.ieIfAny(ieApplicationMetadata, m.ApplicationMetadata)
	return w.done(m.Unknown)
}

// flag reads a half-octet IE whose only value is 1.
func (r *reader) flag(ie IE) bool {
	if ie.Value[0] != 1 {
		r.check(ie.IEI.String(), fmt.Errorf("%w %d", ErrReserved, ie.Value[0]))
	}
	return true
}

func (w *writer) flag(iei IEI, set bool) {
	if set {
		w.ie(iei, 1)
	}
}
