package adhoc_test

import (
	"bytes"
	"context"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/adhoc"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

const alice, bob, carol = 0, 1, 2 // indexes in mt.Config

var requestTypes = []info.RequestType{"adhoc-group-sds-session", "adhoc-group-fd-session"}

func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return mcdata.NewRouter(mcdata.RoleServer, adhoc.Routes()).Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

func of(build func(info.RequestType, ...mt.Option) *sip.Request, t info.RequestType) pt.Builder {
	return func(o ...mt.Option) *sip.Request { return build(t, o...) }
}

func without(user int, p mcdata.Permission) func(*site.Config) {
	return func(c *site.Config) {
		c.Users[user].Profile.Allow = slices.DeleteFunc(c.Users[user].Profile.Allow, func(q mcdata.Permission) bool { return p == q })
	}
}

func byCriteria(criteria string) mt.Option {
	return mt.Info(func(p *info.Params) { p.Criteria = criteria })
}

var (
	noList   = mt.Listing[mcdata.UserID]()
	forAlert = mt.Info(func(p *info.Params) { p.AlertGroup = info.True })
)

func TestOriginatingSteps(t *testing.T) {
	faults := []pt.Fault{
		pt.Busy,
		{Step: "3", Status: 404, Warning: 141, Site: func(c *site.Config) { c.Users[alice].Bindings[0].Expires = mt.Now() }},
		{Step: "4", Status: 403, Warning: 237, Site: func(c *site.Config) { c.Users[alice].AdHocDenied = true }},
		{Step: "6", Status: 404, Warning: 142, Site: func(c *site.Config) { c.PSI.Controlling = "" }},
		{Step: "7", Status: 403, Warning: 238, Site: without(alice, "adhoc-group-data-comn")},
	}
	for _, kind := range requestTypes {
		pt.Ladder{Clause: "24.3.2.1.1", Run: adhoc.OriginatingInvite, Build: pt.At(mcdata.RoleOriginating, of(mt.Invite, kind)), Faults: faults}.Check(t)
		pt.Ladder{Clause: "24.3.2.2.1", Run: adhoc.OriginatingRefer, Build: of(mt.Refer, kind), Faults: faults}.Check(t)
	}
	pt.Ladder{Clause: "9.2.2.3.1", Run: routed, Build: pt.At(mcdata.RoleOriginating, mt.AdHocSDS), Faults: faults}.Check(t)
}

func TestControllingSteps(t *testing.T) {
	faults := func(steps ...mcdata.StepNumber) []pt.Fault {
		return []pt.Fault{
			pt.Busy,
			{Step: steps[0], Status: 403, Warning: 238, Site: without(alice, "adhoc-group-data-comn")},
			{Step: steps[1], Status: 403, Warning: 239, Site: func(c *site.Config) { c.Service.AdHocSupported = false }},
			{Step: steps[2], Status: 403, Warning: 242, Site: func(c *site.Config) { c.Service.MaxAdHocParticipants = mcdata.AtMost(0) }},
			{Step: steps[3], Status: 403, Warning: 240, Request: []mt.Option{byCriteria("medic")}},
			{Step: steps[4], Status: 403, Warning: 145, Request: []mt.Option{mt.Info(func(p *info.Params) { p.CallToAlias = info.True })}},
		}
	}
	for _, kind := range requestTypes {
		pt.Ladder{Clause: "24.4.2.2", Run: adhoc.ControllingInvite, Build: of(mt.Invite, kind), Faults: faults("6", "7", "8", "9", "15b")}.Check(t)
	}
	pt.Ladder{Clause: "9.2.2.4.2", Run: adhoc.ControllingMessage, Build: mt.AdHocSDS, Faults: faults("6A", "6A", "6A", "6A", "6A")}.Check(t)
}

func TestTerminatingSteps(t *testing.T) {
	for _, kind := range requestTypes {
		pt.Ladder{Clause: "24.3.2.1.2", Run: adhoc.TerminatingInvite, Build: pt.At(mcdata.RoleTerminating, of(mt.Invite, kind)), Faults: []pt.Fault{
			pt.Busy,
			{Step: "2", Status: 403, Warning: 104, Request: []mt.Option{mt.Header("Contact", "<sip:focus@127.0.0.1>")}},
			{Step: "4", Status: 404, Site: func(c *site.Config) { c.Users[bob].Bindings = nil }},
			{Step: "5", Status: 403, Warning: 241, Site: without(bob, "adhoc-group-data-comn-participation")},
		}}.Check(t)
	}
	mt.Rejected(t, pt.Decide(t, routed, mt.AdHocSDS(mt.At(mcdata.RoleTerminating)), mt.Env(without(bob, mcdata.AllowAdHocParticipation))), 403, 241)
}

func TestWhoIsInvited(t *testing.T) {
	decide := func(env *mcdata.Env, o ...mt.Option) mcdata.Outcome {
		return pt.Decide(t, routed, mt.Invite(info.AdHocSDSSession, o...), env)
	}
	named := func(id mcdata.GroupID) mt.Option {
		return mt.Info(func(p *info.Params) { p.RequestURI = info.URI(id) })
	}
	mt.SentTo(t, decide(mt.Env(), mt.Listing(mt.Bob, mt.Alice, "sip:bob@MCX.example", mt.Dave)), mt.Bob, mt.Dave)
	mt.SentTo(t, decide(mt.Env(), noList, byCriteria(" MEDIC, ")), mt.Bob, mt.Carol)

	out := decide(mt.Env(), noList, forAlert, named(mt.Incident))
	mt.SentTo(t, out, mt.Bob, mt.Carol)
	assert.EqualValues(t, mt.Incident, pt.Reread(t, out.Requests[0]).Info.CallingGroup)

	out = decide(mt.Env(), mt.From(mt.Bob), mt.Listing(mt.Commander), mt.Info(func(p *info.Params) { p.CallToAlias = info.True }))
	mt.SentTo(t, out, mt.Alice)
	assert.EqualValues(t, mt.Commander, pt.Reread(t, out.Requests[0]).Info.CalledAlias)

	for _, nobody := range [][]mt.Option{
		{noList}, {mt.Listing(mt.Alice)}, {noList, byCriteria("medic,pilot")},
		{noList, forAlert}, {noList, forAlert, named(mt.Fire)}, {noList, forAlert, named(mt.Incident), mt.From(mt.Dave)},
	} {
		mt.Rejected(t, decide(mt.Env(), nobody...), 403, 240)
	}
	mt.Rejected(t, decide(mt.Env(func(c *site.Config) { c.Service.MaxAdHocParticipants = mcdata.AtMost(1) }), noList, byCriteria("medic")), 403, 242)
}

func TestWhatTheParticipatingFunctionSends(t *testing.T) {
	for _, build := range []pt.Builder{pt.At(mcdata.RoleOriginating, of(mt.Invite, info.AdHocFD)), of(mt.Refer, info.AdHocFD)} {
		for user, wantAlias := range map[mcdata.UserID]mcdata.Alias{mt.Alice: mt.Commander, mt.Carol: ""} {
			req := build(mt.From(user), mt.Header("Resource-Priority", "mcpttq.3"), mt.Info(func(p *info.Params) {
				p.Alias, p.CallingUser, p.Preconfigured = info.URI(mt.Commander), info.URI(mt.Dave), info.URI(mt.Fire)
			}))
			out := pt.Decide(t, routed, req, mt.Env())
			mt.Forwarded(t, out, mt.Controlling)
			sent := pt.Reread(t, out.Requests[0])
			assert.Equal(t, &info.Params{RequestType: "adhoc-group-fd-session", CallingUser: info.URI(user), Alias: info.URI(wantAlias)}, sent.Info)
			for name, want := range map[string]string{
				"P-Asserted-Identity": "<sip:participating@mcx.example>", "P-Asserted-Service": "urn:urn-7:3gpp-service.ims.icsi.mcdata.fd",
				"Resource-Priority": "mcpttq.3", "Session-Expires": "1800",
			} {
				assert.Equal(t, []string{want}, pt.Headers(sent.SIP, name))
			}
			assert.NotNil(t, sent.Body.First(mime.TypeResourceLists))
			assert.NotNil(t, sent.Body.First(mime.TypeSignalling))
		}
	}
}

func TestAReferForAnAlertsGroup(t *testing.T) {
	out := pt.Decide(t, routed, mt.Refer(info.AdHocSDSSession, mt.Listing(mt.Incident), forAlert), mt.Env())
	sent := pt.Reread(t, out.Requests[0])
	assert.EqualValues(t, mt.Incident, sent.Info.RequestURI)
	assert.Nil(t, sent.Body.First(mime.TypeResourceLists))
}

func TestWhatTheControllingFunctionSends(t *testing.T) {
	env := mt.Env(func(c *site.Config) {
		c.Service.AdHocPreconfiguredGroup, c.Service.AutoReceive = mt.Fire, mcdata.AtMost(1000)
	})
	for _, endToEnd := range []bool{false, true} {
		out := pt.Decide(t, routed, mt.Invite(info.AdHocFD, mt.Header("P-Asserted-Identity", "<sip:participating@mcx.example>"),
			mt.FileSignalling(func(s *tlv.FDSignalling) { s.Mandatory = false }), mt.Size(map[bool]int{true: 1000, false: 1001}[endToEnd]),
			mt.Info(func(p *info.Params) { p.EndToEnd = map[bool]info.Flag{true: info.True}[endToEnd] })), env)
		mt.Forwarded(t, out, mt.Terminating)
		sent := pt.Reread(t, out.Requests[0])
		assert.Equal(t, []string{"<sip:alice@ims.example>"}, pt.Headers(sent.SIP, "Referred-By"))
		assert.Equal(t, []string{"<sip:controlling@mcx.example>"}, pt.Headers(sent.SIP, "P-Asserted-Identity"))
		assert.Equal(t, []string{"1800"}, pt.Headers(sent.SIP, "Session-Expires"))
		assert.Regexp(t, `\+g.3gpp.mcdata.fd;.*icsi.mcdata.fd";isfocus`, pt.Headers(sent.SIP, "Contact")[0])
		assert.Len(t, pt.Headers(sent.SIP, "Accept-Contact"), 2)
		assert.Regexp(t, `^sip:.+@mcx.example$`, sent.Info.CallingGroup)
		assert.Equal(t, endToEnd, sent.Info.Preconfigured == info.URI(mt.Fire))
		assert.Nil(t, sent.Body.First(mime.TypeResourceLists), "the invitees do not learn of each other")
		signalling, err := tlv.ParseFDSignalling(sent.Body.First(mime.TypeSignalling).Data)
		require.NoError(t, err)
		assert.Equal(t, endToEnd, signalling.Mandatory, "up to the auto-receive size")
	}
}

func TestWhatCannotBeGrantedIsRefused(t *testing.T) {
	emergency := mt.Parts(func(parts []mime.Part) []mime.Part {
		p := (&mime.Body{Parts: parts}).First(mime.TypeInfo)
		p.Data = bytes.Replace(p.Data, []byte("</mcdata-Params>"), []byte("<anyExt><adhoc-emergency-ind>true</adhoc-emergency-ind></anyExt></mcdata-Params>"), 1)
		return parts
	})
	mt.Rejected(t, pt.Decide(t, routed, mt.Invite(info.AdHocSDSSession, emergency), mt.Env()), 403, 233)
	mt.Rejected(t, pt.Decide(t, routed, mt.Invite(info.AdHocSDSSession, mt.Info(func(p *info.Params) { p.EndToEnd = info.True })), mt.Env()), 403, 0)
	atVideo := mt.Invite(info.AdHocSDSSession)
	atVideo.Recipient.User = "video-controlling"
	mt.Rejected(t, pt.Decide(t, routed, atVideo, mt.Env()), 403, 0)
}

func FuzzRouter(f *testing.F) {
	pt.FuzzRouter(f, mt.Env(), adhoc.Routes(), mt.AdHocSDS, of(mt.Invite, info.AdHocFD), of(mt.Invite, info.AdHocSDSSession), of(mt.Refer, info.AdHocSDSSession))
}
