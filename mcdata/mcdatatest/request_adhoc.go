package mcdatatest

import (
	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// VideoOffer is the SDP of an Invite for info.AdHocVideo: AMR-WB, H.264 and transmission control.
const VideoOffer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
	"m=audio 49152 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\nm=video 49154 RTP/AVP 100\r\na=rtpmap:100 H264/90000\r\n" +
	"m=application 49156 udp MCVideo\r\na=fmtp:MCVideo mc_queueing\r\n"

func (d *draft) isVideo() bool { return d.requestType == info.AdHocVideo }

// AdHocSDS returns Alice's text message to an ad hoc group that lists Bob, as the controlling function receives it.
func AdHocSDS(options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.AdHocSDS, from: Alice, to: Bob}, options).request()
}

// Listing sets the resource list; with no entry, it removes it.
func Listing[T mcdata.Identity](entries ...T) Option {
	if len(entries) == 0 {
		return Part(mime.TypeResourceLists)
	}
	var list resourcelists.List
	for _, entry := range entries {
		list = append(list, resourcelists.Entry{URI: resourcelists.URI(entry)})
	}
	return Part(mime.TypeResourceLists, list.Part().Data)
}
