package alert_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const (
	alice, bob, dave = 0, 1, 3 // indexes in mt.Config

	police mcdata.GroupID = "sip:police@mcx.example"
)

func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return mcdata.NewRouter(mcdata.RoleServer, alert.Routes(), sds.Routes()).Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

func withoutPermissions(user int) func(*site.Config) {
	return func(c *site.Config) { c.Users[user].Profile.Allow = nil }
}

func TestControllingSteps(t *testing.T) {
	faults := func(service, group, authorised, member mcdata.StepNumber) []pt.Fault {
		return []pt.Fault{
			{Step: service, Status: 403, Request: []mt.Option{mt.Header("Accept-Contact")}},
			{Step: group, Status: 404, Warning: 113, Request: []mt.Option{mt.InGroup(police)}},
			{Step: group, Status: 403, Warning: 168, Site: func(c *site.Config) { pt.Fire(c).PreconfiguredOnly = true }},
			{Step: authorised, Status: 403, Site: withoutPermissions(alice)},
			{Step: member, Status: 403, Warning: 120, Site: pt.WithoutMember(mt.Alice)},
		}
	}
	pt.Ladder{Clause: "16.2.3.1", Run: routed, Build: mt.Alert, Faults: faults("2", "2A", "4a", "4b i")}.Check(t)
	pt.Ladder{Clause: "16.2.3.2", Run: alert.ControllingMessage, Build: mt.AlertCancellation, Faults: faults("", "", "1a", "1b")}.Check(t)

	for want, req := range map[string]*sip.Request{"false": mt.Alert(), "true": mt.AlertCancellation()} {
		res := pt.Decide(t, routed, req, mt.Env(withoutPermissions(alice))).Response
		assert.Contains(t, string(res.Body()), `<alert-ind type="Normal"><mcdataBoolean>`+want+"<")
	}
}

func TestOriginatingSteps(t *testing.T) {
	build := func(o ...mt.Option) *sip.Request {
		return mt.Alert(append(o, mt.From(mt.Dave), mt.At(mcdata.RoleOriginating))...)
	}
	pt.Ladder{Clause: "16.2.2.1", Run: alert.OriginatingMessage, Build: build, Faults: []pt.Fault{
		{Step: "2", Status: 404, Warning: 141, Site: func(c *site.Config) { c.Users[dave].Bindings = nil }},
		{Step: "4", Status: 486, Warning: 102, Site: func(c *site.Config) { c.Users[dave].Profile.MaxAffiliations = mcdata.AtMost(0) }},
		{Step: "5", Status: 404, Warning: 142, Site: func(c *site.Config) { c.PSI.Controlling = "" }},
	}}.Check(t)
}

func TestAuthorisation(t *testing.T) {
	type entry = mcdata.AlertEntry[mcdata.GroupID]
	for _, c := range []struct {
		entry       entry
		groupAllows bool
		want        bool
	}{
		{entry{Info: "DedicatedGroup", Target: "sip:fire@MCX.example"}, true, true},
		{entry{Info: "DedicatedGroup", Target: mt.Fire}, false, false},
		{entry{Info: "DedicatedGroup", Target: police}, true, false},
		{entry{Info: "UseCurrentlySelectedGroup", Target: police}, true, true},
		{entry{Info: "UseCurrentlySelectedGroup"}, false, false},
		{entry{}, true, false},
	} {
		env := mt.Env(func(s *site.Config) {
			s.Users[alice].Profile.GroupAlert, pt.Fire(s).AlertsAllowed = c.entry, c.groupAllows
		})
		assert.Equal(t, c.want, pt.Decide(t, routed, mt.Alert(), env).Rejection == nil, "%+v", c)
	}
	for private, want := range map[mcdata.AlertEntry[mcdata.UserID]]bool{
		{Info: "UsePreConfigured", Target: mt.Bob}: true, {Info: "UsePreConfigured", Target: mt.Carol}: false, {Info: "LocallyDetermined"}: true, {}: false,
	} {
		assert.Equal(t, want, mcdata.Profile{Allow: []mcdata.Permission{"activate-emergency-alert"}, PrivateAlert: private}.MayAlertUser(mt.Bob))
		assert.False(t, mcdata.Profile{PrivateAlert: private}.MayAlertUser(mt.Bob))
	}
}

func TestWhatTheControllingFunctionSends(t *testing.T) {
	forged := mt.Info(func(p *info.Params) { p.Organization, p.AlertReceived, p.Emergency = "Forged", info.True, info.True })
	out := pt.Decide(t, routed, mt.Alert(forged), mt.Env(func(c *site.Config) { c.Users[alice].Profile.Organization = "Fire & Rescue" }))
	mt.Answered(t, out, 200)
	mt.SentTo(t, out, mt.Bob, mt.Carol, mt.Alice)
	toBob, ack := pt.Reread(t, out.Requests[0]), pt.Reread(t, out.Requests[2])
	assert.Equal(t, &info.Params{
		RequestURI: info.URI(mt.Bob), CallingUser: info.URI(mt.Alice), CallingGroup: info.URI(mt.Fire), Alert: info.True, Organization: "Fire & Rescue",
	}, toBob.Info)
	assert.Equal(t, mt.AlertLocation, string(toBob.Body.First(mime.TypeLocation).Data))
	assert.Equal(t, []string{`*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata";require;explicit`}, pt.Headers(toBob.SIP, "Accept-Contact"))
	assert.Equal(t, &info.Params{
		RequestURI: info.URI(mt.Alice), CallingGroup: info.URI(mt.Fire), Alert: info.True, AlertReceived: info.True, ClientID: "urn:uuid:00000000-0000-4000-8000-000000000001",
	}, ack.Info)

	mt.SentTo(t, pt.Decide(t, routed, mt.Alert(), mt.Env(pt.Unaffiliated(mt.Bob, mt.Carol))), mt.Alice)
}

func TestAnOverloadedFunctionTakesOnlyWhatIsUrgentAndAuthorised(t *testing.T) {
	emergency := mt.Indicators(info.True, info.Absent, info.False)
	for _, role := range []mcdata.Role{mcdata.RoleOriginating, mcdata.RoleControlling} {
		at := mt.At(role)
		urgent := []*sip.Request{mt.Alert(at), mt.AlertCancellation(at), mt.Invite(info.GroupSDS, at, emergency), mt.Refer(info.OneToOneSDS, emergency)}
		for i, req := range append(urgent, mt.GroupSDS(at, emergency), mt.Invite(info.GroupSDS, at)) {
			allowed, barred := mt.Env(), mt.Env(withoutPermissions(alice))
			allowed.Load, barred.Load = pt.Overloaded(0), pt.Overloaded(0)
			if out := pt.Decide(t, routed, req, allowed); i < len(urgent) {
				assert.True(t, out.Urgent && out.Rejection == nil, mt.Explain(out))
			} else {
				mt.Rejected(t, out, 500, 0)
			}
			mt.Rejected(t, pt.Decide(t, routed, req, barred), 500, 0)
		}
	}
}

func TestEachFailedLookUpStopsTheRequest(t *testing.T) {
	env := mt.Env()
	pt.WithState(t, env)
	pt.FailEachLookUp(t, routed, mt.Alert(), env, "[group profile affiliations state state affiliations state routing routing routing]")
}

type crew struct {
	*mt.Network
	t                       *testing.T
	alice, bob, carol, dave *mt.Party
}

func newCrew(t *testing.T, edits ...func(*site.Config)) *crew {
	n := mt.NewNetwork(t, mt.Env(edits...), alert.Routes(), sds.Routes())
	return &crew{n, t, n.Client(mt.Alice), n.Client(mt.Bob), n.Client(mt.Carol), n.Client(mt.Dave)}
}

// told checks all that a user has been told since the last call.
func (c *crew) told(p *mt.Party, want ...mcdata.Indication) {
	c.t.Helper()
	assert.ElementsMatch(c.t, want, p.Told)
	p.Told = nil
}

func state(emergency bool, number alert.MDEA) mcdata.Indication {
	return alert.Changed{State: alert.State{Emergency: emergency, Alert: number - 1, Group: mt.Fire}}
}

var here = &location.Point{Latitude: 45, Longitude: -90}

func TestRaiseAndCancel(t *testing.T) {
	c := newCrew(t)
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire, At: here, As: mt.Commander}.Send))
	c.told(c.alice, state(true, 2), state(true, 3), alert.Acknowledged{Group: mt.Fire})
	raised := alert.Raised{From: mt.Alice, FromAlias: mt.Commander, Group: mt.Fire, At: here}
	c.told(c.bob, raised)
	c.told(c.carol, raised)
	c.told(c.dave)

	require.NoError(t, c.Server.Do(alert.SendOutstanding(mt.Fire, mt.Dave)))
	c.told(c.dave, raised)

	require.NoError(t, c.alice.Do(alert.Cancel{}.Send))
	c.told(c.alice, state(true, 4), state(false, 1), alert.Acknowledged{Group: mt.Fire, Cancelled: true})
	c.told(c.bob, alert.Cancelled{By: mt.Alice, OriginatedBy: mt.Alice, Group: mt.Fire})
	require.NoError(t, c.Server.Do(alert.SendOutstanding(mt.Fire, mt.Dave)))
	c.told(c.dave)
}

func TestAnAlertAffiliatesItsSender(t *testing.T) {
	c := newCrew(t, func(c *site.Config) {
		c.Groups, c.Users[dave].Profile.MaxAffiliations = append(c.Groups, c.Groups[0]), mcdata.AtMost(1)
		c.Groups[1].ID, c.Groups[1].Document.AlertsAllowed = police, false
	})
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire, At: here}.Send))
	hello := sds.Message{Group: mt.Fire}
	hello.Payloads = append(hello.Payloads, tlv.Text("hello"))
	require.ErrorContains(t, c.dave.Do(hello.Send), "120")
	require.ErrorContains(t, c.dave.Do(alert.Raise{Group: police}.Send), "403", "which takes no place of the one")
	c.dave.Told = nil

	require.NoError(t, c.dave.Do(alert.Raise{Group: mt.Fire}.Send))
	c.told(c.dave, state(true, 2), state(true, 3), alert.Acknowledged{Group: mt.Fire}, alert.Raised{From: mt.Alice, Group: mt.Fire, At: here})
	require.NoError(t, c.dave.Do(hello.Send))
	require.ErrorContains(t, c.dave.Do(alert.Raise{Group: police}.Send), "486 Busy Here: 102")
}

func TestAnotherUserCancels(t *testing.T) {
	c := newCrew(t, withoutPermissions(bob))
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send))
	c.alice.Told, c.bob.Env.Profiles = nil, nil
	cancel := alert.Cancel{Group: mt.Fire, OriginatedBy: mt.Alice}
	require.ErrorContains(t, c.bob.Do(cancel.Send), "403")
	require.NoError(t, c.carol.Do(cancel.Send))
	c.told(c.alice, alert.Cancelled{By: mt.Carol, OriginatedBy: mt.Alice, Group: mt.Fire}, state(true, 1))
	require.NoError(t, c.alice.Do(alert.ClearEmergency))
	c.told(c.alice, state(false, 1))
}

func TestAFailedAlertLeavesTheEmergencyStateSet(t *testing.T) {
	c := newCrew(t)
	c.Server.Offline = true
	require.ErrorContains(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send), "408")
	c.told(c.alice, state(true, 2), state(true, 1))
}

func TestTheClientsOwnChecksAndChoiceOfGroup(t *testing.T) {
	c := newCrew(t, withoutPermissions(dave), func(c *site.Config) {
		c.Groups, c.Users[bob].Profile.GroupAlert.Target = append(c.Groups, c.Groups[0]), police
		c.Groups[1].ID, c.Groups[1].Document.PreconfiguredOnly = police, true
	})
	require.ErrorContains(t, c.dave.Do(alert.Raise{Group: mt.Fire}.Send), "may not raise")
	require.ErrorContains(t, c.alice.Do(alert.Raise{}.Send), "no group is named")
	require.ErrorContains(t, c.bob.Do(alert.Raise{}.Send), "168", "the profile's group")
	assert.Empty(t, c.Requests)

	require.NoError(t, c.alice.Do(sds.Message{Group: mt.Fire, Payloads: []tlv.Payload{tlv.Text("hello")}}.Send))
	c.bob.Told, c.alice.Env.Client.Locate = nil, func() *location.Point { return here }
	require.NoError(t, c.alice.Do(alert.Raise{}.Send))
	c.told(c.bob, alert.Raised{From: mt.Alice, Group: mt.Fire, At: here})
}

func TestAnAlertOutlivesItsLocation(t *testing.T) {
	env := mt.Env()
	env.Client = mcdata.Client{User: mt.Bob}
	broken := mt.Part(mime.TypeLocation, []byte(strings.Repeat("<", 3000)))
	mt.Answered(t, pt.Decide(t, routed, mt.Alert(broken), env), 200)
	out := pt.Decide(t, alert.ClientMessage, mt.Alert(broken, mt.At(mcdata.RoleClient)), env)
	assert.Equal(t, []mcdata.Indication{alert.Raised{From: mt.Alice, Group: mt.Fire}}, out.Indications)
}

func FuzzRouter(f *testing.F) {
	pt.FuzzRouter(f, mt.Env(), alert.Routes(), mt.Alert, mt.AlertCancellation)
}

type brokenPolicy struct{}

func (brokenPolicy) Group(context.Context, mcdata.GroupID) (mcdata.Group, error) {
	return mcdata.Group{}, context.DeadlineExceeded
}

func (brokenPolicy) Profile(context.Context, mcdata.UserID) (mcdata.Profile, error) {
	return mcdata.Profile{}, context.DeadlineExceeded
}

func TestNothingThatFailsAtTheClientStopsAnAlert(t *testing.T) {
	c := newCrew(t)
	c.alice.Env.Groups, c.alice.Env.Profiles = brokenPolicy{}, brokenPolicy{}
	c.alice.Env.Client.Locate = func() *location.Point { return &location.Point{Latitude: math.NaN()} }
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send))
	c.told(c.bob, alert.Raised{From: mt.Alice, Group: mt.Fire})
	require.NoError(t, c.alice.Do(alert.Cancel{}.Send))
}

func TestASecondAlertDoesNotLoseTheFirst(t *testing.T) {
	for _, allowed := range []bool{false, true} {
		c := newCrew(t, func(c *site.Config) {
			c.Groups = append(c.Groups, c.Groups[0])
			c.Groups[1].ID, c.Groups[1].Document.AlertsAllowed = police, allowed
		})
		require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send))
		if err := c.alice.Do(alert.Raise{Group: police}.Send); allowed {
			require.NoError(t, c.alice.Do(alert.Cancel{}.Send))
		} else {
			require.ErrorContains(t, err, "403")
		}
		c.alice.Told = nil
		require.NoError(t, c.alice.Do(alert.Cancel{}.Send))
		c.told(c.alice, state(true, 4), state(false, 1), alert.Acknowledged{Group: mt.Fire, Cancelled: true})
	}
}

func TestAMissedAlertIsSentAgainWhileItIsOutstanding(t *testing.T) {
	c := newCrew(t)
	c.bob.Offline, c.carol.Offline = true, true
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire, At: here}.Send))
	c.Wait(10 * time.Minute)
	c.bob.Offline = false
	c.Wait(10 * time.Minute)
	c.told(c.bob, alert.Raised{From: mt.Alice, Group: mt.Fire, At: here})

	require.NoError(t, c.alice.Do(alert.Cancel{}.Send))
	c.carol.Offline = false
	c.Wait(10 * time.Minute)
	c.told(c.carol)
	c.AtRest()
}

func TestAnAlertWhoseAnswersAreAllTakenIsNotRepeated(t *testing.T) {
	c := newCrew(t)
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send))
	c.Wait(time.Hour)
	c.told(c.bob, alert.Raised{From: mt.Alice, Group: mt.Fire})
}

func TestAnAlertOutlivesTheProcessThatWaitedForItsAnswers(t *testing.T) {
	env := mt.Env()
	out := pt.Decide(t, alert.ControllingMessage, mt.Alert(), env)
	pt.WithState(t, env)(out)
	timer := alert.Routes().Timers[0]
	due, err := env.State.(store.Store).Due(t.Context(), timer.Kind, mt.Now().Add(40*time.Second), 5)
	require.NoError(t, err)
	require.Len(t, due, 1)
	out, err = timer.Expire(t.Context(), due[0], env)
	require.NoError(t, err)
	mt.SentTo(t, out, mt.Bob, mt.Carol)
}

func TestRedeliveryIsBounded(t *testing.T) {
	c := newCrew(t, func(c *site.Config) { c.Limits.Redeliveries = 2 })
	c.bob.Offline = true
	require.NoError(t, c.alice.Do(alert.Raise{Group: mt.Fire}.Send))
	c.Wait(time.Hour)
	assert.Len(t, slices.DeleteFunc(c.Requests, func(r *sip.Request) bool { return r.Recipient.User != "bob" }), 3)
}

func TestAnEmergencyWithoutAnAlertCancelsNone(t *testing.T) {
	env := mt.Env()
	env.Client = mcdata.Client{User: mt.Bob}
	out := pt.Decide(t, alert.ClientMessage, mt.Alert(mt.At(mcdata.RoleClient), mt.Indicators(info.True, info.Absent, info.False)), env)
	assert.Equal(t, []mcdata.Indication{alert.GroupUrgencyChanged{By: mt.Alice, Group: mt.Fire, Urgency: mcdata.Emergency}}, out.Indications)
}

func TestNoOtherMessageKeepsAnIndicator(t *testing.T) {
	all := []mt.Option{mt.At(mcdata.RoleOriginating), mt.Indicators(info.True, info.True, info.True)}
	for _, req := range []*sip.Request{mt.GroupSDS(all...), mt.OneToOneSDS(all...), mt.Notification(tlv.Read, all...)} {
		assert.NotContains(t, string(pt.Decide(t, routed, req, mt.Env()).Requests[0].Body()), "-ind")
	}
}

func TestTheLastAffiliationIsTheGroupUntilTheNextSignOn(t *testing.T) {
	env := mt.Env(func(c *site.Config) { c.Users[alice].AccessToken = "token" })
	p := mt.NewNetwork(t, env, alert.Routes(), access.Routes()).Client(mt.Alice)
	p.Env.Client.ID = "radio"
	require.NoError(t, p.Do(access.Affiliate(mt.Fire)))
	require.NoError(t, p.Do(alert.Raise{}.Send))
	require.NoError(t, p.Do(access.SignOn("token")))
	require.ErrorContains(t, p.Do(alert.Raise{}.Send), "no group is named")
}

func TestTheOrderOfServicesDoesNotMatter(t *testing.T) {
	for _, service := range []mcdata.ICSI{mcdata.ServiceSDS, mcdata.ServiceFD} {
		req := mt.Alert(mt.Header("P-Asserted-Service", string(service)))
		out, err := mcdata.NewRouter(mcdata.RoleServer, sds.Routes(), fd.Routes(), alert.Routes()).Handle(t.Context(), req, mcdata.FromPeer, mt.Env())
		require.NoError(t, err)
		assert.EqualValues(t, "16.2.3.1", out.Step.Clause)
	}
}
