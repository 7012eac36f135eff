package tlv

import "time"

// Disposition is what became of a short data message (clause 15.2.5).
type Disposition uint8

// The values of the SDS disposition notification type IE.
const (
	Undelivered       Disposition = 1
	Delivered         Disposition = 2
	Read              Disposition = 3
	DeliveredAndRead  Disposition = 4
	PreventedBySystem Disposition = 5
)

var dispositionNames = map[Disposition]string{
	Undelivered:       "UNDELIVERED",
	Delivered:         "DELIVERED",
	Read:              "READ",
	DeliveredAndRead:  "DELIVERED AND READ",
	PreventedBySystem: "DISPOSITION PREVENTED BY SYSTEM",
}

func (d Disposition) String() string { return nameOf(dispositionNames, d) }

const dispositionElement = "SDS disposition notification type"

// SDSNotification is the SDS NOTIFICATION message (clause 15.1.5). A zero
// field after ID is an absent IE.
type SDSNotification struct {
	Disposition  Disposition
	Time         time.Time // in whole seconds
	Conversation ConversationID
	ID           MessageID // of the message reported on

	Application Application
	Sender      UserID // who reports
	Unknown     []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

// ParseSDSNotification decodes an SDS NOTIFICATION.
func ParseSDSNotification(data []byte) (SDSNotification, error) {
	n, err := parseNotice(data, TypeSDSNotification, dispositionElement, dispositionNames)
	return SDSNotification(n), err
}

// Marshal encodes the message, with its IEs in the order of table 15.1.5.1-1.
func (m SDSNotification) Marshal() ([]byte, error) {
	return notice[Disposition](m).marshal(TypeSDSNotification, dispositionElement, dispositionNames)
}
