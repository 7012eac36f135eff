package session

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ChangeUrgency returns the mcdata.Action by which a client raises the urgency of a
// communication, or cancels that with mcdata.Routine (TS 24.282 clause 6.2.8.4).
// After mcdata.EmergencyWithAlert, mcdata.Emergency cancels the alert alone.
func ChangeUrgency(dialog mcdata.DialogID, to mcdata.Urgency) mcdata.Action {
	return command("6.2.8.4", "change the urgency", mcdata.Command{Dialog: dialog, Change: &to})
}

func command(clause mcdata.Clause, name string, c mcdata.Command) mcdata.Action {
	return func(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
		fresh := c
		return mcdata.Outcome{Step: mcdata.Step{Spec: mcdata.TS24282, Clause: clause, Name: name}, Directives: []mcdata.Directive{&fresh}}, nil
	}
}

// setPriority tells the user of a change.
func (c *client) setPriority(p UrgencyChanged) {
	if p.Urgency != c.priority.Urgency || p.State != c.priority.State {
		p.Dialog, p.service = c.leg.id, c.service.ICSI
		c.out.Indications = append(c.out.Indications, p)
	}
	c.priority, c.priority.At = p, nil
}

// ask enters the states of a request for that urgency.
func (c *client) ask(u mcdata.Urgency) {
	p := c.priority
	switch c.asked, c.beforeAsking = &u, p; u {
	case mcdata.EmergencyWithAlert:
		p.State = p.State.after(askedEmergency).after(askedAlert)
	case mcdata.Emergency:
		if c.dropsAlert {
			p.State = p.State.after(askedAlertCancel)
		} else {
			p.State = p.State.after(askedEmergency)
		}
	case mcdata.Routine:
		p.State = p.State.after(askedCancel)
	}
	c.setPriority(p)
}

// takeDecision takes the final response to that. After warning 149, the rest of it comes by INFO.
func (c *client) takeDecision(res *sip.Response) {
	asked, p := c.asked, c.priority
	if c.asked = nil; asked == nil {
		return
	} else if !res.IsSuccess() {
		c.setPriority(c.beforeAsking)
		return
	}
	said, pending := readInfo(res, c.env), hasWarning(res, warning.InfoPending)
	switch p.By = ""; {
	case c.dropsAlert && pending:
		p = c.beforeAsking
	case c.dropsAlert:
		p.Urgency, p.State = min(p.Urgency, mcdata.Emergency), p.State.after(alertDenied)
	case *asked >= mcdata.Emergency:
		if p.Urgency, p.State = max(p.Urgency, mcdata.Emergency), p.State.after(granted); !pending {
			p = p.alerted(said == nil || said.Alert != info.False)
		}
	case pending:
	case *asked == mcdata.Routine:
		p = UrgencyChanged{}
	default:
		p = p.hearing(&info.Params{ImminentPeril: info.True}).hearing(said)
	}
	c.setPriority(p)
}

func (p UrgencyChanged) alerted(confirmed bool) UrgencyChanged {
	if !confirmed {
		p.State = p.State.after(alertDenied)
	} else if p.State = p.State.after(alertConfirmed); p.State.Alert == AlertInitiated {
		p.Urgency = mcdata.EmergencyWithAlert
	}
	return p
}

// hearing takes the server's word on the indicators in force (clause 6.2.8.4.2).
func (p UrgencyChanged) hearing(said *info.Params) UrgencyChanged {
	u, stated := mcdata.UrgencyIn(said)
	switch {
	case !stated && said != nil && said.Alert != info.Absent:
		return p.alerted(said.Alert == info.True)
	case !stated, u < mcdata.Emergency && p.Urgency >= mcdata.Emergency && said.Emergency == info.Absent && u == mcdata.Routine:
		return p
	case u >= mcdata.Emergency:
		p.State = p.State.after(raisedByPeer)
		p = p.alerted(u == mcdata.EmergencyWithAlert)
	default:
		p.State = p.State.after(emergencyOver)
	}
	if u != p.Urgency || said.CallingUser != "" {
		p.By = uri.Key(mcdata.UserID(said.CallingUser))
	}
	p.Urgency = u
	return p
}

// hear also moves what a request of ours would fall back to.
func (c *client) hear(said *info.Params) {
	c.beforeAsking = c.beforeAsking.hearing(said)
	if u, stated := mcdata.UrgencyIn(said); c.asked != nil && stated && u < mcdata.Emergency {
		c.setPriority(c.beforeAsking)
		c.ask(*c.asked)
		return
	}
	c.setPriority(c.priority.hearing(said))
}

func (c *client) modified(_ context.Context, l *leg, in modification) {
	if part := in.Body.First(mime.TypeLocation); part != nil {
		report, _ := location.Parse(*part, c.env.Limits.Body) // one that cannot be read must not stop an alert
		c.priority.At = report.At
	}
	c.hear(in.Info)
	l.agreeTo(in, nil)
}

func (c *client) change(to mcdata.Urgency, done func(error)) {
	switch {
	case c.leg.phase != live:
		done(mcdata.ErrSessionOver)
	case c.asked != nil:
		done(&mcdata.Rejection{Status: sip.StatusRequestPending, Cause: "another change is on its way", Step: c.step})
	case to == c.priority.Urgency:
		done(nil)
	default:
		params := info.Params{Video: c.service.ICSI == mcdata.ServiceVideo}
		to.Mark(&params, c.priority.Urgency)
		if c.dropsAlert = to == mcdata.Emergency && c.priority.Urgency == mcdata.EmergencyWithAlert; c.dropsAlert {
			params.OriginatedBy = info.URI(c.priority.By)
		}
		parts := []mime.Part{params.Part()}
		if to == mcdata.EmergencyWithAlert {
			parts = append(parts, c.env.Client.Report(location.Report{Emergency: true}, mime.TypeLocation))
		}
		c.ask(to)
		c.leg.reinvite(update{parts: parts, headers: priorityHeader(c.env, to), done: func(res *sip.Response) {
			c.takeDecision(res)
			done(failureIn(res))
		}})
	}
}
