package info

import (
	"github.com/go-mcdata/go-mcdata/mime"
)

// kind is how an element holds its value.
type kind uint8

const (
	plainText kind = iota
	plainBoolean
	plainInteger
	wrappedURI
	wrappedString
	wrappedBoolean
	kinds
)

// field is an element that Params has a field for.
type field struct {
	name  string
	place place
	kind  kind
	// value is nil for an element that is only kept, but has its place in the order.
	value func(*Params) *string
}

const adHocEmergency = "adhoc-emergency-ind"

// maxFields is the most that a dialect has.
const maxFields = 32

// dialect is one of the two schemas.
type dialect struct {
	mediaType        mime.Type
	label, namespace string
	root, params     string
	wrappers         [kinds]string     // the child that holds a value
	fields           []field           // in the schema's order
	formerly         map[string]string // the names of drafts, and others that mean the same
}

func (p *Params) dialect() *dialect {
	if p.Video {
		return &video
	}
	return &data
}

// Type returns the body's media type.
func (p *Params) Type() mime.Type { return p.dialect().mediaType }

// index returns the field with that name, or -1.
func (d *dialect) index(name string) int {
	for i := range d.fields {
		if f := &d.fields[i]; f.name == name && f.value != nil {
			return i
		}
	}
	if now, known := d.formerly[name]; known {
		return d.index(now)
	}
	return -1
}

var data = dialect{
	mediaType: mime.TypeInfo, label: "mcdata-info", namespace: "urn:3gpp:ns:mcdataInfo:1.0", root: "mcdatainfo", params: "mcdata-Params",
	wrappers: [kinds]string{wrappedURI: "mcdataURI", wrappedString: "mcdataString", wrappedBoolean: "mcdataBoolean"},
	formerly: map[string]string{"mcdata-calling-user-identity": "mcdata-calling-user-id", "session-type": "request-type", adHocEmergency: "emergency-ind"},
	fields: []field{
		{"mcdata-access-token", inParams, wrappedString, func(p *Params) *string { return &p.AccessToken }},
		{"request-type", inParams, plainText, func(p *Params) *string { return (*string)(&p.RequestType) }},
		{"mcdata-request-uri", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.RequestURI) }},
		{"mcdata-calling-user-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CallingUser) }},
		{"mcdata-called-party-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CalledParty) }},
		{"mcdata-calling-group-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CallingGroup) }},
		{"alert-ind", inParams, wrappedBoolean, func(p *Params) *string { return (*string)(&p.Alert) }},
		{"originated-by", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.OriginatedBy) }},
		{"mcdata-client-id", inParams, wrappedString, func(p *Params) *string { return (*string)(&p.ClientID) }},
		{"mcdata-controller-psi", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.ControllerPSI) }},
		{"emergency-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.Emergency) }},
		{"imminentperil-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.ImminentPeril) }},
		{"functional-alias-URI", inAnyExt, wrappedURI, func(p *Params) *string { return (*string)(&p.Alias) }},
		{"called-functional-alias-URI", inAnyExt, wrappedURI, func(p *Params) *string { return (*string)(&p.CalledAlias) }},
		{"call-to-functional-alias-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.CallToAlias) }},
		{"user-requested-priority", inAnyExt, plainInteger, func(p *Params) *string { return (*string)(&p.RequestedPriority) }},
		{"used-priority", inAnyExt, plainInteger, func(p *Params) *string { return (*string)(&p.UsedPriority) }},
		{"alert-ind-rcvd", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.AlertReceived) }},
		{"mc-org", inAnyExt, plainText, func(p *Params) *string { return &p.Organization }},
		{"pre-established-session-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.PreEstablished) }},
		{"mcdata-communication-state", inAnyExt, plainText, func(p *Params) *string { return (*string)(&p.State) }},
		{"comn-participants-criteria", inAnyExt, plainText, func(p *Params) *string { return &p.Criteria }},
		{"adhoc-grp-emg-alert-grp-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.AlertGroup) }},
		{"end-to-end-security", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.EndToEnd) }},
		{"preconfigured-group-id", inAnyExt, plainText, func(p *Params) *string { return (*string)(&p.Preconfigured) }},
	},
}

var video = dialect{
	mediaType: mime.TypeVideoInfo, label: "mcvideo-info", namespace: "urn:3gpp:ns:mcvideoInfo:1.0", root: "mcvideoinfo", params: "mcvideo-Params",
	wrappers: [kinds]string{wrappedURI: "mcvideoURI", wrappedString: "mcvideoString", wrappedBoolean: "mcvideoBoolean"},
	formerly: map[string]string{adHocEmergency: "emergency-ind"},
	fields: []field{
		{"mcvideo-access-token", inParams, wrappedString, func(p *Params) *string { return &p.AccessToken }},
		{"session-type", inParams, plainText, func(p *Params) *string { return (*string)(&p.RequestType) }},
		{"mcvideo-request-uri", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.RequestURI) }},
		{"mcvideo-calling-user-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CallingUser) }},
		{"mcvideo-called-party-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CalledParty) }},
		{"mcvideo-calling-group-id", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.CallingGroup) }},
		{name: "required"},
		{"emergency-ind", inParams, wrappedBoolean, func(p *Params) *string { return (*string)(&p.Emergency) }},
		{"alert-ind", inParams, wrappedBoolean, func(p *Params) *string { return (*string)(&p.Alert) }},
		{"imminentperil-ind", inParams, wrappedBoolean, func(p *Params) *string { return (*string)(&p.ImminentPeril) }},
		{name: "broadcast-ind"},
		{"mc-org", inParams, plainText, func(p *Params) *string { return &p.Organization }},
		{name: "associated-group-id"},
		{"originated-by", inParams, wrappedURI, func(p *Params) *string { return (*string)(&p.OriginatedBy) }},
		{name: "MKFC-GKTPs"},
		{"mcvideo-client-id", inParams, wrappedString, func(p *Params) *string { return (*string)(&p.ClientID) }},
		{"alert-ind-rcvd", inParams, wrappedBoolean, func(p *Params) *string { return (*string)(&p.AlertReceived) }},
		{"functional-alias-URI", inAnyExt, wrappedURI, func(p *Params) *string { return (*string)(&p.Alias) }},
		{"called-functional-alias-URI", inAnyExt, wrappedURI, func(p *Params) *string { return (*string)(&p.CalledAlias) }},
		{"call-to-functional-alias-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.CallToAlias) }},
		{"user-requested-priority", inAnyExt, plainInteger, func(p *Params) *string { return (*string)(&p.RequestedPriority) }},
		{"call-participants-criteria", inAnyExt, plainText, func(p *Params) *string { return &p.Criteria }},
		{"adhoc-grp-emg-alert-grp-ind", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.AlertGroup) }},
		{"end-to-end-security", inAnyExt, plainBoolean, func(p *Params) *string { return (*string)(&p.EndToEnd) }},
		{"preconfigured-group-id", inAnyExt, plainText, func(p *Params) *string { return (*string)(&p.Preconfigured) }},
		// Ours, in place of the media plane's Connect and Disconnect.
		{"mcdata-communication-state", inAnyExt, plainText, func(p *Params) *string { return (*string)(&p.State) }},
	},
}
