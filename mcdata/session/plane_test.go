package session_test

import (
	"strings"
	"testing"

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
	"github.com/go-mcdata/go-mcdata/sds"
)

// Clause 11.1, at the limit and one over.
func TestLimitsApplyToEachMessage(t *testing.T) {
	ten := mcdata.AtMost(10)
	for want, c := range map[string]struct {
		kind  info.RequestType
		limit func(*site.Config)
	}{
		"413 217 ": {info.GroupSDS, func(c *site.Config) { c.Groups[0].Document.MaxSDS = ten }},
		"413 208 ": {info.GroupSDSSession, func(c *site.Config) { c.Groups[0].Document.Members[0].MaxRequest = ten }},
		"413 218 ": {info.OneToOneSDSSession, func(c *site.Config) { c.Service.MaxSDS = ten }},
		"413 202 ": {info.OneToOneSDS, func(c *site.Config) { c.Users[0].Profile.MaxOneToOne = ten }},
	} {
		s := newScript(t, "alice bob carol", c.limit)
		peers := s.invited(mt.Invite(c.kind))
		peers[1].joins()
		s.skip()
		peers[0].says(strings.Repeat("x", 11))
		require.Len(t, s.lines, 1)
		assert.Contains(t, s.lines[0], "alice: MSRP "+want)
		s.skip()
		peers[0].says("0123456789")
		s.expect("alice: MSRP 200", "bob: SEND 0123456789")
	}
}

func TestMessagesThatAreRefused(t *testing.T) {
	s, alice, bob, _ := chat(t, func(c *site.Config) { c.Groups[0].Document.Members[1].MayTransmit = false })
	bob.says("may I?")
	alice.writes(mcdata.Content{Type: "text/plain", Data: []byte("hello")})
	alice.writes(mcdata.Content{Type: string(mime.TypeSignalling), Data: []byte{1, 0}})
	alice.writes(mcdata.Content{Type: "text/plain"})
	s.env.Groups = nil
	alice.says("hello")
	require.Len(t, s.lines, 5)
	for i, want := range []string{
		"bob: MSRP 403 201 user not authorised", "alice: MSRP 415", "alice: MSRP 400 SDS SIGNALLING PAYLOAD", "alice: MSRP 200", "alice: MSRP 403 Internal Error",
	} {
		assert.Contains(t, s.lines[i], want)
	}
}

func TestTwoSENDsGoOnAsOne(t *testing.T) {
	whole := contentOf(t, mt.OneToOneSDS(), mime.TypeSignalling, mime.TypePayload)
	for _, order := range [][]mime.Type{{mime.TypeSignalling, mime.TypePayload}, {mime.TypePayload, mime.TypeSignalling}} {
		s := newScript(t, "alice bob")
		peers := s.invited(mt.Invite(info.OneToOneSDS))
		peers[1].joins()
		s.skip()
		for _, half := range order {
			peers[0].writes(contentOf(t, mt.OneToOneSDS(), half))
		}
		s.expect("alice: MSRP 200", "alice: MSRP 200", "bob: SEND Stage at the north g")
		assert.Equal(t, whole, peers[1].content)
	}
}

func TestHalvesOfDifferentMessagesAreNeverPaired(t *testing.T) {
	s, alice, bob, carol := chat(t)
	bob.says("hello", mt.Asking(tlv.RequestDelivery))
	alice.takes()
	carol.leaves()
	s.skip()
	half := func(kind mime.Type, text string) mcdata.Content {
		return contentOf(t, mt.GroupSDS(mt.Payloads(tlv.Text(text))), kind)
	}
	alice.writes(half(mime.TypeSignalling, "one"))
	alice.writes(contentOf(t, mt.Notification(tlv.Delivered), mime.TypeSignalling))
	bob.takes()
	alice.writes(half(mime.TypePayload, "one"))
	alice.writes(half(mime.TypePayload, "stray"))
	s.expect("alice: MSRP 200", "alice: MSRP 200", "bob: SEND DELIVERED by sip:alice@mcx.example", "alice: MSRP 200", "bob: SEND one",
		"alice: MSRP 400 a DATA PAYLOAD comes without its SDS SIGNALLING PAYLOAD before it")
}

func TestGroupChangesApplyToARunningSession(t *testing.T) {
	s, alice, _, carol := chat(t)
	s.env.Affiliations = mt.Env(func(c *site.Config) { c.Groups[0].Affiliated = c.Groups[0].Affiliated[:2] }).Affiliations
	carol.says("still here")
	alice.says("secret")
	s.expect("carol: MSRP 403 120 user is not affiliated to this group", "alice: MSRP 200",
		"bob: SEND secret", `carol: BYE 2 SIP;cause=403;text="no longer entitled to the session"`)
}

// Clause 9.2.4.2.3.
func TestClientLeavesWhenItsMessageIsNotSent(t *testing.T) {
	s, far := caller(t)
	far.joins()
	s.skip()
	out, err := s.told[0].(sds.SessionStarted).Session.Send(sds.Message{Payloads: []tlv.Payload{tlv.Text("hello")}})(t.Context(), s.env)
	require.NoError(t, err)
	s.give(out.Directives[0].(*mcdata.Command))
	far.give(mcdata.MediaSent{Session: far.media, Err: &msrp.StatusError{Status: 403, Comment: "no"}})
	s.expect("far: SEND hello", "user: 403 Forbidden: no", "far: BYE 2 "+failed)
}

func TestDispositionsInASession(t *testing.T) {
	const uncorrelated = ": MSRP 403 216 unable to correlate the disposition notification"
	s, alice, bob, carol := chat(t)
	report := func(d tlv.Disposition) mcdata.Content {
		return contentOf(t, mt.Notification(d, mt.From(mt.Dave)), mime.TypeSignalling)
	}
	bob.writes(report(tlv.Delivered))
	s.expect("bob" + uncorrelated)

	alice.says("hello", mt.Asking(tlv.RequestDeliveryAndRead))
	bob.takes()
	carol.takes()
	s.skip()
	carol.says("mine", mt.Asking(tlv.RequestRead))
	alice.writes(report(tlv.Read))
	bob.writes(report(tlv.Delivered))
	s.expect("carol: MSRP 403 another participant has used this Message ID", "alice"+uncorrelated,
		"bob: MSRP 200", "alice: SEND DELIVERED by sip:bob@mcx.example")

	bob.writes(report(tlv.Read))
	alice.sends(sip.BYE)
	s.expect("bob: MSRP 200", "alice: 200 to BYE", "outside: MESSAGE 1")
	alice.takes()
	carol.writes(report(tlv.Read))
	s.expect("carol: MSRP 200", "outside: MESSAGE 1")

	out, err := sds.ControllingNotification(t.Context(), mt.Notification(tlv.Read, mt.InGroup(mt.Fire)), s.env)
	require.NoError(t, err)
	mt.SentTo(t, out, mt.Alice)
}

func TestClientReportsInTheSession(t *testing.T) {
	s, far := callee(t)
	far.connects()
	far.says("hello", mt.Asking(tlv.RequestDelivery), mt.Signalling(func(s *tlv.SDSSignalling) { s.Sender = "sip:dave@mcx.example" }))
	s.expect("caller: MSRP 200", "caller: SEND DELIVERED by sip:bob@mcx.example")
	received := s.told[1].(sds.Received)
	assert.Equal(t, []any{mt.Alice, "hello", s.told[0].(sds.SessionStarted).Session}, []any{received.From, received.Text(), received.Session})
	far.takes()
	far.sends(sip.BYE, "Reason: "+alone)
	far.disconnects()
	assert.Equal(t, "no other participant remains", s.told[2].(sds.SessionEnded).Reason.Text())
	s.isOver()
}

// Clause 9.2.3.2.3.
func TestStandaloneSenderEndsWithAReason(t *testing.T) {
	for result, c := range map[string]struct {
		event  func(msrp.SessionID) mcdata.Event
		reason string
	}{
		"<nil>":           {func(id msrp.SessionID) mcdata.Event { return mcdata.MediaSent{Session: id} }, succeeded},
		"msrp: timed out": {func(id msrp.SessionID) mcdata.Event { return mcdata.MediaLost{Session: id, Err: msrp.ErrTimeout} }, failed},
		"413 Request Entity Too Large: 217 too big": {func(id msrp.SessionID) mcdata.Event {
			return mcdata.MediaSent{Session: id, Err: &msrp.StatusError{Status: 413, Comment: "217 too big"}}
		}, failed},
	} {
		s := newScript(t, "far", func(c *site.Config) { c.Service.MaxSignallingSDS = mcdata.AtMost(4) })
		s.do(sds.Message{Group: mt.Fire, Payloads: []tlv.Payload{tlv.Text("hello")}}.Send)
		far := s.peers[0]
		far.answers(sip.INVITE, 200, "Contact: <sip:the-session@192.0.2.9>;isfocus", far.sdp("recvonly", "setup:passive"))
		s.expect("far: INVITE 1", "far: ACK 1")
		far.connects()
		far.give(c.event(far.media))
		s.expect("far: SEND hello", "far: BYE 2 "+c.reason)
		assert.Equal(t, "sip:the-session@192.0.2.9", far.requests[sip.BYE].Recipient.String())
		assert.Equal(t, result != "msrp: timed out", far.mediaOpen, "the media ends with the 200")
		far.answers(sip.BYE, 200)
		s.expect("user: " + result)
		s.isOver()
	}
}
