package proc

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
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
		err = c.SendToContacts(c.Self(c.PSIs().Participating), service, body)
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
	next.waiting, next.best = r.waiting-1, sipmsg.Best(r.best, answer.Response)
	if next.waiting > 0 && !next.best.IsSuccess() {
		return mcdata.Outcome{Step: r.step, Next: &next}, nil
	}
	tag, err := sipmsg.Tag(env.Rand)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	res := sipmsg.Relayed(r.req, next.best, tag)
	sipmsg.SetBody(res, sipmsg.Clean(sipmsg.Field(next.best, "Content-Type")), next.best.Body())
	out := mcdata.Outcome{Step: r.step, Response: res}
	if res.StatusCode >= 400 {
		out.Rejection = mcdata.RejectionIn(res)
	}
	return out, nil
}

// FinalAnswer returns the event if it is a final response.
func FinalAnswer(event mcdata.Event) (mcdata.Answer, bool) {
	answer, ok := event.(mcdata.Answer)
	return answer, ok && !answer.Response.IsProvisional()
}
