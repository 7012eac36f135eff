package session_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/msrp"
)

const expired = `SIP;cause=408;text="the session has expired"`

// RFC 4028 section 9, table 2.
func TestWhoRefreshesAndHowOften(t *testing.T) {
	for _, c := range []struct{ supported, asked, least, want, require string }{
		{"timer", "1800", "", "1800;refresher=uas", "timer"},
		{"timer", "600;refresher=uac", "", "600;refresher=uac", "timer"},
		{"100rel, TIMER", "7200", "", "1800;refresher=uas", "timer"},
		{"timer", "7200", "3600", "3600;refresher=uas", "timer"},
		{"timer", "", "", "1800;refresher=uas", "timer"},
		{"path", "600;refresher=uac", "", "600;refresher=uas", ""},
	} {
		_, far := callee(t, mt.Header("Supported"), mt.Header("k", c.supported), mt.Header("Session-Expires", c.asked), mt.Header("Min-SE", c.least))
		assert.Equal(t, []string{c.want, c.require}, []string{header(far.response, "Session-Expires"), header(far.response, "Require")}, c)
	}
}

// Section 10: the BYE comes the lesser of 32 s and a third of the interval early.
func TestSessionExpiresWithoutARefresh(t *testing.T) {
	for interval, left := range map[string]time.Duration{"90": 60 * time.Second, "600": 568 * time.Second} {
		s, far := callee(t, mt.Header("Session-Expires", interval+";refresher=uac"))
		far.sends(sip.ACK)
		s.wait(45 * time.Second)
		far.sends(sip.UPDATE, "Supported: timer", "x: "+interval+";refresher=uac")
		s.expect("caller: 200 to UPDATE")
		s.after(left, "caller: BYE 1 "+expired)
		far.answers(sip.BYE, 408)
		s.isOver()
	}
}

// Sections 7.4 and 10.
func TestRefreshAtHalfTheInterval(t *testing.T) {
	s, far := caller(t)
	far.accepts("Session-Expires: 600;refresher=uac", "Allow: INVITE, UPDATE")
	s.skip()
	s.after(300*time.Second, "far: UPDATE 2")
	assert.Equal(t, "600;refresher=uac", header(far.requests[sip.UPDATE], "Session-Expires"))
	far.answers(sip.UPDATE, 500)
	s.after(150*time.Second, "far: UPDATE 3")
	far.answers(sip.UPDATE, 405)
	s.expect("far: INVITE 4")
	assert.Contains(t, string(far.requests[sip.INVITE].Body()), "a=setup:passive")
	far.answers(sip.INVITE, 422, "Min-SE: 900")
	s.expect("far: INVITE 5")
	far.answers(sip.INVITE, 200, "Contact: <sip:moved@192.0.2.9>") // without the extension
	s.expect("far: ACK 5")
	assert.Equal(t, "sip:moved@192.0.2.9", far.requests[sip.ACK].Recipient.String())
	s.after(450*time.Second, "far: INVITE 6")
	far.answers(sip.INVITE, 481)
	s.expect("far: BYE 7 " + expired)
}

// Section 7.3.
func TestInviteIsRepeatedAfter422(t *testing.T) {
	s, far := caller(t)
	first := far.requests[sip.INVITE]
	far.answers(sip.INVITE, 422, "Min-SE: 3600")
	s.expect("far: INVITE 2")
	second := far.requests[sip.INVITE]
	assert.Equal(t, []string{"3600", "3600"}, []string{header(second, "Session-Expires"), header(second, "Min-SE")})
	for _, name := range []string{"From", "To", "Call-ID", "Contact", "Accept-Contact", "Content-Type", "Content-Length"} {
		assert.Equal(t, header(first, name), header(second, name))
	}
	assert.Equal(t, first.Body(), second.Body())
	assert.NotEqual(t, header(first, "Via"), header(second, "Via"))

	far.answers(sip.INVITE, 422, "Min-SE: 3600")
	s.expect("user: 422 Session Interval Too Small")
	s.isOver()
}

// RFC 3261 section 14.1: 2.1 to 4 s for the owner of the Call-ID, and up to 2 s for the other.
func TestGlare(t *testing.T) {
	s, far := caller(t)
	far.accepts()
	s.wait(900 * time.Second)
	s.skip()
	far.sends(sip.INVITE, far.sdp("setup:active"))
	far.answers(sip.INVITE, 491)
	s.wait(2099 * time.Millisecond)
	s.expect("far: 491 to INVITE")
	s.wait(1901 * time.Millisecond)
	s.expect("far: INVITE 3")

	s, far = callee(t)
	far.sends(sip.ACK)
	s.after(900*time.Second, "caller: INVITE 1")
	far.sends(sip.UPDATE, string(mt.Offer(msrp.SendReceive)))
	far.answers(sip.INVITE, 491)
	s.wait(2 * time.Second)
	s.expect("caller: 491 to UPDATE", "caller: INVITE 2")
}
