package sds_test

import (
	"slices"
	"strings"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

func inviting(kind info.RequestType) pt.Builder {
	return func(options ...mt.Option) *sip.Request { return mt.Invite(kind, options...) }
}

// numbered gives faults that several clauses share the steps of one.
func numbered(steps string, faults ...pt.Fault) []pt.Fault {
	faults = slices.Clone(faults)
	for i, step := range strings.Fields(steps) {
		faults[i].Step = mcdata.StepNumber(step)
	}
	return faults
}

func inGroup(status mcdata.Status, code warning.Code, edit func(*mcdata.Group)) pt.Fault {
	return pt.Fault{Status: status, Warning: code, Site: func(c *site.Config) { edit(pt.Fire(c)) }}
}

var (
	noOffer   = pt.Fault{Status: 488, Request: []mt.Option{mt.Part(mime.TypeSDP)}}
	noTags    = pt.Fault{Status: 403, Request: []mt.Option{mt.Header("Accept-Contact", "*;+g.3gpp.mcdata.sds;require;explicit")}}
	tooBrief  = pt.Fault{Status: 422, Request: []mt.Option{mt.Header("Session-Expires", "89")}}
	noCaller  = pt.Fault{Status: 400, Request: []mt.Option{mt.Info(func(p *info.Params) { p.CallingUser = "" })}}
	noGroup   = pt.Fault{Status: 404, Warning: 113, Request: []mt.Option{mt.InGroup("sip:police@mcx.example")}}
	notMember = pt.Fault{Status: 403, Warning: 116, Site: pt.WithoutMember(mt.Alice)}
	away      = pt.Fault{Status: 403, Warning: 120, Site: pt.Unaffiliated(mt.Alice)}
	nobody    = pt.Fault{Status: 403, Warning: 198, Site: pt.Unaffiliated(mt.Bob, mt.Carol)}

	preconfigured = inGroup(403, 167, func(g *mcdata.Group) { g.PreconfiguredOnly = true })
	disabled      = inGroup(403, 115, func(g *mcdata.Group) { g.Disabled = true })
	regrouped     = inGroup(403, 148, func(g *mcdata.Group) { g.Regrouped = true })
	barred        = inGroup(403, 206, func(g *mcdata.Group) { g.SDSBarred = true })
	unsupported   = inGroup(488, 207, func(g *mcdata.Group) { g.Services = nil })
)

func muted(code warning.Code) pt.Fault {
	return inGroup(403, code, func(g *mcdata.Group) { g.Members[alice].MayTransmit = false })
}

func TestControllingInviteSteps(t *testing.T) {
	// An unknown group cannot be a preconfigured one, so those two are not paired.
	pt.Ladder{Clause: "9.2.3.4.4", Run: sds.ControllingInvite, Build: inviting(info.GroupSDS), Faults: numbered("1 1A 2 3 5 6 7b 7b1 7c 7d 7e 7f 7g 7i",
		pt.Busy, preconfigured, noOffer, noTags, tooBrief, noCaller, disabled, regrouped, notMember, barred, unsupported, muted(201), away, nobody)}.Check(t)
	pt.Ladder{Clause: "9.2.3.4.4", Run: sds.ControllingInvite, Build: inviting(info.GroupSDS), Faults: numbered("2 3 7a 7b", noOffer, noTags, noGroup, disabled)}.Check(t)
	pt.Ladder{Clause: "9.2.4.4.4", Run: sds.ControllingInvite, Build: inviting(info.GroupSDSSession), Faults: numbered("1 2 3 6 7 8a 8b 8b1 8b2 8c 8d 8e 8f 8g 8i",
		pt.Busy, noOffer, noTags, tooBrief, noCaller, noGroup, disabled, preconfigured, regrouped, notMember, barred, unsupported, muted(222), away, nobody)}.Check(t)

	oneToOne := []pt.Fault{pt.Busy, noOffer, noTags, {Status: 403, Warning: 204, Request: []mt.Option{twoEntries}}, {Status: 403, Warning: 145, Request: []mt.Option{toAlias}}}
	pt.Ladder{Clause: "9.2.3.4.4", Run: sds.ControllingInvite, Build: inviting(info.OneToOneSDS), Faults: numbered("1 2 3 6a 6b", oneToOne...)}.Check(t)
	pt.Ladder{Clause: "9.2.4.4.4", Run: sds.ControllingInvite, Build: inviting(info.OneToOneSDSSession), Faults: numbered("1 2 3 7a 7b", oneToOne...)}.Check(t)
	mt.Rejected(t, pt.Decide(t, routed, mt.Invite(info.OneToOneSDS, mt.Part(mime.TypeResourceLists)), mt.Env()), 403, 204)
	mt.SentTo(t, pt.Decide(t, routed, mt.Invite(info.GroupSDS), mt.Env()), mt.Bob, mt.Carol)
}

func TestFailedEarlyLookUpLetsNoPreconfiguredGroupThrough(t *testing.T) {
	env := (&pt.Flaky{Inner: *mt.Env(preconfigured.Site), FailAt: 1, Err: pt.ErrDown}).Env()
	mt.Rejected(t, pt.Decide(t, routed, mt.Invite(info.GroupSDS), env), 403, 167)
}

func TestParticipatingInviteSteps(t *testing.T) {
	for kind, c := range map[info.RequestType]struct {
		clause mcdata.Clause
		code   warning.Code
	}{info.OneToOneSDS: {"9.2.3", 200}, info.OneToOneSDSSession: {"9.2.4", 221}} {
		pt.Ladder{Clause: c.clause + ".3.3", Run: sds.OriginatingInvite, Build: pt.At(mcdata.RoleOriginating, inviting(kind)), Faults: numbered("1 3 5 7 7A 10 15",
			pt.Busy, unbound, pt.Fault{Status: 404, Warning: 142, Site: noControlling},
			pt.Fault{Status: 403, Warning: c.code, Site: func(c *site.Config) { c.Users[alice].Profile.Allow = nil }},
			pt.Fault{Status: 403, Warning: 229, Site: func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }},
			tooBrief, noOffer,
		)}.Check(t)
		pt.Ladder{Clause: c.clause + ".3.4", Run: sds.TerminatingInvite, Build: pt.At(mcdata.RoleTerminating, inviting(kind)), Faults: numbered("1 2 3 4 4A 6 13",
			pt.Busy, pt.Fault{Status: 403, Warning: 104, Request: []mt.Option{mt.Header("Contact", `"isfocus" <sip:isfocus@127.0.0.1>`)}}, noCaller,
			pt.Fault{Status: 404, Site: func(c *site.Config) { c.Users[bob].Bindings = nil }},
			pt.Fault{Status: 403, Warning: 230, Site: onlyFromCarol}, tooBrief, noOffer,
		)}.Check(t)
	}
}

func TestInvitedClientSteps(t *testing.T) {
	common := []pt.Fault{{Status: 480, Env: pt.Busy.Env}, {Status: 404, Request: []mt.Option{mt.To(mt.Carol)}}, noCaller, noOffer, tooBrief}
	asBob := func(_ *testing.T, env *mcdata.Env) { env.Client.User = mt.Bob }
	full := pt.Fault{Status: 480, Env: func(e *mcdata.Env) { e.Client.CanDeliver = func() bool { return false } }}
	declines := pt.Fault{Status: 480, Warning: 110, Env: func(e *mcdata.Env) {
		e.Client.AcceptsSession = func(from mcdata.UserID, group mcdata.GroupID) bool { return from != mt.Alice || group != mt.Fire }
	}}
	pt.Ladder{Clause: "9.2.3.2.4", Run: sds.ClientInvite, Build: pt.At(mcdata.RoleClient, inviting(info.GroupSDS)), Prepare: asBob, Faults: numbered("1 1 1 1 1 2", append(common, full)...)}.Check(t)
	pt.Ladder{Clause: "9.2.4.2.4", Run: sds.ClientInvite, Build: pt.At(mcdata.RoleClient, inviting(info.GroupSDSSession)), Prepare: asBob, Faults: numbered("1 1 1 1 1 2", append(common, declines)...)}.Check(t)
}

func TestInvitesThatCanMakeNoSession(t *testing.T) {
	offer := func(edit ...string) mt.Option {
		return mt.Part(mime.TypeSDP, []byte(strings.NewReplacer(edit...).Replace(string(mt.Offer(msrp.SendOnly)))))
	}
	for want, option := range map[string]mt.Option{
		"488 no a=path":              offer("a=path", "a=way"),
		"488 no usable MSRP":         offer("message 7394 TCP/MSRP *", "audio 4 RTP/AVP 0"),
		"488 is recvonly":            offer("sendonly", "recvonly"),
		"488 accept-types":           offer("application/", "text/"),
		"488 TLS":                    offer("TCP/", "TCP/TLS/", "msrp:", "msrps:"),
		"400 x=value":                offer("v=0", "hello"),
		"400 more than one":          mt.Part(mime.TypeSDP, mt.Offer(msrp.SendOnly), mt.Offer(msrp.SendOnly)),
		"400 one Contact":            mt.Header("Contact"),
		"400 not a SIP URI":          mt.Header("Contact", "<tel:+1555>"),
		"400 Record-Route":           mt.Header("Record-Route", "<sip:>"),
		"400 no tag":                 mt.Header("From", "<sip:alice@ims.example>"),
		"400 Session-Expires":        mt.Header("Session-Expires", "soon"),
		"420 Unsupported: telepathy": mt.Header("Require", "timer, telepathy"),
		"422 Min-SE: 90":             mt.Header("Session-Expires", "89"),
		"481 Does Not Exist":         mt.Header("To", "<sip:controlling@mcx.example>;tag=gone"),
	} {
		out := pt.Decide(t, routed, mt.Invite(info.GroupSDS, option), mt.Env())
		require.NotNil(t, out.Rejection, want)
		assert.Contains(t, out.Response.StartLine(), want[:3], want)
		assert.Contains(t, out.Response.String(), want[4:])
		assert.Empty(t, out.Directives)
	}
	oneField := mt.Header("Accept-Contact", `*;g.3gpp.mcdata.sds;g.3gpp.icsi-ref="urn:x,urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"`)
	for _, option := range []mt.Option{oneField, mt.Header("Session-Expires"), mt.Header("Contact", "sip:alice@127.0.0.1;+g.3gpp.mcdata.sds"), offer("a=setup:actpass\r\n", "")} {
		mt.SentTo(t, pt.Decide(t, routed, mt.Invite(info.GroupSDS, option), mt.Env()), mt.Bob, mt.Carol)
	}
}

func TestAnotherImplementationsInviteReachesTheRecipient(t *testing.T) {
	req := shared.Request(t, "samples/cims-sds-media-invite.sip")
	req.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<sip:alice@ims.example>")) // as a SIP core would
	env := mt.Env(pt.Unaffiliated(mt.Carol), func(c *site.Config) {
		c.PSI.Participating, c.Groups[0].ID = mcdata.PSI(req.Recipient.String()), "tel:g101"
	})
	for range 3 {
		out := pt.Decide(t, routed, req, env)
		require.Len(t, out.Requests, 1, mt.Explain(out))
		req = pt.Reread(t, out.Requests[0]).SIP
	}
	env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob)}
	out := pt.Decide(t, sds.ClientInvite, req, env)
	mt.Answered(t, out, 200)
	assert.Regexp(t, `(?s)a=recvonly.*a=setup:active`, string(out.Response.Body()))
}

func asAlice(edits ...func(*site.Config)) *mcdata.Env {
	env := mt.Env(append(edits, func(c *site.Config) { c.Service.MaxSignallingSDS = mcdata.AtMost(1000) })...)
	env.Client = mcdata.Client{User: mt.Alice, PublicID: mt.PublicID(mt.Alice), ID: "urn:uuid:1"}
	return env
}

func textOf(size int) sds.Message {
	return sds.Message{Group: mt.Fire, Payloads: []tlv.Payload{tlv.Text(strings.Repeat("x", size))}}
}

// Clause 9.2.1.1.
func TestClientPicksThePlaneBySize(t *testing.T) {
	unlimited := asAlice()
	unlimited.Service.MaxSignallingSDS = mcdata.Limit{}
	for _, c := range []struct {
		env  *mcdata.Env
		size int
		want sip.RequestMethod
	}{{asAlice(), 1000, sip.MESSAGE}, {asAlice(), 1001, sip.INVITE}, {unlimited, 60_000, sip.MESSAGE}, {unlimited, 65_000, sip.INVITE}} {
		out, err := textOf(c.size).Send(t.Context(), c.env)
		require.NoError(t, err)
		assert.Equal(t, c.want, out.Requests[0].Method, c.size)
	}
	out, err := textOf(1<<20).Send(t.Context(), unlimited)
	require.NoError(t, err)
	mt.Rejected(t, out, 413, 0)
}

// Clauses 9.2.3.2.3 and 9.2.4.2.3.
func TestClientsInvite(t *testing.T) {
	large := textOf(1001)
	large.Group, large.To = "", mt.Bob
	for kind, action := range map[info.RequestType]mcdata.Action{
		"group-sds": textOf(1001).Send, "one-to-one-sds": large.Send,
		"group-sds-session": sds.Invitation{Group: mt.Fire}.Start, "one-to-one-sds-session": sds.Invitation{To: mt.Bob}.Start,
	} {
		out, err := action(t.Context(), asAlice())
		require.NoError(t, err)
		mt.Forwarded(t, out, mt.Participating)
		invite := pt.Reread(t, out.Requests[0])
		const icsi = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds"`
		assert.Contains(t, pt.Headers(out.Requests[0], "Contact")[0], ">;+g.3gpp.mcdata.sds;"+icsi)
		assert.Equal(t, []string{"*;+g.3gpp.mcdata.sds;require;explicit", "*;" + icsi + ";require;explicit"}, pt.Headers(invite.SIP, "Accept-Contact"))
		assert.Equal(t, []string{string(mcdata.ServiceSDS), "1800"}, append(pt.Headers(invite.SIP, "P-Preferred-Service"), pt.Headers(invite.SIP, "Session-Expires")...))
		assert.Equal(t, []any{kind, info.ClientID("urn:uuid:1")}, []any{invite.Info.RequestType, invite.Info.ClientID})
		assert.Equal(t, strings.HasPrefix(string(kind), "group"), invite.Body.First(mime.TypeResourceLists) == nil)
		direction := map[bool]string{false: "a=sendonly", true: "a=sendrecv"}[strings.HasSuffix(string(kind), "session")]
		assert.Regexp(t, "(?s)"+direction+".*a=setup:actpass", string(invite.Body.First(mime.TypeSDP).Data))
	}
}

func TestClientRefusesAGroupItself(t *testing.T) {
	for _, c := range []struct {
		action        mcdata.Action
		first, second pt.Fault
	}{{textOf(1001).Send, preconfigured, barred}, {sds.Invitation{Group: mt.Fire}.Start, barred, preconfigured}} {
		for want, env := range map[*pt.Fault]*mcdata.Env{&c.first: asAlice(c.first.Site, c.second.Site), &c.second: asAlice(c.second.Site)} {
			out, err := c.action(t.Context(), env)
			require.NoError(t, err)
			mt.Rejected(t, out, 403, want.Warning)
		}
	}
}
