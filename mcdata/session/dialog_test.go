package session_test

import (
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Expected values are those of RFC 3261, RFC 3262 and RFC 4028, by section.

// 12.1.2, 12.2.1.1.
func TestRouteSetOfTheCaller(t *testing.T) {
	for recorded, want := range map[string][]string{
		"<sip:p1;lr>, <sip:p2;LR;x=y>": {"sip:far@192.0.2.9", "<sip:p2;LR;x=y>, <sip:p1;lr>"},
		"<sip:p1;lr>, <sip:strict>":    {"sip:strict", "<sip:p1;lr>, <sip:far@192.0.2.9>"},
	} {
		s, far := caller(t)
		far.accepts("Record-Route: " + recorded)
		s.leave()
		s.expect("user: <nil>", "far: ACK 1", "far: BYE 2")
		for _, req := range []*sip.Request{far.requests[sip.ACK], far.requests[sip.BYE]} {
			assert.Equal(t, want, []string{req.Recipient.String(), header(req, "Route")})
			assert.Equal(t, []string{header(far.requests[sip.INVITE], "From"), "<sip:participating@mcx.example>;tag=far"}, []string{header(req, "From"), header(req, "To")})
			assert.NotEqual(t, header(far.requests[sip.INVITE], "Via"), header(req, "Via"))
		}
		far.answers(sip.BYE, 200)
		s.expect("user: <nil>")
		s.isOver()
	}
}

// 12.1.1, 12.2.2.
func TestRouteSetAndTargetRefreshOfTheCallee(t *testing.T) {
	const routes = "<sip:p2;lr>, <sip:p1;lr>"
	s, far := callee(t, mt.Header("Record-Route", routes))
	assert.Equal(t, routes, header(far.response, "Record-Route"))
	far.sends(sip.ACK)
	far.sends(sip.UPDATE, `m: "Moved, far" <sip:moved@192.0.2.7;transport=tcp?x=y>;expires=5`, "Record-Route: <sip:ignored;lr>")
	s.leave()
	s.expect("caller: 200 to UPDATE", "caller: BYE 1")
	bye := far.requests[sip.BYE]
	assert.Equal(t, []string{"sip:moved@192.0.2.7;transport=tcp", routes}, []string{bye.Recipient.String(), header(bye, "Route")})
	assert.Equal(t, header(far.received, "From"), header(bye, "To"))
}

func TestRequestsThatDoNotFit(t *testing.T) {
	s, far := callee(t)
	far.sends(sip.ACK)
	far.seq = 5
	far.sends(sip.OPTIONS)
	far.seq = 2
	far.sends(sip.BYE)
	far.seq = 9
	far.sends(sip.SUBSCRIBE)
	far.sends(sip.UPDATE, "Require: telepathy")
	far.sends(sip.PRACK, "RAck: 1 1 INVITE")
	far.sends(sip.UPDATE, "v=0\r\nnonsense")
	far.sends(sip.INVITE, far.sdp("sendrecv"))
	far.tag = "other"
	far.sends(sip.BYE)
	s.expect("caller: 200 to OPTIONS", "caller: 500 to BYE", "caller: 405 to SUBSCRIBE", "caller: 420 to UPDATE",
		"caller: 481 to PRACK", "caller: 400 to UPDATE", "caller: 488 to INVITE", "caller: 481 to BYE")
	assert.True(t, far.held && far.mediaOpen, "the session goes on")
}

// 13.3.1.4: from T1, doubling up to T2, for 64*T1.
func TestOKIsRepeatedUntilACK(t *testing.T) {
	s, far := callee(t)
	for _, gap := range []int{500, 1000, 2000, 4000, 4000, 4000, 4000, 4000, 4000, 4000} {
		s.after(time.Duration(gap)*time.Millisecond, "caller: 200 to INVITE")
	}
	s.after(500*time.Millisecond, `caller: BYE 1 SIP;cause=408;text="no ACK came"`)
	far.answers(sip.BYE, 408)
	s.isOver()

	s, far = callee(t)
	far.sends(sip.ACK)
	far.sends(sip.INVITE, string(mt.Offer(msrp.SendReceive)))
	s.expect("caller: 200 to INVITE")
	far.seq--
	far.sends(sip.ACK) // a repeat of the first
	s.after(500*time.Millisecond, "caller: 200 to INVITE")
	far.seq++
	far.sends(sip.ACK)
	s.wait(time.Minute)
	s.expect()
}

// 15.
func TestByeWaitsForTheACK(t *testing.T) {
	s, far := callee(t)
	s.leave()
	s.expect()
	far.sends(sip.ACK)
	s.expect("caller: BYE 1")
	far.sends(sip.BYE) // they cross
	far.answers(sip.BYE, 481)
	s.expect("caller: 200 to BYE", "user: <nil>")
	s.isOver()
}

// 13.2.2.4.
func TestEveryOKIsAcknowledgedAndForksAreEnded(t *testing.T) {
	s, far := caller(t)
	far.accepts()
	first := far.requests[sip.ACK].String()
	far.accepts()
	s.expect("user: <nil>", "far: ACK 1", "far: ACK 1")
	assert.Equal(t, first, far.requests[sip.ACK].String())

	far.tag = "fork"
	for range 2 {
		far.answers(sip.INVITE, 200, "Contact: <sip:fork@192.0.2.8>", far.sdp("setup:active"))
	}
	s.expect("far: ACK 1", `far: BYE 2 SIP;cause=200;text="Call completed elsewhere"`, "far: ACK 1")
	for _, req := range []*sip.Request{far.requests[sip.ACK], far.requests[sip.BYE]} {
		assert.Equal(t, "sip:fork@192.0.2.8", req.Recipient.String())
		assert.Contains(t, header(req, "To"), "tag=fork")
	}
	far.answers(sip.BYE, 200)
	assert.True(t, far.held && far.mediaOpen, "the first dialog goes on")
}

// 9.1.
func TestCancelAndItsRaces(t *testing.T) {
	cancelled := func() (*script, *peer) {
		s, far := caller(t)
		s.leave()
		s.expect()
		far.answers(sip.INVITE, 100)
		s.expect("far: CANCEL 1")
		invite, cancel := far.requests[sip.INVITE], far.requests[sip.CANCEL]
		for _, name := range []string{"Via", "From", "To", "Call-ID"} {
			assert.Equal(t, header(invite, name), header(cancel, name))
		}
		assert.Equal(t, invite.Recipient, cancel.Recipient)
		far.answers(sip.CANCEL, 200)
		return s, far
	}
	ended := []string{"user: <nil>", "user: mcdata: the session is over"}

	s, far := cancelled()
	far.answers(sip.INVITE, 487)
	s.expect(ended...)
	s.isOver()

	s, far = cancelled()
	far.accepts()
	s.expect("far: ACK 1", "far: BYE 2")
	far.answers(sip.BYE, 200)
	s.isOver()

	s, _ = cancelled()
	s.after(32*time.Second, ended...)
	s.isOver()

	s, far = callee(t)
	far.sends(sip.CANCEL)
	s.expect("caller: 200 to CANCEL")
	assert.True(t, far.held, "after the 200 it has no effect")
}

// RFC 3262 section 4.
func TestReliableProvisionalResponsesAreAcknowledged(t *testing.T) {
	s, far := caller(t)
	assert.Contains(t, header(far.requests[sip.INVITE], "Supported"), "100rel")
	reliable := func(rseq string, extras ...string) {
		far.answers(sip.INVITE, 183, append(extras, far.contact(), "Require: 100rel", "RSeq: "+rseq)...)
	}
	reliable("7", far.sdp("setup:passive"))
	reliable("7")
	reliable("9")
	s.expect("far: PRACK 2")
	reliable("8")
	s.expect("far: PRACK 3")
	assert.Equal(t, "8 1 INVITE", header(far.requests[sip.PRACK], "RAck"))
	far.sends(sip.UPDATE) // RFC 3311 section 5.2
	far.sends(sip.UPDATE, far.sdp("setup:passive"))
	s.expect("far: 200 to UPDATE", "far: 500 to UPDATE")

	far.answers(sip.INVITE, 200, far.contact()) // the answer has come already
	s.leave()
	s.expect("user: <nil>", "far: ACK 1", "far: BYE 4")
	assert.Equal(t, "192.0.2.9:9", far.started.Address)
}

// RFC 3262 section 3.
func TestProvisionalResponseIsReliableIfRequired(t *testing.T) {
	ringing := func() (*script, *peer) {
		s := newScript(t, "alice cf")
		peers := s.invited(mt.Invite(info.GroupSDS, mt.At(mcdata.RoleOriginating), mt.Header("Require", "100rel")))
		peers[1].answers(sip.INVITE, 180)
		peers[1].answers(sip.INVITE, 183)
		s.expect("cf: INVITE 1", "alice: 180 to INVITE")
		return s, peers[0]
	}
	s, alice := ringing()
	assert.Equal(t, "100rel", header(alice.response, "Require"))
	s.after(500*time.Millisecond, "alice: 180 to INVITE")
	alice.sends(sip.PRACK, "RAck: "+header(alice.response, "RSeq")+" 1 INVITE")
	s.wait(time.Minute)
	s.expect("alice: 200 to PRACK")

	s, _ = ringing()
	for _, gap := range []int{500, 1000, 2000, 4000, 8000, 16000} {
		s.after(time.Duration(gap)*time.Millisecond, "alice: 180 to INVITE")
	}
	s.after(500*time.Millisecond, "alice: 504 to INVITE", "cf: CANCEL 1")
}

func TestUnusableAnswerEndsTheCall(t *testing.T) {
	for cause, sdp := range map[string]string{"no v= line": "X: y", "no usable MSRP": strings.Replace((&peer{name: "x"}).sdp("sendrecv"), "message 9", "message 0", 1)} {
		s, far := caller(t)
		far.answers(sip.INVITE, 200, far.contact(), sdp)
		require.Len(t, s.lines, 3)
		assert.Contains(t, s.lines[0], "488")
		assert.Contains(t, s.lines[0], cause)
		assert.Equal(t, []string{"far: ACK 1", `far: BYE 2 SIP;cause=488;text="the SDP answer cannot be used"`}, s.lines[1:])
		far.answers(sip.BYE, 200)
		s.isOver()
	}
}
