package session

import (
	"cmp"
	"context"
	"time"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// StandingClient is the client's end of a pre-established session (TS 24.282
// clause 18.3.2.1). It is a mcdata.LiveOwn session.
type StandingClient struct {
	Service Service
	Step    mcdata.Step
	// Invite has no Contact, session timer or body. It will carry Parts beside the offer.
	Invite *sip.Request
	Parts  []mime.Part
}

// stage is where a client's pre-established session is with its communication.
type stage uint8

const (
	vacant    stage = iota
	referring       // our REFER awaits establish-success or establish-fail
	carrying
	quitting // our REFER awaits terminated
)

type keeper struct {
	carrier
	setUp    *sip.Request
	identity sip.Uri // of the session; the dialog's target is a communication's at times
	owes     bool    // the Result of setting up

	stage         stage
	deadline      time.Time
	referral      *sip.Request // our last REFER
	answered      []mime.Part  // the info in its 200
	communication sip.Uri
	silent        bool          // the server has sent no state for it
	asked         *modification // establish-request or terminate-request, until the communication's machine has answered
}

// Start sends the INVITE. The mcdata.Result comes with the 200.
func (spec StandingClient) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	k := &keeper{setUp: spec.Invite, owes: true}
	if err = k.start(k, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	k.standing = k.call(spec.Invite, k.newIdentity(spec.Invite.From().Address, "")+spec.Service.Features, timerC)
	if k.idle, err = k.idleSDP(nil, mcdata.RoleClient); err == nil {
		k.standing.standing, err = true, k.standing.offer(k.idle, spec.Parts)
	}
	if err != nil {
		return mcdata.Outcome{}, err
	}
	return k.finish(), nil
}

// enter bounds the stages that wait for the server.
func (k *keeper) enter(next stage) {
	switch k.stage, k.deadline = next, (time.Time{}); next {
	case vacant:
		k.current, k.referral, k.answered, k.asked, k.silent = nil, nil, nil, nil, false
	case referring:
		k.deadline = k.now.Add(timerC + patience)
	case quitting:
		k.deadline = k.now.Add(patience)
	}
	if !k.draining && k.standing.phase == live {
		k.direct(mcdata.Wake{At: k.deadline})
	}
	k.publish(next != vacant)
}

func (k *keeper) settle(err error) {
	if k.owes {
		k.owes = false
		k.direct(mcdata.Result{Err: err})
	}
}

func (k *keeper) joined(l *leg, res *sip.Response) {
	switch {
	case l == k.standing:
		k.identity = *l.target.Clone()
		k.entry.Kind, k.entry.User, k.entry.Dialog = mcdata.LiveOwn, uri.Key(k.env.Client.User), l.id
		k.out.Indications = append(k.out.Indications, PreEstablished{l.id, k.service.ICSI})
		k.enter(vacant)
		k.settle(nil)
	case l == k.current && k.asked != nil:
		k.standing.conclude(*k.asked, res, l.theirs, infoIn(res, k.env)...)
		k.asked = nil
	default:
		l.hangUp("")
	}
}

// newReferral is what clauses 9.2.5.2.1.1 and 9.2.5.4 have in common.
func (k *keeper) newReferral(like *sip.Request, referTo string) *sip.Request {
	l := k.standing
	req, _ := sipmsg.Request(k.random, sip.REFER, l.local, k.identity) // our randomness never fails
	for _, h := range append(headersOf(like, "P-Preferred-Identity", "P-Asserted-Identity", "P-Preferred-Service", "Resource-Priority"),
		sipmsg.Header("Contact", l.contact),
		sipmsg.Header("Refer-To", "<"+referTo+">"),
		sip.NewHeader("Supported", noSubscriptionTag),
		sip.NewHeader("Refer-Sub", "false"),
		// The tags are as the receiver sees them (RFC 4538 section 3).
		sipmsg.Header("Target-Dialog", l.id.CallID+";local-tag="+l.remoteTag+";remote-tag="+l.id.Tag),
	) {
		req.AppendHeader(h)
	}
	k.referral = k.send(req)
	return req
}

// visited turns the user's INVITE into a REFER.
func (k *keeper) visited(_ context.Context, req *sip.Request) {
	l, read := k.visitor(req, k.stage != vacant || k.draining)
	if l == nil {
		return
	}
	id := mime.ContentID(k.token() + "@" + cmp.Or(l.remote.Host, "unknown.invalid"))
	parts, err := refer.Pack(read.Body, read.Info, id, k.env.Limits.Body)
	if err != nil {
		l.refuse(l.response(sip.StatusBusyHere))
		return
	}
	referral := k.newReferral(req, "cid:"+string(id))
	if len(parts) == 1 {
		parts[0].ID, parts[0].Fields = "", nil
		referral.AppendHeader(sip.NewHeader("Content-Disposition", "recipient-list"))
	}
	referral.AppendHeader(sipmsg.Header("Content-ID", "<"+string(id)+">"))
	setParts(referral, parts)
	k.current = l
	k.enter(referring)
}

func (k *keeper) takeReferralAnswer(res *sip.Response) {
	switch l := k.current; {
	case res.IsProvisional():
	case res.IsSuccess() && k.stage == referring:
		// An ad hoc group's 200 has info, and by its clause no re-INVITE need follow.
		if k.answered = infoIn(res, k.env); k.answered != nil && !hasWarning(res, warning.InfoPending) && !k.draining {
			k.communication, _ = sipmsg.Contact(res)
			k.deadline = k.now.Add(stateWait)
			k.direct(mcdata.Wake{At: k.deadline})
		}
	case res.IsSuccess() && !k.silent:
	case k.stage == referring:
		l.passOn(res)
		if k.enter(vacant); isGone(res) {
			k.standing.abort(sessionExpired)
		}
	case k.stage == quitting:
		k.finishQuitting()
	}
}

// isGone reports whether a refusal is of the pre-established session itself.
func isGone(res *sip.Response) bool {
	return (res.StatusCode == sip.StatusNotFound || res.StatusCode == sip.StatusCallTransactionDoesNotExists) && mcdata.RejectionIn(res).Warning == 0
}

func (k *keeper) quit() {
	reason := k.current.reason
	sipmsg.SetBody(reason.on(k.newReferral(k.setUp, k.communication.String()+";method=BYE")), "", nil)
	k.enter(quitting)
}

func (k *keeper) finishQuitting() {
	k.current.answerBye()
	k.enter(vacant)
}

func (k *keeper) parted(l *leg) {
	switch {
	case l == k.standing && l.refusal != nil:
		k.out.Rejection = mcdata.RejectionIn(l.refusal)
		k.settle(k.out.Rejection)
	case l != k.current || k.stage != carrying:
	case k.asked != nil:
		refusal := cmp.Or(l.refusal, sip.NewResponse(sip.StatusTemporarilyUnavailable, ""))
		k.standing.conclude(*k.asked, refusal, nil, infoIn(refusal, k.env)...)
		k.enter(vacant)
	case k.standing.phase == live:
		k.quit() // the BYE is answered when the server has acted on it
		return
	}
	l.answerBye()
}

func (k *keeper) signedOff(l *leg) {
	switch {
	case l == k.standing:
		k.collapse()
	case l == k.current && k.asked != nil:
		k.standing.agreeTo(*k.asked, k.idle)
		k.enter(vacant)
	}
}

func (k *keeper) closed(l *leg) {
	if l != k.standing {
		k.forget(l)
		return
	}
	if !k.owes && k.entry.Kind != 0 {
		k.out.Indications = append(k.out.Indications, PreEstablishedEnded{PreEstablished{l.id, k.service.ICSI}, l.reason})
	}
	k.settle(l.reason.err())
}

func (k *keeper) notified(event mcdata.Event) {
	switch e := event.(type) {
	case mcdata.Answer:
		if e.Request == k.referral {
			k.takeReferralAnswer(e.Response)
		}
	case mcdata.Drain:
		k.drain()
		k.publish(k.stage != vacant)
	case mcdata.Wake:
		k.takeTime()
	case *mcdata.Command:
		k.obey(e, k.stage != vacant, func() (*SDP, error) { return k.idleSDP(nil, mcdata.RoleClient) })
	}
}

// takeTime gives up on a session whose two ends no longer agree on what it carries.
func (k *keeper) takeTime() {
	switch {
	case k.draining:
		k.standing.hangUp(shuttingDown)
	case k.due(k.deadline) && k.stage == referring && k.answered != nil:
		if k.silent = true; k.communication.Host == "" {
			k.communication = k.identity
		}
		k.connect(k.current.response(sip.StatusOK), k.answered)
	case k.due(k.deadline):
		k.standing.hangUp(sessionExpired)
	}
}
