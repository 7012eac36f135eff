package mcdata

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Status is a SIP status code.
type Status int

// Rejection is a refusal. It is also an error, for where one is returned as such.
type Rejection struct {
	Status  Status
	Warning warning.Code // 0 where the standard gives none
	// Cause is the Warning text of a refusal that has no code, or a peer's own
	// wording of one that has.
	Cause      string
	RetryAfter time.Duration
	Headers    []sip.Header // what else the response needs, such as Allow or Min-SE
	Info       *info.Params // its body, if any
	Step       Step
	// Err is what lies behind the refusal, for the log. It is not sent.
	Err error
}

// Error returns the status, the warning and the step.
func (r *Rejection) Error() string {
	text := strconv.Itoa(int(r.Status)) + " " + sipmsg.Reason(int(r.Status))
	if message := r.warning().Message(); message != "" {
		text += ": " + message
	}
	if r.Step.Clause != "" {
		text += " (" + r.Step.String() + ")"
	}
	return text
}

func (r *Rejection) Unwrap() error { return r.Err }

func (r *Rejection) warning() warning.Warning {
	// A cause may quote the request, and must not make the response outgrow a datagram.
	const maxCause = 256
	cause := r.Cause
	if len(cause) > maxCause {
		cause = strings.ToValidUTF8(cause[:maxCause], "") + "..."
	}
	return warning.Warning{Code: r.Warning, Text: cause}
}

// Answer returns the Outcome that refuses req. With a nil req, as when a client
// refuses its own user, the Outcome has no Response.
func (r *Rejection) Answer(req *sip.Request, env *Env) (Outcome, error) {
	out := Outcome{Step: r.Step, Rejection: r}
	if req == nil || req.IsAck() {
		return out, nil
	}
	tag, err := sipmsg.Tag(env.Rand)
	if err != nil {
		return Outcome{}, err
	}
	out.Response = sipmsg.Response(req, int(r.Status), tag)
	if w := r.warning(); w.Message() != "" {
		w.Agent = req.Recipient.Host
		out.Response.AppendHeader(sip.NewHeader("Warning", w.String()))
	}
	for _, h := range r.Headers {
		out.Response.AppendHeader(h)
	}
	if r.Info != nil {
		sipmsg.SetBody(out.Response, string(r.Info.Type()), r.Info.Marshal())
	}
	if r.RetryAfter > 0 {
		seconds := (r.RetryAfter + time.Second - 1) / time.Second
		out.Response.AppendHeader(sip.NewHeader("Retry-After", strconv.FormatInt(int64(seconds), 10)))
	}
	return out, nil
}

// Unreadable returns the refusal for input that could not be read: 413 if it
// is past a limit, 403 with warning 140 if it is encrypted, and otherwise 400.
func Unreadable(cause error) *Rejection {
	switch {
	case errors.Is(cause, info.ErrEncrypted):
		return &Rejection{Status: sip.StatusForbidden, Warning: warning.CannotDecryptXML, Err: cause}
	case errors.Is(cause, mime.ErrTooLarge):
		return &Rejection{Status: sip.StatusRequestEntityTooLarge, Cause: cause.Error()}
	}
	return &Rejection{Status: sip.StatusBadRequest, Cause: cause.Error()}
}

// RejectionIn reads a peer's refusal. It has no Step: the peer does not say.
func RejectionIn(res *sip.Response) *Rejection {
	r := &Rejection{Status: Status(res.StatusCode)}
	for value := range sipmsg.Values(res, "Warning") {
		// An unreadable warning leaves the status to speak alone.
		warnings, _ := warning.Parse(value)
		for _, w := range warnings {
			if r.Warning == 0 && (w.Code != 0 || r.Cause == "") {
				r.Warning, r.Cause = w.Code, w.Text
			}
		}
	}
	after := sipmsg.Field(res, "Retry-After")
	digits := after[:len(after)-len(strings.TrimLeft(after, "0123456789"))]
	if seconds, err := strconv.ParseUint(digits, 10, 32); err == nil {
		r.RetryAfter = time.Duration(seconds) * time.Second
	}
	return r
}
