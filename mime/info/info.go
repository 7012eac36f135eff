// Package info reads and writes the mcdata-info body (TS 24.282 annex D.1).
//
// Params has a field for each element that the library acts on. Every other
// element is kept as it was read, and written again by Marshal.
package info

import (
	"errors"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mime"
)

const namespace = "urn:3gpp:ns:mcdataInfo:1.0"

// ErrEncrypted reports an element of type Encrypted (TS 24.282 clause 6.6.2)
// among those that Params has a field for.
var ErrEncrypted = errors.New("the element is encrypted")

// RequestType is the value of <request-type>.
type RequestType string

// The request types of the short data service.
const (
	OneToOneSDS        RequestType = "one-to-one-sds"
	GroupSDS           RequestType = "group-sds"
	OneToOneSDSSession RequestType = "one-to-one-sds-session"
	GroupSDSSession    RequestType = "group-sds-session"
)

// Those of file distribution.
const (
	OneToOneFD        RequestType = "one-to-one-fd"
	GroupFD           RequestType = "group-fd"
	DiscoveryRequest  RequestType = "msf-disc-req"
	DiscoveryResponse RequestType = "msf-disc-res"
	Notify            RequestType = "notify"
)

// URI is an identity as the body spells it. Package mcdata compares identities.
type URI string

// ClientID identifies one client of a user (TS 24.282 clause 4.8).
type ClientID string

// Flag is a boolean element that may be absent.
type Flag string

// The values of a Flag.
const (
	Absent Flag = ""
	True   Flag = "true"
	False  Flag = "false"
)

// Priority is an application priority: a non-negative integer in decimal, or
// "" when absent.
type Priority string

// Params is the content of <mcdata-Params>. An empty field is an absent element.
type Params struct {
	AccessToken   string
	RequestType   RequestType
	RequestURI    URI
	CallingUser   URI // <mcdata-calling-user-id>
	CalledParty   URI
	CallingGroup  URI
	Alert         Flag
	OriginatedBy  URI
	ClientID      ClientID
	ControllerPSI URI

	// These are children of <anyExt>.

	Emergency         Flag
	ImminentPeril     Flag
	Alias             URI  // <functional-alias-URI>: the caller's
	CalledAlias       URI  // <called-functional-alias-URI>
	CallToAlias       Flag // <call-to-functional-alias-ind>
	RequestedPriority Priority
	UsedPriority      Priority

	// Departures is what Parse tolerated. Marshal ignores it.
	Departures []mime.Departure

	kept [places][]*xmldoc.Element
}

// place is where in the document an element stands.
type place uint8

const (
	inParams place = iota
	inAnyExt
	inRoot
	places
)

// RemoveAsserted removes what only a server may say: the calling user and
// group, the controlling function and the priority in force. It also removes
// unknown elements that hold the name of any field, which a careless reader
// further on could take for the one that was checked.
func (p *Params) RemoveAsserted() {
	p.CallingUser, p.CallingGroup, p.ControllerPSI, p.UsedPriority = "", "", "", ""
	for i, kept := range p.kept {
		p.kept[i] = slices.DeleteFunc(slices.Clone(kept), holdsField)
	}
}

func holdsField(e *xmldoc.Element) bool {
	fields := new(Params).fields()
	return slices.ContainsFunc(fields[:], func(f field) bool { return f.name == publishedName(e.Name.Local) }) ||
		slices.ContainsFunc(e.Children, holdsField)
}
