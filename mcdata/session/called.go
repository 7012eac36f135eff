package session

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Check returns the *mcdata.Rejection of an INVITE that can make no session:
// 400 if it can make no dialog, 420 for an unknown extension, and 422 for too
// short a session interval. A machine makes this check too; a procedure calls
// it to have the refusal come at its own step.
func Check(invite *sip.Request, env *mcdata.Env) error {
	if _, err := answeredDialog(invite, ""); err != nil {
		return mcdata.Unreadable(err)
	}
	if r := checkExtensions(invite, env); r != nil {
		return r
	}
	return nil
}

// checkExtensions is RFC 3261 section 8.2.2.3, and RFC 4028 section 9.
func checkExtensions(req *sip.Request, env *mcdata.Env) *mcdata.Rejection {
	var unknown []string
	for tag := range sipmsg.Values(req, "Require") {
		if lower := strings.ToLower(tag); lower != timerTag && lower != reliableTag && lower != noSubscriptionTag && lower != "recipient-list-invite" {
			unknown = append(unknown, tag)
		}
	}
	if len(unknown) > 0 {
		return &mcdata.Rejection{Status: sip.StatusBadExtension, Headers: []sip.Header{sipmsg.Header("Unsupported", strings.Join(unknown, ", "))}}
	}
	return checkInterval(req, env)
}

// invitation is the INVITE that we received.
type invitation struct {
	request  *sip.Request
	answered bool
	visits   bool // it came to the door, and did not begin the procedure
	// provisional waits for its PRACK.
	provisional *repeater
	rseq        uint32
}

// repeater is a response that is sent until the peer acknowledges it.
type repeater struct {
	request   *sip.Request
	response  *sip.Response
	gap       time.Duration
	at, until time.Time
}

func (m *machine) newRepeater(req *sip.Request, res *sip.Response) *repeater {
	return &repeater{req, res, t1, m.now.Add(t1), m.now.Add(patience)}
}

// called makes the leg for an INVITE that we received.
func (m *machine) called(invite *sip.Request, offer *SDP, contact string) (*leg, error) {
	if offer == nil {
		return nil, errors.New("the machine has no Offer")
	}
	if err := Check(invite, m.env); err != nil {
		return nil, err
	}
	d, _ := answeredDialog(invite, m.token())
	l := m.newLeg(d, contact)
	l.received, l.theirs, l.timer.canUpdate = &invitation{request: invite}, offer, lists(invite, "Allow", string(sip.UPDATE))
	return l, nil
}

// response begins a response to the INVITE.
func (l *leg) response(status int) *sip.Response {
	return sipmsg.Response(l.received.request, status, l.id.Tag)
}

func (l *leg) respond(res *sip.Response) {
	if l.received.visits {
		l.m.reply(l.received.request, res)
	} else {
		l.m.out.Response = res
	}
}

// makesDialog adds what RFC 3261 section 12.1.1 asks of a response.
func (l *leg) makesDialog(res *sip.Response) {
	for _, route := range l.routes {
		res.AppendHeader(sipmsg.Header("Record-Route", route))
	}
	l.describeOwnEnd(res)
}

// progress sends a provisional response, reliably if the caller requires it (RFC 3262 section 3),
// or if it is MCVideo's 183 and the caller can take that.
func (l *leg) progress(res *sip.Response) {
	in := l.received
	if in.answered || in.provisional != nil {
		return
	}
	if l.respond(res); res.StatusCode == sip.StatusTrying {
		return
	}
	if l.makesDialog(res); lists(in.request, "Require", reliableTag) || res.StatusCode == sip.StatusSessionInProgress && lists(in.request, "Supported", reliableTag) && l.m.opaque {
		if in.rseq++; in.rseq == 1 {
			in.rseq += uint32(l.m.random.Uint64() >> 34)
		}
		res.AppendHeader(sip.NewHeader("Require", reliableTag))
		res.AppendHeader(sip.NewHeader("RSeq", fmt.Sprint(in.rseq)))
		in.provisional = l.m.newRepeater(in.request, res)
	}
	l.m.touch(l)
}

// accept answers the INVITE with res, a 200. We refresh if the caller leaves the choice and weRefresh is set.
func (l *leg) accept(res *sip.Response, sdp *SDP, parts []mime.Part, weRefresh bool) {
	in := l.received
	l.makesDialog(res)
	l.timer.ours = weRefresh
	l.timer.agree(in.request, res, l.m)
	l.own = sdp.answering(l.theirs)
	_ = setBody(res, l.own, parts) // only a part with header fields can fail, and these have none
	in.answered, in.provisional = true, nil
	l.phase, l.established, l.unacked = live, true, l.m.newRepeater(in.request, res)
	l.startStream()
	l.m.touch(l)
	l.respond(res)
}

// refuse answers the INVITE with a failure, unless it has its answer.
func (l *leg) refuse(res *sip.Response) {
	if in := l.received; !in.answered {
		in.answered, in.provisional = true, nil
		if l.respond(res); !in.visits {
			l.m.out.Rejection = mcdata.RejectionIn(res)
		}
		l.part()
	}
}

// repeatResponses is RFC 3261 section 13.3.1.4, and RFC 3262 section 3.
func (l *leg) repeatResponses() {
	if r := l.unacked; r != nil && !l.repeat(r, t2) {
		l.unacked = nil
		l.abort(neverAcked)
	}
	if in := l.received; in != nil && in.provisional != nil && !l.repeat(in.provisional, patience) {
		l.refuse(l.response(sip.StatusGatewayTimeout))
	}
}

// repeat sends a response again if it is time, and reports whether there is still hope.
func (l *leg) repeat(r *repeater, longestGap time.Duration) bool {
	if l.m.due(r.until) || !l.m.due(r.at) {
		return !l.m.due(r.until)
	}
	r.gap = min(2*r.gap, longestGap)
	if r.at = l.m.now.Add(r.gap); r.at.After(r.until) {
		r.at = r.until
	}
	if l.received != nil && r.request == l.received.request {
		l.respond(r.response)
	} else {
		l.m.reply(r.request, r.response)
	}
	return true
}
