package sipadapter_test

import (
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// sequel returns a request that follows an INVITE, with this To.
func sequel(invite *sip.Request, method sip.RequestMethod, seq int, to string) string {
	via := invite.Via().Value()
	if method != sip.CANCEL {
		via = strings.Replace(via, "z9hG4bK", fmt.Sprint("z9hG4bK", method, seq), 1)
	}
	return fmt.Sprintf("%s %s SIP/2.0\r\nVia: %s\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %d %[1]s\r\nContent-Length: 0\r\n\r\n",
		method, &invite.Recipient, via, invite.From().Value(), to, invite.CallID().Value(), seq)
}

// accept answers an INVITE as one fork, whose Contact and SDP name a place that must not be called.
func (a arrival) accept(tag string) {
	sdp := strings.NewReplacer("actpass", "active").Replace(string(mt.Offer(msrp.SendReceive)))
	text := strings.NewReplacer(
		"\r\nCall-ID", ";tag="+tag+"\r\nCall-ID",
		"Content-Length: 0\r\n\r\n", fmt.Sprintf("Contact: <sip:%s@127.0.0.1:9>\r\nContent-Type: application/sdp\r\nContent-Length: %d\r\n\r\n%s", tag, len(sdp), sdp),
	).Replace(a.answer(200))
	_, _ = io.WriteString(a.conn, text)
}

func (m message) method() string { return strings.Fields(m.line)[0] }

// final reads past provisional responses.
func (p *peer) final() message {
	p.t.Helper()
	for {
		if m := p.read(); m.status() >= 200 {
			return m
		}
	}
}

func withBobAt(contact sipadapter.Hop) *mcdata.Env {
	return liveEnv(func(c *site.Config) { c.Users[1].Bindings[0].Contact = contact.Address })
}

func TestDialogOnTheWire(t *testing.T) {
	for _, network := range []string{"tcp", "udp"} {
		t.Run(network, func(t *testing.T) {
			contact, atBob := sink(t, listen(t), 0)
			node, address := start(t, sipadapter.Config{Env: withBobAt(contact)})
			alice, invite := dial(t, network, address), mt.Invite(info.OneToOneSDSSession, fromClient)
			assert.Equal(t, []int{100, 100}, []int{alice.ask(invite).status(), alice.ask(invite).status()}, "a repeat is absorbed")
			bob := await(t, atBob)
			bob.accept("one")
			assert.Equal(t, "ACK sip:one@127.0.0.1:9 SIP/2.0", await(t, atBob).line)

			ok := alice.read()
			assert.Contains(t, ok.header.Get("Contact"), "@"+address+";transport=tcp>")
			assert.Equal(t, ok, alice.read(), "the 200 is repeated")
			alice.send(sequel(invite, sip.ACK, 1, ok.header.Get("To")))

			bob.accept("one")
			bob.accept("two")
			for _, want := range []string{"ACK sip:one", "ACK sip:two", "BYE sip:two"} {
				got := await(t, atBob)
				if assert.Equal(t, want+"@127.0.0.1:9 SIP/2.0", got.line); got.method() == "BYE" {
					got.reply(200)
				}
			}

			done := make(chan error)
			go func() { done <- node.Shutdown(t.Context()) }()
			bye := alice.read()
			for bye.method() != "BYE" { // a repeat may have crossed the ACK
				bye = alice.read()
			}
			assert.Equal(t, invite.From().Value(), bye.header.Get("To"))
			alice.send(bye.answer(200))
			await(t, atBob).reply(200)
			require.NoError(t, await(t, done))
		})
	}
}

func TestCancel(t *testing.T) {
	bothWays(t, func(t *testing.T, alice *peer, atBob <-chan arrival) {
		invite := mt.Invite(info.OneToOneSDSSession, fromClient)
		alice.send(invite.String())
		bob := await(t, atBob)
		alice.send(sequel(invite, sip.CANCEL, 1, invite.To().Value()))
		assert.ElementsMatch(t, []int{200, 487}, []int{alice.final().status(), alice.final().status()})
		go func() { _, _ = io.Copy(io.Discard, alice) }()

		bob.reply(180)
		cancel := await(t, atBob)
		assert.Equal(t, []string{"CANCEL", bob.header.Get("Via")}, []string{cancel.method(), cancel.header.Get("Via")})
		cancel.reply(200)
		bob.reply(487)
		assert.Equal(t, "ACK", await(t, atBob).method())
	})

	contact, _ := sink(t, listen(t), 0)
	_, address := start(t, sipadapter.Config{Env: withBobAt(contact)})
	alice := dial(t, "tcp", address)
	for range 100 {
		invite := mt.Invite(info.OneToOneSDSSession, fromClient)
		alice.send(invite.String() + sequel(invite, sip.CANCEL, 1, invite.To().Value()))
		require.Equal(t, []int{200, 487}, []int{alice.final().status(), alice.final().status()})
	}
}

func TestSessionOnAMountedNode(t *testing.T) {
	bothWays(t, func(t *testing.T, alice *peer, atBob <-chan arrival) {
		invite := mt.Invite(info.OneToOneSDSSession, fromClient)
		alice.send(invite.String())
		await(t, atBob).accept("bob")
		to := alice.final().header.Get("To")
		assert.Equal(t, 200, alice.read().status(), "it is repeated")
		alice.send(sequel(invite, sip.ACK, 1, to) + sequel(invite, sip.BYE, 2, to))
		res := alice.read()
		for res.header.Get("CSeq") != "2 BYE" {
			res = alice.read()
		}
		assert.Equal(t, 200, res.status())
		assert.Equal(t, []string{"ACK", "BYE"}, []string{await(t, atBob).method(), await(t, atBob).method()})
	})
}

func TestNoConnectionOnASendersWord(t *testing.T) {
	trap := listen(t)
	called := make(chan struct{}, 2)
	go func() {
		for conn, err := trap.Accept(); err == nil; conn, err = trap.Accept() {
			called <- struct{}{}
			_ = conn.Close()
		}
	}()
	offer := strings.NewReplacer("actpass", "passive", "127.0.0.1:7394", trap.Addr().String()).Replace(string(mt.Offer(msrp.SendReceive)))
	for _, allowed := range []bool{false, true} {
		contact, atBob := sink(t, listen(t), 0)
		config := sipadapter.Config{Env: withBobAt(contact)}
		if !allowed {
			config.MediaPeers = []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")}
		}
		_, address := start(t, config)
		alice, invite := dial(t, "tcp", address), mt.Invite(info.OneToOneSDSSession, fromClient, mt.Part(mime.TypeSDP, []byte(offer)))
		alice.send(invite.String())
		await(t, atBob).accept("bob")
		alice.send(sequel(invite, sip.ACK, 1, alice.final().header.Get("To")))
		for m := alice.read(); m.method() != "BYE"; m = alice.read() {
			require.Equal(t, 200, m.status())
		}
		assert.Equal(t, allowed, len(called) > 0)
	}
}

func TestUnknownDialogGets481(t *testing.T) {
	_, address := start(t, sipadapter.Config{})
	alice, invite := dial(t, "tcp", address), mt.Invite(info.GroupSDS, fromClient)
	alice.send(sequel(invite, sip.ACK, 1, "<sip:x@y>;tag=z") + sequel(invite, sip.BYE, 2, "<sip:x@y>;tag=z") + sequel(invite, sip.CANCEL, 1, "<sip:x@y>"))
	assert.Equal(t, []int{481, 481}, []int{alice.read().status(), alice.read().status()})
}

func TestPeerThatDoesNotReadCannotPileUpRequests(t *testing.T) {
	contact, atBob := sink(t, listen(t), 0)
	node, _ := start(t, sipadapter.Config{Env: withBobAt(contact), IOTimeout: time.Hour})
	l := make(pipeListener)
	require.NoError(t, node.Accept(l))
	alice, invite := l.connect(t), mt.Invite(info.OneToOneSDSSession, fromClient)
	alice.send(invite.String())
	await(t, atBob).accept("bob")
	to := alice.final().header.Get("To")
	require.NoError(t, alice.SetWriteDeadline(time.Now().Add(2*time.Second)))
	taken := 0
	for ; taken < 1000; taken++ {
		if _, err := io.WriteString(alice, sequel(invite, sip.OPTIONS, taken+2, to)); err != nil {
			break
		}
	}
	assert.Less(t, taken, 100)
}
