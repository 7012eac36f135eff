package session

import (
	"context"
	"errors"
	"strings"

	"github.com/go-mcdata/go-mcdata/mime/info"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

const (
	// releasePackage is the INFO package of TS 24.282 clause 13.2.4 (RFC 6086).
	releasePackage = "g.3gpp.mcdata-com-release"
	// infoPackage is that of clause 6.3.7.1.10.
	infoPackage          = "g.3gpp.mcdata-info"
	statusBadInfoPackage = 469
)

var recvInfoHeader = sip.NewHeader("Recv-Info", infoPackage+", "+releasePackage)

// information is an INFO that has been read.
type information struct {
	request *sip.Request
	part    mcdata.Content
	params  *info.Params // of the info package, which has no ReleaseNotice
	ReleaseNotice
}

func (l *leg) takeInfo(ctx context.Context, req *sip.Request) {
	name, _ := sipmsg.Cut(sipmsg.Field(req, "Info-Package"), ';')
	switch in, err := l.readInformation(req, strings.EqualFold(name, infoPackage)); {
	case l.phase != live:
		l.reject(req, l.notYet())
	case !strings.EqualFold(name, releasePackage) && !strings.EqualFold(name, infoPackage):
		l.reject(req, &mcdata.Rejection{Status: statusBadInfoPackage, Headers: []sip.Header{recvInfoHeader}})
	case err != nil:
		l.reject(req, mcdata.Unreadable(err))
	default:
		l.m.role.informed(ctx, l, in)
	}
}

func (l *leg) readInformation(req *sip.Request, ofInfo bool) (information, error) {
	in := information{request: req, ReleaseNotice: ReleaseNotice{Dialog: l.id, service: l.m.service.ICSI}}
	read, err := mcdata.ReadRequest(req, mcdata.RoleControlling, l.m.env.Limits)
	if err != nil {
		return in, err
	}
	if ofInfo && read.Info == nil {
		return in, errors.New("the INFO has no mcdata-info")
	} else if ofInfo {
		in.params, in.part = read.Info, mcdata.Content{Type: string(read.Info.Type()), Data: dataOf(read.Body, read.Info.Type())}
		return in, nil
	}
	part := read.Body.First(mime.TypeSignalling)
	if part != nil {
		in.Message, err = tlv.ParseCommunicationRelease(part.Data)
	} else if part = read.Body.First(mime.TypePayload); part != nil {
		var data tlv.DataPayload
		data, err = tlv.ParseDataPayload(part.Data)
		in.Remaining = data.Payloads
	} else {
		return in, errors.New("the INFO has neither signalling nor a payload")
	}
	in.part = mcdata.Content{Type: string(part.Type), Data: part.Data}
	return in, err
}

func (l *leg) acceptInfo(in information) {
	l.m.reply(in.request, sipmsg.Response(in.request, sip.StatusOK, ""))
}

// passInfo has the other leg's peer answer it.
func (l *leg) passInfo(in information, to *leg) {
	sent := to.inform(in.part, func(res *sip.Response) { l.m.reply(in.request, sipmsg.Relayed(in.request, passable(res, false), "")) })
	if !sent {
		l.reject(in.request, l.notYet())
	}
}

type outgoingInfo struct {
	body mcdata.Content
	done func(*sip.Response) // may be nil
}

// inform sends an INFO, unless the leg is not up. done, if set, gets its final response.
func (l *leg) inform(body mcdata.Content, done func(*sip.Response)) bool {
	if l == nil || l.phase != live {
		return false
	}
	l.infos = append(l.infos, outgoingInfo{body, done})
	l.m.touch(l).sendInfos()
	return true
}

// sendInfos waits for the ACK, as an INFO could overtake the 200 that it is about.
func (l *leg) sendInfos() {
	if l.phase != live || l.unacked != nil {
		return
	}
	for _, out := range l.infos {
		name := releasePackage
		if out.body.Type == string(mime.TypeInfo) {
			name = infoPackage
		}
		req := l.m.send(l.next(sip.INFO, l.m.branch()))
		req.AppendHeader(sip.NewHeader("Info-Package", name))
		req.AppendHeader(sip.NewHeader("Content-Disposition", "Info-Package"))
		if sipmsg.SetBody(req, sipmsg.Clean(out.body.Type), out.body.Data); out.done != nil {
			if l.informing == nil {
				l.informing = map[*sip.Request]func(*sip.Response){}
			}
			l.informing[req] = out.done
		}
	}
	l.infos = nil
}

func (l *leg) dropInfos() {
	infos := l.infos
	l.infos = nil
	for _, out := range infos {
		if out.done != nil {
			out.done(sip.NewResponse(sip.StatusCallTransactionDoesNotExists, ""))
		}
	}
}

func (l *leg) takeInfoAnswer(req *sip.Request, res *sip.Response) {
	if done := l.informing[req]; done != nil {
		delete(l.informing, req)
		done(res)
	}
}
