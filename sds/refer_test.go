package sds_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var inEmergency = mt.Indicators(info.True, info.Absent, info.False)

func referring(t info.RequestType) pt.Builder {
	return func(options ...mt.Option) *sip.Request { return mt.Refer(t, options...) }
}

func revoked(permission mcdata.Permission) func(*site.Config) {
	return func(c *site.Config) {
		c.Users[alice].Profile.Allow = slices.DeleteFunc(c.Users[alice].Profile.Allow, func(p mcdata.Permission) bool { return p == permission })
	}
}

func TestSetUpSteps(t *testing.T) {
	pt.Ladder{Clause: "18.3.2.2", Run: sds.OriginatingPreEstablish, Build: mt.PreEstablish, Faults: []pt.Fault{
		{Step: "2", Status: 404, Warning: 141, Site: func(c *site.Config) { c.Users[alice].Bindings = nil }},
		{Step: "2", Status: 403, Warning: 225, Site: func(c *site.Config) { c.Users[alice].PreEstablishedDenied = true }},
		{Step: "3", Status: 403, Warning: 226, Site: func(c *site.Config) { c.Sessions.NoResourceSharing = true }},
		{Step: "6", Status: 488, Request: []mt.Option{mt.Part(mime.TypeSDP)}},
		{Step: "7", Status: 500, Env: pt.Busy.Env},
	}}.Check(t)

	res := pt.Decide(t, routed, mt.PreEstablish(), mt.Env()).Response
	assert.Equal(t, []string{"<sip:participating@mcx.example>"}, pt.Headers(res, "P-Asserted-Identity"))
	assert.Contains(t, pt.Headers(res, "Supported")[0], "norefersub")
	assert.Regexp(t, `^<sip:session-\w+@`, pt.Headers(res, "Contact")[0])
	assert.Contains(t, string(res.Body()), "a=path:msrp://")
}

func TestReferSteps(t *testing.T) {
	unbound := pt.Fault{Step: "3", Status: 404, Warning: 141, Site: func(c *site.Config) { c.Users[alice].Bindings = nil }}
	noFunction := pt.Fault{Step: "7i", Status: 404, Warning: 142, Site: func(c *site.Config) { c.PSI.Controlling = "" }}
	urgent := []mt.Option{inEmergency}
	pt.Ladder{Clause: "9.2.5.2.2.1", Run: routed, Build: referring(info.OneToOneSDS), Faults: []pt.Fault{
		pt.Busy, unbound,
		{Step: "4i", Status: 403, Warning: 200, Site: revoked(mcdata.AllowTransmitData)},
		{Step: "4ii", Status: 403, Warning: 233, Site: revoked(mcdata.AllowPrivateEmergency), Request: urgent},
		{Step: "5", Status: 403, Warning: 145, Request: []mt.Option{mt.Part(mime.TypeResourceLists)}},
		{Step: "6", Status: 403, Warning: 229, Site: func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }},
		noFunction,
	}}.Check(t)
	pt.Ladder{Clause: "9.2.5.3.2.1", Run: sds.OriginatingRefer, Build: referring(info.GroupSDSSession), Faults: []pt.Fault{
		pt.Busy, unbound, {Step: "6", Status: 403, Warning: 233, Site: revoked(mcdata.AllowGroupEmergency), Request: urgent}, noFunction,
	}}.Check(t)
	for _, referTo := range [][]string{nil, {"<sip:bob@mcx.example>"}, {"<cid:other@ims.example>"}} {
		mt.Rejected(t, pt.Decide(t, routed, mt.Refer(info.OneToOneSDS, mt.Header("Refer-To", referTo...)), mt.Env()), 403, 145)
	}
}

func TestAReferBecomesAnInvite(t *testing.T) {
	notHers := mt.Info(func(p *info.Params) { p.Alias, p.CallingUser = "sip:chief@mcx.example", info.URI(mt.Bob) })
	out := pt.Decide(t, routed, mt.Refer(info.OneToOneSDS, notHers, mt.Header("Resource-Priority", "mcpttp.1")), mt.Env())
	mt.Answered(t, out, 200)
	assert.Equal(t, []string{"false"}, pt.Headers(out.Response, "Refer-Sub"))
	require.Len(t, out.Requests, 1)
	invite := pt.Reread(t, out.Requests[0])
	assert.Equal(t, "INVITE sip:controlling@mcx.example SIP/2.0", invite.SIP.StartLine())
	assert.Equal(t, &info.Params{RequestType: "one-to-one-sds", CallingUser: info.URI(mt.Alice)}, invite.Info)
	assert.Equal(t, []string{"mcpttp.1"}, pt.Headers(invite.SIP, "Resource-Priority"))
	assert.Contains(t, string(invite.Body.First(mime.TypeResourceLists).Data), `<entry uri="sip:bob@mcx.example"/>`)
	mt.SentTo(t, pt.Decide(t, routed, invite.SIP, mt.Env()), mt.Bob)

	// Clause 9.2.5.3.1.1 gives a session no offer.
	invite = pt.Reread(t, pt.Decide(t, routed, mt.Refer(info.GroupSDSSession, mt.Part(mime.TypeSDP)), mt.Env()).Requests[0])
	assert.Nil(t, invite.Body.First(mime.TypeResourceLists))
	mt.SentTo(t, pt.Decide(t, routed, invite.SIP, mt.Env()), mt.Bob, mt.Carol)
}

func TestTheImplicitSubscription(t *testing.T) {
	env := mt.Env()
	out := pt.Decide(t, routed, mt.Refer(info.OneToOneSDS, mt.Header("Supported")), env)
	assert.Empty(t, pt.Headers(out.Response, "Refer-Sub"))
	tag, _ := out.Response.To().Params.Get("tag")
	last := pt.Answered(t, out.Next, out.Requests[1], 403, env)
	for i, want := range []string{"SIP/2.0 100 Trying\r\nactive;", "SIP/2.0 403 Forbidden\r\nterminated;reason=noresource"} {
		notify := []*sip.Request{out.Requests[0], last.Requests[0]}[i]
		assert.Equal(t, "NOTIFY sip:caller@127.0.0.1:5070;transport=tcp SIP/2.0", notify.StartLine())
		assert.Contains(t, pt.Headers(notify, "From")[0], ";tag="+tag)
		assert.Equal(t, []string{"refer"}, pt.Headers(notify, "Event"))
		assert.True(t, strings.HasPrefix(string(notify.Body())+pt.Headers(notify, "Subscription-State")[0], want))
	}
}

func TestTheControllingFunctionRulesOnUrgency(t *testing.T) {
	const none, yes, no = info.Absent, info.True, info.False
	nothing := func(*site.Config) {}
	for _, c := range []struct {
		requestType             info.RequestType
		emergency, peril, alert info.Flag
		site                    func(*site.Config)
		want                    warning.Code
	}{
		{info.GroupSDS, yes, yes, no, nothing, 150},
		{info.GroupSDS, none, yes, yes, nothing, 150},
		{info.GroupSDS, yes, none, none, nothing, 150},
		{info.GroupSDS, no, none, yes, nothing, 150},
		{info.GroupSDS, yes, none, no, revoked(mcdata.AllowGroupEmergency), 233},
		{info.GroupSDSSession, yes, none, no, func(c *site.Config) { pt.Fire(c).EmergencyBarred = true }, 233},
		{info.OneToOneSDS, yes, none, yes, revoked(mcdata.AllowPrivateEmergency), 233},
		{info.GroupSDS, none, yes, none, revoked(mcdata.AllowImminentPeril), 236},
		{info.GroupSDS, none, yes, none, func(c *site.Config) { pt.Fire(c).ImminentPerilBarred = true }, 236},
	} {
		out := pt.Decide(t, routed, mt.Invite(c.requestType, mt.Indicators(c.emergency, c.peril, c.alert)), mt.Env(c.site))
		mt.Rejected(t, out, 403, c.want)
		assert.Contains(t, string(out.Response.Body()), map[warning.Code]string{233: "<emergency-ind>false<", 236: "<imminentperil-ind>false<"}[c.want])
	}

	env := mt.Env(func(c *site.Config) {
		c.Service.ResourcePriorities = mcdata.ResourcePriorities{Routine: "mcpttq.1", ImminentPeril: "mcpttq.2", Emergency: "mcpttq.3"}
	})
	for want, option := range map[string]mt.Option{"mcpttq.1": mt.Indicators(none, none, yes), "mcpttq.2": mt.Indicators(none, yes, none), "mcpttq.3": inEmergency} {
		invite := pt.Reread(t, pt.Decide(t, routed, mt.Invite(info.GroupSDS, option, mt.Header("Resource-Priority", want)), env).Requests[0])
		assert.Equal(t, []string{want}, pt.Headers(invite.SIP, "Resource-Priority"))
		assert.NotEqual(t, yes, invite.Info.Alert)
	}
	mt.Rejected(t, pt.Decide(t, routed, mt.Invite(info.GroupSDS, mt.Header("Resource-Priority", "dsn.flash, MCPTTQ.3")), env), 403, 0)
}
