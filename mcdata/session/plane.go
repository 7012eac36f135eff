package session

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Plane is a service's rules for an MSRP message (TS 24.582). It is pure, like
// a procedure, and may be asked again about the same Arrival.
type Plane func(ctx context.Context, arrival Arrival, env *mcdata.Env) (Verdict, error)

// Arrival is a message on one leg.
type Arrival struct {
	// Session is the same for all the messages of a communication. At a client it is its dialog.
	Session mcdata.DialogID
	Content mcdata.Content
	Held    *mcdata.Content // what the last Verdict for this leg asked to hold

	// At a focus, these are the leg's user and those who could be sent a copy.
	From   mcdata.UserID
	Others []mcdata.UserID
}

// Verdict is what becomes of an Arrival.
type Verdict struct {
	// Outcome's Rejection refuses the message: with 413 if its warning is about
	// size, and with its warning as the comment. Otherwise its Effects are
	// committed and its Indications handed over before anything else happens.
	// Its Next is not used.
	Outcome mcdata.Outcome
	// Hold is kept for the leg's next Arrival.
	Hold *mcdata.Content
	// Copy is what a focus sends to the Others, or only to To if that is set.
	Copy *mcdata.Content
	To   mcdata.UserID
	// Otherwise are sent if the copy for To does not arrive.
	Otherwise []*sip.Request
	// Expel are those of the Others who are no longer entitled to the session.
	Expel []mcdata.UserID
}

// consult asks the plane about a message. If that takes it, then runs once the
// Verdict's effects are safe, and must answer the message.
func (l *leg) consult(ctx context.Context, plane Plane, arrival Arrival, msg *mcdata.MediaMessage, then func(Verdict)) {
	m := l.m
	arrival.Content, arrival.Held = msg.Content, l.stream.held
	v, err := plane(ctx, arrival, m.env)
	r := v.Outcome.Rejection
	if err != nil {
		r = &mcdata.Rejection{Status: sip.StatusInternalServerError, Err: err}
	}
	if m.out.Passed, m.out.Tolerated = v.Outcome.Passed, v.Outcome.Tolerated; r != nil {
		m.out.Rejection, m.out.Step, l.stream.held = r, v.Outcome.Step, nil
		l.answerMedia(msg, mediaRefusal(r))
		return
	}
	// Nothing of the machine changes before the commit, which may have to be tried again.
	m.out.Effects, m.out.Indications = v.Outcome.Effects, v.Outcome.Indications
	m.direct(mcdata.Continue{Action: func(_ context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		m.begin(env)
		l.stream.held, m.out.Requests = v.Hold, v.Outcome.Requests
		then(v)
		m.direct(v.Outcome.Directives...)
		return m.finish(), nil
	}})
}

// mediaRefusal words a refusal in MSRP, which has few statuses and no Warning.
func mediaRefusal(r *mcdata.Rejection) error {
	refusal := &msrp.StatusError{Status: msrp.StatusForbidden, Comment: warning.Warning{Code: r.Warning, Text: r.Cause}.Message()}
	switch r.Status {
	case sip.StatusBadRequest, sip.StatusRequestEntityTooLarge, sip.StatusUnsupportedMediaType:
		refusal.Status = msrp.Status(r.Status)
	case sip.StatusInternalServerError:
		refusal.Comment = cmp.Or(refusal.Comment, "Internal Error")
	}
	switch r.Warning {
	case warning.OneToOneRequestTooLarge, warning.GroupRequestTooLarge, warning.GroupSDSTooLarge, warning.OneToOneSDSTooLarge:
		refusal.Status = msrp.StatusStopSending
	}
	return refusal
}

// userError turns a peer's MSRP refusal back into a *mcdata.Rejection.
func userError(err error) error {
	refusal, refused := errors.AsType[*msrp.StatusError](err)
	if !refused {
		return err
	}
	r := &mcdata.Rejection{Status: mcdata.Status(refusal.Status), Cause: refusal.Comment}
	digits, text, _ := strings.Cut(refusal.Comment, " ")
	if code, err := strconv.ParseUint(digits, 10, 16); err == nil && len(digits) == 3 {
		r.Warning, r.Cause = warning.Code(code), text
	}
	return r
}
