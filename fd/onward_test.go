package fd_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func signallingIn(t *testing.T, req *sip.Request) tlv.FDSignalling {
	t.Helper()
	s, err := tlv.ParseFDSignalling(pt.Reread(t, req).Body.First(mime.TypeSignalling).Data)
	require.NoError(t, err)
	return s
}

func TestSmallFilesBecomeMandatory(t *testing.T) {
	env := func() *mcdata.Env {
		return mt.Env(func(c *site.Config) {
			pt.Fire(c).AutoReceive, c.Service.AutoReceive = mcdata.AtMost(100), mcdata.AtMost(200)
		})
	}
	optional := mt.FileSignalling(func(s *tlv.FDSignalling) { s.Mandatory = false })
	for limit, builders := range map[int][]pt.Builder{100: {mt.GroupFD, inviting(info.GroupFD)}, 200: {mt.OneToOneFD, inviting(info.OneToOneFD)}} {
		for _, build := range builders {
			for _, size := range []int{0, limit, limit + 1} {
				out := pt.Decide(t, routed, build(mt.Size(size), optional), env())
				assert.Equal(t, size <= limit, signallingIn(t, out.Requests[0]).Mandatory, "%d of %d", size, limit)
			}
		}
	}
	unsized := mt.GroupFD(mt.FileSignalling(func(s *tlv.FDSignalling) { s.Metadata = nil }))
	assert.False(t, signallingIn(t, pt.Decide(t, routed, unsized, env()).Requests[0]).Mandatory)
}

func TestTDC2(t *testing.T) {
	env := mt.Env(func(c *site.Config) {
		c.Service.DefaultFileAvailability, c.Service.MaxFileAvailability = time.Hour, 3*time.Hour
	})
	for metadata, want := range map[string]time.Duration{
		"":       time.Hour,
		"size:1": time.Hour,
		"file-availability:Tue, 01 Jan 2030 14:00:00 +0000": 2 * time.Hour,
		"file-availability:Tue, 01 Jan 2030 16:00:00 +0000": 3 * time.Hour,
		"file-availability:Fri, 31 Dec 9999 23:00:00 -2400": 3 * time.Hour,
		"file-availability:Wed, 02 Jan 2030 14:00:00 +2400": 2 * time.Hour,
		"file-availability:Tue, 01 Jan 2030 11:00:00 +0000": time.Minute,
	} {
		out := pt.Decide(t, routed, mt.GroupFD(mt.FileSignalling(func(s *tlv.FDSignalling) { s.Metadata = []byte(metadata) })), env)
		assert.Equal(t, want, out.Effects[len(out.Effects)-1].Due.Sub(mt.Now()), metadata)
	}
}

type stored mcdata.StoredFile

func (s stored) File(context.Context, mcdata.URL) (mcdata.StoredFile, error) {
	return mcdata.StoredFile(s), nil
}

func TestTheContentServerOutranksTheSender(t *testing.T) {
	env := mt.Env(func(c *site.Config) { pt.Fire(c).MaxFD = mcdata.AtMost(2000) })
	env.Files = stored{Size: 2001, HasSize: true}
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupFD(mt.Size(1)), env), 403, 208)

	limited := mt.Env(func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = mcdata.AtMost(2000) })
	limited.Files = env.Files
	mt.Rejected(t, pt.Decide(t, routed, mt.OneToOneFD(mt.Size(1)), limited), 403, 202)

	env.Files = stored{Owner: mt.Alice}
	mt.Rejected(t, pt.Decide(t, routed, mt.OneToOneFD(mt.From(mt.Bob), mt.To(mt.Dave)), env), 403, 212)
	afterGroupFD(t, env)
	mt.SentTo(t, pt.Decide(t, routed, mt.OneToOneFD(mt.From(mt.Bob), mt.To(mt.Dave)), env), mt.Dave)
	mt.Rejected(t, pt.Decide(t, routed, mt.OneToOneFD(mt.From(mt.Dave), mt.To(mt.Bob)), env), 403, 212)
}

func TestAnotherImplementationsFileReachesTheRecipient(t *testing.T) {
	const url = "https://csc.ptt.cims.example.kr:4430/mcdata/fd/0123456789abcdef0123456789abcdef"
	req := shared.Request(t, "samples/cims-fd-group.sip")
	req.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<sip:alice@ims.example>")) // as a SIP core would
	env := mt.Env(func(c *site.Config) {
		c.PSI.Participating, c.Groups[0].ID, c.StoredFiles = mcdata.PSI(req.Recipient.String()), "tel:g101", []mcdata.URL{url}
	})
	for range 3 {
		out := pt.Decide(t, routed, req, env)
		require.NotEmpty(t, out.Requests, mt.Explain(out))
		req = out.Requests[0]
	}
	env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob)}
	got := pt.Decide(t, fd.ClientMessage, req, env).Indications[0].(fd.Offer)
	assert.Equal(t, []string{"sip:alice@mcx.example", "tel:g101", url}, []string{string(got.From), string(got.Group), string(got.URL)})
	assert.Equal(t, file.Selector{Name: "site-map.png", Type: "image/png", Size: 48213, HasSize: true}, got.Metadata.Selector)
}

func sdpLines(t *testing.T, msg sip.Message) []string {
	t.Helper()
	body, err := mime.Parse(pt.Headers(msg, "Content-Type")[0], msg.Body(), mime.Limits{})
	require.NoError(t, err)
	return strings.Split(string(body.First(mime.TypeSDP).Data), "\r\n")
}

func TestTheOfferOfRFC5547InEachRole(t *testing.T) {
	offer := mt.Part(mime.TypeSDP, shared.Read(t, "samples/rfc5547-push-offer.sdp"))
	described := []string{
		`a=file-selector:name:"My cool picture.jpg" type:image/jpeg size:4092 hash:sha-1:72:24:5F:E8:65:3D:DA:F3:71:36:2F:86:D4:71:91:3E:E4:A2:CE:2E`,
		"a=file-transfer-id:Q6LMoGymJdh0IKIgD6wD0jkcfgva4xvE",
	}
	require.Subset(t, strings.Split(string(shared.Read(t, "samples/rfc5547-push-answer.sdp")), "\r\n"), described)
	env := mt.Env(func(c *site.Config) { c.Sessions.RelayMedia = true })
	for _, role := range []mcdata.Role{mcdata.RoleOriginating, mcdata.RoleControlling, mcdata.RoleTerminating} {
		lines := sdpLines(t, pt.Decide(t, routed, mt.Invite(info.OneToOneFD, offer, mt.At(role)), env).Requests[0])
		assert.Subset(t, lines, append(described, "a=sendonly", "a=setup:actpass", `a=file-date:creation:"Mon, 15 May 2006 15:01:31 +0300"`))
		if role != mcdata.RoleControlling {
			assert.Regexp(t, `a=path:msrp://127\.0\.0\.1:2855/\w+;tcp msrp://alicepc\.example\.com:7654/jshA7we;tcp`, lines)
		}
	}
	env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob)}
	out := pt.Decide(t, fd.ClientInvite, mt.Invite(info.OneToOneFD, offer, mt.At(mcdata.RoleClient)), env)
	mt.Answered(t, out, 200)
	assert.Subset(t, sdpLines(t, out.Response), append(described, "a=recvonly", "a=setup:passive", // an offer without a=setup is active
		"a=accept-types:application/vnd.3gpp.mcdata-signalling application/vnd.3gpp.mcdata-file"))
	assert.Equal(t, []string{"1800;refresher=uas"}, pt.Headers(out.Response, "Session-Expires"))
}

func TestWhatASenderCanHaveStoredIsBounded(t *testing.T) {
	env := mt.Env(func(c *site.Config) { c.StoredFiles = append(c.StoredFiles, mt.FloorPlan+"2") })
	named := mt.FileSignalling(func(s *tlv.FDSignalling) { s.Application.Name, s.Application.NameType = strings.Repeat("<", 513), 1 })
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupFD(named), env), 413, 0)

	commit := pt.WithState(t, env)
	numbered := func(n int) mt.Option {
		return mt.Signalling(func(s *tlv.SDSSignalling) { s.ID[0], s.ID[1] = byte(n), byte(n>>8) })
	}
	for n := range 256 {
		commit(pt.Decide(t, routed, mt.GroupFD(numbered(n)), env))
	}
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupFD(numbered(256)), env), 403, 0)

	commit(pt.Decide(t, routed, mt.Termination(tlv.TerminationRequest), env))
	another := mt.Payloads(tlv.Payload{Type: tlv.ContentFileURL, Data: []byte(mt.FloorPlan + "2")})
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupFD(another), env), 403, 0) // its IDs are used
}

func TestOnlyAWholeFileIsTaken(t *testing.T) {
	for span, whole := range map[string]bool{"1-*": true, "1-1000": true, "1-100": false, "2-1000": false} {
		offer := mt.Part(mime.TypeSDP, append(mt.FileOffer(1000), "a=file-range:"+span+"\r\n"...))
		assert.Equal(t, whole, pt.Decide(t, routed, mt.Invite(info.GroupFD, offer), mt.Env()).Rejection == nil, span)
	}
}
