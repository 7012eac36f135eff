package session

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Client is what both ends of a communication have.
type Client struct {
	Service Service
	Step    mcdata.Step
	Plane   Plane // nil only where the Service receives nothing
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
	Only *mcdata.Content
}

// Callee is the client that accepts an invitation.
type Callee struct {
	Client
	Invite *sip.Request
	Offer  *msrp.Description
}

type client struct {
	indifferent
	*machine
	spec Client
	leg  *leg

	started bool
	// owesResult is set until the Action that began the machine has its Result.
	owesResult bool
	standalone bool
	failure    error
	leavers    []*mcdata.Command
}

// Start sends the INVITE.
func (spec Caller) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	c := &client{spec: spec.Client, owesResult: true, standalone: spec.Only != nil}
	if c.machine, err = newMachine(c, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	c.leg = c.call(spec.Invite, c.newIdentity(spec.Invite.From().Address, "")+spec.Service.Features, timerC)
	offer, err := c.leg.newOffer(env.Local.OfferTLS)
	if err == nil {
		err = c.leg.offer(offer, spec.Parts)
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

// Start answers the INVITE with 200. An error that is a *mcdata.Rejection is the answer instead.
func (spec Callee) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	c := &client{spec: spec.Client}
	if c.machine, err = newMachine(c, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	if c.leg, err = c.called(spec.Invite, spec.Offer, c.newIdentity(spec.Invite.Recipient, "")+spec.Service.Features); err != nil {
		return mcdata.Outcome{}, err
	}
	answer, err := c.leg.newAnswer(mcdata.RoleClient)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	ok := c.leg.response(sip.StatusOK)
	if env.Client.AssertIdentity {
		ok.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(env.Client.PublicID)+">"))
	}
	c.leg.accept(ok, answer, nil, true)
	c.joined(c.leg, ok)
	return c.finish(), nil
}

func (c *client) joined(l *leg, _ *sip.Response) {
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
	if l.answerBye(); l.refusal != nil {
		c.out.Rejection = mcdata.RejectionIn(l.refusal)
		c.settle(c.out.Rejection)
	}
}

func (c *client) closed(l *leg) {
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
	case mcdata.Drain:
		if c.service.twoWay() {
			c.leg.hangUp("")
		}
	case *mcdata.Command:
		done := func(err error) { c.direct(mcdata.Result{Command: e, Err: userError(err)}) }
		switch {
		case c.leg.phase == over, e.Send != nil && c.leg.leaving:
			done(mcdata.ErrSessionOver)
		case e.Send == nil:
			c.leavers = append(c.leavers, e)
			if c.touch(c.leg); !c.standalone {
				c.leg.hangUp("")
			}
		default:
			sent := func(err error) {
				if done(err); err != nil && e.Vital {
					c.leg.hangUp(TransmissionFailed) // clause 9.2.4.2.3
				}
			}
			if err := c.leg.enqueue(*e.Send, sent); err != nil {
				done(err)
			}
		}
	}
}
