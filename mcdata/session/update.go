package session

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

const (
	maxGlares  = 8
	maxUpdates = 16 // that wait on one leg
)

// update is a re-INVITE of ours that does more than refresh.
type update struct {
	sdp     *SDP // nil: ours as it is
	parts   []mime.Part
	headers []sip.Header
	contact string // "": ours as it is
	// relayed leaves 491 to the one who began it, or two relays could hold each other up for ever.
	relayed bool
	done    func(*sip.Response)

	glares        int
	before        *SDP
	contactBefore string
}

// modification is a re-INVITE or UPDATE from the peer.
type modification struct {
	*mcdata.Request
	offer *SDP // nil if it has none
}

// others returns its parts but the SDP.
func (in modification) others() []mime.Part { return besideSDP(in.Body.Parts) }

// reinvite sends u in its turn. done gets the final response, or one that stands for it.
func (l *leg) reinvite(u update) {
	if u.done == nil {
		u.done = func(*sip.Response) {}
	}
	switch {
	case l.phase >= ending:
		u.done(sip.NewResponse(sip.StatusCallTransactionDoesNotExists, ""))
	case u.relayed && l.modifying != nil, len(l.updates) >= maxUpdates:
		u.done(sip.NewResponse(sip.StatusRequestPending, ""))
	default:
		l.updates = append(l.updates, u)
		l.m.touch(l)
	}
}

// sendUpdate keeps to one INVITE at a time (RFC 3261 section 14.1).
func (l *leg) sendUpdate() {
	if len(l.updates) == 0 || l.phase != live || l.timer.pending != nil || l.unacked != nil || l.modifying != nil || l.m.now.Before(l.updateAt) {
		return
	}
	u := &l.updates[0]
	if u.before = l.own; u.sdp != nil {
		l.own = u.sdp.following(l.own)
	} else {
		l.own = l.own.settled(l.theirs)
	}
	if u.contactBefore = l.contact; u.contact != "" {
		l.contact = u.contact
	}
	req := l.m.send(l.next(sip.INVITE, l.m.branch()))
	l.timer.pending, l.updating, l.updateAt = req, true, time.Time{}
	l.describeOwnEnd(req)
	if l.timer.ours {
		l.timer.ask(req, ";refresher=uac")
	} else {
		l.timer.ask(req, ";refresher=uas")
	}
	for _, h := range u.headers {
		req.AppendHeader(h)
	}
	_ = setBody(req, l.own, u.parts) // they were read or made as parts
}

func (l *leg) takeUpdateAnswer(res *sip.Response) {
	u := l.updates[0]
	l.timer.pending, l.updating = nil, false
	if !res.IsSuccess() {
		l.own, l.contact = u.before, u.contactBefore
	}
	switch status := res.StatusCode; {
	case l.phase != live:
	case res.IsSuccess():
		l.retarget(res)
		l.timer.agreed(res, l.m)
		if answer, err := parseSDP(sdpIn(res, l.m.env), true); err == nil && l.standing {
			l.theirs = answer
		}
	case status == sip.StatusRequestPending && !u.relayed && u.glares < maxGlares:
		l.updates[0].glares, l.updateAt = u.glares+1, l.m.now.Add(l.backOff())
		return
	case status == sip.StatusRequestTimeout, status == sip.StatusCallTransactionDoesNotExists:
		defer l.abort(sessionExpired) // RFC 3261 section 12.2.1.2
	}
	l.updates = l.updates[1:]
	u.done(res)
}

// backOff is longer for the owner of the Call-ID (RFC 3261 section 14.1).
func (l *leg) backOff() time.Duration {
	if l.received == nil {
		return l.m.between(2100*time.Millisecond, 4*time.Second)
	}
	return l.m.between(10*time.Millisecond, 2*time.Second)
}

// dropUpdates settles what an ending leg will no longer send or answer.
func (l *leg) dropUpdates() {
	updates := l.updates
	l.updates, l.updating, l.updateAt = nil, false, time.Time{}
	for _, u := range updates {
		u.done(sip.NewResponse(sip.StatusCallTransactionDoesNotExists, ""))
	}
	if req := l.modifying; req != nil {
		l.modifying = nil
		l.m.reply(req, sipmsg.Response(req, sip.StatusRequestTerminated, ""))
	}
}

// conclude answers a modification as res does, with its warnings. A success carries sdp, or ours as it is.
func (l *leg) conclude(in modification, res *sip.Response, sdp *SDP, parts ...mime.Part) {
	req := in.SIP
	if l.modifying != req {
		return // the leg has ended meanwhile
	}
	l.modifying = nil
	l.m.touch(l)
	answer := sipmsg.Relayed(req, res, "")
	if !res.IsSuccess() {
		setParts(answer, parts)
		l.m.reply(req, answer)
		return
	}
	l.retarget(req)
	l.describeOwnEnd(answer)
	l.timer.agree(req, answer, l.m)
	if in.offer != nil && l.standing {
		l.theirs = in.offer
	}
	if sdp != nil {
		l.own = sdp.settled(l.theirs).following(l.own)
	} else if l.own = l.own.settled(l.theirs); in.offer != nil {
		l.own = l.own.answering(in.offer)
	}
	if in.offer != nil || req.IsInvite() {
		parts = append([]mime.Part{{Type: mime.TypeSDP, Data: l.own.Marshal()}}, parts...)
	}
	if setParts(answer, parts); req.IsInvite() {
		// The peer has had any earlier 2xx, or it could not have sent this.
		l.unacked = l.m.newRepeater(req, answer)
	}
	l.m.reply(req, answer)
}

func (l *leg) agreeTo(in modification, sdp *SDP) {
	l.conclude(in, sip.NewResponse(sip.StatusOK, ""), sdp)
}

func (l *leg) decline(in modification, r *mcdata.Rejection) {
	if l.modifying == in.SIP {
		l.modifying = nil
		l.reject(in.SIP, r)
		l.m.touch(l)
	}
}

// passModification has the other leg's peer answer it. parts go in place of its own.
func (l *leg) passModification(in modification, to *leg, parts []mime.Part) {
	to.reinvite(update{parts: parts, headers: headersOf(in.SIP, "Resource-Priority"), relayed: true, done: func(res *sip.Response) {
		// These two would end this dialog too; if that is due, a BYE does it.
		if res.StatusCode == sip.StatusRequestTimeout || res.StatusCode == sip.StatusCallTransactionDoesNotExists {
			res = sip.NewResponse(sip.StatusInternalServerError, "")
		}
		l.conclude(in, passable(res, false), nil, infoIn(res, l.m.env)...)
	}})
}
