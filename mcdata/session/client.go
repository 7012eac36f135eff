package session

import (
	"cmp"
	"context"
	"time"

	"github.com/go-mcdata/go-mcdata/mime/location"

	"github.com/go-mcdata/go-mcdata/mime/info"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Client is what both ends of a communication have.
type Client struct {
	Service Service
	Step    mcdata.Step
	Plane   Plane // nil only where the Service receives nothing
	// Joined, if set, hears the session identity and what the server says of the communication, before Started.
	Joined func(identity mcdata.PSI, said info.Params)
	// Started and Ended, if set, word the news for the user. The DialogID is that for a mcdata.Command.
	Started func(mcdata.DialogID) mcdata.Indication
	Ended   func(mcdata.DialogID, Reason) mcdata.Indication
}

// Caller is the client that starts a communication.
type Caller struct {
	Client
	// Invite has no Contact, session timer or body. It will carry Parts beside the offer.
	Invite *sip.Request
	Parts  []mime.Part
	// Only, if set, is the one message of the communication. The mcdata.Result
	// then comes after its BYE, and otherwise with the 200.
	Only    *mcdata.Content
	Urgency mcdata.Urgency // that Invite asks for
	// Queued, if set, is for the user when warning 215 comes.
	Queued mcdata.Indication
}

// Callee is the client that accepts an invitation.
type Callee struct {
	Client
	Invite *sip.Request
	Offer  *SDP
	Info   *info.Params    // of Invite
	At     *location.Point // likewise
	// Ring, if positive, is how long the user has to decide, by a mcdata.Command.
	// Started then comes at once, and after that time the answer is Unanswered.
	Ring       time.Duration
	Unanswered *mcdata.Rejection
}

type client struct {
	indifferent
	*machine
	spec Client
	leg  *leg

	queued mcdata.Indication
	// asked is set while a request of ours for an urgency waits for its answer.
	asked                  *mcdata.Urgency
	dropsAlert             bool // and keeps the emergency
	priority, beforeAsking UrgencyChanged
	// answer and unanswered are set while the user decides.
	answer     *SDP
	unanswered *mcdata.Rejection

	started bool
	// owesResult is set until the Action that began the machine has its Result.
	owesResult bool
	standalone bool
	failure    error
	leavers    []*mcdata.Command
}

// Start sends the INVITE.
func (spec Caller) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	c := &client{spec: spec.Client, owesResult: true, standalone: spec.Only != nil, queued: spec.Queued}
	if c.machine, err = newMachine(c, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	c.leg = c.call(spec.Invite, c.newIdentity(spec.Invite.From().Address, "")+spec.Service.Features, timerC)
	offer, err := c.leg.newOffer(mcdata.MediaLeg{Role: mcdata.RoleClient}, nil)
	if err == nil {
		err = c.leg.offer(offer, spec.Parts)
	}
	if spec.Urgency != mcdata.Routine {
		c.ask(spec.Urgency)
	}
	if err == nil && c.standalone {
		err = c.leg.enqueue(*spec.Only, c.transmitted)
	}
	if err != nil {
		return mcdata.Outcome{}, err
	}
	return c.finish(), nil
}

// transmitted ends a standalone communication (TS 24.282 clause 9.2.3.2.3).
func (c *client) transmitted(err error) {
	if c.failure = userError(err); err != nil {
		c.leg.hangUp(TransmissionFailed)
	} else {
		c.leg.hangUp(TransmissionSucceeded)
	}
}

// Start answers the INVITE with 200, or 180. An error that is a *mcdata.Rejection is the answer instead.
func (spec Callee) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	c := &client{spec: spec.Client}
	if c.machine, err = newMachine(c, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	if c.leg, err = c.called(spec.Invite, spec.Offer, c.newIdentity(spec.Invite.Recipient, "")+spec.Service.Features); err != nil {
		return mcdata.Outcome{}, err
	}
	if c.answer, err = c.leg.newAnswer(mcdata.MediaLeg{Role: mcdata.RoleClient}); err != nil {
		return mcdata.Outcome{}, err
	}
	c.priority.At = spec.At
	c.hear(spec.Info)
	if c.begun(spec.Info); spec.Ring > 0 {
		c.unanswered = spec.Unanswered
		c.leg.progress(c.leg.response(sip.StatusRinging))
		c.direct(mcdata.Wake{At: c.now.Add(spec.Ring)})
	} else {
		c.decide(nil)
	}
	return c.finish(), nil
}

// decide accepts the invitation, or refuses it. It reports whether that was still open.
func (c *client) decide(refusal *mcdata.Rejection) bool {
	l := c.leg
	if l.received == nil || l.phase != inviting {
		return false
	}
	if c.stopRinging(); refusal != nil {
		out, _ := refusal.Answer(l.received.request, &mcdata.Env{Rand: c.random}) // its randomness never fails
		l.refuse(sipmsg.Relayed(l.received.request, out.Response, l.id.Tag))
		return true
	}
	ok := l.response(sip.StatusOK)
	if c.env.Client.AssertIdentity {
		ok.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(c.env.Client.PublicID)+">"))
	}
	l.accept(ok, c.answer, nil, true)
	return true
}

func (c *client) stopRinging() {
	if c.unanswered != nil {
		c.unanswered = nil
		c.direct(mcdata.Wake{})
	}
}

func (c *client) progressed(_ *leg, res *sip.Response) {
	if c.queued != nil && mcdata.RejectionIn(res).Warning == warning.Queued {
		c.out.Indications, c.queued = append(c.out.Indications, c.queued), nil
	}
}

func (c *client) informed(_ context.Context, l *leg, in information) {
	if l.acceptInfo(in); in.params != nil {
		c.hear(in.params)
	} else {
		c.out.Indications = append(c.out.Indications, in.ReleaseNotice)
	}
}

func (c *client) joined(_ *leg, res *sip.Response) {
	c.takeDecision(res)
	c.begun(readInfo(res, c.env))
}

func (c *client) begun(said *info.Params) {
	l := c.leg
	if c.spec.Joined != nil {
		c.spec.Joined(mcdata.PSI(l.target.String()), *cmp.Or(said, new(info.Params)))
	}
	if c.started = true; c.spec.Started != nil {
		c.out.Indications = append(c.out.Indications, c.spec.Started(l.id))
	}
	if !c.standalone {
		c.settle(nil)
	}
}

func (c *client) settle(err error) {
	if c.owesResult {
		c.owesResult = false
		c.direct(mcdata.Result{Err: err})
	}
}

func (c *client) parted(l *leg) {
	c.stopRinging()
	if l.answerBye(); l.refusal != nil {
		c.takeDecision(l.refusal)
		c.out.Rejection = mcdata.RejectionIn(l.refusal)
		c.settle(c.out.Rejection)
	}
}

func (c *client) closed(l *leg) {
	c.setPriority(UrgencyChanged{State: c.priority.State.after(emergencyOver)})
	if c.started && c.spec.Ended != nil {
		c.out.Indications = append(c.out.Indications, c.spec.Ended(l.id, l.reason))
	}
	if !c.started {
		c.failure = cmp.Or(c.failure, l.reason.err())
	}
	c.settle(c.failure)
}

// signedOff does not wait for the media, since the user may be leaving while being handed a message.
func (c *client) signedOff(*leg) {
	for _, command := range c.leavers {
		c.direct(mcdata.Result{Command: command})
	}
	c.leavers = nil
}

func (c *client) received(ctx context.Context, l *leg, msg *mcdata.MediaMessage) {
	l.consult(ctx, c.spec.Plane, Arrival{Session: l.id}, msg, func(Verdict) { l.answerMedia(msg, nil) })
}

func (c *client) notified(event mcdata.Event) {
	switch e := event.(type) {
	case mcdata.Wake:
		if c.unanswered != nil {
			c.decide(c.unanswered)
		}
	case mcdata.Drain:
		if c.unanswered != nil {
			c.decide(c.unanswered)
		} else if c.service.twoWay() {
			c.leg.hangUp("")
		}
	case *mcdata.Command:
		c.obey(e)
	}
}
