package mcdatatest

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
)

const defaultFileSize = 1000

// GroupFD returns Alice's MESSAGE to Fire with the URL of FloorPlan, as the controlling function receives it.
func GroupFD(options ...Option) *sip.Request {
	return newDraft(draft{fd: fileSignalling, requestType: info.GroupFD, from: Alice, to: Bob, group: Fire}, options).request()
}

// OneToOneFD is GroupFD for Bob alone.
func OneToOneFD(options ...Option) *sip.Request {
	return newDraft(draft{fd: fileSignalling, requestType: info.OneToOneFD, from: Alice, to: Bob}, options).request()
}

// FDNotification returns Bob's report to Alice on the file of GroupFD, as the
// controlling function receives it. With InGroup("") it reports on that of OneToOneFD.
func FDNotification(disposition tlv.FDDisposition, options ...Option) *sip.Request {
	return newDraft(draft{reports: true, from: Bob, to: Alice, group: Fire, fd: func(d *draft) []byte {
		s := d.signalling
		return must(tlv.FDNotification{Disposition: disposition, Time: s.Time, Conversation: s.Conversation, ID: s.ID}.Marshal())
	}}, options).request()
}

// Termination returns Alice's FD HTTP TERMINATION about the file of GroupFD, as the controlling function receives it.
func Termination(kind tlv.Termination, options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.GroupFD, from: Alice, to: Bob, group: Fire, fd: func(d *draft) []byte {
		return must(tlv.FDTermination{Conversation: d.signalling.Conversation, ID: d.signalling.ID, Kind: kind, Payloads: d.payloads}.Marshal())
	}}, options).request()
}

// Discovery returns Alice's request for the content server of Fire, as the controlling function receives it.
func Discovery(options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.DiscoveryRequest, reports: true, from: Alice, to: Alice, group: Fire, fd: func(*draft) []byte { return nil }}, options).request()
}

// FileOffer returns the SDP of an Invite for a file of that size.
func FileOffer(size int64) []byte {
	return fmt.Appendf(offer(msrp.SendOnly, mime.TypeFile), "a=file-selector:%s\r\na=file-transfer-id:plan1\r\n"+
		"a=file-date:creation:\"Tue, 01 Jan 2030 12:00:00 +0000\"\r\n", selector(size))
}

func selector(size int64) string {
	return fmt.Sprintf(`name:"floor plan.pdf" type:application/pdf size:%d hash:sha-1:72:24:5F:E8:65:3D:DA:F3:71:36:2F:86:D4:71:91:3E:E4:A2:CE:2E`, size)
}

func fileSignalling(d *draft) []byte {
	s := tlv.FDSignalling{Time: d.signalling.Time, Conversation: d.signalling.Conversation, ID: d.signalling.ID, Mandatory: d.invites}
	if !d.invites {
		s.Payloads, s.Metadata = d.payloads, []byte("file-selector:"+selector(d.size))
	}
	for _, edit := range d.editFile {
		edit(&s)
	}
	return must(s.Marshal())
}

func (d *draft) fileParts() (parts []mime.Part) {
	if d.invites {
		parts = append(parts, mime.Part{Type: mime.TypeSDP, Data: FileOffer(d.size)})
	}
	if data := d.fd(d); data != nil {
		parts = append(parts, mime.Part{Type: mime.TypeSignalling, Data: data})
	}
	return parts
}
