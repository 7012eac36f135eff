package session

import (
	"context"
	"errors"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

const (
	// releasePackage is the INFO package of TS 24.282 clause 13.2.4 (RFC 6086).
	releasePackage       = "g.3gpp.mcdata-com-release"
	statusBadInfoPackage = 469
)

var recvInfoHeader = sip.NewHeader("Recv-Info", releasePackage)

// ReleaseNotice is the mcdata.Indication of an INFO about the release of a
// communication (TS 24.282 clauses 13.2.4 to 13.2.6). Answer it with Release.
type ReleaseNotice struct {
	Dialog  mcdata.DialogID
	Message tlv.CommunicationRelease // zero for the answer to a data query
	// Remaining is the initiator's answer to a data query.
	Remaining []tlv.Payload

	service mcdata.ICSI
}

// Service implements mcdata.Indication.
func (n ReleaseNotice) Service() mcdata.ICSI { return n.service }

// Release returns the mcdata.Action by which a client sends m within a
// communication. An authorised user may release it, announce that, and answer
// a request for an extension; the initiator may make that request.
func Release(dialog mcdata.DialogID, m tlv.CommunicationRelease) mcdata.Action {
	data, err := m.Marshal()
	return sendInfo(dialog, mime.TypeSignalling, data, err)
}

// AnswerDataQuery returns the mcdata.Action by which the initiator says how much data remains.
func AnswerDataQuery(dialog mcdata.DialogID, remaining tlv.Payload) mcdata.Action {
	data, err := tlv.DataPayload{Payloads: []tlv.Payload{remaining}}.Marshal()
	return sendInfo(dialog, mime.TypePayload, data, err)
}

func sendInfo(dialog mcdata.DialogID, t mime.Type, data []byte, err error) mcdata.Action {
	return func(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
		command := &mcdata.Command{Dialog: dialog, Info: &mcdata.Content{Type: string(t), Data: data}}
		step := mcdata.Step{Spec: mcdata.TS24282, Clause: "13.2.4", Name: "send INFO"}
		return mcdata.Outcome{Step: step, Directives: []mcdata.Directive{command}}, err
	}
}

// information is an INFO that has been read.
type information struct {
	request *sip.Request
	part    mcdata.Content
	ReleaseNotice
}

func (l *leg) takeInfo(ctx context.Context, req *sip.Request) {
	name, _ := sipmsg.Cut(sipmsg.Field(req, "Info-Package"), ';')
	switch in, err := l.readInfo(req); {
	case l.phase != live:
		l.reject(req, l.notYet())
	case !strings.EqualFold(name, releasePackage):
		l.reject(req, &mcdata.Rejection{Status: statusBadInfoPackage, Headers: []sip.Header{recvInfoHeader}})
	case err != nil:
		l.reject(req, mcdata.Unreadable(err))
	default:
		l.m.role.informed(ctx, l, in)
	}
}

func (l *leg) readInfo(req *sip.Request) (information, error) {
	in := information{request: req, ReleaseNotice: ReleaseNotice{Dialog: l.id, service: l.m.service.ICSI}}
	read, err := mcdata.ReadRequest(req, mcdata.RoleControlling, l.m.env.Limits)
	if err != nil {
		return in, err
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

// inform sends an INFO, unless the leg is not up. done, if set, gets its final response.
func (l *leg) inform(body mcdata.Content, done func(*sip.Response)) bool {
	if l == nil || l.phase != live {
		return false
	}
	req := l.m.send(l.next(sip.INFO, l.m.branch()))
	req.AppendHeader(sip.NewHeader("Info-Package", releasePackage))
	req.AppendHeader(sip.NewHeader("Content-Disposition", "Info-Package"))
	if sipmsg.SetBody(req, sipmsg.Clean(body.Type), body.Data); done != nil {
		if l.informing == nil {
			l.informing = map[*sip.Request]func(*sip.Response){}
		}
		l.informing[req] = done
	}
	return true
}

func (l *leg) takeInfoAnswer(req *sip.Request, res *sip.Response) {
	if done := l.informing[req]; done != nil {
		delete(l.informing, req)
		done(res)
	}
}
