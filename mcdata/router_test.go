package mcdata_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const anyone = mcdata.FromCore | mcdata.FromPeer

func handle(t *testing.T, roles mcdata.Role, req *sip.Request, from mcdata.Source, edits ...func(*site.Config)) mcdata.Outcome {
	t.Helper()
	env := mt.Env(edits...)
	env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob)}
	out, err := mcdata.NewRouter(roles, sds.Routes()).Handle(t.Context(), req, from, env)
	require.NoError(t, err)
	return out
}

func TestRouterPicksTheProcedure(t *testing.T) {
	for role, want := range map[mcdata.Role][2]mcdata.Clause{
		mcdata.RoleOriginating: {"9.2.2.3.1", "12.2.2.1"},
		mcdata.RoleControlling: {"9.2.2.4.2", "12.2.3"},
		mcdata.RoleTerminating: {"9.2.2.3.2", "12.2.2.2"},
		mcdata.RoleClient:      {"9.2.2.2.2", "12.2.1.2"},
	} {
		for i, req := range []*sip.Request{mt.GroupSDS(mt.At(role)), mt.Notification(tlv.Read, mt.At(role))} {
			assert.Equal(t, want[i], handle(t, mcdata.RoleServer|mcdata.RoleClient, req, anyone).Step.Clause)
			mt.Rejected(t, handle(t, mcdata.RoleServer&^role, req, anyone), 404, 0)
		}
	}
}

func TestRouterRefusesWhatNoProcedureTakes(t *testing.T) {
	out := handle(t, mcdata.RoleServer, mt.GroupSDS(mt.Info(func(p *info.Params) { p.RequestType = "group-telepathy" })), anyone)
	mt.Rejected(t, out, 403, 0)
	assert.Contains(t, out.Rejection.Cause, "group-telepathy")

	req := mt.GroupSDS()
	req.Method = sip.SUBSCRIBE
	out = handle(t, mcdata.RoleServer, req, anyone)
	mt.Rejected(t, out, 405, 0)
	assert.Contains(t, out.Response.GetHeader("Allow").Value(), "MESSAGE")
	req.Method = sip.ACK
	assert.Nil(t, handle(t, mcdata.RoleServer, req, anyone).Response)
}

func TestWhoseWordCounts(t *testing.T) {
	originating := mt.GroupSDS(mt.At(mcdata.RoleOriginating))
	mt.Forwarded(t, handle(t, mcdata.RoleServer, originating, mcdata.FromCore), mt.Controlling)
	mt.Rejected(t, handle(t, mcdata.RoleServer, originating, mcdata.FromPeer), 404, 141)
	for _, role := range []mcdata.Role{mcdata.RoleControlling, mcdata.RoleTerminating} {
		mt.Rejected(t, handle(t, mcdata.RoleServer, mt.GroupSDS(mt.At(role)), mcdata.FromCore), 403, 0)
		assert.Nil(t, handle(t, mcdata.RoleServer, mt.GroupSDS(mt.At(role)), mcdata.FromPeer).Rejection)
	}
	mt.Rejected(t, handle(t, mcdata.RoleClient, mt.GroupSDS(mt.At(mcdata.RoleClient)), 0), 403, 0)
}

func TestClientBelievesOnlyItsServers(t *testing.T) {
	const other = "sip:other@mcx.example"
	req := mt.GroupSDS(mt.At(mcdata.RoleClient), mt.Header("P-Asserted-Identity", "<tel:+15550100>, <"+other+">"))
	for status, clients := range map[int][]mcdata.Client{403: {{}}, 200: {{Servers: []mcdata.PSI{other}}, {BelieveAnyone: true}}} {
		for _, client := range clients {
			env := mt.Env()
			env.Client = client
			env.Client.User = mt.Bob
			out, err := mcdata.NewRouter(mcdata.RoleClient, sds.Routes()).Handle(t.Context(), req, anyone, env)
			require.NoError(t, err)
			assert.Equal(t, status, out.Response.StatusCode)
		}
	}
}

func TestOnePSIForBothDirections(t *testing.T) {
	shared := func(c *site.Config) { c.PSI.Terminating = "" }
	onward := handle(t, mcdata.RoleServer, mt.OneToOneSDS(), anyone, shared).Requests[0]
	require.Equal(t, string(mt.Participating), onward.Recipient.String())
	mt.Forwarded(t, handle(t, mcdata.RoleServer, onward, mcdata.FromPeer, shared), mt.PublicID(mt.Bob))
	mt.Rejected(t, handle(t, mcdata.RoleServer, onward, mcdata.FromCore, shared), 403, 0)

	// A client's request that looks like a controlling function's is still a client's.
	lookalike := mt.OneToOneSDS(mt.At(mcdata.RoleOriginating), mt.Info(func(p *info.Params) { p.CallingUser, p.RequestURI = "sip:carol@mcx.example", "sip:bob@mcx.example" }))
	mt.Forwarded(t, handle(t, mcdata.RoleServer, lookalike, anyone, shared), mt.Controlling)
}
