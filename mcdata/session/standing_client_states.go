package session

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// modified is the re-INVITEs of clauses 9.2.5.2.1.1, 9.2.5.2.1.2 and 9.2.5.4.
func (k *keeper) modified(_ context.Context, l *leg, in modification) {
	state, other := stateOf(in.Request), k.other(l)
	switch {
	case l != k.standing:
		k.passOrAgree(l, in, other)
	// The one that follows warning 149 need not have a state.
	case k.stage == referring && (state == info.EstablishSuccess || state == "" && in.Info != nil):
		k.established(in)
	case k.stage == referring && state == info.EstablishFail:
		l.agreeTo(in, k.idle)
		k.current.passOn(failureOf(in))
		k.enter(vacant)
	case k.stage == vacant && state == info.EstablishRequest && !k.draining:
		k.invite(in)
	case state == info.EstablishRequest, state == info.EstablishSuccess:
		l.decline(in, &mcdata.Rejection{Status: sip.StatusBusyHere})
	case k.stage == carrying && (state == info.TerminateRequest || state == info.Terminated):
		k.asked = &in
		k.current.hangUp(reasonIn(in.SIP))
	case k.stage == quitting && (state == info.TerminateRequest || state == info.Terminated):
		l.agreeTo(in, k.idle)
		k.finishQuitting()
	case k.stage == carrying && state == "":
		k.passOrAgree(l, in, other)
	case k.stage == vacant:
		l.agreeTo(in, k.idle)
	default:
		l.agreeTo(in, nil)
	}
}

func (k *keeper) passOrAgree(l *leg, in modification, other *leg) {
	if other == nil || in.Info == nil {
		l.agreeTo(in, nil)
	} else {
		l.passModification(in, other, in.others())
	}
}

func (k *keeper) established(in modification) {
	l := k.current
	k.standing.agreeTo(in, l.theirs)
	k.communication = *k.standing.target.Clone()
	ok := l.response(sip.StatusOK)
	copyHeaders(in.SIP, ok, "Warning")
	parts := withState(in.Request, "")[:1]
	if in.offer != nil || !in.SIP.IsInvite() {
		k.connect(ok, parts)
		return
	}
	k.standing.awaitsAnswer = func() {
		if k.current == l && k.stage == referring {
			k.connect(ok, parts)
		}
	}
}

func (k *keeper) connect(ok *sip.Response, parts []mime.Part) {
	l := k.current
	if l.phase != inviting {
		k.quit() // the user has given up meanwhile
		return
	}
	l.contact = "<" + k.communication.String() + ">"
	l.accept(ok, k.standing.theirs, parts, false)
	k.enter(carrying)
}

// failureOf returns the response that an establish-fail stands for.
func failureOf(in modification) *sip.Response {
	status := reasonIn(in.SIP).Cause()
	if status < 300 || status > 699 {
		status = sip.StatusTemporarilyUnavailable
	}
	res := sip.NewResponse(status, "")
	copyHeaders(in.SIP, res, "Warning")
	setParts(res, withState(in.Request, "")[:1])
	return res
}

// invite has the client's own procedure take the communication.
func (k *keeper) invite(in modification) {
	l := k.standing
	invite, _ := sipmsg.Request(k.random, sip.INVITE, l.remote, mcdata.LiveID("").InnerURI()) // our randomness never fails
	for _, h := range append(headersOf(in.SIP, "Resource-Priority", "Referred-By"), sipmsg.Header("P-Asserted-Identity", "<"+l.remote.String()+">")) {
		invite.AppendHeader(h)
	}
	var err error
	if k.communication, err = sipmsg.Contact(in.SIP); err != nil {
		k.communication = *l.target.Clone()
	}
	k.current, k.asked = k.call(invite, "<"+k.communication.String()+">;isfocus", timerC), &in
	_ = k.current.offer(cmp.Or(in.offer, l.theirs), withState(in.Request, "")) // they were read as parts
	k.enter(carrying)
}
