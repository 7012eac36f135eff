package sipadapter_test

import (
	"net"
	"testing"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"

	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

// team is a server and three clients, whose every message takes the media plane.
type team struct {
	t                 *testing.T
	server            *sipadapter.Node
	address           string
	alice, bob, carol *member
}

type member struct {
	t *testing.T
	*sipadapter.Node
	told chan mcdata.Indication
}

// setUp varies a team.
type setUp struct {
	site           func(*site.Config)
	server, client func(*sipadapter.Config)
	wrap           func(net.Listener) net.Listener // for every SIP listener
}

func newTeam(t *testing.T, s setUp) *team {
	t.Helper()
	var listeners []net.Listener
	for i := range 4 {
		if listeners = append(listeners, listen(t)); s.wrap != nil {
			listeners[i] = s.wrap(listeners[i])
		}
	}
	configure := func(config sipadapter.Config, edit func(*sipadapter.Config), l net.Listener) *sipadapter.Node {
		if edit != nil {
			edit(&config)
		}
		config.Env.Local.SIP = mcdata.Address(l.Addr().String())
		node, _ := start(t, config)
		require.NoError(t, node.Accept(l))
		return node
	}
	env := func() *mcdata.Env {
		return liveEnv(func(c *site.Config) {
			c.Service.MaxSignallingSDS = mcdata.AtMost(0)
			for i := range 3 {
				c.Users[i].Bindings[0].Contact = mcdata.Address(listeners[i].Addr().String())
			}
			if s.site != nil {
				s.site(c)
			}
		})
	}
	all := &team{t: t, address: listeners[3].Addr().String()}
	all.server = configure(sipadapter.Config{Env: env()}, s.server, listeners[3])
	for i, m := range []**member{&all.alice, &all.bob, &all.carol} {
		user, told := []mcdata.UserID{mt.Alice, mt.Bob, mt.Carol}[i], make(chan mcdata.Indication, 1000)
		config := sipadapter.Config{
			Router: mcdata.NewRouter(mcdata.RoleClient, alert.Routes(), sds.Routes(), fd.Routes()), Env: env(), NextHop: hop(all.address),
			OnIndication: func(i mcdata.Indication) { told <- i },
		}
		config.Env.Client = mcdata.Client{User: user, PublicID: mt.PublicID(user), AssertIdentity: true}
		*m = &member{t, configure(config, s.client, listeners[i]), told}
	}
	return all
}

func (m *member) do(action mcdata.Action) {
	m.t.Helper()
	require.NoError(m.t, m.Do(m.t.Context(), action))
}

func hears[T mcdata.Indication](m *member) T {
	m.t.Helper()
	got := await(m.t, m.told)
	require.IsType(m.t, *new(T), got)
	return got.(T)
}

// chat starts a session in the group, and returns the three handles.
func (all *team) chat() (alice, bob, carol sds.Session) {
	all.t.Helper()
	all.alice.do(sds.Invitation{Group: mt.Fire}.Start)
	return hears[sds.SessionStarted](all.alice).Session, hears[sds.SessionStarted](all.bob).Session, hears[sds.SessionStarted](all.carol).Session
}

func (all *team) comesToRest() {
	all.t.Helper()
	comesToRest(all.t, all.server, all.alice.Node, all.bob.Node, all.carol.Node)
}

func comesToRest(t *testing.T, nodes ...*sipadapter.Node) {
	t.Helper()
	for i, node := range nodes {
		require.Eventually(t, func() bool { return node.InHand() == 0 }, patience, time.Millisecond, "node %d", i)
	}
}
