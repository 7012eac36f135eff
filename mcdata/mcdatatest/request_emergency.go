package mcdatatest

import (
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// AlertLocation is the report in an Alert: 45 degrees north, 90 degrees west.
const AlertLocation = `<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>` +
	`<longitude type="Normal"><threebytes>12582912</threebytes></longitude><latitude type="Normal"><threebytes>4194304</threebytes></latitude>` +
	`</CurrentCoordinate></CurrentLocation></Report></location-info>`

// Alert returns Alice's emergency alert to Fire, as the controlling function receives it.
func Alert(options ...Option) *sip.Request {
	return alertRequest(info.True, append([]Option{Part(mime.TypeLocation, []byte(AlertLocation))}, options...))
}

// AlertCancellation returns Alice's cancellation of her Alert.
func AlertCancellation(options ...Option) *sip.Request { return alertRequest(info.False, options) }

func alertRequest(indicator info.Flag, options []Option) *sip.Request {
	return newDraft(draft{from: Alice, to: Bob, group: Fire}, append([]Option{
		Info(func(p *info.Params) { p.Alert = indicator }), Part(mime.TypeSignalling), Part(mime.TypePayload),
		Header("P-Asserted-Service", string(mcdata.ServiceMCData)),
		Header("Accept-Contact", `*;+g.3gpp.icsi-ref="`+url.QueryEscape(string(mcdata.ServiceMCData))+`";require;explicit`),
	}, options...)).request()
}

// Indicators sets <emergency-ind>, <imminentperil-ind> and <alert-ind>.
func Indicators(emergency, imminentPeril, alert info.Flag) Option {
	return Info(func(p *info.Params) { p.Emergency, p.ImminentPeril, p.Alert = emergency, imminentPeril, alert })
}

// PreEstablish returns Alice's INVITE for a pre-established session.
func PreEstablish(options ...Option) *sip.Request {
	return Invite(info.OneToOneSDSSession, append([]Option{
		At(mcdata.RoleOriginating), Part(mime.TypeResourceLists), Info(func(p *info.Params) { p.RequestType, p.PreEstablished = "", info.True }),
	}, options...)...)
}

// Refer returns the REFER in such a session that stands for an Invite. The
// options for parts act on that; those for headers on the REFER.
func Refer(requestType info.RequestType, options ...Option) *sip.Request {
	return Invite(requestType, append([]Option{
		{func(d *draft) { d.refers = true }}, At(mcdata.RoleOriginating),
		Header("Refer-To", "<cid:list@ims.example>"), Header("Content-ID", "<list@ims.example>"),
		Header("Supported", "norefersub"), Header("Refer-Sub", "false"), Header("Session-Expires"),
		Header("Target-Dialog", "standing@ims.example;local-tag=1;remote-tag=2"),
	}, options...)...)
}

// referred puts the SDP and the info into each entry, without a Content-Type, as clause 9.2.5.2.1.1 has it.
func (d *draft) referred(parts []mime.Part) []mime.Part {
	list := resourcelists.List{{URI: resourcelists.URI(d.group)}}
	if part := (&mime.Body{Parts: parts}).First(mime.TypeResourceLists); part != nil {
		list = must(resourcelists.Parse(part.Data, mime.Limits{}))
	} else if d.group == "" {
		return parts
	}
	_, body, err := mime.Encode(slices.DeleteFunc(parts, func(p mime.Part) bool { return p.Type == mime.TypeResourceLists })...)
	for i := range list {
		list[i].URI += resourcelists.URI("?body=" + strings.ReplaceAll(url.QueryEscape(string(must(body, err))), "+", "%20"))
	}
	return []mime.Part{list.Part()}
}
