package tlv

import "time"

// DispositionRequest is the report that a sender asks for (clause 15.2.3).
// Zero asks for none.
type DispositionRequest uint8

// The values of the SDS disposition request type IE.
const (
	RequestDelivery        DispositionRequest = 1
	RequestRead            DispositionRequest = 2
	RequestDeliveryAndRead DispositionRequest = 3
)

var requestNames = map[DispositionRequest]string{
	RequestDelivery:        "DELIVERY",
	RequestRead:            "READ",
	RequestDeliveryAndRead: "DELIVERY AND READ",
}

func (d DispositionRequest) String() string { return nameOf(requestNames, d) }

// SDSSignalling is the SDS SIGNALLING PAYLOAD message (clause 15.1.2). A zero
// field after ID is an absent IE.
type SDSSignalling struct {
	Time         time.Time // in whole seconds
	Conversation ConversationID
	ID           MessageID

	InReplyTo           MessageID
	Application         Application
	Request             DispositionRequest
	Location            []byte // the User location IE, opaque
	Sender              UserID
	ApplicationMetadata []byte // the Application metadata container IE, opaque
	Unknown             []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

// ParseSDSSignalling decodes an SDS SIGNALLING PAYLOAD.
func ParseSDSSignalling(data []byte) (SDSSignalling, error) {
	r, authenticated := open(data, TypeSDSSignalling)
	m := SDSSignalling{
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
		case ieDispositionRequest:
			m.Request = DispositionRequest(ie.Value[0])
			r.check(ie.IEI.String(), checkListed(requestNames, m.Request))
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

// Marshal encodes the message, with its IEs in the order of table 15.1.2.1-1.
func (m SDSSignalling) Marshal() ([]byte, error) {
	w := begin(TypeSDSSignalling, m.Authenticated)
	w.time(m.Time)
	w.bytes(m.Conversation[:])
	w.bytes(m.ID[:])
	if m.InReplyTo != (MessageID{}) {
		w.ie(ieInReplyTo, m.InReplyTo[:]...)
	}
	m.Application.writeID(&w)
	if m.Request != 0 {
		w.check(ieDispositionRequest.String(), checkListed(requestNames, m.Request))
		w.ie(ieDispositionRequest, byte(m.Request))
	}
	m.Application.writeName(&w)
	w.ieIfAny(ieUserLocation, m.Location)
	w.ieIfAny(ieSender, []byte(m.Sender))
	w.ieIfAny(ieApplicationMetadata, m.ApplicationMetadata)
	return w.done(m.Unknown)
}
