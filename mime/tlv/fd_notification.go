package tlv

import "time"

// FDDisposition is what a recipient has done about a file (clause 15.2.6).
type FDDisposition uint8

// The values of the FD disposition notification type IE.
const (
	DownloadAccepted  FDDisposition = 1
	DownloadRejected  FDDisposition = 2
	DownloadCompleted FDDisposition = 3
	DownloadDeferred  FDDisposition = 4
)

var fdDispositionNames = map[FDDisposition]string{
	DownloadAccepted:  "FILE DOWNLOAD REQUEST ACCEPTED",
	DownloadRejected:  "FILE DOWNLOAD REQUEST REJECTED",
	DownloadCompleted: "FILE DOWNLOAD COMPLETED",
	DownloadDeferred:  "FILE DOWNLOAD DEFERRED",
}

func (d FDDisposition) String() string { return nameOf(fdDispositionNames, d) }

// FDNotification is the FD NOTIFICATION message (clause 15.1.6). A zero field
// after ID is an absent IE.
type FDNotification struct {
	Disposition  FDDisposition
	Time         time.Time // in whole seconds
	Conversation ConversationID
	ID           MessageID // of the file's FD SIGNALLING PAYLOAD

	Application Application
	Sender      UserID // who reports
	Unknown     []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

const fdDispositionElement = "FD disposition notification type"

// ParseFDNotification decodes an FD NOTIFICATION.
func ParseFDNotification(data []byte) (FDNotification, error) {
	n, err := parseNotice(data, TypeFDNotification, fdDispositionElement, fdDispositionNames)
	return FDNotification(n), err
}

// Marshal encodes the message.
func (m FDNotification) Marshal() ([]byte, error) {
	return notice[FDDisposition](m).marshal(TypeFDNotification, fdDispositionElement, fdDispositionNames)
}

// Unavailability is why a file can no longer be downloaded (clause 15.2.18).
type Unavailability uint8

// The values of the Notification type IE.
const (
	FileExpired Unavailability = 1
	FileDeleted Unavailability = 2
)

var unavailabilityNames = map[Unavailability]string{
	FileExpired: "FILE EXPIRED UNAVAILABLE TO DOWNLOAD",
	FileDeleted: "FILE DELETED UNAVAILABLE TO DOWNLOAD",
}

func (u Unavailability) String() string { return nameOf(unavailabilityNames, u) }

// FDNetworkNotification is the FD NETWORK NOTIFICATION message (clause 15.1.9).
type FDNetworkNotification struct {
	Cause        Unavailability
	Time         time.Time // in whole seconds
	Conversation ConversationID
	ID           MessageID

	Application Application
	Unknown     []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

const unavailabilityElement = "Notification type"

// ParseFDNetworkNotification decodes an FD NETWORK NOTIFICATION.
func ParseFDNetworkNotification(data []byte) (FDNetworkNotification, error) {
	n, err := parseNotice(data, TypeFDNetworkNotification, unavailabilityElement, unavailabilityNames)
	if n.Sender != "" {
		n.Unknown = append(n.Unknown, IE{ieSender, []byte(n.Sender)})
	}
	return FDNetworkNotification{n.Disposition, n.Time, n.Conversation, n.ID, n.Application, n.Unknown, n.Authenticated}, err
}

// Marshal encodes the message.
func (m FDNetworkNotification) Marshal() ([]byte, error) {
	n := notice[Unavailability]{m.Cause, m.Time, m.Conversation, m.ID, m.Application, "", m.Unknown, m.Authenticated}
	return n.marshal(TypeFDNetworkNotification, unavailabilityElement, unavailabilityNames)
}
