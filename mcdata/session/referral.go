package session

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/go-mcdata/go-mcdata/msrp"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

const (
	// infoWait bounds the wait after warning 149. Without the INFO, an alert counts as refused.
	infoWait = 10 * time.Second
	// referWait is short of the REFER's own transaction.
	referWait = 25 * time.Second
)

// Referral makes a Relay's Invite a REFER in a pre-established session.
type Referral struct {
	Session mcdata.LiveID
	// Waits holds the REFER's answer until the INVITE has its own (TS 24.282 clause 24.3.2.2.1).
	Waits bool
}

// referral is a relay that also calls its caller: through the pre-established
// session, once the controlling function has answered (clause 9.2.5.2.2.1).
type referral struct {
	*relay
	Referral
	*referee
	offer *SDP

	accepted *sip.Response // the controlling function's 200, while its INFO is awaited
	deadline time.Time
}

func (spec Relay) startReferral(r *relay, identity string) error {
	ref, err := r.newReferee(spec.Invite, spec.Contact)
	if err != nil {
		return err
	}
	rf := &referral{relay: r, Referral: *spec.Referral, referee: ref, offer: spec.Offer}
	r.role = rf
	inner, _ := sipmsg.Request(r.random, sip.INVITE, spec.Invite.Recipient, rf.Session.InnerURI()) // our randomness never fails
	r.caller = r.newLeg(dialog{id: dialogOf(inner)}, identity)
	if r.caller.unsent = inner; rf.Waits {
		rf.setDeadline(r.now.Add(referWait))
	} else {
		rf.answer(sip.NewResponse(sip.StatusOK, ""))
	}
	return nil
}

func (r *referral) setDeadline(at time.Time) {
	r.deadline = at
	r.direct(mcdata.Wake{At: at})
}

func (r *referral) progressed(*leg, *sip.Response) {}

func (r *referral) joined(l *leg, res *sip.Response) {
	if l == r.caller {
		return
	}
	r.callee = l
	r.remember(r.caller, l)
	if r.subscription == nil { // or else the Contact is that dialog's
		r.mapped = r.caller.contact
	}
	r.answer(res)
	r.notify(res.StatusCode)
	if r.accepted = res; hasWarning(res, warning.InfoPending) {
		r.setDeadline(r.now.Add(infoWait))
	} else {
		r.establish(readInfo(res, r.env))
	}
}

func (r *referral) informed(ctx context.Context, l *leg, in information) {
	if r.accepted == nil || in.params == nil {
		r.relay.informed(ctx, l, in)
		return
	}
	l.acceptInfo(in)
	r.establishWith(in.params)
}

func (r *referral) establishWith(inForce *info.Params) {
	params := cmp.Or(readInfo(r.accepted, r.env), new(info.Params))
	params.Emergency, params.ImminentPeril, params.Alert = inForce.Emergency, inForce.ImminentPeril, inForce.Alert
	r.establish(params)
}

// establish is clause 9.2.5.1.2: the controlling function's answer goes to the client as an offer.
func (r *referral) establish(params *info.Params) {
	res := r.accepted
	r.accepted = nil
	r.setDeadline(time.Time{})
	sdp, err := r.rewrite(r.caller, r.callee.theirs, r.offer.Media().Setup.Answer(msrp.Passive))
	if err != nil {
		r.callee.hangUp(badAnswer)
		r.fail(sip.NewResponse(sip.StatusInternalServerError, ""))
		return
	}
	for value := range sipmsg.Values(res, "Warning") {
		if read, _ := warning.Parse(value); len(read) == 1 && read[0].Code != warning.InfoPending {
			r.caller.unsent.AppendHeader(sipmsg.Header("Warning", value))
		}
	}
	for _, h := range append(r.priority, headersOf(res, "P-Answer-State")...) {
		r.caller.unsent.AppendHeader(h)
	}
	r.tell(info.EstablishSuccess, params, sdp)
}

func (r *referral) fail(refusal *sip.Response) {
	r.uncount()
	r.accepted = nil
	r.setDeadline(time.Time{})
	if r.notify(refusal.StatusCode); !r.answered {
		r.answer(refusal)
		r.caller.hangUp("")
		return
	}
	copyHeaders(refusal, r.caller.unsent, "Warning")
	Reason(fmt.Sprint("SIP;cause=", refusal.StatusCode)).on(r.caller.unsent)
	r.tell(info.EstablishFail, readInfo(refusal, r.env), r.offer)
}

func (r *referral) tell(state info.State, params *info.Params, sdp *SDP) {
	params = cmp.Or(params, &info.Params{Video: r.service.ICSI == mcdata.ServiceVideo})
	params.RemoveGroupKeys()
	r.caller.unsent.AppendHeader(sip.NewHeader(stateHeader, string(state)))
	r.caller.dial(timerC)
	_ = r.caller.offer(sdp, []mime.Part{params.Part()}) // a part without header fields does not fail
}

func (r *referral) parted(l *leg) {
	if l == r.caller || r.caller.unsent == nil || r.caller.phase != inviting {
		r.relay.parted(l)
		return
	}
	l.answerBye()
	r.callee = nil
	r.fail(passable(cmp.Or(l.refusal, sip.NewResponse(sip.StatusTemporarilyUnavailable, "")), true))
}

func (r *referral) notified(event mcdata.Event) {
	switch _, wakes := event.(mcdata.Wake); {
	case !wakes:
		r.relay.notified(event)
	case !r.due(r.deadline):
	case r.accepted != nil:
		r.establishWith(&info.Params{Alert: info.False})
	default:
		r.hangUpOnward("")
		r.fail(standIn(r.request, sip.StatusTemporarilyUnavailable, "nobody answered"))
	}
}

// closed makes sure that the REFER has its answers, however the relay ends.
func (r *referral) closed(l *leg) {
	if r.relay.closed(l); r.open == 0 {
		r.setDeadline(time.Time{})
		r.answer(sip.NewResponse(sip.StatusServiceUnavailable, ""))
		r.notify(sip.StatusServiceUnavailable)
	}
}
