package tlv

import "time"

// notice is the layout that the three notifications share.
type notice[T ~uint8] struct {
	Disposition  T
	Time         time.Time
	Conversation ConversationID
	ID           MessageID

	Application Application
	Sender      UserID
	Unknown     []IE

	Authenticated bool
}

func parseNotice[T ~uint8](data []byte, t MessageType, element string, names map[T]string) (notice[T], error) {
	r, authenticated := open(data, t)
	m := notice[T]{
		Disposition:   T(r.octet(element)),
		Time:          r.time(),
		Conversation:  ConversationID(r.uuid("Conversation ID")),
		ID:            MessageID(r.uuid("Message ID")),
		Authenticated: authenticated,
	}
	r.check(element, checkListed(names, m.Disposition))
	for ie := range r.optional() {
		switch ie.IEI {
		case ieApplication, ieExtendedApplication:
			m.Application.read(&r, ie)
		case ieSender:
			m.Sender = r.userID(ie)
		default:
			m.Unknown = append(m.Unknown, ie)
		}
	}
	return m, r.err
}

func (m notice[T]) marshal(t MessageType, element string, names map[T]string) ([]byte, error) {
	w := begin(t, m.Authenticated)
	w.check(element, checkListed(names, m.Disposition))
	w.uint(element, 1, int64(m.Disposition))
	w.time(m.Time)
	w.bytes(m.Conversation[:])
	w.bytes(m.ID[:])
	m.Application.writeID(&w)
	m.Application.writeName(&w)
	w.ieIfAny(ieSender, []byte(m.Sender))
	return w.done(m.Unknown)
}
