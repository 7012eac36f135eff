package sds_test

import (
	"bytes"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var serviceTags = []string{
	"*;+g.3gpp.mcdata.sds;require;explicit",
	`*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata.sds";require;explicit`,
}

// inInfo puts raw XML at the end of <mcdata-Params>.
func inInfo(xml string) mt.Option {
	return mt.Parts(func(parts []mime.Part) []mime.Part {
		parts[0].Data = bytes.Replace(parts[0].Data, []byte("</mcdata-Params>"), []byte(xml+"</mcdata-Params>"), 1)
		return parts
	})
}

func TestEachHopOfAGroupMessage(t *testing.T) {
	req := mt.GroupSDS(mt.At(mcdata.RoleOriginating), mt.Header("Accept-Contact"),
		mt.Payloads(tlv.Payload{Type: tlv.ContentBinary, Data: []byte("\x00\r\n--mcdata-boundary\r\n \r")}),
		mt.Signalling(func(s *tlv.SDSSignalling) { s.Unknown = []tlv.IE{{IEI: 0x7f, Value: []byte("new")}} }),
		mt.Part("application/x-vendor", []byte("kept")),
		inInfo("<anyExt><response-type>Fire &amp; Rescue</response-type><user-requested-priority>7</user-requested-priority></anyExt>"))
	sent := pt.Reread(t, req)
	env := mt.Env()
	for _, hop := range []struct {
		to, asserted, requestURI, group, priority string
	}{
		{"sip:controlling@mcx.example", "<sip:alice@ims.example>", "sip:fire@mcx.example", "", ""},
		{"sip:terminating@mcx.example", "<sip:controlling@mcx.example>", "sip:bob@mcx.example", "sip:fire@mcx.example", "7"},
		{"sip:bob@ims.example", "<sip:participating@mcx.example>", "sip:bob@mcx.example", "sip:fire@mcx.example", "7"},
	} {
		previous := req
		req = pt.Decide(t, routed, req, env).Requests[0]
		got := pt.Reread(t, req)
		assert.Equal(t, hop.to, got.SIP.Recipient.String())
		assert.Equal(t, []string{hop.asserted}, pt.Headers(got.SIP, "P-Asserted-Identity"))
		assert.Equal(t, []string{"urn:urn-7:3gpp-service.ims.icsi.mcdata.sds"}, pt.Headers(got.SIP, "P-Asserted-Service"))
		assert.Equal(t, serviceTags, pt.Headers(got.SIP, "Accept-Contact"))
		assert.NotEqual(t, previous.CallID(), req.CallID())

		assert.Equal(t, []string{"group-sds", "sip:alice@mcx.example", hop.requestURI, hop.group, hop.priority}, []string{
			string(got.Info.RequestType), string(got.Info.CallingUser), string(got.Info.RequestURI), string(got.Info.CallingGroup), string(got.Info.UsedPriority),
		})
		assert.Contains(t, string(req.Body()), "<response-type>Fire &amp; Rescue</response-type>")
		assert.Equal(t, sent.Body.Parts[1:], got.Body.Parts[1:])
	}
}

func TestOneToOneGoesToTheListedUser(t *testing.T) {
	mikey := mt.Part(mime.TypeMIKEY, []byte{1, 26, 0})
	out := pt.Decide(t, routed, mt.OneToOneSDS(mt.To("sip:o'b&b@MCX.example"), mikey, mt.Info(func(p *info.Params) { p.CallingGroup = "sip:fire@mcx.example" })), mt.Env())
	mt.Answered(t, out, 202)
	mt.SentTo(t, out, "sip:o'b&b@mcx.example")
	got := pt.Reread(t, out.Requests[0])
	assert.Empty(t, got.Info.CallingGroup)
	assert.Nil(t, got.Body.First(mime.TypeResourceLists))
	assert.Equal(t, []byte{1, 26, 0}, got.Body.First(mime.TypeMIKEY).Data)
	assert.Empty(t, out.Effects, "no disposition was asked for")
}

func TestSameInputsGiveTheSameBytes(t *testing.T) {
	req := mt.GroupSDS(mt.Asking(tlv.RequestRead))
	a, b := pt.Decide(t, routed, req, mt.Env()), pt.Decide(t, routed, req, mt.Env())
	assert.Equal(t, a.Response.String()+a.Requests[1].String(), b.Response.String()+b.Requests[1].String())
	assert.Equal(t, a.Effects, b.Effects)
	assert.NotEqual(t, a.Requests[0].CallID(), a.Requests[1].CallID())
}

func TestTheFourInterfacesAreEnough(t *testing.T) {
	policy, err := site.New(mt.Config())
	require.NoError(t, err)
	out := pt.Decide(t, sds.ControllingMessage, mt.GroupSDS(), &mcdata.Env{Profiles: policy, Groups: policy, Affiliations: policy, Bindings: policy})
	mt.SentTo(t, out, mt.Bob, mt.Carol)
	assert.Equal(t, string(mt.Bob), out.Requests[0].Recipient.String())
	assert.Equal(t, []string{"<sip:controlling@mcx.example>"}, pt.Headers(out.Requests[0], "P-Asserted-Identity"))
	assert.Empty(t, out.Passed)
}

func TestOriginatingRelaysTheAnswer(t *testing.T) {
	env, req := mt.Env(), mt.GroupSDS(mt.At(mcdata.RoleOriginating))
	out := pt.Decide(t, routed, req, env)
	mt.Forwarded(t, out, mt.Controlling)
	onward := out.Requests[0]

	assert.Nil(t, pt.Answered(t, out.Next, onward, 100, env).Response)
	mt.Answered(t, pt.Answered(t, out.Next, onward, 202, env), 202)
	mt.Rejected(t, pt.Answered(t, out.Next, onward, 503, env), 500, 0)

	got := pt.Answered(t, out.Next, onward, 403, env, sip.NewHeader("warning", `301 a "x, y", 399 cf.example "120 own words"`), sip.NewHeader("Retry-After", "3"))
	mt.Rejected(t, got, 403, 120)
	assert.Equal(t, []string{`301 a "x, y"`, `399 cf.example "120 own words"`}, pt.Headers(got.Response, "Warning"))
	assert.Equal(t, []string{"3"}, pt.Headers(got.Response, "Retry-After"))
	assert.Equal(t, req.CallID(), got.Response.CallID())
}

func TestEveryClientOfTheRecipientIsTried(t *testing.T) {
	env := mt.Env(func(c *site.Config) {
		c.Users[bob].Bindings = []mcdata.Binding{
			{PublicID: "sip:radio@ims.example", Client: "a"},
			{PublicID: "sip:radio@ims.example", Client: "b"},
			{PublicID: "sip:old@ims.example", Expires: mt.Now()},
			{PublicID: "tel:+1-555-0100", Contact: "127.0.0.1:5072"},
		}
	})
	out := pt.Decide(t, routed, mt.OneToOneSDS(mt.At(mcdata.RoleTerminating), mt.Header("j", "*;audio"), mt.Header("a", "*;mobility=fixed")), env)
	require.Len(t, out.Requests, 2)
	radio, phone := out.Requests[0], out.Requests[1]
	assert.Equal(t, "tel:+15550100 127.0.0.1:5072", phone.Recipient.String()+" "+phone.Destination())
	assert.Equal(t, append(serviceTags[:2:2], "*;mobility=fixed"), pt.Headers(radio, "Accept-Contact"))
	assert.Equal(t, []string{"*;audio"}, pt.Headers(radio, "Reject-Contact"))

	mt.Answered(t, pt.Answered(t, out.Next, phone, 200, env), 200)
	first := pt.Answered(t, out.Next, radio, 408, env)
	require.Nil(t, first.Response)
	mt.Answered(t, pt.Answered(t, first.Next, phone, 200, env), 200)
	mt.Rejected(t, pt.Answered(t, first.Next, phone, 486, env), 486, 0)
}
