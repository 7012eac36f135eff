package session

import (
	"context"
	"fmt"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// referee answers a REFER, and keeps its implicit subscription (RFC 3515, RFC 4488).
type referee struct {
	m            *machine
	request      *sip.Request
	tag          string
	subscription *dialog // nil with norefersub, and once it has ended
	answered     bool
	mapped       string // the communication's identity, as a Contact
}

// newReferee takes the address at which the sender is reached without a SIP core.
func (m *machine) newReferee(refer *sip.Request, contact mcdata.Address) (*referee, error) {
	r := &referee{m: m, request: refer, tag: m.token()}
	value, _ := sipmsg.Cut(sipmsg.Field(refer, "Refer-Sub"), ';')
	if strings.EqualFold(value, "false") && (lists(refer, "Supported", noSubscriptionTag) || lists(refer, "Require", noSubscriptionTag)) {
		return r, nil
	}
	d, err := answeredDialog(refer, r.tag)
	if err != nil {
		return nil, mcdata.Unreadable(err)
	}
	d.destination, r.subscription = contact, &d
	return r, nil
}

// answer responds as res does, unless that is done.
func (r *referee) answer(res *sip.Response) {
	if r.answered {
		return
	}
	out := sipmsg.Relayed(r.request, res, r.tag)
	r.answered, r.m.out.Response = true, out
	switch {
	case !res.IsSuccess():
		r.m.out.Rejection, r.subscription = mcdata.RejectionIn(out), nil
	case r.subscription == nil:
		if out.AppendHeader(sip.NewHeader("Refer-Sub", "false")); r.mapped != "" {
			out.AppendHeader(sipmsg.Header("Contact", r.mapped))
		}
	default:
		copyHeaders(r.request, out, "Record-Route")
		out.AppendHeader(r.contact())
		r.notify(sip.StatusTrying)
	}
	copyHeaders(res, out, "P-Answer-State")
	setParts(out, r.m.passedInfo(res))
}

func (r *referee) contact() sip.Header {
	return sipmsg.Header("Contact", "<"+r.request.Recipient.String()+">")
}

// notify is RFC 3515 section 2.4.4.
func (r *referee) notify(status int) {
	if r.subscription == nil {
		return
	}
	req, state := r.m.send(r.subscription.next(sip.NOTIFY, r.m.branch())), "active;expires="+seconds(timerC+patience)
	if status >= sip.StatusOK {
		r.subscription, state = nil, "terminated;reason=noresource"
	}
	req.AppendHeader(r.contact())
	req.AppendHeader(sip.NewHeader("Event", "refer"))
	req.AppendHeader(sip.NewHeader("Subscription-State", state))
	sipmsg.SetBody(req, "message/sipfrag;version=2.0", fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", status, sipmsg.Reason(status)))
}

// Departure is a client's REFER to leave the communication in its pre-established session (TS 24.282 clause 9.2.5.4).
type Departure struct {
	Step    mcdata.Step
	Refer   *sip.Request
	Session mcdata.LiveSession
}

// Start asks that session. An error that is a *mcdata.Rejection is the answer to Refer.
func (spec Departure) Start(env *mcdata.Env) (mcdata.Outcome, error) {
	m, err := newMachine(nil, Service{}, spec.Step, env)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	r, err := m.newReferee(spec.Refer, spec.Session.Binding.Contact)
	if err != nil {
		return mcdata.Outcome{}, err
	}
	inner, _ := sipmsg.Request(m.random, sip.REFER, spec.Refer.Recipient, spec.Session.ID.InnerURI()) // our randomness never fails
	for _, h := range headersOf(spec.Refer, "Refer-To", "Reason") {
		inner.AppendHeader(h)
	}
	sipmsg.SetBody(inner, "", nil)
	return mcdata.Outcome{Step: spec.Step, Requests: []*sip.Request{inner}, Next: departing{r}}, nil
}

type departing struct{ *referee }

func (d departing) Resume(_ context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	if d.m.begin(env); event.(mcdata.Answer).Response.IsProvisional() {
		return mcdata.Outcome{Next: d}, nil
	}
	d.answer(event.(mcdata.Answer).Response)
	d.notify(sip.StatusOK)
	return d.m.finish(), nil
}
