package sipadapter_test

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/testcert"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func saying(text string) sds.Message { return sds.Message{Payloads: []tlv.Payload{tlv.Text(text)}} }

func toGroup(m sds.Message) mcdata.Action {
	m.Group = mt.Fire
	return m.Send
}

func inPath(c *site.Config) { c.Sessions.RelayMedia = true }

func TestLargeMessageArrivesWhole(t *testing.T) {
	certificate := testcert.New(t)
	secure := setUp{
		server: func(c *sipadapter.Config) { c.TLS, c.MSRPTLS = certificate, tls.NewListener(listen(t), certificate) },
		client: func(c *sipadapter.Config) { c.TLS, c.Env.Local.OfferTLS = certificate, true },
	}
	secureInPath := secure
	secureInPath.site = inPath
	for name, s := range map[string]setUp{"plain": {}, "in the path": {site: inPath}, "TLS": secure, "TLS in the path": secureInPath} {
		t.Run(name, func(t *testing.T) {
			all := newTeam(t, s)
			m := saying(strings.Repeat("世界\r\n-------x$\r\n--mcdata-boundary\r\n", 25_000))
			m.Request = tlv.RequestDelivery
			all.alice.do(toGroup(m))
			for _, recipient := range []*member{all.bob, all.carol} {
				got := hears[sds.Received](recipient)
				require.True(t, got.Text() == string(m.Payloads[0].Data))
				assert.Equal(t, []any{mt.Alice, mt.Fire, sds.Session{}}, []any{got.From, got.Group, got.Session})
				assert.Equal(t, tlv.Delivered, hears[sds.Report](all.alice).Disposition)
			}
			all.comesToRest()
		})
	}
}

func TestAliasIsFollowedOnTheMediaPlane(t *testing.T) {
	all := newTeam(t, setUp{})
	m := saying("hello")
	m.ToAlias = mt.Commander
	all.bob.do(m.Send)
	assert.Equal(t, mt.Commander, hears[sds.Received](all.alice).ToAlias)
	all.bob.do(sds.Invitation{ToAlias: mt.Commander}.Start)
	assert.Equal(t, mt.Bob, hears[sds.SessionStarted](all.alice).Session.Peer)
	started := hears[sds.SessionStarted](all.bob).Session
	assert.Equal(t, mt.Alice, started.Peer)
	all.bob.do(started.Leave)
	all.comesToRest()
}

func TestRefusalsReachTheUser(t *testing.T) {
	for want, s := range map[string]setUp{
		"413 Request Entity Too Large: 217 ": {
			site:   func(c *site.Config) { inPath(c); c.Groups[0].Document.MaxSDS = mcdata.AtMost(10) },
			client: func(c *sipadapter.Config) { c.Env.Groups = nil },
		},
		"413 Request Entity Too Large: the message is over the limit of 100 octets": {server: func(c *sipadapter.Config) { c.Env.Limits.MediaSDS = 100 }},
		"403 Forbidden: 198 ":           {site: func(c *site.Config) { c.Groups[0].Affiliated = c.Groups[0].Affiliated[:1] }},
		"480 Temporarily Unavailable":   {client: func(c *sipadapter.Config) { c.Env.Client.CanDeliver = func() bool { return false } }},
		"488 Not Acceptable Here: this": {client: func(c *sipadapter.Config) { c.Env.Local.OfferTLS = true }},
		"403 Forbidden":                 {server: func(c *sipadapter.Config) { c.Store = new(brokenStore) }},
		"among the media peers":         {client: func(c *sipadapter.Config) { c.MediaPeers = []netip.Prefix{} }},
	} {
		all := newTeam(t, s)
		m := saying("Stage at the north gate")
		m.Request = tlv.RequestDelivery
		err := all.alice.Do(t.Context(), toGroup(m))
		if require.Error(t, err, want); want != "among the media peers" { // the invitees may hang up first
			require.ErrorContains(t, err, want)
		}
		all.comesToRest()
		assert.Empty(t, all.bob.told)
	}
}

func TestChatWithReports(t *testing.T) {
	for name, s := range map[string]setUp{"out of the path": {}, "in the path": {site: inPath}} {
		t.Run(name, func(t *testing.T) {
			all := newTeam(t, s)
			alice, bob, carol := all.chat()
			m := saying("hello")
			m.Request = tlv.RequestRead
			all.bob.do(bob.Send(m))
			atAlice, atCarol := hears[sds.Received](all.alice), hears[sds.Received](all.carol)
			assert.Equal(t, []any{mt.Bob, mt.Bob, alice}, []any{atAlice.From, atCarol.From, atAlice.Session})

			all.carol.do(carol.Leave)
			hears[sds.SessionEnded](all.carol)
			require.ErrorIs(t, all.carol.Do(t.Context(), carol.Send(m)), mcdata.ErrSessionOver)
			for reader, received := range map[*member]sds.Received{all.alice: atAlice, all.carol: atCarol} {
				reader.do(received.MarkRead)
				report := hears[sds.Report](all.bob)
				assert.Equal(t, []any{tlv.Read, reader == all.alice}, []any{report.Disposition, report.From == mt.Alice})
			}
			all.alice.do(alice.Leave)
			assert.Equal(t, 200, hears[sds.SessionEnded](all.bob).Reason.Cause())
			all.comesToRest()
		})
	}
}

func TestIndicationMayActOnItsSession(t *testing.T) {
	bob := make(chan *member, 1)
	all := newTeam(t, setUp{client: func(c *sipadapter.Config) {
		if c.Env.Client.User == mt.Bob {
			c.OnIndication = func(i mcdata.Indication) {
				if m, ok := i.(sds.Received); ok {
					node := <-bob
					assert.NoError(t, errors.Join(node.Do(t.Context(), m.Session.Send(saying("re: "+m.Text()))), node.Do(t.Context(), m.Session.Leave)))
				}
			}
		}
	}})
	bob <- all.bob
	all.alice.do(sds.Invitation{To: mt.Bob}.Start)
	all.alice.do(hears[sds.SessionStarted](all.alice).Session.Send(saying("hello")))
	assert.Equal(t, "re: hello", hears[sds.Received](all.alice).Text())
	hears[sds.SessionEnded](all.alice)
	all.comesToRest()
}

func TestStalledMemberIsDroppedAndHoldsUpNobody(t *testing.T) {
	for name, edit := range map[string]func(*sipadapter.Config){
		"by its queue":   func(c *sipadapter.Config) { c.Timeout, c.Env.Limits.MediaQueue = time.Hour, 50_000 },
		"by the timeout": func(c *sipadapter.Config) { c.Timeout = 2 * time.Second },
	} {
		t.Run(name, func(t *testing.T) {
			stall, dropped := make(chan struct{}), make(chan struct{})
			release := sync.OnceFunc(func() { close(stall) })
			defer release()
			all := newTeam(t, setUp{server: edit, client: func(c *sipadapter.Config) {
				if c.Env.Client.User == mt.Carol {
					c.OnMedia = func(mcdata.DialogID, mcdata.Content) { <-stall }
					c.OnMessage = func(m sip.Message) {
						if req, ok := m.(*sip.Request); ok && req.Method == sip.BYE {
							close(dropped)
						}
					}
				}
			}})
			alice, _, _ := all.chat()
			for i := range 100 {
				text := fmt.Sprintf("%1000d", i)
				all.alice.do(alice.Send(saying(text)))
				require.Equal(t, text, hears[sds.Received](all.bob).Text())
			}
			await(t, dropped)
			release()
			all.alice.do(alice.Leave)
			all.comesToRest()
		})
	}
}

func TestShutdownEndsSessions(t *testing.T) {
	all := newTeam(t, setUp{})
	all.chat()
	require.NoError(t, all.carol.Shutdown(t.Context()))
	hears[sds.SessionEnded](all.carol)
	require.NoError(t, all.server.Shutdown(t.Context()))
	hears[sds.SessionEnded](all.alice)
	hears[sds.SessionEnded](all.bob)
	comesToRest(t, all.alice.Node, all.bob.Node)
}

func TestCapOnDialogs(t *testing.T) {
	const legs = 2 + 3 + 2*2
	all := newTeam(t, setUp{server: func(c *sipadapter.Config) { c.MaxDialogs = legs }})
	alice, bob, _ := all.chat()
	var refusal *mcdata.Rejection
	require.ErrorAs(t, all.alice.Do(t.Context(), toGroup(saying("x"))), &refusal)
	assert.Equal(t, []any{mcdata.Status(500), time.Second}, []any{refusal.Status, refusal.RetryAfter})
	all.alice.do(alice.Leave)
	all.bob.do(bob.Leave)
	all.comesToRest()
	all.alice.do(toGroup(saying("x")))
}

// Users start, speak in and abandon sessions at random, all at once.
func TestBusyTeamLeavesNothingBehind(t *testing.T) {
	for seed := range uint64(4) {
		var s setUp
		if seed%2 == 1 {
			s.site = inPath
		}
		all := newTeam(t, s)
		var users sync.WaitGroup
		calm := make(chan struct{})
		for i, m := range []*member{all.alice, all.bob, all.carol} {
			random := rand.New(rand.NewPCG(seed, uint64(i)))
			users.Go(func() {
				for range 15 {
					ctx, cancel := context.WithTimeout(t.Context(), time.Duration(random.IntN(8000))*time.Microsecond)
					_ = m.Do(ctx, []mcdata.Action{sds.Invitation{Group: mt.Fire}.Start, toGroup(saying("x"))}[random.IntN(2)])
					cancel()
				}
			})
			go func() {
				for {
					select {
					case i := <-m.told:
						if started, ok := i.(sds.SessionStarted); ok {
							// The others may have left already.
							_, _ = m.Do(t.Context(), started.Session.Send(saying("hello"))), m.Do(t.Context(), started.Session.Leave)
						}
					case <-calm:
						return
					}
				}
			}()
		}
		users.Wait()
		all.comesToRest()
		close(calm)
	}
}

func TestUsersPanicIsNoDelivery(t *testing.T) {
	all := newTeam(t, setUp{client: func(c *sipadapter.Config) {
		if c.Env.Client.User == mt.Bob {
			c.OnIndication = func(mcdata.Indication) { panic("a vendor's bug") }
		}
	}})
	m := saying("hello")
	m.Request = tlv.RequestDelivery
	all.alice.do(toGroup(m))
	all.comesToRest()
	assert.Equal(t, mt.Carol, hears[sds.Report](all.alice).From)
	assert.Empty(t, all.alice.told)
}

func TestShutdownDeliversWhatWasAccepted(t *testing.T) {
	for _, edit := range []func(*site.Config){nil, inPath} {
		stall := make(chan struct{})
		all := newTeam(t, setUp{site: edit, client: func(c *sipadapter.Config) {
			c.OnMedia = func(mcdata.DialogID, mcdata.Content) { <-stall }
		}})
		alice, _, _ := all.chat()
		for i := range 10 {
			all.alice.do(alice.Send(saying(fmt.Sprint(i))))
		}
		done := make(chan error)
		go func() { done <- all.server.Shutdown(t.Context()) }()
		assert.Equal(t, "shutting down", hears[sds.SessionEnded](all.alice).Reason.Text())
		close(stall)
		for i := range 10 {
			require.Equal(t, fmt.Sprint(i), hears[sds.Received](all.bob).Text())
		}
		require.NoError(t, await(t, done))
	}
}
