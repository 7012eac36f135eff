package session_test

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// shift is a network on which alice and bob may have pre-established sessions. Carol has none.
type shift struct {
	*mt.Network
	t                 *testing.T
	alice, bob, carol *mt.Party
	standing          map[*mt.Party]session.PreEstablished
}

func newShift(t *testing.T, preEstablished bool, edits ...func(*site.Config)) *shift {
	n := mt.NewNetwork(t, mt.Env(edits...), alert.Routes(), sds.Routes())
	s := &shift{n, t, n.Client(mt.Alice), n.Client(mt.Bob), n.Client(mt.Carol), map[*mt.Party]session.PreEstablished{}}
	for _, p := range []*mt.Party{s.alice, s.bob} {
		if preEstablished {
			require.NoError(t, p.Do(sds.PreEstablish))
			s.standing[p] = mt.Hears[session.PreEstablished](p)
		}
	}
	n.Requests = nil
	return s
}

// ends releases the pre-established sessions, after which nothing may be left.
func (s *shift) ends() {
	s.t.Helper()
	for _, p := range []*mt.Party{s.alice, s.bob} {
		standing, has := s.standing[p]
		if !has {
			continue
		}
		require.NoError(s.t, p.Do(standing.Release))
	}
	s.Wait(time.Minute)
	s.AtRest()
}

// saw checks the requests between the server and one user since the last check.
func (s *shift) saw(user string, want ...string) {
	s.t.Helper()
	var got []string
	for _, req := range s.Requests {
		ends := req.From().Address.String() + req.To().Address.String()
		if !strings.Contains(ends, user+"@ims") || strings.Contains(ends, "sip:controlling") && req.To().Address.User == "controlling" ||
			req.From().Address.User == "controlling" && strings.Contains(ends, "alice") || req.IsAck() {
			continue
		}
		line := string(req.Method)
		if read := pt.Reread(s.t, req); read.Info != nil && read.Info.State != "" {
			line = string(read.Info.State)
		} else if strings.Contains(header(req, "Refer-To"), "method=BYE") {
			line = "REFER BYE"
		}
		got = append(got, line)
	}
	assert.Equal(s.t, want, got)
}

func (s *shift) last(method sip.RequestMethod, containing string) *sip.Request {
	s.t.Helper()
	for _, req := range slices.Backward(s.Requests) {
		if req.Method == method && strings.Contains(req.String(), containing) {
			return req
		}
	}
	s.t.Fatalf("no %s with %s", method, containing)
	return nil
}

func overMedia(to mcdata.UserID, text string) sds.Message {
	return sds.Message{To: to, Payloads: []tlv.Payload{tlv.Text(text)}, OverMedia: true}
}

func TestOneSessionCarriesCommunicationsInTurn(t *testing.T) {
	for _, inPath := range []bool{false, true} {
		s := newShift(t, true, func(c *site.Config) { c.Sessions.RelayMedia = inPath })
		toGroup := overMedia("", "all")
		toGroup.Group = mt.Fire
		for _, m := range []sds.Message{overMedia(mt.Bob, "one"), toGroup, overMedia(mt.Bob, "two")} {
			require.NoError(t, s.alice.Do(m.Send))
			s.Wait(2 * time.Second)
			assert.Equal(t, string(m.Payloads[0].Data), mt.Hears[sds.Received](s.bob).Text())
			s.saw("alice", "REFER", "establish-success", "REFER BYE", "terminated")
			s.saw("bob", "establish-request", "terminate-request")
			s.Requests = nil
			s.Wait(2 * time.Hour) // past the session timers
			s.Requests = nil
		}
		assert.Equal(t, "all", mt.Hears[sds.Received](s.carol).Text())
		s.ends()
	}
}

func TestTheRefer(t *testing.T) {
	const odd = `sip:a&b%25'c%22é+@mcx.example`
	s := newShift(t, true)
	m := overMedia(mt.Bob, "x")
	m.As, m.Urgency = odd, mcdata.Emergency
	require.NoError(t, s.alice.Do(m.Send))
	refer, standing := s.last(sip.REFER, "cid:"), s.Server.Env.Live.ByUser(mt.Alice)[0]
	assert.Equal(t, string(standing.Identity), refer.Recipient.String())
	assert.Equal(t, "<cid:"+header(refer, "Content-ID")[1:], header(refer, "Refer-To"))
	assert.Equal(t, fmt.Sprintf("%s;local-tag=%s;remote-tag=%s", standing.Dialog.CallID, standing.Dialog.Tag, s.standing[s.alice].Dialog.Tag), header(refer, "Target-Dialog"))
	for name, want := range map[string]string{
		"Supported": "norefersub", "Refer-Sub": "false", "P-Preferred-Service": "urn:urn-7:3gpp-service.ims.icsi.mcdata.sds", "Resource-Priority": "mcpttp.15",
	} {
		assert.Equal(t, want, header(refer, name))
	}
	assert.Contains(t, header(refer, "Contact"), ";+g.3gpp.mcdata.sds")

	outer, err := mime.Parse(header(refer, "Content-Type"), refer.Body(), mime.Limits{})
	require.NoError(t, err)
	assert.Contains(t, string(outer.First(mime.TypeInfo).Data), "<emergency-ind>true<")
	list, err := resourcelists.Parse(outer.First(mime.TypeResourceLists).Data, mime.Limits{})
	require.NoError(t, err)
	// RFC 3261 section 25.1: a header's value has only unreserved and escaped characters.
	entry := regexp.MustCompile(`^sip:bob@mcx\.example\?Content-Type=[\w.~%-]+&body=([\w.~%-]+)$`).FindStringSubmatch(string(list[0].URI))
	require.NotNil(t, entry)
	body, err := url.PathUnescape(entry[1])
	require.NoError(t, err)
	assert.Regexp(t, `(?s)m=message.*a=sendonly.*<request-type>one-to-one-sds<.*sip:a&amp;b%25&#39;c%22é\+@`, body)
	assert.Equal(t, info.URI(odd), pt.Reread(t, refer).Info.Alias)
	s.ends()
}

func TestEstablishFail(t *testing.T) {
	s := newShift(t, true)
	err := s.alice.Do(overMedia(mt.Dave, "x").Send)
	require.ErrorContains(t, err, "408")
	s.saw("alice", "REFER", "establish-fail")

	s.Server.Env.Groups = mt.Env(func(c *site.Config) { pt.Fire(c).Disabled = true }).Groups
	require.ErrorContains(t, s.alice.Do(sds.Invitation{Group: mt.Fire}.Start), "403 Forbidden: 115")

	toAlias := overMedia("", "redirected")
	toAlias.ToAlias = mt.Commander
	require.NoError(t, s.bob.Do(toAlias.Send))
	assert.Equal(t, mt.Commander, mt.Hears[sds.Received](s.alice).ToAlias)
	s.ends()
}

func TestOnlyTheOwnerRefers(t *testing.T) {
	s := newShift(t, true)
	identity := string(s.Server.Env.Live.ByUser(mt.Alice)[0].Identity)
	refer := func(to string, options ...mt.Option) mcdata.Outcome {
		req := mt.Refer(info.OneToOneSDS, append([]mt.Option{mt.Header("Target-Dialog")}, options...)...)
		require.NoError(t, sip.ParseUri(to, &req.Recipient))
		out, err := mcdata.NewRouter(mcdata.RoleServer, sds.Routes()).Handle(t.Context(), req, mcdata.FromCore, s.Server.Env)
		require.NoError(t, err)
		return out
	}
	mt.Answered(t, refer(identity), 200)
	mt.Rejected(t, refer(identity, mt.From(mt.Bob)), 403, 0)
	mt.Rejected(t, refer(identity, mt.From(mt.Bob), mt.Header("Refer-To", "<sip:x@y;method=BYE>")), 403, 0)
	mt.Rejected(t, refer(identity, mt.Header("Target-Dialog", "another")), 403, 0)
	mt.Rejected(t, refer("sip:session-0@mcx.example"), 404, 0)

	require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start))
	mt.Rejected(t, refer(identity), 486, 0)
	s.ends()
}

func TestABusySessionIsPassedBy(t *testing.T) {
	s := newShift(t, true)
	require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start))
	chat := mt.Hears[sds.SessionStarted](s.bob).Session
	require.NoError(t, s.alice.Do(overMedia(mt.Bob, "beside").Send))
	assert.Equal(t, "beside", mt.Hears[sds.Received](s.bob).Text())
	s.Wait(2 * time.Second)
	require.NoError(t, s.bob.Do(chat.Leave))
	s.Wait(2 * time.Second)
	s.saw("alice", "REFER", "establish-success", "INVITE", "BYE", "terminate-request")
	s.saw("bob", "establish-request", "INVITE", "BYE", "REFER BYE", "terminated")

	// Each finds the sessions idle, and then taken.
	s.alice.Told, s.bob.Told = nil, nil
	results := []func() error{s.alice.Start(overMedia(mt.Bob, "1").Send), s.alice.Start(overMedia(mt.Bob, "2").Send), s.bob.Start(overMedia(mt.Alice, "3").Send)}
	s.Wait(5 * time.Second)
	for _, result := range results {
		require.NoError(t, result())
	}
	assert.Len(t, append(s.alice.Told, s.bob.Told...), 3)
	s.ends()
}

func TestModificationAndRelease(t *testing.T) {
	s := newShift(t, true)
	s.alice.Env.Local.MSRP = "192.0.2.7:7"
	require.NoError(t, s.alice.Do(s.standing[s.alice].Modify))
	served := s.Server.Env.Live.ByUser(mt.Alice)[0]
	assert.Regexp(t, `(?s)o=- \d+ 2 .*a=path:msrp://192.0.2.7:7/`, string(served.Offer))
	require.NoError(t, s.Server.Do(session.PreEstablished{Dialog: served.Dialog}.Modify))

	require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start))
	require.ErrorContains(t, s.alice.Do(s.standing[s.alice].Modify), "486")
	s.alice.Told, s.bob.Told = nil, nil
	require.NoError(t, s.Server.Do(session.PreEstablished{Dialog: served.Dialog}.Release))
	s.Wait(2 * time.Second)
	mt.Hears[session.PreEstablishedEnded](s.alice)
	mt.Hears[sds.SessionEnded](s.alice)
	mt.Hears[sds.SessionEnded](s.bob)
	delete(s.standing, s.alice)
	s.ends()
}

func TestPreEstablishedSessionsInChaos(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newShift(t, true, func(c *site.Config) { c.Sessions.RelayMedia, c.Sessions.Expires = seed%2 == 1, 90*time.Second })
			loss, heard := []float64{0, 0.03, 0.2}[seed%3], 0
			s.Disturb(seed, loss)
			var chats []func()
			for _, p := range []*mt.Party{s.alice, s.bob, s.carol} {
				p.OnIndication = func(i mcdata.Indication) {
					switch i := i.(type) {
					case sds.Received:
						heard++
					case sds.SessionStarted:
						p.Start(session.ChangeUrgency(i.Session.Dialog, mcdata.Urgency(seed/3%4)))
						chats = append(chats, func() { p.Start(i.Session.Leave) })
					}
				}
			}
			for round := range 3 {
				m := overMedia(mt.Bob, "x")
				m.Urgency = mcdata.Urgency((int(seed) + round) % 4)
				s.alice.Start(m.Send)
				s.Wait(time.Duration(seed%7*10) * time.Millisecond)
				s.bob.Start(overMedia(mt.Alice, "y").Send)
				s.Wait(time.Duration(seed%5*50) * time.Millisecond)
				s.alice.Start(sds.Invitation{Group: mt.Fire}.Start)
				s.Wait(6 * time.Minute)
				for _, leave := range chats {
					leave()
				}
				s.Wait(time.Duration(seed%11*20) * time.Millisecond)
			}
			s.Wait(time.Minute)
			if loss == 0 {
				assert.Equal(t, 6, heard)
				assert.Len(t, append(s.Server.Env.Live.ByUser(mt.Alice), s.Server.Env.Live.ByUser(mt.Bob)...), 2)
			}
			for _, p := range []*mt.Party{s.alice, s.bob} {
				standing, has := s.standing[p]
				if !has {
					continue
				}
				for _, own := range p.Env.Live.ByUser(p.Env.Client.User) {
					assert.False(t, own.Busy && loss == 0)
				}
				p.Start(standing.Release)
			}
			s.Wait(20 * time.Minute)
			s.AtRest()
		})
	}
}
