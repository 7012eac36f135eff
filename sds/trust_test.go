package sds_test

import (
	"context"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func TestOriginatingRemovesWhatOnlyAServerMaySay(t *testing.T) {
	for _, forged := range []string{
		"<mcdata-calling-user-id>sip:forged@x</mcdata-calling-user-id>",
		"<mcdata-calling-user-identity>sip:forged@x</mcdata-calling-user-identity>",
		"<anyExt><mcdata-calling-user-id>sip:forged@x</mcdata-calling-user-id></anyExt>",
		`<x:mcdata-calling-user-id xmlns:x="urn:x">sip:forged@x</x:mcdata-calling-user-id>`,
		"<mcdata-calling-group-id>sip:forged@x</mcdata-calling-group-id>",
		"<mcdata-controller-psi>sip:forged@x</mcdata-controller-psi>",
		"<mcdata-access-token>forged</mcdata-access-token>",
		"<anyExt><functional-alias-URI>sip:forged@x</functional-alias-URI></anyExt>",
	} {
		out := pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleOriginating), inInfo(forged)), mt.Env())
		mt.Forwarded(t, out, mt.Controlling)
		assert.NotContains(t, out.Requests[0].String(), "forged")
		assert.EqualValues(t, mt.Alice, pt.Reread(t, out.Requests[0]).Info.CallingUser)
	}
}

func TestBindingDecidesWhoIsCalling(t *testing.T) {
	env := mt.Env(func(c *site.Config) {
		c.Users[alice].Bindings = []mcdata.Binding{{PublicID: "sip:car@ims.example", Client: "front"}, {PublicID: "sip:old@ims.example", Expires: mt.Now()}}
		c.Users[bob].Bindings = []mcdata.Binding{{PublicID: "sip:car@ims.example", Client: "rear"}}
	})
	try := func(client info.ClientID, asserted ...string) mcdata.Outcome {
		return pt.Decide(t, routed, mt.GroupSDS(mt.At(mcdata.RoleOriginating), mt.Header("P-Asserted-Identity", asserted...),
			mt.Header("P-Preferred-Identity", "<sip:carol@ims.example>"), mt.Info(func(p *info.Params) { p.ClientID = client })), env)
	}
	assert.EqualValues(t, mt.Bob, pt.Reread(t, try("rear", "<sip:car@ims.example>").Requests[0]).Info.CallingUser)
	mt.Rejected(t, try("another", "<sip:car@ims.example>"), 404, 141)
	mt.Rejected(t, try("front", "<sip:old@ims.example>"), 404, 141)
	mt.Rejected(t, try("front", "<sip:CAR@ims.example>"), 404, 141)
	mt.Rejected(t, try("front"), 404, 141)
	mt.Rejected(t, try("", "<sip:car@ims.example>"), 400, 0)
	mt.Rejected(t, try("front", "<sip:car@ims.example>", "<sip:carol@ims.example>"), 400, 0)
}

func TestDispositionCountsOnlyFromARecipientTowardsTheSender(t *testing.T) {
	env := mt.Env()
	commit := pt.WithState(t, env)
	asking := mt.Asking(tlv.RequestDelivery)
	mt.Rejected(t, pt.Decide(t, routed, groupNotification(), env), 403, 216)
	commit(pt.Decide(t, routed, mt.GroupSDS(asking), env))

	// Carol reuses Alice's IDs, and Alice sends the message on to Dave alone.
	commit(pt.Decide(t, routed, mt.OneToOneSDS(asking, mt.From(mt.Carol), mt.To(mt.Dave)), env))
	commit(pt.Decide(t, routed, mt.OneToOneSDS(asking, mt.To(mt.Dave)), env))
	mt.SentTo(t, pt.Decide(t, routed, groupNotification(), env), mt.Alice)
	mt.SentTo(t, pt.Decide(t, routed, mt.Notification(tlv.Delivered, mt.From(mt.Dave), mt.To(mt.Carol)), env), mt.Carol)
	mt.SentTo(t, pt.Decide(t, routed, mt.Notification(tlv.Delivered, mt.From(mt.Dave)), env), mt.Alice)

	for _, wrong := range []mt.Option{mt.From(mt.Dave), mt.From(mt.Alice), mt.From(stranger), mt.To(mt.Carol)} {
		mt.Rejected(t, pt.Decide(t, routed, groupNotification(wrong), env), 403, 216)
	}
	mt.Rejected(t, pt.Decide(t, routed, mt.Notification(tlv.Delivered), env), 403, 216)
	mt.Rejected(t, pt.Decide(t, routed, mt.Notification(tlv.Undelivered, mt.At(mcdata.RoleOriginating)), env), 403, 216)
}

func TestResendingKeepsTheEarlierRecipients(t *testing.T) {
	env := mt.Env()
	commit := pt.WithState(t, env)
	commit(pt.Decide(t, routed, mt.GroupSDS(mt.Asking(tlv.RequestRead)), env))
	env.Affiliations = affiliations{{User: mt.Alice}, {User: mt.Dave}}
	commit(pt.Decide(t, routed, mt.GroupSDS(mt.Asking(tlv.RequestRead)), env))
	for _, user := range []mcdata.UserID{mt.Bob, mt.Dave} {
		mt.Answered(t, pt.Decide(t, routed, groupNotification(mt.From(user)), env), 202)
	}
}

func TestNotifierCannotSpeakForAnother(t *testing.T) {
	env := mt.Env()
	afterGroupSDS(t, env)
	honest := groupNotification()
	assert.Equal(t, pt.Reread(t, honest).Body.First(mime.TypeSignalling),
		pt.Reread(t, pt.Decide(t, routed, honest, env).Requests[0]).Body.First(mime.TypeSignalling))

	out := pt.Decide(t, routed, groupNotification(mt.Signalling(func(s *tlv.SDSSignalling) { s.Sender = tlv.UserID(mt.Carol) })), env)
	require.Len(t, out.Requests, 1)
	assert.NotContains(t, out.Requests[0].String(), "carol")
	assert.Len(t, out.Tolerated, 1)
}

func TestNothingUncheckedHidesInWhatIsSentOn(t *testing.T) {
	const forged = `<functional-alias-URI>sip:incident-commander@mcx.example</functional-alias-URI>`
	out := pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleOriginating), mt.From(mt.Dave),
		mt.Part(mime.TypeInfo, []byte(`<mcdatainfo><mcdata-Params><request-type>one-to-one-sds</request-type></mcdata-Params><anyExt>`+forged+`</anyExt></mcdatainfo>`)),
		mt.Part(mime.TypeResourceLists, []byte(`<resource-lists xmlns:x="urn:x"><list><entry uri="sip:bob@mcx.example"/><x:entry uri="sip:carol@mcx.example"/></list></resource-lists>`)),
	), mt.Env())
	require.Len(t, out.Requests, 1)
	assert.NotContains(t, string(out.Requests[0].Body()), "commander")
	assert.NotContains(t, string(out.Requests[0].Body()), "carol")

	nested := mt.Parts(func(parts []mime.Part) []mime.Part {
		data := "--in\r\nContent-Type: " + string(mime.TypeInfo) + "\r\n\r\n<mcdatainfo/>\r\n--in--"
		return append(parts, mime.Part{Type: "multipart/related", Params: "boundary=in", Data: []byte(data)})
	})
	mt.Rejected(t, pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleOriginating), nested), mt.Env()), 400, 0)

	alert := mt.Info(func(p *info.Params) { p.Alert = info.True })
	out = pt.Decide(t, routed, groupNotification(mt.At(mcdata.RoleOriginating), alert), mt.Env())
	assert.Equal(t, info.Absent, pt.Reread(t, out.Requests[0]).Info.Alert)
}

func TestWhatTheCoreRoutesOnIsKept(t *testing.T) {
	const preference = `*;+g.3gpp.mcdata.sds;+sip.instance="<urn:x>";require`
	env := mt.Env()
	env.Bindings = phoneBindings{env.Bindings}
	out := pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleTerminating), mt.Header("Accept-Contact", preference)), env)
	assert.Equal(t, "sip:+15550102@ims.example;user=phone", out.Requests[0].Recipient.String())
	assert.Contains(t, pt.Headers(out.Requests[0], "Accept-Contact"), preference)
}

type phoneBindings struct{ mcdata.Bindings }

func (phoneBindings) BindingsByUser(_ context.Context, user mcdata.UserID) ([]mcdata.Binding, error) {
	return []mcdata.Binding{{User: user, PublicID: "sip:+15550102@ims.example;user=phone"}}, nil
}
