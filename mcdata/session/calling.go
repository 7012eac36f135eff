package session

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

const (
	// timerC is how long anybody but the focus waits for a final response (RFC 3261 section 16.6).
	timerC = 3 * time.Minute
	// maxForks bounds the dialogs that one INVITE can make us keep.
	maxForks = 16
	// maxRetries bounds the answers of 422, of which each proxy may give one.
	maxRetries = 4
)

// attempt is our INVITE, until its final response.
type attempt struct {
	invite    *sip.Request
	deadline  time.Time
	heard     bool // a provisional response has come, so it can be cancelled
	cancelled bool
	retries   int
}

// fork is one of the dialogs that an INVITE has made.
type fork struct {
	seq       uint32 // of our last request in it
	rseq      uint64 // of its last reliable provisional response
	answer    []byte // the SDP in one of those
	dismissed bool
}

// call completes an INVITE and sends it, on a new leg.
func (m *machine) call(invite *sip.Request, contact string, wait time.Duration) *leg {
	l := m.newLeg(dialog{id: dialogOf(invite)}, contact)
	l.unsent = invite
	l.dial(wait)
	return l
}

func (l *leg) dial(wait time.Duration) {
	m, invite := l.m, l.unsent
	l.attempt, l.unsent = &attempt{invite: m.send(invite), deadline: m.now.Add(wait)}, nil
	if l.timer.interval = sessionInterval(m.env); minInterval(m.env) > mcdata.DefaultMinSessionExpires {
		l.timer.minimum = minInterval(m.env)
	}
	l.describeOwnEnd(invite)
	l.timer.ask(invite, "")
	m.touch(l)
}

// offer gives the leg's INVITE its body.
func (l *leg) offer(sdp *SDP, parts []mime.Part) error {
	l.own, l.offered = sdp, true
	return setBody(l.attempt.invite, sdp, parts)
}

func (l *leg) takeAnswer(req *sip.Request, res *sip.Response) {
	if req.IsInvite() && res.IsSuccess() {
		l.acknowledge(req, res)
	}
	switch first := l.attempt != nil && req == l.attempt.invite; {
	case first && res.IsProvisional():
		l.takeProvisional(res)
	case res.IsProvisional():
	case first && res.IsSuccess():
		l.takeSuccess(res)
	case first:
		l.takeFailure(res)
	case req.Method == sip.INFO:
		l.takeInfoAnswer(req, res)
	case req == l.bye:
		l.bye = nil
	case req == l.timer.pending && l.updating:
		l.takeUpdateAnswer(res)
	case req == l.timer.pending:
		l.takeRefreshAnswer(res)
	case req.IsInvite() && res.IsSuccess() && sipmsg.ToTag(req) == "":
		l.dismissFork(req, res)
	}
}

// acknowledge answers each 2xx, repeats too (RFC 3261 section 13.2.2.4). The
// branch comes from the INVITE's and the fork's tag, so a repeat gets the same ACK.
func (l *leg) acknowledge(invite *sip.Request, res *sip.Response) {
	d := &l.dialog
	if sipmsg.ToTag(invite) == "" {
		first := calledDialog(invite, res)
		d = &first
	} else if invite == l.timer.pending {
		d.retarget(res)
	}
	tag := fnv.New32a()
	tag.Write([]byte(d.remoteTag))
	branch, _ := sipmsg.Lookup(invite.Via().Params, "branch")
	l.m.send(d.request(sip.ACK, invite.CSeq().SeqNo, fmt.Sprintf("%s.%x", branch, tag.Sum32())))
}

// forkOf returns the dialog that a response belongs to, or nil past maxForks.
func (l *leg) forkOf(invite *sip.Request, res *sip.Response) (*fork, dialog) {
	d := calledDialog(invite, res)
	f := l.forks[d.remoteTag]
	if f == nil && len(l.forks) < maxForks {
		if f = (&fork{seq: d.localSeq}); l.forks == nil {
			l.forks = map[string]*fork{}
		}
		l.forks[d.remoteTag] = f
	}
	if f != nil {
		d.localSeq = f.seq
	}
	return f, d
}

func (l *leg) takeProvisional(res *sip.Response) {
	// A 100 is for one hop, unless it brings warning 215.
	if l.attempt.heard = true; res.StatusCode == sip.StatusTrying && sipmsg.Field(res, "Warning") == "" {
		return
	}
	// RFC 3262 section 4.
	if rseq, err := strconv.ParseUint(sipmsg.Field(res, "RSeq"), 10, 32); err == nil && lists(res, "Require", reliableTag) {
		invite := l.attempt.invite
		f, d := l.forkOf(invite, res)
		if f == nil || f.rseq != 0 && rseq != f.rseq+1 {
			return
		}
		prack := l.m.send(d.next(sip.PRACK, l.m.branch()))
		prack.AppendHeader(sip.NewHeader("RAck", fmt.Sprintf("%d %d INVITE", rseq, invite.CSeq().SeqNo)))
		if f.seq, f.rseq = d.localSeq, rseq; f.answer == nil {
			f.answer = sdpIn(res, l.m.env)
		}
	}
	if l.phase == inviting {
		l.m.role.progressed(l, res)
	}
}

func (l *leg) takeSuccess(res *sip.Response) {
	invite := l.attempt.invite
	f, d := l.forkOf(invite, res)
	if l.dialog, l.established, l.attempt = d, true, nil; l.phase != inviting {
		return // it crossed our CANCEL, and gets a BYE
	}
	sdp := sdpIn(res, l.m.env)
	if f != nil && f.answer != nil {
		sdp = f.answer
	}
	answer, err := parseSDP(sdp, l.m.opaque)
	if err == nil {
		err = l.own.check(answer, l.m.service.twoWay())
	}
	if err != nil {
		l.refusal = standIn(invite, sip.StatusNotAcceptableHere, "the SDP answer cannot be used: "+err.Error())
		l.abort(badAnswer)
		return
	}
	l.phase, l.theirs, l.timer.canUpdate = live, answer, lists(res, "Allow", string(sip.UPDATE))
	l.timer.agreed(res, l.m)
	if l.m.role.joined(l, res); l.phase == live {
		l.startStream()
	}
}

func (l *leg) takeFailure(res *sip.Response) {
	a := l.attempt
	target, detours := detour(a.invite, res)
	if l.phase == inviting && a.retries < maxRetries && (detours || l.timer.lengthen(res)) {
		l.attempt, l.forks = &attempt{invite: l.m.send(l.reissue(a.invite, target)), deadline: a.deadline, retries: a.retries + 1}, nil
		return
	}
	if l.attempt = nil; l.phase == inviting {
		l.refusal = res
		l.part()
	}
}

// detour returns where an INVITE goes next: to its To, if the pre-established
// session that it was to go through is busy or has gone.
func detour(invite *sip.Request, res *sip.Response) (sip.Uri, bool) {
	to := invite.To().Address
	if mcdata.IsInner(invite) && to.Host != mcdata.Inner && (isGone(res) || res.StatusCode == sip.StatusBusyHere && mcdata.RejectionIn(res).Warning == 0) {
		return to, true
	}
	return invite.Recipient, false
}

// reissue returns the INVITE again, with the interval that a 422 has asked for (RFC 4028 section 7.3).
func (l *leg) reissue(old *sip.Request, target sip.Uri) *sip.Request {
	ends := sipmsg.EndsOf(old)
	ends.Seq, ends.Branch = ends.Seq+1, l.m.branch()
	invite := sipmsg.InDialog(sip.INVITE, target, ends)
	rewritten := []string{"Via", "Max-Forwards", "From", "To", "Call-ID", "CSeq", "Session-Expires", "Min-SE", "Content-Length"}
	for _, h := range old.Headers() {
		if !slices.Contains(rewritten, h.Name()) {
			invite.AppendHeader(h)
		}
	}
	l.timer.ask(invite, "")
	sipmsg.SetBody(invite, "", old.Body())
	invite.SetDestination(old.MessageData.Destination())
	return invite
}

// dismissFork ends a dialog that a second 2xx has made.
func (l *leg) dismissFork(invite *sip.Request, res *sip.Response) {
	if l.established && sipmsg.ToTag(res) == l.remoteTag {
		return
	}
	if f, d := l.forkOf(invite, res); f != nil && !f.dismissed {
		f.dismissed = true
		l.m.send(answeredBefore.on(d.next(sip.BYE, l.m.branch())))
	}
}

// cancel is RFC 3261 section 9.1, which has it wait for a provisional response.
func (l *leg) cancel() {
	a := l.attempt
	if a.cancelled || !a.heard {
		return
	}
	a.cancelled, a.deadline = true, l.m.now.Add(patience)
	cancel := sipmsg.InDialog(sip.CANCEL, a.invite.Recipient, sipmsg.EndsOf(a.invite))
	*cancel.Via() = *a.invite.Via().Clone()
	cancel.SetDestination(a.invite.MessageData.Destination())
	sipmsg.SetBody(l.m.send(l.reason.on(cancel)), "", nil)
}

func (l *leg) superviseAttempt() {
	switch a := l.attempt; {
	case a == nil || !l.m.due(a.deadline):
	case a.cancelled:
		l.attempt = nil
	case l.phase == inviting:
		a.deadline, l.refusal = time.Time{}, standIn(a.invite, sip.StatusRequestTimeout, "nobody answered")
		l.abort("")
	default:
		a.deadline = time.Time{}
	}
}

// standIn is the refusal that stands for what went wrong with our request. It
// is only read, so it needs nothing of the request but where it went.
func standIn(req *sip.Request, status int, cause string) *sip.Response {
	out, _ := (&mcdata.Rejection{Status: mcdata.Status(status), Cause: cause}).Answer(sip.NewRequest(req.Method, req.Recipient), &mcdata.Env{Rand: zeros{}})
	return out.Response
}

type zeros struct{}

func (zeros) Read(b []byte) (int, error) { clear(b); return len(b), nil }
