package tlv

import "fmt"

// DeferredListRequest returns the DEFERRED LIST ACCESS REQUEST message (clause 15.1.11), which has no elements.
func DeferredListRequest() []byte { return []byte{byte(TypeDeferredListRequest)} }

// DeferredList is the DEFERRED LIST ACCESS RESPONSE message (clause 15.1.12): up to 255 files.
type DeferredList []DeferredFile

// DeferredFile is a file that a user has put off. From a server that lists only
// URLs, Signalling has nothing but its Payload.
type DeferredFile struct {
	Group      GroupID // "" for one-to-one
	Signalling FDSignalling
}

// GroupID is an MCData group ID as a message spells it.
type GroupID string

// ParseDeferredList decodes a DEFERRED LIST ACCESS RESPONSE. A group applies to the file that follows it.
func ParseDeferredList(data []byte) (list DeferredList, err error) {
	r, _ := open(data, TypeDeferredListResponse)
	count := int(r.octet(countElement))
	for group := GroupID(""); len(r.rest) > 0; {
		next := DeferredFile{Group: group}
		switch ie := r.ie(); {
		case r.err != nil:
		case ie.IEI == ieGroup:
			group = GroupID(r.userID(ie))
		case ie.IEI == iePayload:
			next.Signalling.Payloads = []Payload{r.payload(ie)}
			list, group = append(list, next), ""
		case ie.IEI == ieDeferredFD:
			next.Signalling, err = ParseFDSignalling(ie.Value)
			r.check(ie.IEI.String(), err)
			list, group = append(list, next), ""
		}
	}
	if count != len(list) {
		r.check(countElement, fmt.Errorf("is %d, but the message holds %d", count, len(list)))
	}
	return list, r.err
}

// Marshal encodes the message.
func (l DeferredList) Marshal() ([]byte, error) {
	w := begin(TypeDeferredListResponse, false)
	w.uint(countElement, 1, int64(len(l)))
	for _, f := range l {
		data, err := f.Signalling.Marshal()
		w.check(ieDeferredFD.String(), err)
		w.ieIfAny(ieGroup, []byte(f.Group))
		w.ie(ieDeferredFD, data...)
	}
	return w.done(nil)
}
