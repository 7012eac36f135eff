package tlv

// Termination is what an FD HTTP TERMINATION says (clause 15.2.22).
type Termination uint8

// The values of the Termination information type IE.
const (
	TerminationRequest      Termination = 1
	TerminationResponse     Termination = 2
	TransmissionStopped     Termination = 3
	IntentToTerminate       Termination = 4
	HTTPExtensionRequest    Termination = 5
	HTTPExtensionResponse   Termination = 6
	AuthorisedUserTerminate Termination = 7
)

var terminationNames = map[Termination]string{
	TerminationRequest:      "TERMINATION REQUEST",
	TerminationResponse:     "TERMINATION RESPONSE",
	TransmissionStopped:     "TRANSMISSION STOPPED",
	IntentToTerminate:       "INTENT TO RELEASE COMM OVER HTTP",
	HTTPExtensionRequest:    "EXTENSION REQUEST FOR COMM OVER HTTP",
	HTTPExtensionResponse:   "EXTENSION RESPONSE FOR COMM OVER HTTP",
	AuthorisedUserTerminate: "AUTH USER TERMINATION REQUEST FOR COMM OVER HTTP",
}

func (t Termination) String() string { return nameOf(terminationNames, t) }

// ReleaseResult is the Release response type IE (clause 15.2.23). Zero is none.
type ReleaseResult uint8

// Its values.
const (
	ReleaseSucceeded ReleaseResult = 1
	ReleaseFailed    ReleaseResult = 2
)

var releaseResultNames = map[ReleaseResult]string{ReleaseSucceeded: "RELEASE SUCCESS", ReleaseFailed: "RELEASE FAILED"}

func (r ReleaseResult) String() string { return nameOf(releaseResultNames, r) }

// FDTermination is the FD HTTP TERMINATION message (clause 15.1.13). A zero
// field after Kind is an absent IE.
type FDTermination struct {
	Conversation ConversationID
	ID           MessageID
	Kind         Termination

	Application Application
	Extension   ExtensionResponse
	Result      ReleaseResult
	Payloads    []Payload // one FILEURL; the count is for the procedures to judge
	Unknown     []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

const terminationElement = "Termination information type"

// ParseFDTermination decodes an FD HTTP TERMINATION.
func ParseFDTermination(data []byte) (FDTermination, error) {
	r, authenticated := open(data, TypeFDTermination)
	m := FDTermination{
		Conversation:  ConversationID(r.uuid("Conversation ID")),
		ID:            MessageID(r.uuid("Message ID")),
		Kind:          Termination(r.octet(terminationElement)),
		Authenticated: authenticated,
	}
	r.check(terminationElement, checkListed(terminationNames, m.Kind))
	for ie := range r.optional() {
		switch ie.IEI {
		case ieApplication, ieExtendedApplication:
			m.Application.read(&r, ie)
		case ieExtensionResponse:
			m.Extension = readHalf(&r, ie, extensionNames)
		case ieReleaseResponse:
			m.Result = readHalf(&r, ie, releaseResultNames)
		case iePayload:
			m.Payloads = append(m.Payloads, r.payload(ie))
		default:
			m.Unknown = append(m.Unknown, ie)
		}
	}
	return m, r.err
}

// Marshal encodes the message.
func (m FDTermination) Marshal() ([]byte, error) {
	w := begin(TypeFDTermination, m.Authenticated)
	w.bytes(m.Conversation[:])
	w.bytes(m.ID[:])
	w.check(terminationElement, checkListed(terminationNames, m.Kind))
	w.uint(terminationElement, 1, int64(m.Kind))
	m.Application.writeID(&w)
	writeHalf(&w, ieExtensionResponse, m.Extension, extensionNames)
	writeHalf(&w, ieReleaseResponse, m.Result, releaseResultNames)
	w.payloads(m.Payloads)
	m.Application.writeName(&w)
	return w.done(m.Unknown)
}
