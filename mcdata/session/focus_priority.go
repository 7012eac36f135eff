package session

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Ruling is the controlling function's decision on an urgency (TS 24.282 clause 6.3.7).
type Ruling struct {
	Urgency mcdata.Urgency // in force from now on
	// Differs says that this is not all that was asked for: the 200 then has warning 149, and an INFO follows.
	Differs bool
	// Superseded has that INFO tell of the emergency that the group is in.
	Superseded bool
	// Outcome's Rejection refuses the request, and its Requests are sent. It has no Effects.
	Outcome mcdata.Outcome
}

// Situation is how a communication stands.
type Situation struct {
	InForce      mcdata.Urgency
	AlertOf      mcdata.UserID // with mcdata.EmergencyWithAlert
	Participants []mcdata.UserID
}

// Judge rules on a re-INVITE from one of the participants.
type Judge func(ctx context.Context, req *mcdata.Request, from mcdata.UserID, at Situation, env *mcdata.Env) (Ruling, error)

func (f *focus) modified(ctx context.Context, l *leg, in modification) {
	switch asked, stated := mcdata.UrgencyIn(in.Info); {
	case f.adHoc && (in.Body.First(mime.TypeResourceLists) != nil || in.Info.Criteria != ""):
		refusal := &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.AdHocModifyNotAuthorised}
		if in.Info.Video {
			refusal.Warning = warning.VideoAdHocModifyNotAuthorised
		}
		l.decline(in, refusal)
		return
	case f.judge == nil && (asked != mcdata.Routine || in.Info.Alert == info.True):
		l.decline(in, &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "this communication has no urgencies"})
		return
	case f.judge == nil, !stated && in.Info.Alert == info.Absent:
		l.agreeTo(in, nil)
		return
	}
	before := f.entry.Urgency
	ruling, err := f.judge(ctx, in.Request, f.users[l], Situation{before, f.changedBy, f.participants(nil)}, f.env)
	if err != nil {
		ruling.Outcome.Rejection = &mcdata.Rejection{Status: sip.StatusInternalServerError, Err: err}
	}
	if f.out.Rejection = ruling.Outcome.Rejection; f.out.Rejection != nil {
		l.decline(in, f.out.Rejection)
		return
	}
	ok := sip.NewResponse(sip.StatusOK, "")
	f.entry.Urgency, f.out.Requests = ruling.Urgency, append(f.out.Requests, ruling.Outcome.Requests...)
	f.explain(l, ok, ruling)
	if l.conclude(in, ok, nil); ruling.Urgency == before {
		return
	}
	f.changedBy, f.told[l] = f.users[l], ruling.Urgency
	if f.location = nil; ruling.Urgency == mcdata.EmergencyWithAlert {
		f.location = in.Body.First(mime.TypeLocation)
	}
	f.list()
	for _, member := range f.members {
		f.tellUrgency(member)
	}
}

// explain is clause 6.3.7.1.10. The INFO waits for the ACK.
func (f *focus) explain(l *leg, ok *sip.Response, ruling Ruling) {
	if !ruling.Differs {
		return
	}
	ok.AppendHeader(sip.NewHeader("Warning", warning.Warning{Agent: f.initiator.local.Host, Code: warning.InfoPending}.String()))
	var inForce info.Params
	u := f.entry.Urgency
	if ruling.Superseded {
		u = max(u, mcdata.Emergency)
	}
	u.Mark(&inForce, mcdata.Routine)
	inForce.ImminentPeril, inForce.Alert = cmp.Or(inForce.ImminentPeril, info.False), cmp.Or(inForce.Alert, info.False)
	l.infos = append(l.infos, outgoingInfo{body: mcdata.Content{Type: string(inForce.Type()), Data: inForce.Marshal()}})
}

// tellUrgency is clauses 6.3.7.1.1 and 6.3.7.1.2, for a participant who does not know the one in force.
func (f *focus) tellUrgency(l *leg) {
	known, u := f.told[l], f.entry.Urgency
	if known == u || l.phase != live {
		return
	}
	f.told[l] = u
	params := info.Params{RequestURI: info.URI(f.users[l]), CallingUser: info.URI(f.changedBy), CallingGroup: info.URI(f.entry.Group)}
	u.Mark(&params, known)
	parts := []mime.Part{params.Part()}
	if f.location != nil {
		parts = append(parts, *f.location)
	}
	l.reinvite(update{parts: parts, headers: priorityHeader(f.env, u)})
}

func priorityHeader(env *mcdata.Env, u mcdata.Urgency) []sip.Header {
	if value := env.Service.ResourcePriorities.For(u); value != "" {
		return []sip.Header{sipmsg.Header("Resource-Priority", string(value))}
	}
	return nil
}
