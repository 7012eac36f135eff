package adhoc_test

import (
	"slices"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/adhoc"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var both = mcdata.AdHoc{Users: []mcdata.UserID{mt.Bob, mt.Carol}}

type crew struct {
	*mt.Network
	t                 *testing.T
	alice, bob, carol *mt.Party
	refers            bool
}

// bothWays runs a test in which alice sends INVITEs, and one in which she and bob have pre-established sessions.
func bothWays(t *testing.T, test func(*crew), edits ...func(*site.Config)) {
	t.Helper()
	for _, way := range []string{"INVITE", "REFER"} {
		t.Run(way, func(t *testing.T) {
			n := mt.NewNetwork(t, mt.Env(edits...), sds.Routes(), fd.Routes(), adhoc.Routes())
			c := &crew{n, t, n.Client(mt.Alice), n.Client(mt.Bob), n.Client(mt.Carol), way == "REFER"}
			for _, p := range []*mt.Party{c.alice, c.bob} {
				if c.refers {
					require.NoError(t, p.Do(sds.PreEstablish))
					standing := mt.Hears[session.PreEstablished](p)
					defer func() { assert.NoError(t, p.Do(standing.Release)) }()
				}
			}
			t.Cleanup(func() { n.Wait(5 * time.Minute); n.AtRest() })
			test(c)
			assert.Equal(t, c.refers, slices.ContainsFunc(n.Requests, func(r *sip.Request) bool { return r.Method == sip.REFER }))
		})
	}
}

func (c *crew) chats(to mcdata.AdHoc) (hers, his, carols sds.Session) {
	c.t.Helper()
	require.NoError(c.t, c.alice.Do(sds.Invitation{AdHoc: to}.Start))
	return mt.Hears[sds.SessionStarted](c.alice).Session, mt.Hears[sds.SessionStarted](c.bob).Session, mt.Hears[sds.SessionStarted](c.carol).Session
}

func (c *crew) ends(p *mt.Party, action mcdata.Action, ended ...*mt.Party) {
	c.t.Helper()
	require.NoError(c.t, p.Do(action))
	c.Wait(3 * time.Second)
	for _, other := range append(ended, p) {
		mt.Hears[sds.SessionEnded](other)
	}
	assert.Empty(c.t, slices.Concat(c.alice.Told, c.bob.Told, c.carol.Told))
}

func text(s string) sds.Message { return sds.Message{Payloads: []tlv.Payload{tlv.Text(s)}} }

func TestAMessageAndItsReports(t *testing.T) {
	bothWays(t, func(c *crew) {
		for _, overMedia := range []bool{false, true} {
			m := text("platform 4")
			m.AdHoc, m.OverMedia, m.Request = both, overMedia, tlv.RequestDelivery
			require.NoError(t, c.alice.Do(m.Send))
			c.Wait(3 * time.Second)
			his, carols := mt.Hears[sds.Received](c.bob), mt.Hears[sds.Received](c.carol)
			assert.Equal(t, []string{"platform 4", "platform 4"}, []string{his.Text(), carols.Text()})
			assert.NotEmpty(t, his.Group)
			assert.Equal(t, his.Group, carols.Group)
			assert.ElementsMatch(t, both.Users, []mcdata.UserID{mt.Hears[sds.Report](c.alice).From, mt.Hears[sds.Report](c.alice).From})
		}
	})
}

func TestAChatInEachWayOfNaming(t *testing.T) {
	const medics mcdata.Alias = "sip:medics@mcx.example"
	bothWays(t, func(c *crew) {
		for _, to := range []mcdata.AdHoc{both, {Aliases: []mcdata.Alias{medics}}, {Criteria: []mcdata.Criterion{mt.Medic}}, {AlertGroup: mt.Incident}} {
			to.EndToEnd = true
			hers, his, _ := c.chats(to)
			assert.Equal(t, []mcdata.GroupID{hers.Group, mt.Fire, mt.Fire}, []mcdata.GroupID{his.Group, hers.Preconfigured, his.Preconfigured})
			assert.Equal(t, 2, c.Server.Env.Live.ByGroup(hers.Group)[0].Accepted)
			require.NoError(t, c.bob.Do(his.Send(text("here"))))
			assert.Equal(t, []mcdata.UserID{mt.Bob, mt.Bob}, []mcdata.UserID{mt.Hears[sds.Received](c.alice).From, mt.Hears[sds.Received](c.carol).From})
			c.ends(c.alice, adhoc.Release(hers.Dialog), c.bob, c.carol)
		}
	}, func(c *site.Config) {
		c.Users[bob].ActiveAliases, c.Users[carol].ActiveAliases = []mcdata.Alias{medics}, []mcdata.Alias{medics}
		c.Service.AdHocPreconfiguredGroup = mt.Fire
	})
}

func TestLeavingRejoiningAndRelease(t *testing.T) {
	bothWays(t, func(c *crew) {
		hers, his, carols := c.chats(both)
		rejoin := func(s sds.Session) mcdata.Action {
			return sds.Invitation{AdHoc: mcdata.AdHoc{Rejoin: s.Identity}}.Start
		}
		c.ends(c.bob, adhoc.Release(his.Dialog)) // he may not, and so only leaves
		require.ErrorContains(t, c.Client(mt.Dave).Do(rejoin(his)), "404 Not Found: 142", "the identity is bob's")

		require.NoError(t, c.bob.Do(rejoin(his)))
		his = mt.Hears[sds.SessionStarted](c.bob).Session
		c.ends(c.alice, hers.Leave)
		require.NoError(t, c.alice.Do(rejoin(hers)))
		require.NoError(t, c.alice.Do(mt.Hears[sds.SessionStarted](c.alice).Session.Send(text("back"))))
		assert.Equal(t, hers.Group, mt.Hears[sds.Received](c.bob).Group)
		mt.Hears[sds.Received](c.carol)

		c.ends(c.carol, adhoc.Release(carols.Dialog), c.alice, c.bob)
		require.ErrorContains(t, c.bob.Do(rejoin(his)), "404 Not Found: 137")
	}, func(c *site.Config) {
		c.Users[carol].Profile.Allow = append(c.Users[carol].Profile.Allow, mcdata.AllowRelease)
	})
}

func TestAFile(t *testing.T) {
	bothWays(t, func(c *crew) {
		plan := fd.File{AdHoc: both, WantsCompletion: true, Metadata: file.Metadata{Selector: file.Selector{Name: "plan", Size: 4, HasSize: true}}}
		require.NoError(t, c.alice.Do(plan.SendOverMedia(mt.Stream("plan"))))
		offer := mt.Hears[fd.Offer](c.bob)
		assert.EqualValues(t, 4, mt.Hears[fd.Arriving](c.bob).Offer.Metadata.Size)
		require.NoError(t, c.bob.Do(offer.Complete))
		assert.Equal(t, tlv.DownloadCompleted, mt.Hears[fd.Report](c.alice).Disposition)
		assert.Empty(t, c.alice.Told, "carol was refused")
		assert.Empty(t, c.carol.Told)
	}, without(carol, mcdata.AllowAdHocParticipation))
}

func TestRefusalsReachTheCaller(t *testing.T) {
	bothWays(t, func(c *crew) {
		require.ErrorContains(t, c.alice.Do(sds.Invitation{AdHoc: mcdata.AdHoc{Users: []mcdata.UserID{mt.Carol}}}.Start), "403 Forbidden: 241")
		require.ErrorContains(t, c.alice.Do(sds.Invitation{AdHoc: mcdata.AdHoc{AlertGroup: mt.Fire}}.Start), "403 Forbidden: 240")
		require.ErrorContains(t, c.alice.Do(sds.Invitation{AdHoc: both, Urgency: mcdata.Emergency}.Start), "403 Forbidden: 233")
		require.ErrorContains(t, c.alice.Do(sds.Invitation{AdHoc: mcdata.AdHoc{Criteria: []mcdata.Criterion{"a,b"}}}.Start), "holds a comma")
	}, without(carol, mcdata.AllowAdHocParticipation))
}

func TestNobodyPicksUp(t *testing.T) {
	bothWays(t, func(c *crew) {
		c.Intercept = func(req *sip.Request) *sip.Response {
			if req.IsInvite() && req.Recipient.User == "carol" {
				return sip.NewResponseFromRequest(req, 180, "Ringing", nil)
			}
			return nil
		}
		result := c.alice.Start(sds.Invitation{AdHoc: mcdata.AdHoc{Users: []mcdata.UserID{mt.Carol}}}.Start)
		c.Wait(24 * time.Second)
		require.ErrorIs(t, result(), mt.ErrPending)
		if c.Wait(7 * time.Second); c.refers { // Timer F is 32 s
			require.ErrorContains(t, result(), "480")
		}
		c.Wait(time.Minute)
		require.ErrorAs(t, result(), new(*mcdata.Rejection))
	})
}

func TestTheMembersCannotBeChanged(t *testing.T) {
	bothWays(t, func(c *crew) {
		hers, _, _ := c.chats(both)
		c.Intercept = func(req *sip.Request) *sip.Response {
			if read := pt.Reread(t, req); req.IsInvite() && read.Body.First(mime.TypeResourceLists) == nil {
				contentType, body, err := mime.Encode(append(read.Body.Parts, resourcelists.List{{URI: resourcelists.URI(mt.Dave)}}.Part())...)
				require.NoError(t, err)
				req.RemoveHeader("Content-Type")
				sipmsg.SetBody(req, contentType, body)
			}
			return nil
		}
		require.ErrorContains(t, c.alice.Do(session.ChangeUrgency(hers.Dialog, mcdata.Emergency)), "403 Forbidden: 243")
		c.Intercept = nil
		require.NoError(t, c.alice.Do(adhoc.Release(hers.Dialog)))
	}, func(c *site.Config) {
		c.Users[alice].Profile.Allow = append(c.Users[alice].Profile.Allow, mcdata.AllowAdHocEmergency)
	})
}
