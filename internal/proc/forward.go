package proc

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ForwardToControlling sends the request on in the caller's name (clause
// 6.3.2.2), and arranges for the answer to be relayed.
func (c *Call) ForwardToControlling(service *Service) error {
	body, err := Encode(&c.Info, c.checkedParts())
	if err != nil {
		return err
	}
	from, err := NewSender(c.Binding.PublicID, service)
	if err != nil {
		return err
	}
	from.CopyPreferences(c.Req.SIP, service)
	_, err = c.Message(&from, string(c.Controlling), body)
	c.RelayAnswer()
	return err
}

// SendToClients sends the request on to the Target's clients, and arranges for
// the best answer to be relayed. It returns the body that they are sent.
func (c *Call) SendToClients(service *Service) (Body, error) {
	body, err := Encode(&c.Info, c.PartsBut())
	if err == nil {
		err = c.SendToContacts(c.Self(c.Env.PSI.Participating), service, body)
	}
	c.RelayAnswer()
	return body, err
}

// SendToContacts sends body to each of the Target's clients (clause 6.3.2.1),
// in the name of the participating function self.
func (c *Call) SendToContacts(self mcdata.PSI, service *Service, body Body) error {
	from, err := NewSender(self, service)
	if err != nil {
		return err
	}
	if c.Req != nil {
		from.CopyPreferences(c.Req.SIP, service)
	}
	for _, b := range c.Contacts {
		req, err := c.Message(&from, string(b.PublicID), body)
		if err != nil {
			return err
		}
		req.SetDestination(string(b.Contact))
	}
	return nil
}

// RelayAnswer makes the first success among the Outcome's Requests, or else the
// best failure, the answer to the request.
func (c *Call) RelayAnswer() {
	c.Out.Next = &relay{req: c.Req.SIP, step: c.Out.Step, waiting: len(c.Out.Requests)}
}

type relay struct {
	req     *sip.Request
	step    mcdata.Step
	waiting int
	best    *sip.Response
}

func (r *relay) Resume(_ context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, ok := FinalAnswer(event)
	if !ok {
		return mcdata.Outcome{Step: r.step, Next: r}, nil
	}
	next := *r
	next.waiting, next.best = r.waiting-1, Best(r.best, answer.Response)
	if next.waiting > 0 && !next.best.IsSuccess() {
		return mcdata.Outcome{Step: r.step, Next: &next}, nil
	}
	tag, err := sipmsg.Tag(env.Rand)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	res := Relayed(r.req, next.best, tag)
	sipmsg.SetBody(res, sipmsg.Clean(sipmsg.Field(next.best, "Content-Type")), next.best.Body())
	out := mcdata.Outcome{Step: r.step, Response: res}
	if res.StatusCode >= 400 {
		out.Rejection = RejectionIn(res)
	}
	return out, nil
}

// FinalAnswer returns the event if it is a final response.
func FinalAnswer(event mcdata.Event) (mcdata.Answer, bool) {
	answer, ok := event.(mcdata.Answer)
	return answer, ok && !answer.Response.IsProvisional()
}

// Best chooses between final responses as RFC 3261 section 16.7 does; a may be
// nil. Within a class, a real answer beats a timeout or a failure to send.
func Best(a, b *sip.Response) *sip.Response {
	rank := func(res *sip.Response) int {
		switch status := res.StatusCode; {
		case status < 300:
			return 0
		case status >= 600:
			return 1
		case status == sip.StatusRequestTimeout, status == sip.StatusServiceUnavailable:
			return status/100*2 + 1
		default:
			return status / 100 * 2
		}
	}
	if a == nil || rank(b) < rank(a) {
		return b
	}
	return a
}

// Relayed returns the answer to req that passes on the status, warnings and
// Retry-After of onward.
func Relayed(req *sip.Request, onward *sip.Response, tag string) *sip.Response {
	status := onward.StatusCode
	// 503 would tell the sender that this server is down (RFC 3261 section 16.7).
	if status == sip.StatusServiceUnavailable {
		status = sip.StatusInternalServerError
	}
	res := sipmsg.Response(req, status, tag)
	for _, name := range [...]string{"Warning", "Retry-After"} {
		for value := range sipmsg.Values(onward, name) {
			res.AppendHeader(sipmsg.Header(name, value))
		}
	}
	return res
}

// RejectionIn reads a peer's refusal. It has no Step: the peer does not say.
func RejectionIn(res *sip.Response) *mcdata.Rejection {
	r := &mcdata.Rejection{Status: mcdata.Status(res.StatusCode)}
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
