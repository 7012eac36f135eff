package mcvideo_test

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
)

const alice, bob = 0, 1 // indexes in mt.Config

func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return mcdata.NewRouter(mcdata.RoleServer, mcvideo.Routes()).Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}

func invite(o ...mt.Option) *sip.Request { return mt.Invite(info.AdHocVideo, o...) }
func refer(o ...mt.Option) *sip.Request  { return mt.Refer(info.AdHocVideo, o...) }

var fromClient = pt.At(mcdata.RoleOriginating, invite)

func offering(replacements ...string) mt.Option {
	return mt.Part(mime.TypeSDP, []byte(strings.NewReplacer(replacements...).Replace(mt.VideoOffer)))
}

func mayNot(user int) func(*site.Config) {
	return func(c *site.Config) { c.Users[user].Profile.Video.Allow = nil }
}

func TestOriginatingSteps(t *testing.T) {
	faults := func(steps ...mcdata.StepNumber) []pt.Fault {
		return []pt.Fault{
			pt.Busy,
			{Step: "3", Status: 404, Warning: 141, Site: func(c *site.Config) { c.Users[alice].Bindings = nil }},
			{Step: "4", Status: 403, Warning: 184, Site: func(c *site.Config) { c.Users[alice].AdHocDenied = true }},
			{Step: steps[0], Status: 486, Warning: 103, Site: func(c *site.Config) { c.Users[alice].Profile.Video.MaxCalls = mcdata.AtMost(0) }},
			{Step: steps[1], Status: 404, Warning: 142, Site: func(c *site.Config) { c.VideoPSI.Controlling = "" }},
			{Step: steps[2], Status: 403, Warning: 185, Site: mayNot(alice)},
		}
	}
	media := pt.Fault{Step: "5", Status: 488, Request: []mt.Option{offering("H264", "VP8")}}
	pt.Ladder{Clause: "22.3.2.1.1", Run: mcvideo.OriginatingInvite, Build: fromClient, Faults: slices.Insert(faults("6", "8", "9"), 3, media)}.Check(t)
	pt.Ladder{Clause: "22.3.2.2.1", Run: mcvideo.OriginatingRefer, Build: refer, Faults: faults("5", "7", "8")}.Check(t)
}

func TestControllingAndTerminatingSteps(t *testing.T) {
	pt.Ladder{Clause: "22.4.2.2", Run: mcvideo.ControllingInvite, Build: invite, Faults: []pt.Fault{
		pt.Busy,
		{Step: "2", Status: 488, Request: []mt.Option{offering("AMR-WB", "PCMU")}},
		{Step: "3", Status: 403, Request: []mt.Option{mt.Header("Accept-Contact")}},
		{Step: "4", Status: 403, Warning: 185, Site: mayNot(alice)},
		{Step: "5", Status: 403, Warning: 186, Site: func(c *site.Config) { c.Service.AdHocSupported = false }},
		{Step: "6", Status: 403, Warning: 189, Site: func(c *site.Config) { c.Service.MaxAdHocParticipants = mcdata.AtMost(0) }},
		{Step: "7", Status: 403, Warning: 187, Request: []mt.Option{mt.Info(func(p *info.Params) { p.Criteria = "medic" })}},
	}}.Check(t)
	mt.Rejected(t, pt.Decide(t, mcvideo.TerminatingInvite, invite(mt.At(mcdata.RoleTerminating)), mt.Env(mayNot(bob))), 403, 188)
}

func TestCodecs(t *testing.T) {
	for _, unsuitable := range []mt.Option{
		offering("audio 49152", "audio 0"), offering("video 49154", "video 0"), offering("RTP/AVP 100", "RTP/AVP 101"),
		offering("AMR-WB", "H264", "H264", "AMR-WB"), offering("AMR-WB", "AMR-WB+"), mt.Part(mime.TypeSDP),
	} {
		mt.Rejected(t, pt.Decide(t, routed, fromClient(unsuitable), mt.Env()), 488, 0)
	}
	mt.Forwarded(t, pt.Decide(t, routed, fromClient(offering("AMR-WB", "amr-wb", "\r\n", "\n")), mt.Env()), mt.VideoControlling)
	own := mt.Env(func(c *site.Config) { c.VideoCodecs = []mcdata.Codec{"H265"} })
	mt.Forwarded(t, pt.Decide(t, routed, fromClient(offering("H264", "H265")), own), mt.VideoControlling)
	mt.Rejected(t, pt.Decide(t, routed, fromClient(), own), 488, 0)
}

func TestWhatTheParticipatingFunctionRelays(t *testing.T) {
	for _, build := range []pt.Builder{fromClient, refer} {
		env := mt.Env()
		out := pt.Decide(t, routed, build(mt.Header("Answer-Mode", "Auto"), mt.Header("Priv-Answer-Mode", "Auto"), mt.Header("Resource-Priority", "mcpttq.3")), env)
		mt.Forwarded(t, out, mt.VideoControlling)
		onward := out.Requests[0]
		assert.NotContains(t, onward.String(), "Answer-Mode")
		assert.Equal(t, []string{"mcpttq.3"}, pt.Headers(onward, "Resource-Priority"))
		assert.Equal(t, mt.VideoOffer, string(pt.Reread(t, onward).Body.First(mime.TypeSDP).Data))
		assert.Contains(t, onward.String(), `<mcvideo-calling-user-id type="Normal"><mcvideoURI>sip:alice@mcx.example<`)

		ringing := pt.Answered(t, out.Next, onward, 180, env)
		assert.Equal(t, build().IsInvite(), ringing.Response != nil, "a REFER gets no provisional response")

		ok := sip.NewResponseFromRequest(onward, 200, "OK", nil)
		ok.AppendHeader(sip.NewHeader("Contact", "<sip:focus@127.0.0.1>;isfocus"))
		ok.AppendHeader(sip.NewHeader("P-Answer-State", "Unconfirmed"))
		ok.AppendHeader(sip.NewHeader("Warning", `399 cf "111 group call proceeded without all required group members"`))
		contentType, body, err := mime.Encode(mime.Part{Type: mime.TypeSDP, Data: []byte(mt.VideoOffer)}, mime.Part{Type: mime.TypeVideoInfo, Data: []byte(
			`<mcvideoinfo xmlns="urn:3gpp:ns:mcvideoInfo:1.0"><mcvideo-Params><mcvideo-calling-group-id type="Normal"><mcvideoURI>sip:g@cf</mcvideoURI>` +
				`</mcvideo-calling-group-id><MKFC-GKTPs><GKTP>secret</GKTP></MKFC-GKTPs></mcvideo-Params></mcvideoinfo>`)})
		require.NoError(t, err)
		sipmsg.SetBody(ok, contentType, body)
		out, err = ringing.Next.Resume(t.Context(), mcdata.Answer{Request: onward, Response: ok}, env)
		require.NoError(t, err)
		mt.Answered(t, out, 200)
		assert.Equal(t, []string{"Unconfirmed"}, pt.Headers(out.Response, "P-Answer-State"))
		assert.Regexp(t, `(?s)"111 group.*sip:g@cf`, out.Response.String())
		assert.NotContains(t, out.Response.String(), "secret")
		if build().IsInvite() {
			assert.Equal(t, []string{"<sip:video-participating@mcx.example>"}, pt.Headers(out.Response, "P-Asserted-Identity"))
			assert.NotContains(t, pt.Headers(out.Response, "Contact")[0], "focus@")
		}
	}
}

func TestKeysInAnInfoThatCannotBeReadStayBehind(t *testing.T) {
	env := mt.Env()
	out := pt.Decide(t, routed, fromClient(), env)
	ok := sip.NewResponseFromRequest(out.Requests[0], 200, "OK", nil)
	ok.AppendHeader(sip.NewHeader("Contact", "<sip:focus@127.0.0.1>;isfocus"))
	contentType, body, err := mime.Encode(mime.Part{Type: mime.TypeSDP, Data: []byte(mt.VideoOffer)}, mime.Part{Type: mime.TypeVideoInfo, Data: []byte(
		`<mcvideoinfo><mcvideo-Params><mcvideo-calling-group-id type="Encrypted"/><MKFC-GKTPs>secret</MKFC-GKTPs></mcvideo-Params></mcvideoinfo>`)})
	require.NoError(t, err)
	sipmsg.SetBody(ok, contentType, body)
	out, err = out.Next.Resume(t.Context(), mcdata.Answer{Request: out.Requests[0], Response: ok}, env)
	require.NoError(t, err)
	mt.Answered(t, out, 200)
	assert.NotContains(t, out.Response.String(), "secret")
}

func TestTheLocationGoesOnlyWithAnImplicitRequest(t *testing.T) {
	implicit := offering("mc_queueing", "mc_queueing;mc_implicit_request")
	own, err := location.Report{At: &location.Point{Latitude: 45}}.Part(mime.TypeVideoLocation)
	require.NoError(t, err)
	reported := mt.Part(own.Type, own.Data)
	empty := mt.Part(own.Type, []byte(`<location-info xmlns="urn:3gpp:ns:mcvideoLocationInfo:1.0"/>`))
	for _, build := range []pt.Builder{fromClient, refer} {
		for want, options := range map[float64][]mt.Option{45: {implicit, reported}, -45: {implicit}, -45.00001: {implicit, empty}, 0: {reported}} {
			env, got := mt.Env(), location.Report{}
			env.Video.Locate = func(mcdata.UserID) *location.Point { return &location.Point{Latitude: -45} }
			if part := pt.Reread(t, pt.Decide(t, routed, build(options...), env).Requests[0]).Body.First(own.Type); part != nil {
				got, err = location.Parse(*part, mime.Limits{})
				require.NoError(t, err)
			}
			assert.InDelta(t, want, cmp.Or(got.At, new(location.Point)).Latitude, 1e-4)
		}
	}
	onward := pt.Decide(t, routed, invite(reported), mt.Env()).Requests[0]
	assert.Equal(t, own.Data, pt.Reread(t, onward).Body.First(own.Type).Data, "22.4.2.1.1 step 6")
}

func FuzzRouter(f *testing.F) { pt.FuzzRouter(f, mt.Env(), mcvideo.Routes(), invite, refer) }
