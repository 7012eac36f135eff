package sds_test

import (
	"fmt"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var hello = []tlv.Payload{tlv.Text("hello")}

// sendToBob has Alice send a message that asks for a report.
func (w *world) sendToBob(request tlv.DispositionRequest) {
	w.t.Helper()
	require.Nil(w.t, w.do(mt.Alice, sds.Message{To: mt.Bob, Payloads: hello, Request: request}.Send))
}

func (w *world) bobReads() {
	w.t.Helper()
	require.Nil(w.t, w.do(mt.Bob, w.clients[mt.Bob].received[0].MarkRead))
}

func TestReportsFollowTheRequest(t *testing.T) {
	for request, want := range map[tlv.DispositionRequest][3][]string{
		0:                          {},
		tlv.RequestDelivery:        {{"alice: DELIVERED by bob"}},
		tlv.RequestRead:            {2: {"alice: READ by bob"}},
		tlv.RequestDeliveryAndRead: {1: {"alice: DELIVERED by bob"}, 2: {"alice: READ by bob"}},
	} {
		w := newWorld(t)
		w.sendToBob(request)
		w.wait(119 * time.Millisecond)
		w.expect(append([]string{"bob: hello from alice"}, want[0]...)...)
		w.wait(time.Millisecond) // TDU1
		w.expect(want[1]...)
		w.bobReads()
		w.bobReads()
		w.expect(want[2]...)
	}
}

func TestReadingUnderTDU1GivesOneReport(t *testing.T) {
	w := newWorld(t)
	w.sendToBob(tlv.RequestDeliveryAndRead)
	w.bobReads()
	w.wait(time.Second)
	w.expect("bob: hello from alice", "alice: DELIVERED AND READ by bob")
}

func TestStateExpires(t *testing.T) {
	w := newWorld(t)
	w.sendToBob(tlv.RequestRead)
	require.Equal(t, 2, w.server.state.Len())
	w.wait(mcdata.DefaultRetention)
	for _, p := range w.parties {
		assert.Zero(t, p.state.Len(), p.name)
	}
	assert.Equal(t, warning.CannotCorrelate, w.do(mt.Bob, w.clients[mt.Bob].received[0].MarkRead).Warning)
}

func TestRepeatIsShownOnce(t *testing.T) {
	w := newWorld(t)
	m := sds.Message{To: mt.Bob, Payloads: hello, Conversation: tlv.ConversationID{1}, ID: tlv.MessageID{1}}
	for _, sender := range []mcdata.UserID{mt.Alice, mt.Alice, mt.Carol} {
		require.Nil(t, w.do(sender, m.Send))
	}
	w.expect("bob: hello from alice", "bob: hello from carol")
}

// fullInbox returns a world in which Bob has reported UNDELIVERED, and the switch that makes room.
func fullInbox(t *testing.T, edits ...func(*site.Config)) (*world, *bool) {
	t.Helper()
	w, room := newWorld(t, edits...), false
	w.clients[mt.Bob].env.Client.CanDeliver = func() bool { return room }
	w.sendToBob(tlv.RequestDelivery)
	w.expect()
	return w, &room
}

func TestUndeliveredIsDeliveredAgainAfterTDP1(t *testing.T) {
	w, room := fullInbox(t)
	w.wait(time.Minute)
	*room = true
	w.wait(time.Minute - time.Millisecond)
	w.expect()
	w.wait(time.Millisecond)
	w.expect("bob: hello from alice", "alice: DELIVERED by bob")
	w.wait(time.Minute)
	assert.Equal(t, 3, w.clients[mt.Bob].requests)
	assert.Equal(t, 1, w.server.state.Len(), "only the controlling function's record is left")
}

func TestRedeliveryWaitsForAnAbsentClient(t *testing.T) {
	w, room := fullInbox(t)
	*room, w.clients[mt.Bob].offline = true, true
	w.wait(time.Minute)
	w.clients[mt.Bob].offline = false
	bindings := w.server.env.Bindings
	w.server.env.Bindings = mt.Env(func(c *site.Config) { c.Users[bob].Bindings = nil }).Bindings
	w.wait(time.Minute)
	w.expect()
	w.server.env.Bindings = bindings
	w.wait(time.Minute)
	w.expect("bob: hello from alice", "alice: DELIVERED by bob")
}

func TestSenderHearsWhenRedeliveriesRunOut(t *testing.T) {
	w, _ := fullInbox(t, func(c *site.Config) { c.Limits.Redeliveries = 2 })
	w.wait(time.Minute)
	w.expect()
	w.wait(time.Minute)
	w.expect("alice: UNDELIVERED by bob")
	w.wait(time.Minute)
	assert.Equal(t, 3, w.clients[mt.Bob].requests)
}

func TestDeliveredStopsTDP1(t *testing.T) {
	env := mt.Env()
	commit := pt.WithState(t, env)
	commit(pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleTerminating), mt.Asking(tlv.RequestDelivery)), env))
	report := func(d tlv.Disposition, from mcdata.UserID) mcdata.Outcome {
		return pt.Decide(t, routed, mt.Notification(d, mt.At(mcdata.RoleOriginating), mt.From(from)), env)
	}
	out := report(tlv.Undelivered, mt.Bob)
	mt.Answered(t, out, 200)
	mt.SentTo(t, out)
	assert.Equal(t, mt.Now().Add(60*time.Second), out.Effects[0].Due)
	commit(out)

	assert.Empty(t, report(tlv.Delivered, mt.Carol).Effects, "another user's report stops nothing")
	out = report(tlv.Delivered, mt.Bob)
	mt.Forwarded(t, out, mt.Controlling)
	assert.True(t, out.Effects[0].Delete)
}

func aggregating(c *site.Config) { c.AggregateDispositions = true }

func TestAggregateLeavesWhenAllHaveReported(t *testing.T) {
	w := newWorld(t, aggregating)
	require.Nil(t, w.do(mt.Alice, sds.Message{Group: mt.Fire, Payloads: hello, Request: tlv.RequestDelivery}.Send))
	w.wait(time.Minute)
	w.expect("bob: hello from alice", "carol: hello from alice", "alice: DELIVERED by bob", "alice: DELIVERED by carol")
	assert.Equal(t, 1, w.clients[mt.Alice].requests)

	w.sendToBob(tlv.RequestDelivery) // one-to-one reports are never held
	w.expect("bob: hello from alice", "alice: DELIVERED by bob")
}

func TestAggregateLeavesAtTDC1(t *testing.T) {
	w := newWorld(t, aggregating)
	require.Nil(t, w.do(mt.Alice, sds.Message{Group: mt.Fire, Payloads: hello, Request: tlv.RequestDeliveryAndRead}.Send))
	w.bobReads()
	w.clients[mt.Carol].state = w.clients[mt.Dave].state // her TDU1 never fires
	w.wait(5*time.Second - time.Millisecond)
	w.expect("bob: hello from alice", "carol: hello from alice")
	w.wait(time.Millisecond)
	w.expect("alice: DELIVERED AND READ by bob")
}

func TestLargeAggregateIsSplit(t *testing.T) {
	const members = 600
	w := newWorld(t, aggregating, func(c *site.Config) {
		for i := range members - 2 {
			user := mcdata.UserID(fmt.Sprintf("sip:u%d@mcx.example", i))
			c.Users = append(c.Users, site.User{ID: user, Bindings: []mcdata.Binding{{PublicID: mt.PublicID(user)}}})
			pt.Fire(c).Members, c.Groups[0].Affiliated = append(pt.Fire(c).Members, mcdata.Member{User: user}), append(c.Groups[0].Affiliated, user)
		}
	})
	require.Nil(t, w.do(mt.Alice, sds.Message{Group: mt.Fire, Payloads: hello, Request: tlv.RequestDelivery}.Send))
	w.wait(5 * time.Second)
	assert.Len(t, w.told, 2*members)
	assert.Equal(t, 3, w.clients[mt.Alice].requests)
}

func TestFunctionalAliases(t *testing.T) {
	w := newWorld(t)
	require.Nil(t, w.do(mt.Bob, sds.Message{ToAlias: mt.Commander, As: mt.Commander, Payloads: hello}.Send))
	require.Nil(t, w.do(mt.Alice, sds.Message{To: mt.Bob, As: mt.Commander, Payloads: hello}.Send))
	w.expect("alice: hello from bob", "bob: hello from alice")
	toAlice, toBob := w.clients[mt.Alice].received[0], w.clients[mt.Bob].received[0]
	assert.Equal(t, []mcdata.Alias{mt.Commander, "", "", mt.Commander}, []mcdata.Alias{toAlice.ToAlias, toAlice.FromAlias, toBob.ToAlias, toBob.FromAlias})
	assert.Equal(t, warning.NoCalledParty, w.do(mt.Bob, sds.Message{ToAlias: "sip:vacant@mcx.example", Payloads: hello}.Send).Warning)
}

func TestApplicationMessagesNeverReachTheUser(t *testing.T) {
	w := newWorld(t)
	w.clients[mt.Bob].env.Client.Applications = []tlv.Application{{ID: 1}, {Name: "map"}}
	for _, app := range []tlv.Application{{ID: 1}, {NameType: tlv.NameText, Name: "map"}, {ID: 2}, {HasID: true}} {
		require.Nil(t, w.do(mt.Alice, sds.Message{To: mt.Bob, Payloads: hello, Application: app}.Send))
	}
	w.expect("bob's application: hello", "bob's application: hello")
}

func TestClientChecksFirstAndTheServersAgree(t *testing.T) {
	tiny := mcdata.AtMost(4)
	toBob, toFire := sds.Message{To: mt.Bob, Payloads: hello}, sds.Message{Group: mt.Fire, Payloads: hello}
	for code, c := range map[warning.Code]struct {
		message sds.Message
		site    func(*site.Config)
	}{
		116: {toFire, pt.WithoutMember(mt.Alice)},
		167: {toFire, func(c *site.Config) { pt.Fire(c).PreconfiguredOnly = true }},
		200: {toBob, func(c *site.Config) { c.Users[alice].Profile.Allow = nil }},
		201: {toFire, func(c *site.Config) { pt.Fire(c).Members[alice].MayTransmit = false }},
		202: {toBob, func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = tiny }},
		206: {toFire, func(c *site.Config) { pt.Fire(c).SDSBarred = true }},
		208: {toFire, func(c *site.Config) { pt.Fire(c).Members[alice].MaxRequest = tiny }},
		217: {toFire, func(c *site.Config) { pt.Fire(c).MaxSDS = tiny }},
		218: {toBob, func(c *site.Config) { c.Service.MaxSDS = tiny }},
		229: {toBob, func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }},
	} {
		w := newWorld(t, c.site)
		assert.Equal(t, code, w.do(mt.Alice, c.message.Send).Warning)
		assert.Zero(t, w.server.requests, code)

		env := w.clients[mt.Alice].env
		env.Profiles, env.Groups, env.Service = nil, nil, mcdata.ServiceConfig{}
		assert.Equal(t, code, w.do(mt.Alice, c.message.Send).Warning)
		assert.NotZero(t, w.server.requests, code)
	}
}

func TestWhatTheClientSends(t *testing.T) {
	env := mt.Env()
	env.Client = mcdata.Client{User: mt.Alice, PublicID: "sip:alice@ims.example", ID: "urn:uuid:1"}
	out, err := sds.Message{Group: mt.Fire, Payloads: hello, Request: tlv.RequestRead}.Send(t.Context(), env)
	require.NoError(t, err)
	mt.Forwarded(t, out, mt.Participating)
	got := pt.Reread(t, out.Requests[0])
	assert.Equal(t, serviceTags, pt.Headers(got.SIP, "Accept-Contact"))
	assert.Equal(t, []string{string(mcdata.ServiceSDS)}, pt.Headers(got.SIP, "P-Preferred-Service"))
	assert.NotContains(t, got.SIP.String(), "P-Asserted")
	assert.Equal(t, "group-sds sip:fire@mcx.example urn:uuid:1 ", fmt.Sprintf("%s %s %s %s", got.Info.RequestType, got.Info.RequestURI, got.Info.ClientID, got.Info.CallingUser))
	signalling, err := tlv.ParseSDSSignalling(got.Body.Parts[1].Data)
	require.NoError(t, err)
	assert.Equal(t, mt.Now(), signalling.Time)
	assert.Equal(t, uuid.Version(4), uuid.UUID(signalling.ID).Version())

	for cause, m := range map[string]sds.Message{
		"exactly one of":     {To: mt.Bob, Group: mt.Fire, Payloads: hello},
		"is not a URI":       {To: "bob", Payloads: hello},
		"Number of payloads": {To: mt.Bob},
	} {
		_, err := m.Send(t.Context(), env)
		assert.ErrorContains(t, err, cause)
	}
}

func TestSenderHearsWhenTheRecipientStaysAway(t *testing.T) {
	w, _ := fullInbox(t, func(c *site.Config) { c.Limits.Redeliveries = 2 })
	w.clients[mt.Bob].offline = true
	w.wait(time.Minute)
	w.wait(time.Minute)
	w.expect()
	w.wait(time.Minute)
	w.expect("alice: UNDELIVERED by bob")
	w.wait(time.Minute)
	assert.Equal(t, 3, w.clients[mt.Bob].requests)
}

func TestRedeliveryKeepsItsTimerUntilAClientAnswers(t *testing.T) {
	w, _ := fullInbox(t)
	w.now = w.now.Add(time.Minute)
	tdp1 := w.server.router.Timers()[0]
	keys, err := w.server.state.Due(t.Context(), tdp1.Kind, w.now, 1)
	require.NoError(t, err)
	out, err := tdp1.Expire(t.Context(), keys[0], w.server.env)
	require.NoError(t, err)
	require.Len(t, out.Requests, 1)
	assert.Equal(t, w.now.Add(time.Minute), out.Effects[0].Due)
	assert.False(t, out.Effects[0].Evictable)
}

func TestUsersOfOnePublicIdentityAreToldApart(t *testing.T) {
	w := newWorld(t, func(c *site.Config) {
		c.Users[alice].Bindings[0].Client, c.Users[alice].Bindings[0].Expires = "urn:uuid:1", mt.Now()
		c.Users[bob].Bindings = []mcdata.Binding{{PublicID: mt.PublicID(mt.Alice), Client: "urn:uuid:2"}}
	})
	refusal := w.do(mt.Alice, sds.Message{To: mt.Carol, Payloads: hello}.Send)
	require.NotNil(t, refusal)
	assert.EqualValues(t, 141, refusal.Warning)
}

func TestAliasCallIsCheckedAgainstItsHolder(t *testing.T) {
	for listed, told := range map[mcdata.UserID][]string{mt.Alice: {"alice: hello from bob"}, mt.Carol: nil} {
		w := newWorld(t, func(c *site.Config) { c.Users[bob].Profile.OneToOneTo = []mcdata.UserID{listed} })
		refusal := w.do(mt.Bob, sds.Message{ToAlias: mt.Commander, Payloads: hello}.Send)
		assert.Equal(t, told == nil, refusal != nil)
		w.expect(told...)
	}
}

func TestClientRefusesTextThatIsNotUTF8(t *testing.T) {
	_, err := sds.Message{To: mt.Bob, Payloads: []tlv.Payload{tlv.Text("caf\xe9")}}.Send(t.Context(), newWorld(t).clients[mt.Alice].env)
	require.ErrorContains(t, err, "not UTF-8")
}
