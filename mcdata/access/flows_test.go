package access_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/sds"
)

func TestFromUnknownToDeliveredAndBack(t *testing.T) {
	n := network(t)
	p, bob := n.Client(mt.Dave), n.Client(mt.Bob)
	require.ErrorContains(t, p.Do(toGroup(police)), "404 Not Found: 141")
	signedOn(t, n)
	require.ErrorContains(t, p.Do(toGroup(police)), "403 Forbidden: 120")
	require.NoError(t, p.Do(access.Affiliate(police, closed, "sip:none@mcx.example")))
	assert.Equal(t, []string{"police:affiliating closed:affiliating none:affiliating", "police:affiliated"}, heard(p))

	require.NoError(t, p.Do(toGroup(police)))
	assert.Equal(t, mt.Dave, mt.Hears[sds.Received](bob).From)
	require.NoError(t, bob.Do(toGroup(police)))
	assert.Equal(t, mt.Bob, mt.Hears[sds.Received](p).From)

	require.NoError(t, p.Do(access.SignOff))
	assert.Equal(t, []string{"ended"}, heard(p))
	require.ErrorContains(t, p.Do(toGroup(police)), "404 Not Found: 141")
	require.ErrorContains(t, bob.Do(toGroup(police)), "403 Forbidden: 198")
	assert.Zero(t, n.Server.Env.State.(*store.Memory).Len(), "nothing is left of him")
	n.Wait(time.Minute)
	n.AtRest()
}

func TestImplicitGroupsAndN2(t *testing.T) {
	n := network(t, func(c *site.Config) {
		p := &c.Users[dave].Profile
		p.MaxAffiliations, p.ImplicitGroups = mcdata.AtMost(2), []mcdata.GroupID{medics}
	})
	p := signedOn(t, n)
	require.NoError(t, p.Do(toGroup(medics)))
	require.NoError(t, p.Do(access.Affiliate(police, mt.Fire, medics)))
	assert.Equal(t, "medics:affiliated police:affiliated", heard(p)[1], "what he has keeps its place")
	require.NoError(t, p.Do(access.Affiliate(police, mt.Fire)))
	assert.Equal(t, []string{"medics:deaffiliating police:affiliated fire:affiliating", "police:affiliated fire:affiliated"}, heard(p))
	require.ErrorContains(t, p.Do(toGroup(medics)), "120")
	require.ErrorContains(t, p.Do(alert.Raise{Group: medics}.Send), "486 Busy Here: 102")
}

func TestEachClientHasItsOwnGroups(t *testing.T) {
	n := network(t)
	p := n.Client(mt.Dave)
	as := func(client mcdata.ClientID, action mcdata.Action) error {
		p.Env.Client.ID = client
		return p.Do(action)
	}
	for client, groups := range map[mcdata.ClientID][]mcdata.GroupID{"radio": {police, medics}, "tablet": {police}} {
		require.NoError(t, as(client, access.SignOn(token(mt.Dave))))
		require.NoError(t, as(client, access.Affiliate(groups...)))
	}
	require.ErrorContains(t, as("tablet", toGroup(medics)), "120")
	require.NoError(t, as("radio", toGroup(medics)))
	require.NoError(t, as("radio", access.SignOff))
	require.NoError(t, as("tablet", toGroup(police)))
	require.NoError(t, as("radio", access.SignOn(token(mt.Dave))))
	require.ErrorContains(t, as("radio", toGroup(police)), "120")
}

func TestAUserCanWithdrawFromThePolicysGroup(t *testing.T) {
	n := network(t)
	alice, bob := n.Client(mt.Alice), n.Client(mt.Bob)
	require.NoError(t, alice.Do(access.Subscribe))
	require.NoError(t, alice.Do(access.Affiliate()))
	assert.Equal(t, []string{"fire:affiliated", "fire:deaffiliating", ""}, heard(alice))
	require.ErrorContains(t, alice.Do(toGroup(mt.Fire)), "120")
	require.NoError(t, bob.Do(toGroup(mt.Fire)))
	assert.Empty(t, alice.Told)
	require.NoError(t, alice.Do(access.Affiliate(mt.Fire)))
	assert.Equal(t, []string{"fire:affiliating", "fire:affiliated"}, heard(alice))
	require.NoError(t, alice.Do(toGroup(mt.Fire)))
}

func TestARefusalAlsoEndsWhatTheOwnerHadGranted(t *testing.T) {
	n := network(t)
	p, groups := signedOn(t, n), n.Server.Env.Groups
	require.NoError(t, p.Do(access.Affiliate(mt.Fire)))
	first := p.Env.Client.ID
	p.Env.Client.ID, n.Server.Env.Groups = "tablet", mt.Env(pt.WithoutMember(mt.Dave)).Groups
	require.NoError(t, p.Do(access.SignOn(token(mt.Dave))))
	require.NoError(t, p.Do(access.Affiliate(mt.Fire)))
	p.Env.Client.ID, n.Server.Env.Groups = first, groups
	require.ErrorContains(t, p.Do(toGroup(mt.Fire)), "120")
}

func TestAnOwnerThatIsDownIsToldAgain(t *testing.T) {
	n := network(t)
	p, tries := signedOn(t, n), 0
	n.Intercept = func(req *sip.Request) *sip.Response {
		if req.Recipient.User != "controlling" {
			return nil
		}
		tries++
		return sip.NewResponseFromRequest(req, 503, "Down", nil)
	}
	require.NoError(t, p.Do(access.Affiliate(police)))
	n.Wait(2 * time.Minute)
	assert.Equal(t, []string{"police:affiliating"}, heard(p))
	assert.Equal(t, 6, tries, "at 0, 2, 6, 14, 30 and 62 seconds")
	n.Intercept = nil
	n.Wait(time.Minute)
	assert.Equal(t, []string{"police:affiliated"}, heard(p))
	require.NoError(t, p.Do(toGroup(police)))
}

// Whatever is late, lost or doubled between the two functions, the owner ends up with the client's last word.
func TestCrossingPublicationsSettle(t *testing.T) {
	for seed := range uint64(60) {
		n := network(t)
		p := signedOn(t, n)
		n.Disturb(seed, 0.3)
		for _, groups := range [][]mcdata.GroupID{{police}, {medics}, {police, medics}, {}, {medics}} {
			p.Start(access.Affiliate(groups...))
			n.Wait(10 * time.Millisecond)
		}
		n.Wait(10 * time.Minute)
		n.Disturb(seed, 0)
		n.Wait(2 * time.Minute)
		p.Told = nil
		require.NoError(t, p.Do(access.Subscribe))
		n.Wait(time.Second)
		state := mt.Hears[access.AffiliationsChanged](p)
		require.True(t, state.Settled(), "seed %d", seed)
		for _, id := range []mcdata.GroupID{police, medics} {
			listed := false
			for _, g := range state.Groups {
				listed = listed || g.Group == id
			}
			require.Equal(t, listed, p.Do(toGroup(id)) == nil, "seed %d, %s", seed, id)
		}
	}
}

func TestALateAffiliateGetsTheOutstandingAlert(t *testing.T) {
	n := network(t)
	require.NoError(t, n.Client(mt.Bob).Do(alert.Raise{Group: police}.Send))
	p := n.Client(mt.Dave)
	require.NoError(t, p.Do(access.SignOn(token(mt.Dave))))
	for range 2 {
		require.NoError(t, p.Do(access.Affiliate(police)))
	}
	assert.Equal(t, mt.Bob, mt.Hears[alert.Raised](p).From)
	assert.Empty(t, p.Told)
}

func TestAnAlertsAffiliationIsNotifiedAndCanBeLeft(t *testing.T) {
	n := network(t)
	p := signedOn(t, n)
	require.NoError(t, p.Do(alert.Raise{Group: police}.Send))
	p.Told = slices.DeleteFunc(p.Told, func(i mcdata.Indication) bool { _, is := i.(access.AffiliationsChanged); return !is })
	assert.Equal(t, []string{"police:affiliated"}, heard(p))
	require.NoError(t, p.Do(access.Affiliate()))
	require.ErrorContains(t, p.Do(toGroup(police)), "120")
}

func TestAnExpiredBindingTakesItsAffiliationsAlong(t *testing.T) {
	n := network(t)
	n.Intercept = func(req *sip.Request) *sip.Response {
		if header(req, "Event") == "poc-settings" {
			req.ReplaceHeader(sip.NewHeader("Expires", "60"))
		}
		return nil
	}
	p, bob := signedOn(t, n), n.Client(mt.Bob)
	require.NoError(t, p.Do(access.Affiliate(police)))
	n.Wait(59 * time.Second)
	p.Told = nil
	n.Wait(time.Second)
	assert.Equal(t, []string{"ended"}, heard(p))
	require.ErrorContains(t, bob.Do(toGroup(police)), "198")
}

// forgetful is a client's state without its subscription.
type forgetful struct{ store.Reader }

func (f forgetful) Get(ctx context.Context, key store.Key) (store.Record, error) {
	if strings.Contains(string(key.Kind), "subscription") {
		return store.Record{}, nil
	}
	return f.Reader.Get(ctx, key)
}

func TestASubscriptionEnds(t *testing.T) {
	for name, end := range map[string]func(*mt.Party){
		"when asked":              func(p *mt.Party) { require.NoError(t, p.Do(access.Unsubscribe)) },
		"when nobody answers":     func(p *mt.Party) { p.Offline = true },
		"when the client forgets": func(p *mt.Party) { p.Env.State = forgetful{p.Env.State} },
	} {
		n := network(t)
		p := signedOn(t, n)
		end(p)
		require.NoError(t, p.Do(access.Affiliate(police)))
		n.Requests, p.Offline = nil, false
		require.NoError(t, p.Do(access.Affiliate(medics)))
		assert.Empty(t, p.Told, name)
		for _, req := range n.Requests {
			assert.NotEqual(t, sip.NOTIFY, req.Method, name)
		}
	}
}
