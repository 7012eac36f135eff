package sipadapter_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// stuck is a Groups that never answers for one group.
type stuck struct {
	mcdata.Groups
	slow *gate
}

const slowGroup mcdata.GroupID = "sip:slow@mcx.example"

func (s stuck) Group(ctx context.Context, id mcdata.GroupID) (mcdata.Group, error) {
	if id == slowGroup {
		return s.slow.Group(ctx, id)
	}
	return s.Groups.Group(ctx, id)
}

func TestAFullNodeStillTakesAlertsAndEmergencies(t *testing.T) {
	for _, full := range []string{"requests", "onward", "dialogs"} {
		t.Run(full, func(t *testing.T) {
			next, delivered := sink(t, listen(t), 0)
			env := liveEnv(func(c *site.Config) { c.Users[2].Profile.Allow = []mcdata.Permission{mcdata.AllowTransmitData} })
			groups := env.Groups
			slow := gated(env)
			env.Groups = stuck{groups, slow}
			config := map[string]sipadapter.Config{"requests": {MaxRequests: 20}, "onward": {MaxOnward: 1}, "dialogs": {MaxDialogs: 1}}[full]
			config.Env, config.NextHop = env, next
			_, address := start(t, config)
			if full == "requests" {
				for range 18 {
					dial(t, "tcp", address).send(mt.GroupSDS(fromClient, mt.InGroup(slowGroup)).String())
					await(t, slow.entered)
				}
			} else {
				dial(t, "tcp", address).send(mt.Invite(info.OneToOneSDS, fromClient, mt.Indicators(info.True, info.Absent, info.False)).String())
				ringing := await(t, delivered)
				ringing.reply(180) // so that it is not given up as silent
			}
			emergency := mt.Indicators(info.True, info.Absent, info.False)
			p := dial(t, "tcp", address)
			for _, refused := range []*sip.Request{mt.Invite(info.OneToOneSDS, fromClient), mt.Invite(info.OneToOneSDS, fromClient, emergency, mt.From(mt.Carol))} {
				p.send(refused.String())
				assert.Equal(t, 500, p.final().status())
			}
			assert.Equal(t, 200, p.ask(mt.Alert(fromClient)).status())
			for range 3 {
				assert.Contains(t, await(t, delivered).body, "alert-ind")
			}
			p.send(mt.Invite(info.OneToOneSDS, fromClient, emergency).String())
			assert.Contains(t, await(t, delivered).body, "<emergency-ind>true<")
		})
	}
}

func TestPreEstablishedSessionsOnSockets(t *testing.T) {
	for _, inPath := range []bool{false, true} {
		all := newTeam(t, setUp{site: func(c *site.Config) { c.Sessions.RelayMedia = inPath }})
		all.alice.do(sds.PreEstablish)
		all.bob.do(sds.PreEstablish)
		hers, his := hears[session.PreEstablished](all.alice), hears[session.PreEstablished](all.bob)
		for i := range 20 {
			text := fmt.Sprint("message ", i)
			all.alice.do(sds.Message{To: mt.Bob, Payloads: []tlv.Payload{tlv.Text(text)}}.Send)
			require.Equal(t, text, hears[sds.Received](all.bob).Text())
		}
		all.alice.do(hers.Release)
		all.bob.do(his.Release)
		all.comesToRest()
	}
}

func TestShutdownReleasesPreEstablishedSessions(t *testing.T) {
	all := newTeam(t, setUp{})
	for _, m := range []*member{all.alice, all.bob} {
		m.do(sds.PreEstablish)
		hears[session.PreEstablished](m)
	}
	all.chat()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, all.server.Shutdown(ctx))
	comesToRest(t, all.alice.Node, all.bob.Node, all.carol.Node)
}
