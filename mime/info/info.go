// Package info reads and writes the mcdata-info body (TS 24.282 annex D.1), and
// its twin mcvideo-info (TS 24.281 annex F.1).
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

// Those of ad hoc groups.
const (
	AdHocSDS        RequestType = "ad-hoc-group-sds"        // by MESSAGE
	AdHocSDSSession RequestType = "adhoc-group-sds-session" // also a standalone SDS over the media plane
	AdHocFD         RequestType = "adhoc-group-fd-session"
	AdHocVideo      RequestType = "adhoc"
)

// State is the value of <mcdata-communication-state>.
type State string

// The states of a communication in a pre-established session.
const (
	EstablishRequest State = "establish-request"
	EstablishSuccess State = "establish-success"
	EstablishFail    State = "establish-fail"
	TerminateRequest State = "terminate-request"
	Terminated       State = "terminated"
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
	// Video makes it <mcvideo-Params>, which has no ControllerPSI, UsedPriority or PreEstablished.
	Video bool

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

	// In mcdata-info, these are children of <anyExt>.

	Emergency         Flag
	ImminentPeril     Flag
	Alias             URI  // <functional-alias-URI>: the caller's
	CalledAlias       URI  // <called-functional-alias-URI>
	CallToAlias       Flag // <call-to-functional-alias-ind>
	RequestedPriority Priority
	UsedPriority      Priority
	AlertReceived     Flag   // <alert-ind-rcvd>
	Organization      string // <mc-org>
	PreEstablished    Flag   // <pre-established-session-ind>
	State             State

	Criteria      string // of an ad hoc group's participants, comma-separated
	AlertGroup    Flag   // <adhoc-grp-emg-alert-grp-ind>
	EndToEnd      Flag   // <end-to-end-security>
	Preconfigured URI    // <preconfigured-group-id>

	// Departures is what Parse tolerated. Marshal ignores it.
	Departures []mime.Departure

	kept [places][]*xmldoc.Element
	// adHocEmergency says that Emergency came as <adhoc-emergency-ind>, which the next reader may look for.
	adHocEmergency bool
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
// group, the controlling function, the priority in force, an acknowledgement,
// the organization, a state, the preconfigured group, group keys and an ad hoc alert. It also removes
// unknown elements that hold the name of any field, which a careless reader
// further on could take for the one that was checked.
func (p *Params) RemoveAsserted() {
	p.CallingUser, p.CallingGroup, p.ControllerPSI, p.UsedPriority = "", "", "", ""
	p.AlertReceived, p.Organization, p.State, p.Preconfigured = "", "", "", ""
	p.remove(func(e *xmldoc.Element) bool { return p.dialect().holdsField(e) || e.Name.Local == "adhoc-alert-ind" })
	p.RemoveGroupKeys()
}

// RemoveGroupKeys removes MCVideo's <MKFC-GKTPs>.
func (p *Params) RemoveGroupKeys() {
	p.remove(func(e *xmldoc.Element) bool { return e.Name.Local == "MKFC-GKTPs" })
}

func (p *Params) remove(unwanted func(*xmldoc.Element) bool) {
	for i, kept := range p.kept {
		p.kept[i] = slices.DeleteFunc(slices.Clone(kept), unwanted)
	}
}

func (d *dialect) holdsField(e *xmldoc.Element) bool {
	return d.index(e.Name.Local) >= 0 || slices.ContainsFunc(e.Children, d.holdsField)
}
