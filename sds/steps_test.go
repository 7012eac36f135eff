package sds_test

import (
	"slices"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// Statuses and codes are written as the clauses print them.

var (
	noPayload     = pt.Fault{Step: "2", Status: 403, Warning: 199, Request: []mt.Option{mt.Part(mime.TypePayload)}}
	cutSignalling = mt.Part(mime.TypeSignalling, []byte{1, 0})
	twoEntries    = mt.Part(mime.TypeResourceLists, resourcelists.List{{URI: "sip:bob@mcx.example"}, {URI: "sip:carol@mcx.example"}}.Marshal())
	toAlias       = mt.Info(func(p *info.Params) { p.CallToAlias = info.True })
)

func TestControllingGroupSteps(t *testing.T) {
	pt.Ladder{Clause: "9.2.2.4.2", Run: sds.ControllingMessage, Build: mt.GroupSDS, Faults: []pt.Fault{
		pt.Busy,
		noPayload,
		{Step: "3", Status: 400, Request: []mt.Option{cutSignalling}},
		{Step: "6a", Status: 404, Warning: 113, Request: []mt.Option{mt.InGroup("sip:police@mcx.example")}},
		{Step: "6a1", Status: 403, Warning: 167, Site: func(c *site.Config) { pt.Fire(c).PreconfiguredOnly = true }},
		{Step: "6b", Status: 403, Warning: 115, Site: func(c *site.Config) { pt.Fire(c).Disabled = true }},
		{Step: "6b1", Status: 403, Warning: 148, Site: func(c *site.Config) { pt.Fire(c).Regrouped = true }},
		{Step: "6c", Status: 403, Warning: 116, Site: pt.WithoutMember(mt.Alice)},
		{Step: "6d", Status: 403, Warning: 206, Site: func(c *site.Config) { pt.Fire(c).SDSBarred = true }},
		{Step: "6e", Status: 488, Warning: 207, Site: func(c *site.Config) { pt.Fire(c).Services = []mcdata.ICSI{mcdata.ServiceFD} }},
		{Step: "6f i", Status: 403, Warning: 201, Site: func(c *site.Config) { pt.Fire(c).Members[alice].MayTransmit = false }},
		{Step: "6f ii", Status: 403, Warning: 208, Site: func(c *site.Config) { pt.Fire(c).Members[alice].MaxRequest = mcdata.AtMost(1) }},
		{Step: "6f iii", Status: 403, Warning: 217, Site: func(c *site.Config) { pt.Fire(c).MaxSDS = mcdata.AtMost(0) }},
		{Step: "6g", Status: 403, Warning: 120, Site: pt.Unaffiliated(mt.Alice)},
		{Step: "6i", Status: 403, Warning: 198, Site: pt.Unaffiliated(mt.Bob, mt.Carol)},
	}}.Check(t)
}

func TestControllingOneToOneSteps(t *testing.T) {
	pt.Ladder{Clause: "9.2.2.4.2", Run: sds.ControllingMessage, Build: mt.OneToOneSDS, Faults: []pt.Fault{
		pt.Busy,
		noPayload,
		{Step: "3", Status: 400, Request: []mt.Option{cutSignalling}},
		{Step: "5a", Status: 403, Warning: 218, Site: func(c *site.Config) { c.Service.MaxSDS = mcdata.AtMost(1) }},
		{Step: "5b i", Status: 403, Warning: 204, Request: []mt.Option{twoEntries}},
		{Step: "5b ii", Status: 403, Warning: 145, Request: []mt.Option{toAlias}},
	}}.Check(t)
	for _, list := range [][][]byte{nil, {resourcelists.List{}.Marshal()}} {
		mt.Rejected(t, pt.Decide(t, routed, mt.OneToOneSDS(mt.Part(mime.TypeResourceLists, list...)), mt.Env()), 403, 204)
	}
}

func TestAnyMissingBodyGives199(t *testing.T) {
	all := []mt.Option{mt.Part(mime.TypeInfo), mt.Part(mime.TypeSignalling), mt.Part(mime.TypePayload)}
	for _, missing := range [][]mt.Option{all[:1], all[1:2], all[2:], all} {
		mt.Rejected(t, pt.Decide(t, routed, mt.GroupSDS(missing...), mt.Env()), 403, 199)
	}
}

var (
	unbound = pt.Fault{Step: "3", Status: 404, Warning: 141, Request: []mt.Option{mt.Header("P-Asserted-Identity", "<sip:nobody@ims.example>")}}

	tooLargeForSignalling = pt.Fault{Step: "8", Status: 403, Warning: 203, Site: func(c *site.Config) { c.Service.MaxSignallingSDS = mcdata.AtMost(1) }}
)

func noControlling(c *site.Config) { c.PSI.Controlling = "" }

func TestOriginatingSteps(t *testing.T) {
	common := []pt.Fault{
		pt.Busy,
		unbound,
		{Step: "4", Status: 403, Warning: 199, Request: []mt.Option{mt.Part(mime.TypeInfo)}},
		{Step: "4", Status: 400, Request: []mt.Option{cutSignalling}},
		{Step: "5", Status: 404, Warning: 142, Site: noControlling},
	}
	pt.Ladder{Clause: "9.2.2.3.1", Run: sds.OriginatingMessage, Build: pt.At(mcdata.RoleOriginating, mt.OneToOneSDS), Faults: append(slices.Clone(common),
		pt.Fault{Step: "7a", Status: 403, Warning: 200, Site: func(c *site.Config) { c.Users[alice].Profile.Allow = nil }},
		pt.Fault{Step: "7b", Status: 403, Warning: 202, Site: func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = mcdata.AtMost(1) }},
		pt.Fault{Step: "7c", Status: 403, Warning: 229, Site: func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }},
		tooLargeForSignalling,
	)}.Check(t)
	pt.Ladder{
		Clause: "9.2.2.3.1", Run: sds.OriginatingMessage, Build: pt.At(mcdata.RoleOriginating, mt.GroupSDS),
		Faults: append(common, tooLargeForSignalling),
		// The profile limits only one-to-one messages.
		Prepare: func(_ *testing.T, env *mcdata.Env) {
			env.Profiles = mt.Env(func(c *site.Config) { c.Users[alice].Profile = mcdata.Profile{MaxOneToOne: mcdata.AtMost(1)} }).Profiles
		},
	}.Check(t)
}

func onlyFromCarol(c *site.Config) { c.Users[bob].Profile.OneToOneFrom = []mcdata.UserID{mt.Carol} }

func TestTerminatingSteps(t *testing.T) {
	build := pt.At(mcdata.RoleTerminating, mt.OneToOneSDS)
	pt.Ladder{Clause: "9.2.2.3.2", Run: sds.TerminatingMessage, Build: build, Faults: []pt.Fault{
		pt.Busy,
		noPayload,
		{Step: "3", Status: 404, Site: func(c *site.Config) { c.Users[bob].Bindings[0].Expires = mt.Now() }},
		{Step: "3a", Status: 403, Warning: 230, Site: onlyFromCarol},
	}}.Check(t)

	fromAny := func(c *site.Config) { c.Users[bob].Profile.Allow = []mcdata.Permission{mcdata.AllowOneToOneFromAny} }
	for _, out := range []mcdata.Outcome{
		pt.Decide(t, routed, build(), mt.Env(onlyFromCarol, fromAny)),
		pt.Decide(t, routed, build(mt.From(mt.Carol)), mt.Env(onlyFromCarol)),
		pt.Decide(t, routed, mt.GroupSDS(mt.At(mcdata.RoleTerminating)), mt.Env(onlyFromCarol)),
	} {
		mt.Forwarded(t, out, mt.PublicID(mt.Bob))
	}
}

func groupNotification(options ...mt.Option) *sip.Request {
	return mt.Notification(tlv.Delivered, append(options, mt.InGroup(mt.Fire))...)
}

// afterGroupSDS gives env the state that Alice's group message leaves.
func afterGroupSDS(t *testing.T, env *mcdata.Env) {
	t.Helper()
	out := pt.Decide(t, sds.ControllingMessage, mt.GroupSDS(mt.Asking(tlv.RequestDelivery)), mt.Env())
	require.Len(t, out.Effects, 1)
	pt.WithState(t, env)(out)
}

func TestNotificationSteps(t *testing.T) {
	cut := mt.Part(mime.TypeSignalling, []byte{5, 2})
	pt.Ladder{Clause: "12.2.2.1", Run: sds.OriginatingNotification, Build: pt.At(mcdata.RoleOriginating, groupNotification), Faults: []pt.Fault{
		pt.Busy,
		unbound,
		{Step: "4", Status: 400, Request: []mt.Option{cut}},
		{Step: "4", Status: 404, Warning: 142, Site: noControlling},
	}}.Check(t)
	pt.Ladder{Clause: "12.2.3", Run: sds.ControllingNotification, Build: groupNotification, Prepare: afterGroupSDS, Faults: []pt.Fault{
		pt.Busy,
		{Step: "2", Status: 403, Request: []mt.Option{mt.Header("Accept-Contact", "*;+g.3gpp.mcdata.sds")}},
		{Step: "3", Status: 400, Request: []mt.Option{cut}},
		{Step: "3", Status: 403, Warning: 145, Request: []mt.Option{twoEntries}},
		{Step: "5", Status: 403, Warning: 216, Request: []mt.Option{mt.Signalling(func(s *tlv.SDSSignalling) { s.ID[0]++ })}},
		{Step: "15a", Status: 404, Warning: 113, Site: func(c *site.Config) { c.Groups = nil }},
		{Step: "15b", Status: 403, Warning: 116, Site: pt.WithoutMember(mt.Bob)},
	}}.Check(t)
	pt.Ladder{Clause: "12.2.2.2", Run: sds.TerminatingNotification, Build: pt.At(mcdata.RoleTerminating, groupNotification), Faults: []pt.Fault{
		pt.Busy,
		{Step: "3", Status: 404, Site: func(c *site.Config) { c.Users[alice].Bindings = nil }},
	}}.Check(t)
}

func TestClientReceivingSteps(t *testing.T) {
	pt.Ladder{
		Clause: "9.2.2.2.2", Run: sds.ClientMessage, Build: pt.At(mcdata.RoleClient, mt.OneToOneSDS),
		Prepare: func(_ *testing.T, env *mcdata.Env) { env.Client.User = mt.Bob },
		Faults: []pt.Fault{
			{Step: "1", Status: 480, Env: pt.Busy.Env},
			noPayload,
			{Step: "2", Status: 404, Request: []mt.Option{mt.To(mt.Carol)}},
			{Step: "2", Status: 400, Request: []mt.Option{cutSignalling}},
			{Step: "4", Status: 488, Warning: 136, Request: []mt.Option{mt.Part(mime.TypePayload, protectedPayload(5))}},
		},
	}.Check(t)
}
