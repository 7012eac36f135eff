package session_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mime/info"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/sds"
)

// bothWays runs a test with ordinary INVITEs, and through pre-established sessions.
func bothWays(t *testing.T, test func(*shift), edits ...func(*site.Config)) {
	t.Helper()
	for _, preEstablished := range []bool{false, true} {
		t.Run(fmt.Sprint("pre-established=", preEstablished), func(t *testing.T) {
			s := newShift(t, preEstablished, edits...)
			test(s)
			s.ends()
		})
	}
}

// went checks the priorities that a user has been told of, each with its MDEPC, MDEPP and MDPEA.
func (s *shift) went(p *mt.Party, want ...string) {
	s.t.Helper()
	var got []string
	p.Told = slices.DeleteFunc(p.Told, func(i mcdata.Indication) bool {
		now, is := i.(session.UrgencyChanged)
		if is {
			got = append(got, fmt.Sprintf("%s %d%d%d", now.Urgency, now.State.Communication+1, now.State.Priority+1, now.State.Alert+1))
		}
		return is
	})
	assert.Equal(s.t, want, got)
}

func (s *shift) sendsUrgently(to mcdata.UserID, u mcdata.Urgency) error {
	m := overMedia(to, "help")
	m.Urgency = u
	defer s.Wait(2 * time.Second)
	return s.alice.Do(m.Send)
}

func onlyAlertsCarol(c *site.Config) {
	c.Users[0].Profile.PrivateAlert = mcdata.AlertEntry[mcdata.UserID]{Info: mcdata.UsePreConfigured, Target: mt.Carol}
}

func TestEmergencyOneToOne(t *testing.T) {
	bothWays(t, func(s *shift) {
		at := &location.Point{Latitude: 45}
		s.alice.Env.Client.Locate = func() *location.Point { return at }
		require.NoError(t, s.sendsUrgently(mt.Carol, mcdata.EmergencyWithAlert))
		s.went(s.alice, "routine 242", "emergency with alert 323", "routine 111")
		told := mt.Hears[session.UrgencyChanged](s.carol)
		assert.Equal(t, session.UrgencyChanged{Urgency: mcdata.EmergencyWithAlert, By: mt.Alice, At: at}, session.UrgencyChanged{Urgency: told.Urgency, By: told.By, At: told.At})
		assert.Equal(t, "mcpttp.15", header(s.last(sip.INVITE, "INVITE sip:carol@ims"), "Resource-Priority"))

		require.NoError(t, s.sendsUrgently(mt.Bob, mcdata.Emergency))
		s.went(s.alice, "routine 241", "emergency 321", "routine 111")
		s.went(s.bob, "emergency 121", "routine 111")

		require.Error(t, s.sendsUrgently(mt.Dave, mcdata.EmergencyWithAlert))
		s.went(s.alice, "routine 242", "routine 111")
	}, onlyAlertsCarol)
}

func TestAnUnauthorisedAlertGets149AndInfo(t *testing.T) {
	bothWays(t, func(s *shift) {
		require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob, Urgency: mcdata.EmergencyWithAlert}.Start))
		assert.Contains(t, string(s.last(sip.INFO, "Info-Package: g.3gpp.mcdata-info").Body()), `<alert-ind type="Normal"><mcdataBoolean>false<`)
		s.went(s.bob, "emergency 121")
		if len(s.standing) == 0 {
			s.went(s.alice, "routine 242", "emergency 322", "emergency 321")
		} else {
			s.went(s.alice, "routine 242", "emergency 321")
			s.saw("alice", "REFER", "establish-success")
			success := s.last(sip.INVITE, "establish-success")
			assert.Equal(t, "mcpttp.15", header(success, "Resource-Priority"))
			assert.Regexp(t, `(?s)m=message.*<alert-ind type="Normal"><mcdataBoolean>false<`, string(success.Body()))
		}
		require.NoError(t, s.alice.Do(mt.Hears[sds.SessionStarted](s.alice).Session.Leave))
	}, onlyAlertsCarol)
}

func TestTheWaitForInfoIsBounded(t *testing.T) {
	s := newShift(t, true, onlyAlertsCarol)
	s.Intercept = func(req *sip.Request) *sip.Response {
		if req.Method == sip.INFO {
			return sip.NewResponseFromRequest(req, 200, "OK", nil)
		}
		return nil
	}
	result := s.alice.Start(sds.Invitation{To: mt.Bob, Urgency: mcdata.EmergencyWithAlert}.Start)
	s.Wait(9 * time.Second)
	s.saw("alice", "REFER")
	s.Wait(time.Second)
	require.NoError(t, result())
	s.went(s.alice, "routine 242", "emergency 321")
	s.ends()
}

func TestRaisingAndCancellingDuringACommunication(t *testing.T) {
	bothWays(t, func(s *shift) {
		require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start))
		hers, his := mt.Hears[sds.SessionStarted](s.alice).Session, mt.Hears[sds.SessionStarted](s.bob).Session
		require.ErrorContains(t, s.bob.Do(session.ChangeUrgency(his.Dialog, mcdata.Emergency)), "403 Forbidden: 233")
		s.went(s.bob, "routine 241", "routine 111")

		require.NoError(t, s.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.EmergencyWithAlert)))
		s.went(s.alice, "routine 242", "emergency with alert 323")
		s.went(s.bob, "emergency with alert 121")
		require.ErrorContains(t, s.bob.Do(session.ChangeUrgency(his.Dialog, mcdata.Routine)), "403")
		s.went(s.bob, "emergency with alert 131", "emergency with alert 121")

		require.NoError(t, s.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.Routine)))
		s.went(s.alice, "emergency with alert 334", "routine 111")
		s.went(s.bob, "routine 111")

		require.NoError(t, s.alice.Do(hers.Send(sds.Message{Payloads: overMedia("", "still here").Payloads})))
		mt.Hears[sds.Received](s.bob)
		require.NoError(t, s.alice.Do(hers.Leave))
	}, func(c *site.Config) { c.Users[1].Profile.Allow = nil })
}

func TestEmergencySupersedesImminentPerilInAGroup(t *testing.T) {
	bothWays(t, func(s *shift) {
		require.NoError(t, s.alice.Do(sds.Invitation{Group: mt.Fire, Urgency: mcdata.ImminentPeril}.Start))
		s.went(s.alice, "imminent peril 111")
		s.went(s.bob, "imminent peril 111")
		s.went(s.carol, "imminent peril 111")
		hers, his := mt.Hears[sds.SessionStarted](s.alice).Session, mt.Hears[sds.SessionStarted](s.bob).Session
		require.NoError(t, s.carol.Do(mt.Hears[sds.SessionStarted](s.carol).Session.Leave))
		s.Wait(2 * time.Second)
		s.carol.Told = nil

		require.NoError(t, s.bob.Do(session.ChangeUrgency(his.Dialog, mcdata.Emergency)))
		s.went(s.alice, "emergency 121")
		assert.Equal(t, alert.GroupUrgencyChanged{By: mt.Bob, Group: mt.Fire, Urgency: mcdata.Emergency}, mt.Hears[alert.GroupUrgencyChanged](s.carol))

		m := overMedia("", "routine")
		m.Group = mt.Fire
		require.NoError(t, s.carol.Do(m.Send))
		assert.Equal(t, "mcpttp.15", header(s.last(sip.INVITE, "INVITE sip:bob@ims"), "Resource-Priority"), "the group's level")
		m.Urgency = mcdata.ImminentPeril
		require.NoError(t, s.carol.Do(m.Send))
		s.Wait(2 * time.Second)
		s.went(s.carol, "emergency 121", "routine 111")
		require.NoError(t, s.alice.Do(hers.Leave))
	})
}

func TestTheEmergencyStateMakesEmergencies(t *testing.T) {
	bothWays(t, func(s *shift) {
		for _, p := range []*mt.Party{s.alice, s.bob} {
			require.NoError(t, p.Do(alert.Raise{Group: mt.Fire}.Send))
		}
		require.NoError(t, s.sendsUrgently(mt.Carol, mcdata.Routine))
		s.went(s.carol, "emergency 121", "routine 111")

		if err := s.bob.Do(overMedia(mt.Carol, "x").Send); len(s.standing) > 0 {
			require.ErrorContains(t, err, "233", "clause 9.2.5.2.1.1")
		} else {
			require.NoError(t, err)
		}
		s.went(s.carol)
	}, func(c *site.Config) {
		c.Users[1].Profile.Allow = []mcdata.Permission{mcdata.AllowTransmitData, mcdata.AllowAlert}
	})
}

func TestAnAlertDuringACommunication(t *testing.T) {
	bothWays(t, func(s *shift) {
		at := &location.Point{Latitude: 45}
		s.alice.Env.Client.Locate = func() *location.Point { return at }
		require.NoError(t, s.alice.Do(sds.Invitation{Group: mt.Fire}.Start))
		hers, his := mt.Hears[sds.SessionStarted](s.alice).Session, mt.Hears[sds.SessionStarted](s.bob).Session
		require.NoError(t, s.carol.Do(mt.Hears[sds.SessionStarted](s.carol).Session.Leave))
		s.Wait(2 * time.Second)
		s.carol.Told = nil

		require.NoError(t, s.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.EmergencyWithAlert)))
		assert.Equal(t, at, mt.Hears[session.UrgencyChanged](s.bob).At)
		assert.Equal(t, mcdata.EmergencyWithAlert, mt.Hears[alert.GroupUrgencyChanged](s.carol).Urgency)
		assert.Equal(t, alert.Raised{From: mt.Alice, Group: mt.Fire, At: at}, mt.Hears[alert.Raised](s.carol))

		require.ErrorContains(t, s.bob.Do(session.ChangeUrgency(his.Dialog, mcdata.Routine)), "403", "he may cancel emergencies, but no alert")
		require.NoError(t, s.bob.Do(session.ChangeUrgency(his.Dialog, mcdata.Emergency)), "200 with 149")
		s.went(s.bob, "emergency with alert 131", "emergency with alert 121")
		s.went(s.alice, "routine 242", "emergency with alert 323")

		require.NoError(t, s.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.Emergency)))
		s.went(s.alice, "emergency with alert 324", "emergency 321")
		s.went(s.bob, "emergency 121")
		assert.Equal(t, mcdata.Emergency, mt.Hears[alert.GroupUrgencyChanged](s.carol).Urgency)
		assert.Equal(t, alert.Cancelled{By: mt.Alice, OriginatedBy: mt.Alice, Group: mt.Fire}, mt.Hears[alert.Cancelled](s.carol))
		require.NoError(t, s.alice.Do(hers.Leave))
	}, func(c *site.Config) { c.Users[1].Profile.Allow = []mcdata.Permission{mcdata.AllowCancelGroupEmergency} })
}

func TestAnAlertWithoutAnEmergencyGets149(t *testing.T) {
	s := newShift(t, false)
	require.NoError(t, s.alice.Do(sds.Invitation{To: mt.Bob}.Start))
	s.Intercept = func(req *sip.Request) *sip.Response {
		if req.IsInvite() {
			req.RemoveHeader("Resource-Priority")
			req.SetBody(bytes.ReplaceAll(req.Body(), []byte("emergency-ind"), []byte("other-element")))
		}
		return nil
	}
	require.NoError(t, s.alice.Do(session.ChangeUrgency(mt.Hears[sds.SessionStarted](s.alice).Session.Dialog, mcdata.EmergencyWithAlert)))
	assert.Equal(t, info.False, pt.Reread(t, s.last(sip.INFO, "mcdata-info")).Info.Alert)
	s.went(s.bob)
}

func TestImminentPerilDoesNotProlongAnEmergency(t *testing.T) {
	s := newShift(t, false)
	require.NoError(t, s.alice.Do(sds.Invitation{Group: mt.Fire, Urgency: mcdata.Emergency}.Start))
	s.went(s.alice, "routine 241", "emergency 321")
	hers := mt.Hears[sds.SessionStarted](s.alice).Session
	require.NoError(t, s.carol.Do(sds.Invitation{Group: mt.Fire, Urgency: mcdata.ImminentPeril}.Start))
	require.NoError(t, s.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.Routine)))
	running := s.Server.Env.Live.ByGroup(mt.Fire)
	require.Len(t, running, 2)
	assert.Equal(t, mcdata.Routine, max(running[0].Urgency, running[1].Urgency))
}
