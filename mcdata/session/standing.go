package session

import (
	"context"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// A pre-established session (TS 24.282 clauses 18.3 and 9.2.5) is a tunnel. At
// either end, a communication's own machine has an ordinary dialog with it, by
// mcdata.Inner requests, and the two ends translate that into REFER and
// re-INVITE. They carry SDP as text, so they know nothing of the media.

// stateHeader has the state in an Inner INVITE, where no peer can have put it.
const stateHeader = "Communication-State"

// lastWords is how long a communication has to end when the process wants to.
const lastWords = time.Second

// carrier is what the two ends have in common.
type carrier struct {
	indifferent
	*machine
	standing  *leg
	idle      *SDP // ours between communications
	current   *leg // of the communication
	entry     mcdata.LiveSession
	draining  bool
	releasers []*mcdata.Command
}

func (c *carrier) start(r role, service Service, step mcdata.Step, env *mcdata.Env) (err error) {
	if c.machine, err = newMachine(r, service, step, env); err == nil {
		c.opaque, c.carries, c.entry.ID, c.entry.Service = true, true, mcdata.LiveID(c.token()), service.ICSI
	}
	return err
}

// publish also ends a session that has only been waiting to become idle.
func (c *carrier) publish(busy bool) {
	if c.draining && !busy {
		c.standing.hangUp(shuttingDown)
	}
	if c.standing.phase == live {
		c.entry.Busy = busy || c.draining
		c.direct(mcdata.ListSession{Session: c.entry})
	}
}

// collapse ends the communications along with the session.
func (c *carrier) collapse() {
	c.direct(mcdata.UnlistSession{ID: c.entry.ID}, mcdata.Wake{})
	for _, command := range c.releasers {
		c.direct(mcdata.Result{Command: command})
	}
	c.releasers = nil
	for _, l := range c.inOrder() {
		if l == c.standing || l.phase == over {
			continue
		}
		// 486 has a caller that is still waiting try without us.
		if l.answerBye(); l.received != nil && !l.received.answered && l != c.current {
			l.refuse(l.response(sip.StatusBusyHere))
		}
		l.hangUp(sessionReleased)
	}
}

func (c *carrier) other(l *leg) *leg {
	switch l {
	case c.standing:
		return c.current
	case c.current:
		return c.standing
	}
	return nil
}

func (c *carrier) informed(_ context.Context, l *leg, in information) { l.passInfo(in, c.other(l)) }

// No leg here has media.
func (c *carrier) received(context.Context, *leg, *mcdata.MediaMessage) {}

func (c *carrier) drain() {
	if c.draining = true; c.standing.phase < ending {
		c.direct(mcdata.Wake{At: c.now.Add(lastWords)})
	}
}

// stateOf returns the communication state that a re-INVITE gives, or "".
func stateOf(req *mcdata.Request) info.State {
	if req.Info == nil {
		return ""
	}
	return req.Info.State
}

// withState returns the parts of req, but for the SDP, with that state in their info.
func withState(req *mcdata.Request, state info.State) []mime.Part {
	var params info.Params
	if req.Info != nil {
		params = *req.Info
	}
	params.State = state
	parts := []mime.Part{params.Part()}
	for _, part := range besideSDP(req.Body.Parts) {
		if part.Type != params.Type() {
			parts = append(parts, part)
		}
	}
	return parts
}

// visitor reads an Inner INVITE, and makes its leg. It returns nil after refusing.
func (c *carrier) visitor(req *sip.Request, busy bool) (*leg, *mcdata.Request) {
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, c.env.Limits)
	var offer *SDP
	var l *leg
	if err == nil {
		offer, err = parseSDP(dataOf(read.Body, mime.TypeSDP), true)
	}
	if err != nil || !req.IsInvite() || read.Info == nil || c.standing.phase != live || c.standing.leaving || busy {
		c.reject(req, &mcdata.Rejection{Status: sip.StatusBusyHere})
		return nil, nil
	}
	if l, err = c.called(req, offer, c.standing.contact); err != nil {
		c.reject(req, mcdata.Unreadable(err))
		return nil, nil
	}
	l.received.visits = true
	l.progress(l.response(sip.StatusTrying))
	return l, read
}

// obey modifies the session (clause 18.3.4) or releases it (clause 18.3.3).
func (c *carrier) obey(command *mcdata.Command, busy bool, describe func() (*SDP, error)) {
	done := func(err error) { c.direct(mcdata.Result{Command: command, Err: err}) }
	switch {
	case c.standing.phase == over:
		done(mcdata.ErrSessionOver)
	case command.Modify && busy:
		done(&mcdata.Rejection{Status: sip.StatusBusyHere, Cause: "the session carries a communication", Step: c.step})
	case command.Modify:
		sdp, err := describe()
		if err != nil {
			done(err)
			return
		}
		c.standing.reinvite(update{sdp: sdp, done: func(res *sip.Response) {
			if res.IsSuccess() {
				c.idle = sdp
			}
			done(failureIn(res))
		}})
	case command.Send == nil && command.Info == nil && command.Change == nil && command.Refuse == nil && !command.Accept:
		c.releasers = append(c.releasers, command)
		c.touch(c.standing).hangUp("")
	default:
		done(errors.New("that is for a communication, not for a pre-established session"))
	}
}
