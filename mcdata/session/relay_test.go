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
	"github.com/go-mcdata/go-mcdata/msrp"
)

const identity = `^<sip:session-\w{24}@192.0.2.1:5060;transport=tcp`

func originating(t *testing.T, edit func(*site.Config), options ...mt.Option) (s *script, alice, cf *peer) {
	t.Helper()
	s = newScript(t, "alice cf", edit)
	peers := s.invited(mt.Invite(info.GroupSDSSession, append(options, mt.At(mcdata.RoleOriginating))...))
	s.expect("cf: INVITE 1")
	return s, peers[0], peers[1]
}

func outOfPath(*site.Config) {}

// The steps are those of clause 10.2.5.3.3, which the SDS clauses mirror.
func TestOriginatingRelay(t *testing.T) {
	offer := string(mt.Offer(msrp.SendReceive)) + "a=key-mgmt:mikey AAAA\r\n"
	s, alice, cf := originating(t, outOfPath, mt.Part(mime.TypeSDP, []byte(offer+"m=audio 4000 RTP/AVP 0\r\n")))
	invite := cf.requests[sip.INVITE]
	assert.Equal(t, []string{"sip:controlling@mcx.example", "<sip:alice@ims.example>", "1800"},
		[]string{invite.Recipient.String(), header(invite, "P-Asserted-Identity"), header(invite, "Session-Expires")})
	assert.EqualValues(t, mt.Alice, infoIn(t, invite).CallingUser)
	assert.Contains(t, string(invite.Body()), "\r\n\r\n"+offer+"\r\n--")
	assert.NotContains(t, header(invite, "Contact"), "isfocus")

	params := info.Params{CallingGroup: "sip:fire@mcx.example"}
	contentType, body, err := mime.Encode(mime.Part{Type: mime.TypeSDP, Data: []byte(cf.sdp("setup:passive"))}, params.Part())
	require.NoError(t, err)
	cf.answers(sip.INVITE, 200, "Contact: <sip:at-the-cf@192.0.2.9>;isfocus", "P-Asserted-Identity: <sip:controlling@mcx.example>",
		`Warning: 399 cf "149 SIP INFO request pending"`, "Content-Type: "+contentType, string(body))
	s.expect("alice: 200 to INVITE", "cf: ACK 1")
	ok := alice.response
	for name, want := range map[string]string{
		"Require": "timer", "Session-Expires": "1800;refresher=uac", "P-Asserted-Identity": "<sip:controlling@mcx.example>",
		"Warning": `399 cf "149 SIP INFO request pending"`,
	} {
		assert.Equal(t, want, header(ok, name), name)
	}
	assert.Regexp(t, identity+">", header(ok, "Contact"))
	assert.True(t, strings.HasSuffix(header(ok, "Contact"), features+";isfocus"))
	assert.Contains(t, string(ok.Body()), cf.sdp("setup:passive")+"m=audio 0 RTP/AVP 0\r\n")
	assert.Contains(t, string(ok.Body()), string(params.Marshal()))
	assert.False(t, alice.mediaOpen || cf.mediaOpen)

	alice.sends(sip.ACK)
	alice.sends(sip.BYE, "Reason: "+succeeded)
	s.expect("cf: BYE 2 " + succeeded)
	assert.Equal(t, "sip:at-the-cf@192.0.2.9", cf.requests[sip.BYE].Recipient.String())
	assert.True(t, alice.held, "her dialog lasts until her BYE is answered")
	cf.answers(sip.BYE, 200)
	s.expect("alice: 200 to BYE")
	s.isOver()
}

func TestRelayPassesOnRefusalAndCancel(t *testing.T) {
	s, alice, cf := originating(t, outOfPath)
	cf.answers(sip.INVITE, 403, `Warning: 399 cf "120 user is not affiliated to this group"`)
	s.expect("alice: 403 to INVITE")
	assert.Equal(t, `399 cf "120 user is not affiliated to this group"`, header(alice.response, "Warning"))
	s.isOver()

	for method, want := range map[sip.RequestMethod][]string{
		sip.CANCEL: {"alice: 200 to CANCEL", "alice: 487 to INVITE", "cf: CANCEL 1"},
		sip.BYE:    {"alice: 200 to BYE", "alice: 487 to INVITE", "cf: CANCEL 1"},
	} {
		s, alice, cf = originating(t, outOfPath)
		cf.answers(sip.INVITE, 180)
		s.expect("alice: 180 to INVITE")
		to := header(alice.response, "To")
		alice.sends(method)
		s.expect(want...)
		assert.Equal(t, to, header(alice.response, "To"))
		cf.answers(sip.INVITE, 487)
		s.isOver()
	}
}

// Clause 10.2.5.3.4.
func TestTerminatingRelayWithTwoClients(t *testing.T) {
	s := newScript(t, "cf phone tablet", func(c *site.Config) {
		c.Users[1].Bindings = append(c.Users[1].Bindings, mcdata.Binding{PublicID: "sip:bob2@ims.example", Contact: "127.0.0.1:7"})
	})
	peers := s.invited(mt.Invite(info.GroupSDSSession, mt.At(mcdata.RoleTerminating), mt.Header("Reject-Contact", "*;video"),
		mt.Header("Contact", "<sip:s@192.0.2.9;transport=udp;session=chat>;isfocus")))
	cf, phone, tablet := peers[0], peers[1], peers[2]
	s.expect("phone: INVITE 1", "tablet: INVITE 1")
	invite := tablet.requests[sip.INVITE]
	assert.Equal(t, []string{"sip:bob2@ims.example", "<sip:controlling@mcx.example>", "*;video"},
		[]string{invite.Recipient.String(), header(invite, "P-Asserted-Identity"), header(invite, "Reject-Contact")})
	assert.Regexp(t, identity+";session=chat>.*;isfocus$", header(invite, "Contact"))

	phone.answers(sip.INVITE, 100)
	tablet.accepts("P-Asserted-Identity: <sip:bob2@ims.example>")
	s.expect("cf: 200 to INVITE", "tablet: ACK 1", `phone: CANCEL 1 SIP;cause=200;text="Call completed elsewhere"`)
	assert.Equal(t, []string{"1800;refresher=uas", "<sip:bob2@ims.example>"}, []string{header(cf.response, "Session-Expires"), header(cf.response, "P-Asserted-Identity")})
	assert.NotContains(t, header(cf.response, "Contact"), "isfocus")
	phone.answers(sip.INVITE, 487)
	cf.sends(sip.ACK)
	cf.sends(sip.BYE)
	s.expect("tablet: BYE 2")
	assert.Equal(t, "127.0.0.1:7", tablet.requests[sip.BYE].Destination())
}

// Clauses 10.2.5.3.1 and 10.2.5.3.2.
func TestRelayInTheMediaPath(t *testing.T) {
	s, alice, cf := originating(t, func(c *site.Config) { c.Sessions.RelayMedia = true })
	section := func(p *peer, far string) string {
		return "c=IN IP4 192.0.2.1\r\nt=0 0\r\nm=message 2855 TCP/MSRP *\r\na=sendrecv\r\na=path:msrp://192.0.2.1:2855/" + string(p.media) + ";tcp " + far + "\r\n"
	}
	assert.Contains(t, string(cf.requests[sip.INVITE].Body()), section(cf, "msrp://127.0.0.1:7394/offerer;tcp"))
	cf.answers(sip.INVITE, 200, cf.contact(), cf.sdp("setup:passive"))
	assert.Contains(t, string(alice.response.Body()), section(alice, "msrp://192.0.2.9:9/cf;tcp"))
	assert.Equal(t, []string{"", "192.0.2.9:9"}, []string{alice.started.Address, cf.started.Address})
	alice.sends(sip.ACK)
	s.skip()

	opaque := mcdata.Content{Type: "a/b", Data: []byte{0}}
	alice.writes(opaque)
	s.expect()
	cf.connects()
	assert.Equal(t, opaque, cf.content)
	cf.give(mcdata.MediaSent{Session: cf.media, Err: &msrp.StatusError{Status: 413, Comment: "217 too big"}})
	cf.disconnects()
	s.expect("cf: SEND ", "alice: MSRP 413 217 too big", "cf: BYE 2 "+failed, "alice: BYE 1 "+failed)
	cf.answers(sip.BYE, 200)
	alice.answers(sip.BYE, 200)
	s.isOver()
}

func TestByeMayOvertakeAMessageInThePath(t *testing.T) {
	s, alice, cf := originating(t, func(c *site.Config) { c.Sessions.RelayMedia = true })
	cf.answers(sip.INVITE, 200, cf.contact(), cf.sdp("setup:passive"))
	cf.connects()
	s.skip()
	alice.sends(sip.BYE)
	alice.says("late")
	cf.takes()
	alice.disconnects()
	s.expect("alice: 200 to BYE", "cf: SEND late", "alice: MSRP 200", "cf: BYE 2")
}
