package fd_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Statuses and codes are written as the clauses print them.

const alice, bob, carol = 0, 1, 2 // indexes in mt.Config

var router = mcdata.NewRouter(mcdata.RoleServer, fd.Routes())

func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

func inviting(t info.RequestType) pt.Builder {
	return func(options ...mt.Option) *sip.Request { return mt.Invite(t, options...) }
}

func with(options ...mt.Option) []mt.Option { return options }

func afterGroupFD(t *testing.T, env *mcdata.Env) {
	t.Helper()
	sound := mt.Env()
	pt.WithState(t, env)(pt.Decide(t, routed, mt.GroupFD(), sound))
}

var (
	noInfo, noSignalling, noList = mt.Part(mime.TypeInfo), mt.Part(mime.TypeSignalling), mt.Part(mime.TypeResourceLists)
	secondSignalling             = mt.Parts(func(parts []mime.Part) []mime.Part {
		if last := parts[len(parts)-1]; last.Type == mime.TypeSignalling {
			return append(parts, last)
		}
		return parts
	})
	unbound = func(user int) func(*site.Config) { return func(c *site.Config) { c.Users[user].Bindings = nil } }
)

func groupFaults(step mcdata.StepNumber) []pt.Fault {
	return []pt.Fault{
		{Step: step + "a", Status: 404, Warning: 113, Request: with(mt.InGroup("sip:police@mcx.example"))},
		{Step: step + "b", Status: 403, Warning: 115, Site: func(c *site.Config) { pt.Fire(c).Disabled = true }},
		{Step: step + "b1", Status: 403, Warning: 167, Site: func(c *site.Config) { pt.Fire(c).PreconfiguredOnly = true }},
		{Step: step + "b2", Status: 403, Warning: 148, Site: func(c *site.Config) { pt.Fire(c).Regrouped = true }},
		{Step: step + "c", Status: 403, Warning: 116, Site: pt.WithoutMember(mt.Alice)},
		{Step: step + "d", Status: 403, Warning: 213, Site: func(c *site.Config) { pt.Fire(c).FDBarred = true }},
		{Step: step + "e", Status: 488, Warning: 214, Site: func(c *site.Config) { pt.Fire(c).Services = []mcdata.ICSI{mcdata.ServiceSDS} }},
		{Step: step + "f i", Status: 403, Warning: 201, Site: func(c *site.Config) { pt.Fire(c).Members[alice].MayTransmit = false }},
	}
}

func groupFileFaults(step mcdata.StepNumber, tooLarge pt.Fault) []pt.Fault {
	tooLarge.Step, tooLarge.Site = step+"f iii", func(c *site.Config) { pt.Fire(c).MaxFD = mcdata.AtMost(999) }
	return append(groupFaults(step),
		pt.Fault{Step: step + "f ii", Status: 403, Warning: 208, Site: func(c *site.Config) { pt.Fire(c).Members[alice].MaxRequest = mcdata.AtMost(999) }},
		tooLarge,
		pt.Fault{Step: step + "g", Status: 403, Warning: 120, Site: pt.Unaffiliated(mt.Alice)},
		pt.Fault{Step: step + "i", Status: 403, Warning: 198, Site: pt.Unaffiliated(mt.Bob, mt.Carol)},
	)
}

func messageFaults(more ...pt.Fault) []pt.Fault {
	return append([]pt.Fault{
		pt.Busy,
		{Step: "3", Status: 403, Warning: 199, Request: with(noSignalling)},
		{Step: "5", Status: 403, Warning: 209, Request: with(secondSignalling)},
		{Step: "6", Status: 403, Warning: 210, Request: with(mt.Payloads(tlv.Text("a"), tlv.Text("b")))},
		{Step: "7a", Status: 403, Warning: 211, Request: with(mt.Payloads(tlv.Text(string(mt.FloorPlan))))},
		{Step: "7b", Status: 403, Warning: 212, Site: func(c *site.Config) { c.StoredFiles = nil }},
	}, more...)
}

func TestControllingMessageSteps(t *testing.T) {
	pt.Ladder{Clause: "10.2.4.4.2", Run: routed, Build: mt.GroupFD, Faults: messageFaults(groupFileFaults("12", pt.Fault{Status: 403, Warning: 208})...)}.Check(t)
	pt.Ladder{Clause: "10.2.4.4.2", Run: fd.ControllingMessage, Build: mt.OneToOneFD, Faults: messageFaults(
		pt.Fault{Step: "10a", Status: 403, Warning: 205, Request: with(noList)},
		pt.Fault{Step: "10a1", Status: 403, Warning: 220, Site: func(c *site.Config) { c.Service.MaxFD = mcdata.AtMost(999) }},
	)}.Check(t)
}

func TestTerminationSteps(t *testing.T) {
	build := func(options ...mt.Option) *sip.Request { return mt.Termination(tlv.TerminationRequest, options...) }
	pt.Ladder{Clause: "10.2.4.4.2", Run: routed, Build: build, Prepare: afterGroupFD, Faults: messageFaults(
		pt.Fault{Step: "11b", Status: 404, Warning: 224, Request: with(mt.Signalling(func(s *tlv.SDSSignalling) { s.ID[0] = 9 }))},
		pt.Fault{Step: "17", Status: 403, Request: with(mt.From(mt.Bob))},
	)}.Check(t)

	for _, length := range []int{1, 17, 32} {
		cut := mt.Part(mime.TypeSignalling, append([]byte{byte(tlv.TypeFDTermination)}, make([]byte, length-1)...))
		mt.Rejected(t, pt.Decide(t, routed, build(cut), mt.Env()), 403, 223)
	}
}

func TestDiscoverySteps(t *testing.T) {
	faults := append([]pt.Fault{pt.Busy, {Step: "2", Status: 403, Warning: 199, Request: with(noInfo)}}, groupFaults("4")...)
	faults = append(faults, pt.Fault{Step: "4f ii", Status: 403, Warning: 120, Site: pt.Unaffiliated(mt.Alice)})
	pt.Ladder{Clause: "10.2.1.3.4", Run: routed, Build: mt.Discovery, Faults: faults}.Check(t)

	out := pt.Decide(t, fd.ControllingDiscovery, mt.Discovery(), mt.Env())
	mt.Answered(t, out, 200)
	mt.SentTo(t, out, mt.Alice)
	sent := pt.Reread(t, out.Requests[0])
	require.Equal(t, []string{"msf-disc-res", "https://127.0.0.1:8443/files"}, []string{string(sent.Info.RequestType), string(sent.Info.ControllerPSI)})
	require.Equal(t, []string{"<sip:alice@ims.example>"}, pt.Headers(sent.SIP, "P-Asserted-Identity"))
	require.Equal(t, []string{"urn:urn-7:3gpp-service.ims.icsi.mcdata.fd"}, pt.Headers(sent.SIP, "P-Asserted-Service"))
}

func TestControllingInviteSteps(t *testing.T) {
	common := func(more ...pt.Fault) []pt.Fault {
		return append([]pt.Fault{
			pt.Busy,
			{Step: "3", Status: 488, Request: with(mt.Part(mime.TypeSDP, bytes.Replace(mt.FileOffer(1), []byte("size:1 "), nil, 1)))},
			{Step: "4", Status: 403, Warning: 199, Request: with(noSignalling)},
			{Step: "5", Status: 403, Request: with(mt.Header("Accept-Contact", "*;+g.3gpp.mcdata.fd"))},
		}, more...)
	}
	pt.Ladder{Clause: "10.2.5.4.4", Run: routed, Build: inviting(info.GroupFD), Faults: common(groupFileFaults("9", pt.Fault{Status: 403, Warning: 219})...)}.Check(t)
	pt.Ladder{Clause: "10.2.5.4.4", Run: fd.ControllingInvite, Build: inviting(info.OneToOneFD), Faults: common(
		pt.Fault{Step: "8a", Status: 403, Warning: 220, Site: func(c *site.Config) { c.Service.MaxFD = mcdata.AtMost(999) }},
		pt.Fault{Step: "8b i", Status: 403, Warning: 205, Request: with(noList)},
	)}.Check(t)
}

func TestOriginatingSteps(t *testing.T) {
	common := func(more ...pt.Fault) []pt.Fault {
		return append([]pt.Fault{
			pt.Busy,
			{Step: "3", Status: 404, Warning: 141, Site: unbound(alice)},
			{Step: "4", Status: 403, Warning: 199, Request: with(noInfo)},
			{Step: "5", Status: 404, Warning: 142, Site: func(c *site.Config) { c.PSI.Controlling = "" }},
			{Step: "7", Status: 403, Warning: 200, Site: func(c *site.Config) { c.Users[alice].Profile.Allow = nil }},
		}, more...)
	}
	tooLarge := func(step mcdata.StepNumber) pt.Fault {
		return pt.Fault{Step: step, Status: 403, Warning: 202, Site: func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = mcdata.AtMost(999) }}
	}
	barred := pt.Fault{Step: "7", Status: 403, Warning: 229, Site: func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }}
	pt.Ladder{Clause: "10.2.4.3.1", Run: fd.OriginatingMessage, Build: pt.At(mcdata.RoleOriginating, mt.OneToOneFD), Faults: common(tooLarge("7"), barred)}.Check(t)
	pt.Ladder{Clause: "10.2.5.3.3", Run: fd.OriginatingInvite, Build: pt.At(mcdata.RoleOriginating, inviting(info.OneToOneFD)), Faults: common(
		barred, pt.Fault{Step: "15", Status: 488, Request: with(mt.Part(mime.TypeSDP))}, tooLarge("15"),
	)}.Check(t)
}

func TestTerminatingSteps(t *testing.T) {
	picky := func(c *site.Config) { c.Users[bob].Profile.OneToOneFrom = []mcdata.UserID{mt.Carol} }
	pt.Ladder{Clause: "10.2.4.3.2", Run: fd.TerminatingMessage, Build: pt.At(mcdata.RoleTerminating, mt.OneToOneFD), Faults: []pt.Fault{
		pt.Busy,
		{Step: "2", Status: 403, Warning: 199, Request: with(noSignalling)},
		{Step: "4", Status: 404, Site: unbound(bob)},
		{Step: "5A", Status: 403, Warning: 230, Site: picky},
	}}.Check(t)
	pt.Ladder{Clause: "10.2.5.3.4", Run: fd.TerminatingInvite, Build: pt.At(mcdata.RoleTerminating, inviting(info.OneToOneFD)), Faults: []pt.Fault{
		pt.Busy,
		{Step: "2", Status: 403, Warning: 104, Request: with(mt.Header("Contact", "<sip:cf@127.0.0.1>"))},
		{Step: "4", Status: 404, Site: unbound(bob)},
		{Step: "4A", Status: 403, Warning: 230, Site: picky},
	}}.Check(t)
}

func TestNotificationSteps(t *testing.T) {
	build := func(options ...mt.Option) *sip.Request { return mt.FDNotification(tlv.DownloadCompleted, options...) }
	pt.Ladder{Clause: "12.2.3", Run: routed, Build: build, Prepare: afterGroupFD, Faults: []pt.Fault{
		pt.Busy,
		{Step: "2", Status: 403, Request: with(mt.Header("Accept-Contact"))},
		{Step: "3", Status: 403, Warning: 145, Request: with(noList)},
		{Step: "5", Status: 403, Warning: 216, Request: with(mt.From(mt.Dave))},
		{Step: "15b", Status: 403, Warning: 116, Site: pt.WithoutMember(mt.Bob)},
	}}.Check(t)
}

func TestEachFailedLookUpStopsTheRequest(t *testing.T) {
	for lookUps, req := range map[string]*sip.Request{
		"[state bindings routing profile]":                                    mt.OneToOneFD(mt.At(mcdata.RoleOriginating)),
		"[state state group affiliations state routing routing state state]":  mt.GroupFD(),
		"[bindings state profile state]":                                      mt.OneToOneFD(mt.At(mcdata.RoleTerminating)),
		"[group affiliations state routing]":                                  mt.Discovery(),
		"[state state group routing]":                                         mt.FDNotification(tlv.DownloadAccepted),
		"[group affiliations state state routing routing]":                    mt.Invite(info.GroupFD, mt.Signalling(func(s *tlv.SDSSignalling) { s.ID[0] = 9 })),
		"[state state state state state state state routing routing routing]": mt.Termination(tlv.TerminationRequest),
	} {
		env := mt.Env()
		afterGroupFD(t, env)
		pt.FailEachLookUp(t, routed, req, env, lookUps)
	}
}

func FuzzRouter(f *testing.F) {
	pt.FuzzRouter(f, mt.Env(), fd.Routes(), mt.GroupFD, mt.OneToOneFD, mt.Discovery, inviting(info.GroupFD),
		func(o ...mt.Option) *sip.Request { return mt.FDNotification(tlv.DownloadDeferred, o...) },
		func(o ...mt.Option) *sip.Request { return mt.Termination(tlv.TerminationRequest, o...) })
}

type oneClient struct{}

func (oneClient) Affiliations(context.Context, mcdata.GroupID) ([]mcdata.Affiliation, error) {
	return []mcdata.Affiliation{{User: mt.Alice, Client: "radio"}}, nil
}

func TestDiscoveryWithoutAClientIDTakesAnyAffiliation(t *testing.T) {
	env := mt.Env()
	env.Affiliations = oneClient{}
	for client, status := range map[info.ClientID]mcdata.Status{"": 200, "radio": 200, "tablet": 403} {
		out := pt.Decide(t, fd.ControllingDiscovery, mt.Discovery(mt.Info(func(p *info.Params) { p.ClientID = client })), env)
		assert.EqualValues(t, status, out.Response.StatusCode, client)
	}
}
