package session

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// obey carries out a user's command, and gives it one Result, now or later.
func (c *client) obey(command *mcdata.Command) {
	l := c.leg
	done := func(err error) { c.direct(mcdata.Result{Command: command, Err: userError(err)}) }
	switch {
	case l.phase == over, command.Send != nil && l.leaving:
		done(mcdata.ErrSessionOver)
	case command.Send != nil:
		sent := func(err error) {
			if done(err); err != nil && command.Vital {
				l.hangUp(TransmissionFailed) // clause 9.2.4.2.3
			}
		}
		if err := l.enqueue(*command.Send, sent); err != nil {
			done(err)
		}
	case command.Info != nil:
		if !l.inform(*command.Info, func(res *sip.Response) { done(failureIn(res)) }) {
			done(mcdata.ErrSessionOver)
		}
	case command.Change != nil:
		c.change(*command.Change, done)
	case command.Modify:
		done(errors.New("the media of a communication cannot be changed"))
	case command.Accept, command.Refuse != nil:
		if c.decide(command.Refuse) || command.Accept && l.phase == live {
			done(nil)
		} else {
			done(mcdata.ErrSessionOver)
		}
	default:
		c.leavers = append(c.leavers, command)
		// A short message runs its course, but a file could take hours.
		if c.touch(l); c.service.Streamed {
			l.abort(TransmissionFailed)
		} else if !c.standalone {
			l.hangUp(map[bool]Reason{true: releaseRequested}[command.ForAll])
		}
	}
}

func failureIn(res *sip.Response) error {
	if res.IsSuccess() {
		return nil
	}
	return mcdata.RejectionIn(res)
}
