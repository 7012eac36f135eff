package sds_test

import (
	"slices"
	"testing"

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
	noPayload     = fault{step: "2", status: 403, warning: 199, request: []mt.Option{mt.Part(mime.TypePayload)}}
	cutSignalling = mt.Part(mime.TypeSignalling, []byte{1, 0})
	twoEntries    = mt.Part(mime.TypeResourceLists, resourcelists.List{{URI: "sip:bob@mcx.example"}, {URI: "sip:carol@mcx.example"}}.Marshal())
	toAlias       = mt.Info(func(p *info.Params) { p.CallToAlias = info.True })
)

func withoutMember(user mcdata.UserID) func(*site.Config) {
	return func(c *site.Config) {
		fire(c).Members = slices.DeleteFunc(fire(c).Members, func(m mcdata.Member) bool { return m.User == user })
	}
}

func unaffiliated(users ...mcdata.UserID) func(*site.Config) {
	return func(c *site.Config) {
		c.Groups[0].Affiliated = slices.DeleteFunc(c.Groups[0].Affiliated, func(u mcdata.UserID) bool { return slices.Contains(users, u) })
	}
}

func TestControllingGroupSteps(t *testing.T) {
	ladder{clause: "9.2.2.4.2", run: sds.ControllingMessage, build: mt.GroupSDS, faults: []fault{
		busy,
		noPayload,
		{step: "3", status: 400, request: []mt.Option{cutSignalling}},
		{step: "6a", status: 404, warning: 113, request: []mt.Option{mt.InGroup("sip:police@mcx.example")}},
		{step: "6a1", status: 403, warning: 167, site: func(c *site.Config) { fire(c).PreconfiguredOnly = true }},
		{step: "6b", status: 403, warning: 115, site: func(c *site.Config) { fire(c).Disabled = true }},
		{step: "6b1", status: 403, warning: 148, site: func(c *site.Config) { fire(c).Regrouped = true }},
		{step: "6c", status: 403, warning: 116, site: withoutMember(mt.Alice)},
		{step: "6d", status: 403, warning: 206, site: func(c *site.Config) { fire(c).SDSBarred = true }},
		{step: "6e", status: 488, warning: 207, site: func(c *site.Config) { fire(c).Services = []mcdata.ICSI{mcdata.ServiceFD} }},
		{step: "6f i", status: 403, warning: 201, site: func(c *site.Config) { fire(c).Members[alice].MayTransmit = false }},
		{step: "6f ii", status: 403, warning: 208, site: func(c *site.Config) { fire(c).Members[alice].MaxRequest = mcdata.AtMost(1) }},
		{step: "6f iii", status: 403, warning: 217, site: func(c *site.Config) { fire(c).MaxSDS = mcdata.AtMost(0) }},
		{step: "6g", status: 403, warning: 120, site: unaffiliated(mt.Alice)},
		{step: "6i", status: 403, warning: 198, site: unaffiliated(mt.Bob, mt.Carol)},
	}}.check(t)
}

func TestControllingOneToOneSteps(t *testing.T) {
	ladder{clause: "9.2.2.4.2", run: sds.ControllingMessage, build: mt.OneToOneSDS, faults: []fault{
		busy,
		noPayload,
		{step: "3", status: 400, request: []mt.Option{cutSignalling}},
		{step: "5a", status: 403, warning: 218, site: func(c *site.Config) { c.Service.MaxSDS = mcdata.AtMost(1) }},
		{step: "5b i", status: 403, warning: 204, request: []mt.Option{twoEntries}},
		{step: "5b ii", status: 403, warning: 145, request: []mt.Option{toAlias}},
	}}.check(t)
	for _, list := range [][][]byte{nil, {resourcelists.List{}.Marshal()}} {
		mt.Rejected(t, decide(t, routed, mt.OneToOneSDS(mt.Part(mime.TypeResourceLists, list...)), mt.Env()), 403, 204)
	}
}

func TestAnyMissingBodyGives199(t *testing.T) {
	all := []mt.Option{mt.Part(mime.TypeInfo), mt.Part(mime.TypeSignalling), mt.Part(mime.TypePayload)}
	for _, missing := range [][]mt.Option{all[:1], all[1:2], all[2:], all} {
		mt.Rejected(t, decide(t, routed, mt.GroupSDS(missing...), mt.Env()), 403, 199)
	}
}

var (
	unbound = fault{step: "3", status: 404, warning: 141, request: []mt.Option{mt.Header("P-Asserted-Identity", "<sip:nobody@ims.example>")}}

	tooLargeForSignalling = fault{step: "8", status: 403, warning: 203, site: func(c *site.Config) { c.Service.MaxSignallingSDS = mcdata.AtMost(1) }}
)

func noControlling(c *site.Config) { c.PSI.Controlling = "" }

func TestOriginatingSteps(t *testing.T) {
	common := []fault{
		busy,
		unbound,
		{step: "4", status: 403, warning: 199, request: []mt.Option{mt.Part(mime.TypeInfo)}},
		{step: "4", status: 400, request: []mt.Option{cutSignalling}},
		{step: "5", status: 404, warning: 142, site: noControlling},
	}
	ladder{clause: "9.2.2.3.1", run: sds.OriginatingMessage, build: at(mcdata.RoleOriginating, mt.OneToOneSDS), faults: append(slices.Clone(common),
		fault{step: "7a", status: 403, warning: 200, site: func(c *site.Config) { c.Users[alice].Profile.Allow = nil }},
		fault{step: "7b", status: 403, warning: 202, site: func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = mcdata.AtMost(1) }},
		fault{step: "7c", status: 403, warning: 229, site: func(c *site.Config) { c.Users[alice].Profile.OneToOneTo = []mcdata.UserID{mt.Carol} }},
		tooLargeForSignalling,
	)}.check(t)
	ladder{
		clause: "9.2.2.3.1", run: sds.OriginatingMessage, build: at(mcdata.RoleOriginating, mt.GroupSDS),
		faults: append(common, tooLargeForSignalling),
		// The profile limits only one-to-one messages.
		prepare: func(_ *testing.T, env *mcdata.Env) {
			env.Profiles = mt.Env(func(c *site.Config) { c.Users[alice].Profile = mcdata.Profile{MaxOneToOne: mcdata.AtMost(1)} }).Profiles
		},
	}.check(t)
}

func onlyFromCarol(c *site.Config) { c.Users[bob].Profile.OneToOneFrom = []mcdata.UserID{mt.Carol} }

func TestTerminatingSteps(t *testing.T) {
	build := at(mcdata.RoleTerminating, mt.OneToOneSDS)
	ladder{clause: "9.2.2.3.2", run: sds.TerminatingMessage, build: build, faults: []fault{
		busy,
		noPayload,
		{step: "3", status: 404, site: func(c *site.Config) { c.Users[bob].Bindings[0].Expires = mt.Now() }},
		{step: "3a", status: 403, warning: 230, site: onlyFromCarol},
	}}.check(t)

	fromAny := func(c *site.Config) { c.Users[bob].Profile.Allow = []mcdata.Permission{mcdata.AllowOneToOneFromAny} }
	for _, out := range []mcdata.Outcome{
		decide(t, routed, build(), mt.Env(onlyFromCarol, fromAny)),
		decide(t, routed, build(mt.From(mt.Carol)), mt.Env(onlyFromCarol)),
		decide(t, routed, mt.GroupSDS(mt.At(mcdata.RoleTerminating)), mt.Env(onlyFromCarol)),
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
	out := decide(t, sds.ControllingMessage, mt.GroupSDS(mt.Asking(tlv.RequestDelivery)), mt.Env())
	require.Len(t, out.Effects, 1)
	withState(t, env)(out)
}

func TestNotificationSteps(t *testing.T) {
	cut := mt.Part(mime.TypeSignalling, []byte{5, 2})
	ladder{clause: "12.2.2.1", run: sds.OriginatingNotification, build: at(mcdata.RoleOriginating, groupNotification), faults: []fault{
		busy,
		unbound,
		{step: "4", status: 400, request: []mt.Option{cut}},
		{step: "4", status: 404, warning: 142, site: noControlling},
	}}.check(t)
	ladder{clause: "12.2.3", run: sds.ControllingNotification, build: groupNotification, prepare: afterGroupSDS, faults: []fault{
		busy,
		{step: "2", status: 403, request: []mt.Option{mt.Header("Accept-Contact", "*;+g.3gpp.mcdata.sds")}},
		{step: "3", status: 400, request: []mt.Option{cut}},
		{step: "3", status: 403, warning: 145, request: []mt.Option{twoEntries}},
		{step: "5", status: 403, warning: 216, request: []mt.Option{mt.Signalling(func(s *tlv.SDSSignalling) { s.ID[0]++ })}},
		{step: "15a", status: 404, warning: 113, site: func(c *site.Config) { c.Groups = nil }},
		{step: "15b", status: 403, warning: 116, site: withoutMember(mt.Bob)},
	}}.check(t)
	ladder{clause: "12.2.2.2", run: sds.TerminatingNotification, build: at(mcdata.RoleTerminating, groupNotification), faults: []fault{
		busy,
		{step: "3", status: 404, site: func(c *site.Config) { c.Users[alice].Bindings = nil }},
	}}.check(t)
}

func TestClientReceivingSteps(t *testing.T) {
	ladder{
		clause: "9.2.2.2.2", run: sds.ClientMessage, build: at(mcdata.RoleClient, mt.OneToOneSDS),
		prepare: func(_ *testing.T, env *mcdata.Env) { env.Client.User = mt.Bob },
		faults: []fault{
			{step: "1", status: 480, env: busy.env},
			noPayload,
			{step: "2", status: 404, request: []mt.Option{mt.To(mt.Carol)}},
			{step: "2", status: 400, request: []mt.Option{cutSignalling}},
			{step: "3", status: 488, request: []mt.Option{mt.Part(mime.TypePayload, protectedPayload(5))}},
		},
	}.check(t)
}
