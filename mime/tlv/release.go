package tlv

// Release is what a COMMUNICATION RELEASE says (clause 15.2.19).
type Release uint8

// The values of the Comm release information type IE.
const (
	IntentToRelease       Release = 1
	ExtensionRequest      Release = 2
	ExtensionAnswer       Release = 3
	AuthorisedUserRelease Release = 4
)

var releaseNames = map[Release]string{
	IntentToRelease:       "INTENT TO RELEASE",
	ExtensionRequest:      "EXTENSION REQUEST",
	ExtensionAnswer:       "EXTENSION RESPONSE",
	AuthorisedUserRelease: "AUTH USER RELEASE REQ",
}

func (r Release) String() string { return nameOf(releaseNames, r) }

// ExtensionResponse is the Extension response type IE (clause 15.2.21). Zero is none.
type ExtensionResponse uint8

// Its values.
const (
	ExtensionAccepted ExtensionResponse = 1
	ExtensionRejected ExtensionResponse = 2
)

var extensionNames = map[ExtensionResponse]string{ExtensionAccepted: "ACCEPTED", ExtensionRejected: "REJECTED"}

func (e ExtensionResponse) String() string { return nameOf(extensionNames, e) }

// CommunicationRelease is the COMMUNICATION RELEASE message (clause 15.1.10).
type CommunicationRelease struct {
	Kind      Release
	DataQuery bool // asks how much data remains
	Extension ExtensionResponse
	Unknown   []IE

	Authenticated bool // bit 8 of the type octet; nothing is verified here
}

const releaseElement = "Comm release information type"

// ParseCommunicationRelease decodes a COMMUNICATION RELEASE.
func ParseCommunicationRelease(data []byte) (CommunicationRelease, error) {
	r, authenticated := open(data, TypeCommunicationRelease)
	m := CommunicationRelease{Kind: Release(r.octet(releaseElement)), Authenticated: authenticated}
	r.check(releaseElement, checkListed(releaseNames, m.Kind))
	for ie := range r.optional() {
		switch ie.IEI {
		case ieDataQuery:
			m.DataQuery = r.flag(ie)
		case ieExtensionResponse:
			m.Extension = readHalf(&r, ie, extensionNames)
		default:
			m.Unknown = append(m.Unknown, ie)
		}
	}
	return m, r.err
}

// Marshal encodes the message.
func (m CommunicationRelease) Marshal() ([]byte, error) {
	w := begin(TypeCommunicationRelease, m.Authenticated)
	w.check(releaseElement, checkListed(releaseNames, m.Kind))
	w.uint(releaseElement, 1, int64(m.Kind))
	w.flag(ieDataQuery, m.DataQuery)
	writeHalf(&w, ieExtensionResponse, m.Extension, extensionNames)
	return w.done(m.Unknown)
}

func readHalf[T ~uint8](r *reader, ie IE, names map[T]string) T {
	r.check(ie.IEI.String(), checkListed(names, T(ie.Value[0])))
	return T(ie.Value[0])
}

// writeHalf writes nothing for zero.
func writeHalf[T ~uint8](w *writer, iei IEI, value T, names map[T]string) {
	if value != 0 {
		w.check(iei.String(), checkListed(names, value))
		w.ie(iei, byte(value))
	}
}
