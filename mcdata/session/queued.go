package session

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Queued is an INVITE that the controlling function has put off (TS 24.282 clause 10.2.5.4.4 step 2).
type Queued struct {
	Step   mcdata.Step
	Invite *sip.Request
	Until  time.Time
	// Again is the procedure, which runs at that time.
	Again mcdata.Action

	id mcdata.DialogID
}

// Start answers 100 with warning 215.
func (q Queued) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	q.id.CallID = sipmsg.Field(q.Invite, "Call-ID")
	if q.id.Tag, err = sipmsg.Tag(env.Rand); err != nil {
		return mcdata.Outcome{}, err
	}
	trying := sipmsg.Response(q.Invite, sip.StatusTrying, "")
	trying.AppendHeader(sip.NewHeader("Warning", warning.Warning{Agent: q.Invite.Recipient.Host, Code: warning.Queued}.String()))
	return mcdata.Outcome{
		Step: q.Step, Response: trying, Next: queued(q), Directives: []mcdata.Directive{mcdata.HoldDialog{Dialog: q.id}, mcdata.Wake{Dialog: q.id, At: q.Until}},
	}, nil
}

type queued Queued

func (q queued) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (out mcdata.Outcome, err error) {
	ended := []mcdata.Directive{mcdata.Wake{Dialog: q.id}, mcdata.DropDialog{Dialog: q.id}}
	switch e := event.(type) {
	case mcdata.Wake:
		out, err = q.Again(ctx, env)
	case mcdata.Drain:
		out, err = (&mcdata.Rejection{Status: sip.StatusServiceUnavailable, Step: q.Step}).Answer(q.Invite, env)
	case mcdata.Incoming:
		// Nobody knows the dialog's tag, so this is the CANCEL.
		ended = append(ended, mcdata.Reply{Request: e.Request, Response: sipmsg.Response(e.Request, sip.StatusOK, q.id.Tag)})
		out = mcdata.Outcome{Step: q.Step, Response: sipmsg.Response(q.Invite, sip.StatusRequestTerminated, q.id.Tag)}
	default:
		return mcdata.Outcome{Step: q.Step, Next: q}, nil
	}
	out.Directives = append(ended, out.Directives...)
	return out, err
}
