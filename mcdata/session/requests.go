package session

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// takeRequest is RFC 3261 section 12.2.2.
func (l *leg) takeRequest(ctx context.Context, req *sip.Request) {
	if err := sipmsg.Check(req); err != nil {
		l.reject(req, mcdata.Unreadable(err))
		return
	}
	if req.IsCancel() {
		l.takeCancel(req)
		return
	}
	known := (l.received != nil || l.established) && sipmsg.FromTag(req) == l.remoteTag && sipmsg.ToTag(req) == l.id.Tag
	switch {
	case req.IsAck():
		if known && l.unacked != nil && req.CSeq().SeqNo == l.unacked.request.CSeq().SeqNo {
			l.unacked = nil
			l.takeLateAnswer(req)
		}
	case req.Method == sip.UPDATE && l.phase == inviting && (known || l.forks[sipmsg.FromTag(req)] != nil):
		l.takeEarlyUpdate(req)
	case !known, l.peerLeft, l.phase == ending && req.Method != sip.BYE:
		l.reject(req, &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists})
	case !l.inOrder(req):
		l.reject(req, &mcdata.Rejection{Status: sip.StatusInternalServerError, Cause: "CSeq is out of order"})
	case req.Method == sip.BYE:
		l.takeBye(req)
	case req.Method == sip.PRACK:
		l.takePrack(req)
	case req.IsInvite(), req.Method == sip.UPDATE:
		l.takeRefresh(ctx, req)
	case req.Method == sip.INFO:
		l.takeInfo(ctx, req)
	case req.Method == sip.OPTIONS:
		res := sipmsg.Response(req, sip.StatusOK, "")
		res.AppendHeader(allowHeader)
		l.m.reply(req, res)
	default:
		l.reject(req, &mcdata.Rejection{Status: sip.StatusMethodNotAllowed, Headers: []sip.Header{allowHeader}})
	}
}

func (l *leg) reject(req *sip.Request, r *mcdata.Rejection) { l.m.reject(req, r) }

// takeLateAnswer is RFC 3261 section 14.2, for a re-INVITE without an offer.
func (l *leg) takeLateAnswer(ack *sip.Request) {
	then := l.awaitsAnswer
	if l.awaitsAnswer = nil; then == nil || l.phase != live {
		return
	}
	if ack != nil {
		if answer, err := parseSDP(sdpIn(ack, l.m.env), true); err == nil {
			l.theirs = answer
		}
	}
	then()
}

// takeCancel is RFC 3261 section 9.2. After the final response it changes nothing.
func (l *leg) takeCancel(cancel *sip.Request) {
	l.m.reply(cancel, sipmsg.Response(cancel, sip.StatusOK, l.id.Tag))
	if in := l.received; in != nil && !in.answered && cancel.CSeq().SeqNo == in.request.CSeq().SeqNo {
		l.reason = reasonIn(cancel)
		l.refuse(l.response(sip.StatusRequestTerminated))
	}
}

// takeBye is RFC 3261 section 15.1.2. The role's parted answers it, or has that wait.
func (l *leg) takeBye(bye *sip.Request) {
	l.peerLeft, l.heldBye, l.unacked = true, bye, nil
	if l.phase == ending {
		l.answerBye()
		return
	}
	if l.reason = reasonIn(bye); !l.established {
		l.refuse(l.response(sip.StatusRequestTerminated))
		return
	}
	if l.mayReceive() {
		l.lingerUntil = l.m.now.Add(linger)
	}
	l.dropQueue(l.reason.err())
	l.part()
}

func (l *leg) takePrack(prack *sip.Request) {
	in, rack := l.received, strings.Join(strings.Fields(sipmsg.Field(prack, "RAck")), " ")
	if in == nil || in.rseq == 0 || rack != fmt.Sprintf("%d %d INVITE", in.rseq, in.request.CSeq().SeqNo) {
		l.reject(prack, &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists})
		return
	}
	in.provisional = nil
	l.m.reply(prack, sipmsg.Response(prack, sip.StatusOK, ""))
}

// takeEarlyUpdate is RFC 3311 section 5.2. An offer has to wait for the INVITE's answer.
func (l *leg) takeEarlyUpdate(req *sip.Request) {
	if len(req.Body()) > 0 {
		l.reject(req, l.notYet())
		return
	}
	res := sipmsg.Response(req, sip.StatusOK, "")
	l.describeOwnEnd(res)
	l.m.reply(req, res)
}

func (l *leg) notYet() *mcdata.Rejection {
	return &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: l.m.between(time.Second, 10*time.Second)}
}

// takeRefresh answers a re-INVITE (RFC 3261 section 14.2) or an UPDATE (RFC 3311).
func (l *leg) takeRefresh(ctx context.Context, req *sip.Request) {
	in, r := l.readRefresh(req)
	if r != nil {
		l.reject(req, r)
		return
	}
	l.takeLateAnswer(nil) // its ACK was lost
	if l.modifying = req; in.Info != nil || l.standing {
		l.m.role.modified(ctx, l, in)
	} else {
		l.agreeTo(in, nil)
	}
}

func (l *leg) readRefresh(req *sip.Request) (in modification, _ *mcdata.Rejection) {
	if l.phase != live || l.modifying != nil {
		return in, l.notYet()
	}
	if r := checkExtensions(req, l.m.env); r != nil {
		return in, r
	}
	var err error
	if in.Request, err = mcdata.ReadRequest(req, mcdata.RoleClient, l.m.env.Limits); err != nil {
		return in, mcdata.Unreadable(err)
	}
	hasOffer := in.Body.First(mime.TypeSDP) != nil
	if ours := l.timer.pending; ours != nil && ours.IsInvite() && (hasOffer || req.IsInvite()) {
		return in, &mcdata.Rejection{Status: sip.StatusRequestPending}
	}
	if !hasOffer {
		return in, nil
	}
	var r *mcdata.Rejection
	if in.offer, r = readSDP(in.Request, l.m.opaque); r == nil && !l.m.carries && !in.offer.keeps(l.theirs) {
		r = notAcceptable(errors.New("the media of a session cannot be changed"))
	}
	return in, r
}
