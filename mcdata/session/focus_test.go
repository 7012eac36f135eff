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
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// The Reasons of TS 24.282 clause 9.2.3.2.3.
const (
	succeeded = `SIP;cause=200;text="transmission succeeded"`
	failed    = `SIP;cause=480;text="transmission failed"`

	alone    = `SIP;cause=200;text="no other participant remains"`
	features = `;+g.3gpp.mcdata.sds;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds"`
	types    = "a=accept-types:application/vnd.3gpp.mcdata-signalling application/vnd.3gpp.mcdata-payload\r\n"
)

func focus(t *testing.T, kind info.RequestType, edits ...func(*site.Config)) (s *script, alice, bob, carol *peer) {
	t.Helper()
	s = newScript(t, "alice bob carol", edits...)
	peers := s.invited(mt.Invite(kind))
	s.expect("bob: INVITE 1", "carol: INVITE 1")
	return s, peers[0], peers[1], peers[2]
}

// chat returns a session that all three are in.
func chat(t *testing.T, edits ...func(*site.Config)) (s *script, alice, bob, carol *peer) {
	t.Helper()
	s, alice, bob, carol = focus(t, info.GroupSDSSession, edits...)
	bob.joins()
	carol.joins()
	alice.sends(sip.ACK)
	alice.connects()
	s.skip()
	return s, alice, bob, carol
}

func (p *peer) leaves() {
	p.sends(sip.BYE)
	p.disconnects()
}

func infoIn(t *testing.T, req *sip.Request) *info.Params {
	t.Helper()
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{})
	require.NoError(t, err)
	return read.Info
}

// Clauses 9.2.3.4.1 to 9.2.3.4.4.
func TestFocusInvitesAllAndAnswersAtTheFirstOK(t *testing.T) {
	s, alice, bob, carol := focus(t, info.GroupSDS)
	invite := carol.requests[sip.INVITE]
	contact := header(invite, "Contact")
	assert.Regexp(t, `^<sip:session-\w{24}@192.0.2.1:5060;transport=tcp>`, contact)
	assert.True(t, strings.HasSuffix(contact, ">"+features+";isfocus"), contact)
	assert.Equal(t, "sip:terminating@mcx.example", invite.Recipient.String())
	for name, want := range map[string]string{
		"Session-Expires": "1800", "Supported": "timer, 100rel", "Referred-By": "<sip:alice@ims.example>",
		"P-Asserted-Identity": "<sip:controlling@mcx.example>", "P-Asserted-Service": "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds",
		"Accept-Contact": `*;+g.3gpp.mcdata.sds;require;explicit, *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit`,
	} {
		assert.Equal(t, want, header(invite, name), name)
	}
	params := infoIn(t, invite)
	assert.Equal(t, []info.URI{"sip:carol@mcx.example", "sip:alice@mcx.example", "sip:fire@mcx.example"}, []info.URI{params.RequestURI, params.CallingUser, params.CallingGroup})
	assert.Contains(t, string(invite.Body()), "m=message 2855 TCP/MSRP *\r\na=sendonly\r\na=path:msrp://192.0.2.1:2855/"+string(carol.media)+";tcp\r\n"+types+"a=setup:actpass\r\n")

	carol.answers(sip.INVITE, 180, `Warning: 399 c "one"`)
	s.expect()
	bob.accepts(`Warning: 399 b "two"`)
	s.expect("alice: 200 to INVITE", "bob: ACK 1")
	for name, want := range map[string]string{
		"Require": "timer", "Session-Expires": "1800;refresher=uac", "P-Asserted-Identity": "<sip:controlling@mcx.example>",
		"Contact": contact, "Warning": `399 c "one", 399 b "two"`,
	} {
		assert.Equal(t, want, header(alice.response, name), name)
	}
	assert.Contains(t, string(alice.response.Body()), "a=recvonly\r\na=path:msrp://192.0.2.1:2855/"+string(alice.media)+";tcp\r\n"+types+"a=setup:passive\r\n")
	assert.Equal(t, "msrp://127.0.0.1:7394/offerer;tcp", alice.started.Path.String())
	assert.Empty(t, alice.started.Address+bob.started.Address, "both connect to us")
}

func TestDeliveryFinishesAfterTheSendersBye(t *testing.T) {
	s, alice, bob, carol := focus(t, info.GroupSDS)
	bob.accepts()
	alice.sends(sip.ACK)
	alice.connects()
	s.skip()
	alice.says("first")
	alice.says("second")
	alice.leaves()
	s.expect("alice: MSRP 200", "alice: MSRP 200", "alice: 200 to BYE")

	bob.connects()
	s.expect("bob: SEND first")
	bob.says("reply")
	s.expect("bob: MSRP 403 the SDP lets you only receive")
	bob.takes()
	bob.takes()
	s.expect("bob: SEND second", "bob: BYE 2 "+succeeded)
	bob.answers(sip.BYE, 200)

	s.wait(30 * time.Second)
	carol.joins()
	carol.give(mcdata.MediaSent{Session: carol.media, Err: &msrp.StatusError{Status: 413}})
	carol.takes()
	s.expect("carol: ACK 1", "carol: SEND first", "carol: SEND second", "carol: BYE 2 "+failed)
	carol.answers(sip.BYE, 200)
	s.isOver()
}

func TestByeMayOvertakeTheMessage(t *testing.T) {
	s, alice, bob, carol := focus(t, info.GroupSDS)
	bob.joins()
	carol.answers(sip.INVITE, 486)
	alice.sends(sip.BYE) // before the ACK too
	s.skip()
	s.wait(999 * time.Millisecond)
	alice.give(mcdata.MediaBegun{Session: alice.media})
	s.wait(10 * time.Second)
	alice.give(&mcdata.MediaMessage{Session: alice.media, Content: contentOf(t, mt.GroupSDS(), mime.TypeSignalling, mime.TypePayload)})
	bob.takes()
	s.expect("alice: MSRP 200", "bob: SEND Stage at the north g", "bob: BYE 2 "+succeeded)
	bob.answers(sip.BYE, 200)
	s.isOver()
}

func TestSenderWhoSendsNothing(t *testing.T) {
	s, alice, bob, carol := focus(t, info.GroupSDS)
	bob.joins()
	carol.answers(sip.INVITE, 100)
	alice.sends(sip.BYE)
	s.skip()
	s.after(time.Second, "bob: BYE 2 "+failed, "carol: CANCEL 1 "+failed)
}

func TestOKFromAnotherUser(t *testing.T) {
	naming := func(p *peer, params info.Params) {
		contentType, body, err := mime.Encode(mime.Part{Type: mime.TypeSDP, Data: []byte(p.sdp("setup:active"))}, params.Part())
		require.NoError(t, err)
		p.answers(sip.INVITE, 200, p.contact(), "Content-Type: "+contentType, string(body))
	}
	for _, params := range []info.Params{{CalledParty: "sip:dave@mcx.example"}, {RequestURI: "sip:dave@mcx.example"}, {CallingUser: "sip:dave@mcx.example"}} {
		s, _, bob, carol := focus(t, info.GroupSDSSession)
		naming(bob, params)
		s.expect("bob: ACK 1", `bob: BYE 2 SIP;cause=403;text="another user has answered"`)
		naming(carol, info.Params{CalledParty: "sip:carol@MCX.example", CallingUser: "sip:alice@mcx.example"})
		s.expect("alice: 200 to INVITE", "carol: ACK 1")
	}
}

// RFC 3261 section 16.7.
func TestEverybodyRefuses(t *testing.T) {
	for statuses, want := range map[[2]int]string{{480, 500}: "480 bob", {480, 603}: "603 carol", {408, 486}: "486 carol", {503, 503}: "500 bob", {302, 603}: "603 carol", {407, 486}: "486 carol"} {
		s, alice, bob, carol := focus(t, info.GroupSDSSession)
		bob.answers(sip.INVITE, statuses[0], `Warning: 399 x "bob"`)
		s.expect()
		carol.answers(sip.INVITE, statuses[1], `Warning: 399 x "carol"`)
		s.expect("alice: " + want[:3] + " to INVITE")
		assert.Equal(t, `399 x "`+want[4:]+`"`, header(alice.response, "Warning"))
		s.isOver()
	}
}

func TestNobodyAnswers(t *testing.T) {
	s, _, bob, carol := focus(t, info.GroupSDSSession)
	bob.answers(sip.INVITE, 180)
	s.after(time.Minute, "bob: CANCEL 1", "alice: 408 to INVITE")
	bob.answers(sip.INVITE, 487)
	carol.answers(sip.INVITE, 408)
	s.isOver()
}

func TestInitiatorCancels(t *testing.T) {
	const why = `SIP;cause=200;text="the initiator has left"`
	s, alice, bob, carol := focus(t, info.GroupSDSSession)
	bob.answers(sip.INVITE, 180)
	alice.sends(sip.CANCEL)
	s.expect("alice: 200 to CANCEL", "alice: 487 to INVITE", "bob: CANCEL 1 "+why)
	bob.answers(sip.INVITE, 487)
	carol.accepts()
	s.expect("carol: ACK 1", "carol: BYE 2 "+why)
	carol.answers(sip.BYE, 200)
	s.isOver()
}

// Clause 13.2.2.
func TestChatLastsWhileTwoRemain(t *testing.T) {
	s, alice, bob, carol := chat(t)
	bob.says("hello", mt.Signalling(func(s *tlv.SDSSignalling) { s.Sender = "sip:alice@mcx.example" }))
	s.expect("bob: MSRP 200", "alice: SEND hello", "carol: SEND hello")
	assert.Contains(t, string(carol.content.Data), "sip:bob@mcx.example")
	assert.NotContains(t, string(carol.content.Data), "alice")
	alice.takes()
	carol.takes()
	alice.leaves()
	carol.says("bye")
	carol.leaves()
	s.expect("alice: 200 to BYE", "carol: MSRP 200", "bob: SEND bye", "carol: 200 to BYE")
	bob.takes()
	s.expect("bob: BYE 2 " + alone)
	bob.answers(sip.BYE, 200)
	s.isOver()
}

func TestReleaseByPolicy(t *testing.T) {
	for text, c := range map[string]struct {
		policy mcdata.SessionPolicy
		cause  func(alice *peer)
	}{
		"the initiator has left":      {mcdata.SessionPolicy{EndsWithInitiator: true}, (*peer).leaves},
		"the time limit is reached":   {mcdata.SessionPolicy{MaxDuration: time.Minute}, func(p *peer) { p.wait(time.Minute) }},
		"the volume limit is reached": {mcdata.SessionPolicy{MaxVolume: mcdata.AtMost(10)}, func(p *peer) { p.says("hello") }},
		"shutting down":               {mcdata.SessionPolicy{MaxDuration: time.Hour}, func(p *peer) { p.give(mcdata.Drain{}) }},
	} {
		s, alice, _, _ := chat(t, func(config *site.Config) { config.Sessions = c.policy })
		c.cause(alice)
		for _, p := range s.peers {
			if p.held {
				assert.Contains(t, header(p.requests[sip.BYE], "Reason"), text)
				p.answers(sip.BYE, 200)
			}
		}
		s.isOver()
	}
}

func TestStalledReceiverHoldsUpNobody(t *testing.T) {
	s, alice, bob, carol := chat(t, func(c *site.Config) { c.Limits.MediaQueue = 25_000 })
	for _, letter := range []string{"a", "b", "c"} {
		alice.says(strings.Repeat(letter, 10_000))
		bob.takes()
	}
	a, b, c := strings.Repeat("a", 20), strings.Repeat("b", 20), strings.Repeat("c", 20)
	s.expect("alice: MSRP 200", "bob: SEND "+a, "carol: SEND "+a, "alice: MSRP 200", "bob: SEND "+b,
		"alice: MSRP 200", "bob: SEND "+c, `carol: BYE 2 SIP;cause=480;text="the receiver is too slow"`)
	assert.False(t, carol.mediaOpen)

	alice.says("d")
	bob.give(mcdata.MediaSent{Session: bob.media, Err: msrp.ErrTimeout})
	s.expect("alice: MSRP 200", "bob: SEND d", "bob: BYE 2 "+failed, "alice: BYE 1 "+alone)
}

func TestSenderIsHeldToTheFastestReceiver(t *testing.T) {
	s, alice, bob, _ := chat(t, func(c *site.Config) { c.Limits.MediaQueue = 25_000 })
	alice.says(strings.Repeat("a", 10_000))
	s.skip()
	alice.says(strings.Repeat("b", 10_000))
	s.expect()
	bob.takes()
	s.expect("alice: MSRP 200", "bob: SEND "+strings.Repeat("b", 20))
}

func TestReleasedSessionTakesNoMore(t *testing.T) {
	s, alice, bob, _ := chat(t)
	alice.says("one")
	s.give(mcdata.Drain{})
	s.skip()
	bob.says("two")
	s.expect("bob: MSRP 403 the session is ending")
}

func TestStandaloneSenderMayNotIdle(t *testing.T) {
	s, alice, bob, carol := focus(t, info.GroupSDS)
	bob.joins()
	carol.answers(sip.INVITE, 486)
	alice.sends(sip.ACK)
	s.wait(time.Second)
	alice.says("hello")
	bob.takes()
	s.skip()
	s.after(time.Minute, `alice: BYE 1 SIP;cause=480;text="the sender has sent nothing more"`)
	alice.answers(sip.BYE, 200)
	s.expect("bob: BYE 2 " + succeeded)
}
