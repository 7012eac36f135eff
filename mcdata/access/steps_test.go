package access_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var router = mcdata.NewRouter(mcdata.RoleServer, access.Routes(), sds.Routes())

// server commits each decision, and sends nothing on.
type server struct {
	t      *testing.T
	env    *mcdata.Env
	now    time.Time
	commit func(mcdata.Outcome)
}

func newServer(t *testing.T, edits ...func(*site.Config)) *server {
	s := &server{t: t, env: envWith(edits...), now: mt.Now()}
	s.env.Now = func() time.Time { return s.now }
	s.commit = pt.WithState(t, s.env)
	return s
}

func (s *server) take(req *sip.Request) mcdata.Outcome {
	s.t.Helper()
	out := pt.Decide(s.t, func(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
		return router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
	}, req, s.env)
	s.commit(out)
	return out
}

func (s *server) accepts(req *sip.Request) mcdata.Outcome {
	s.t.Helper()
	out := s.take(req)
	require.True(s.t, mt.Answered(s.t, out, 200))
	return out
}

// reaches returns where a message for a user goes.
func (s *server) reaches(user mcdata.UserID) (places []string) {
	for _, req := range s.take(mt.OneToOneSDS(mt.To(user), mt.At(mcdata.RoleTerminating))).Requests {
		places = append(places, strings.TrimSpace(req.Recipient.String()+" "+req.MessageData.Destination()))
	}
	return places
}

func header(m sip.Message, name string) string { return strings.Join(pt.Headers(m, name), ", ") }

var aboutDave = infoPart("mcdata-request-uri", string(mt.Dave))

func atOwner(id mcdata.GroupID, expires string, clients ...string) *sip.Request {
	return publish(mt.Controlling, []string{"Expires: " + expires},
		infoPart("mcdata-request-uri", string(id), "mcdata-calling-user-id", string(mt.Dave)), presencePart(id, string(mt.Dave), clients...))
}

func TestRefusals(t *testing.T) {
	h := func(headers ...string) []string { return headers }
	own, fire := credentials(mt.Dave, "c1"), presencePart(mt.Dave, "c1", group(mt.Fire))
	for name, c := range map[string]struct {
		req     *sip.Request
		status  mcdata.Status
		warning warning.Code
	}{
		"a wrong token":                {settings(nil, credentials("sip:nobody@x", "c1")), 403, 101},
		"a wrong token by REGISTER":    {thirdParty("600", credentials("sip:nobody@x", "c1")), 403, 101},
		"nobody is asserted":           {settings(h("P-Asserted-Identity:"), own), 403, 101},
		"a PSI is asserted":            {settings(h("P-Asserted-Identity: <"+string(mt.Terminating)+">"), own), 403, 101},
		"an encrypted token":           {settings(nil, strings.Replace(own, "Normal", "Encrypted", 1)), 403, 140},
		"the same by REGISTER":         {thirdParty("600", strings.Replace(own, "Normal", "Encrypted", 1)), 403, 140},
		"a token that is no XML":       {settings(nil, strings.Replace(own, "token-of-", "&token-of;", 1)), 400, 0},
		"no client ID":                 {settings(nil, infoPart("mcdata-access-token", string(token(mt.Dave)))), 400, 0},
		"a third client":               {settings(nil, credentials(mt.Dave, "c3")), 486, 228},
		"a third client by REGISTER":   {thirdParty("600", credentials(mt.Dave, "c3")), 486, 228},
		"an unknown entity-tag":        {settings(h("SIP-If-Match: old"), own), 412, 0},
		"settings without a binding":   {settings(nil, infoPart("mcdata-client-id", "c3")), 404, 141},
		"Expires is no number":         {settings(h("Expires: soon"), own), 400, 0},
		"another event":                {settings(h("Event: dialog"), own), 489, 0},
		"an unbound client's groups":   {publish(mt.Participating, nil, aboutDave, presencePart(mt.Dave, "c3", group(mt.Fire))), 404, 141},
		"another's groups, before 423": {publish(mt.Participating, h("Expires: 60"), infoPart("mcdata-request-uri", string(mt.Bob)), fire), 403, 0},
		"another's presence document":  {publish(mt.Participating, nil, aboutDave, presencePart(mt.Bob, "c1", group(mt.Fire))), 403, 0},
		"a short publication":          {publish(mt.Participating, h("Expires: 4294967294"), aboutDave, fire), 423, 0},
		"one without Expires":          {publish(mt.Participating, h("Expires:"), aboutDave, fire), 423, 0},
		"no list":                      {publish(mt.Participating, nil, aboutDave), 403, 199},
		"a group that is no URI":       {publish(mt.Participating, nil, aboutDave, presencePart(mt.Dave, "c1", group("fire"))), 400, 0},
		"two clients":                  {publish(mt.Participating, nil, infoPart("mcdata-client-id", "c2"), fire), 400, 0},
		"an unknown publication":       {publish(mt.Participating, h("SIP-If-Match: old")), 412, 0},
		"a short one at the owner":     {atOwner(mt.Fire, "60", `client="c1"`), 423, 0},
		"an unknown group":             {atOwner("sip:none@x", forever, `client="c1"`), 404, 113},
		"no member":                    {atOwner(closed, forever, `client="c1"`), 403, 116},
		"an unbound subscriber":        {subscribe("P-Asserted-Identity: <sip:zoe@ims.example>"), 404, 141},
		"a subscriber to another":      {parse(text("SUBSCRIBE", mt.Participating, h("Event: presence", "Contact: <sip:a@b>"), infoPart("mcdata-request-uri", string(mt.Bob)))), 403, 0},
		"a subscriber without Contact": {subscribe("Contact:"), 400, 0},
		"a huge route set":             {subscribe("Record-Route: <sip:" + strings.Repeat("a", 5000) + "@b;lr>"), 413, 0},
		"an unknown subscription":      {subscribe("To: <sip:dave@ims.example>;tag=9"), 481, 0},
	} {
		t.Run(name, func(t *testing.T) {
			s := newServer(t, func(c *site.Config) {
				c.Service.MaxAuthorisations, c.Users[dave].Profile.MaxAuthorisations = mcdata.AtMost(1), mcdata.AtMost(2)
			})
			s.accepts(settings(nil, own))
			s.accepts(settings(nil, credentials(mt.Dave, "c2")))
			s.accepts(settings(nil, own))
			out := s.take(c.req)
			mt.Rejected(t, out, c.status, c.warning)
			assert.NotContains(t, out.Response.String(), "token-of")
			if c.status == 423 {
				assert.Equal(t, forever, header(out.Response, "Min-Expires"))
			}
		})
	}
}

func TestOnlyTheCoreRegisters(t *testing.T) {
	out, err := router.Handle(t.Context(), thirdParty("600", credentials(mt.Dave, "c1")), mcdata.FromPeer, envWith())
	require.NoError(t, err)
	mt.Rejected(t, out, 403, 0)
}

func TestARegistrationIsRefreshedAndEnds(t *testing.T) {
	s, at := newServer(t), []string{"sip:dave@ims.example"}
	s.accepts(thirdParty("600"))
	assert.Empty(t, s.reaches(mt.Dave), "it has no token")
	assert.Equal(t, "600", header(s.accepts(thirdParty("600", credentials(mt.Dave, "c1"))).Response, "Expires"))
	s.now = s.now.Add(599 * time.Second)
	s.accepts(thirdParty("600"))
	s.now = s.now.Add(599 * time.Second)
	assert.Equal(t, at, s.reaches(mt.Dave))
	s.now = s.now.Add(time.Second)
	assert.Empty(t, s.reaches(mt.Dave))

	s.accepts(thirdParty("600", credentials(mt.Dave, "c1")))
	s.accepts(thirdParty("600", credentials(mt.Dave, "c2")))
	s.accepts(thirdParty("0", infoPart("mcdata-client-id", "c1")))
	assert.Equal(t, at, s.reaches(mt.Dave))
	s.accepts(thirdParty("0"))
	assert.Empty(t, s.reaches(mt.Dave))
}

func TestAPublicationGoesByItsEntityTag(t *testing.T) {
	s := newServer(t)
	first := header(s.accepts(settings([]string{"Expires: 60"}, credentials(mt.Dave, "c1"))).Response, "SIP-ETag")
	second := header(s.accepts(settings([]string{"SIP-If-Match: " + first})).Response, "SIP-ETag")
	mt.Rejected(t, s.take(settings([]string{"SIP-If-Match: " + first, "Expires: 0"})), 412, 0)
	s.now = s.now.AddDate(200, 0, 0)
	assert.Len(t, s.reaches(mt.Dave), 1)

	groups := header(s.accepts(publish(mt.Participating, nil, aboutDave, presencePart(mt.Dave, "c1", group(mt.Fire)))).Response, "SIP-ETag")
	refresh := s.accepts(publish(mt.Participating, []string{"SIP-If-Match: " + groups}))
	assert.Empty(t, refresh.Requests)
	out := s.accepts(publish(mt.Participating, []string{"SIP-If-Match: " + header(refresh.Response, "SIP-ETag"), "Expires: 0"}))
	require.Len(t, out.Requests, 1)
	assert.Equal(t, "0", header(out.Requests[0], "Expires"))

	s.accepts(settings([]string{"SIP-If-Match: " + second, "Expires: 0"}))
	assert.Empty(t, s.reaches(mt.Dave))
}

func TestAClientIsReachedOnlyOnItsOwnHost(t *testing.T) {
	for headers, want := range map[string]string{
		"Contact: <sip:d@192.0.2.7:5071>":                                     "sip:dave@ims.example 192.0.2.7:5071",
		"Contact: <sip:d@192.0.2.8:5071>":                                     "sip:dave@ims.example",
		"Contact: <sip:d@elsewhere.example:5071>":                             "sip:dave@ims.example",
		"Contact: <sip:d@192.0.2.7:5071>\r\nv: SIP/2.0/TCP a;branch=z9hG4bK2": "sip:dave@ims.example",
	} {
		s, req := newServer(t), settings([]string{headers}, credentials(mt.Dave, "c1"))
		req.SetSource("192.0.2.7:40000")
		s.accepts(req)
		assert.Equal(t, []string{want}, s.reaches(mt.Dave), headers)
	}
}

func TestClientsMoveAndChangeHands(t *testing.T) {
	s := newServer(t)
	from := func(name string) []string {
		return []string{"P-Asserted-Identity: <tel:+1555>, <sip:" + name + "@ims.example>"}
	}
	s.accepts(settings(from("radio"), credentials(mt.Dave, "urn:uuid:AB")))
	s.accepts(settings(from("tablet"), credentials(mt.Dave, "c2")))
	s.accepts(settings(from("phone"), credentials(mt.Dave, "urn:uuid:ab")))
	assert.Equal(t, []string{"sip:tablet@ims.example", "sip:phone@ims.example"}, s.reaches(mt.Dave))

	s.accepts(publish(mt.Participating, from("tablet"), aboutDave, presencePart(mt.Dave, "c2", group(mt.Fire))))
	out := s.accepts(settings(from("tablet"), credentials(mt.Carol, "c2")))
	assert.Equal(t, []string{"sip:phone@ims.example"}, s.reaches(mt.Dave))
	assert.Equal(t, []string{"sip:carol@ims.example", "sip:tablet@ims.example"}, s.reaches(mt.Carol))
	require.Len(t, out.Requests, 1, "the tablet leaves Dave's group")
	assert.Equal(t, "0", header(out.Requests[0], "Expires"))
}

func TestWithoutALimitTheOldestClientGivesWay(t *testing.T) {
	s := newServer(t)
	for i := range 33 {
		s.accepts(settings([]string{fmt.Sprintf("P-Asserted-Identity: <sip:%d@ims.example>", i)}, credentials(mt.Dave, fmt.Sprint("c", i))))
	}
	places := s.reaches(mt.Dave)
	assert.Len(t, places, 32)
	assert.Equal(t, "sip:1@ims.example", places[0])
}

func TestWhatTheOwnerAndTheSubscriberAreSent(t *testing.T) {
	s := newServer(t)
	s.accepts(settings(nil, credentials(mt.Dave, "c1")))
	accepted := s.accepts(subscribe("Record-Route: <sip:a.example;lr>, <sip:b.example;lr>", "Expires: 600"))
	assert.Equal(t, "<sip:a.example;lr>, <sip:b.example;lr>", header(accepted.Response, "Record-Route"))
	s.now = s.now.Add(time.Second)
	out := s.accepts(publish(mt.Participating, nil, aboutDave, presencePart(mt.Dave, "c1", group(mt.Fire))))
	require.Len(t, out.Requests, 2)

	owner, notify := pt.Reread(t, out.Requests[0]), pt.Reread(t, out.Requests[1]).SIP
	assert.Equal(t, "PUBLISH sip:controlling@mcx.example SIP/2.0", owner.SIP.StartLine())
	assert.EqualValues(t, []string{string(mt.Fire), string(mt.Dave)}, []string{string(owner.Info.RequestURI), string(owner.Info.CallingUser)})
	assert.Regexp(t, `entity="sip:fire@mcx.example"><tuple id="sip:dave@mcx.example"><status><\w+:affiliation client="c1"/>`, string(owner.SIP.Body()))
	assert.Equal(t, "NOTIFY sip:dave@192.0.2.7:5071 SIP/2.0", notify.StartLine())
	assert.Regexp(t, `<tuple id="c1"><status><\w+:affiliation group="sip:fire@mcx.example" status="affiliating"/>.*p-id>publication-7<`, string(notify.Body()))
	for req, headers := range map[*sip.Request]map[string]string{
		owner.SIP: {"Event": "presence", "Expires": forever, "P-Asserted-Identity": "<sip:participating@mcx.example>", "P-Asserted-Service": "urn:urn-7:3gpp-service.ims.icsi.mcdata"},
		notify: {
			"Event": "presence;id=4", "Subscription-State": "active;expires=599", "Content-Type": "application/pidf+xml", "CSeq": "2 NOTIFY", "Call-ID": "call-1",
			"Route": "<sip:a.example;lr>, <sip:b.example;lr>", "To": "<sip:dave@ims.example>;tag=1", "From": header(accepted.Response, "To"),
		},
	} {
		for name, want := range headers {
			assert.Equal(t, want, header(req, name), name)
		}
	}

	refresh := subscribe("To: "+header(accepted.Response, "To"), "CSeq: 2 SUBSCRIBE", "P-Asserted-Identity:", "Contact: <sip:moved@192.0.2.9>", "Expires: 0")
	require.NoError(t, sip.ParseUri(strings.Trim(header(accepted.Response, "Contact"), "<>"), &refresh.Recipient))
	last := s.accepts(refresh)
	require.Len(t, last.Requests, 1)
	assert.Equal(t, []string{"sip:moved@192.0.2.9", "terminated;reason=timeout"}, []string{last.Requests[0].Recipient.String(), header(last.Requests[0], "Subscription-State")})
	mt.Rejected(t, s.take(refresh), 481, 0)
}

func TestAWithdrawalThatNamesNoClientIsForAll(t *testing.T) {
	s := newServer(t)
	for _, client := range []string{"c1", "c2"} {
		s.accepts(settings(nil, credentials(mt.Dave, client)))
		s.accepts(publish(mt.Participating, nil, presencePart(mt.Dave, client, group(mt.Fire))))
	}
	out := s.accepts(publish(mt.Participating, []string{"Expires: 0"}))
	require.Len(t, out.Requests, 1)
	assert.Equal(t, "0", header(out.Requests[0], "Expires"))
}

func TestADisabledUserHasNoBinding(t *testing.T) {
	s := newServer(t)
	s.accepts(settings(nil, credentials(mt.Dave, "c1")))
	disabled := envWith(func(c *site.Config) { c.Users[dave].Profile.Disabled, c.Users[1].Profile.Disabled = true, true })
	s.env.Profiles, s.env.Bindings = disabled.Profiles, disabled.Bindings
	assert.Empty(t, append(s.reaches(mt.Dave), s.reaches(mt.Bob)...))
	mt.Rejected(t, s.take(subscribe()), 404, 141)
	mt.Rejected(t, s.take(settings(nil, credentials(mt.Dave, "c2"))), 403, 101)
}

type failingTokens struct{}

func (failingTokens) TokenUser(context.Context, mcdata.AccessToken) (mcdata.UserID, error) {
	return mt.Dave, pt.ErrDown
}

func TestEachFailedLookUpStopsTheRequest(t *testing.T) {
	s := newServer(t, func(c *site.Config) { c.Users[dave].Profile.ImplicitGroups = []mcdata.GroupID{police} })
	s.accepts(settings(nil, credentials(mt.Dave, "c1")))
	pt.FailEachLookUp(t, access.OriginatingSettings, settings(nil, credentials(mt.Dave, "c2")), s.env, "[state profile state state routing]")
	pt.FailEachLookUp(t, access.OriginatingRegister, thirdParty("0"), s.env, "[state state state routing]")
	pt.FailEachLookUp(t, access.OriginatingAffiliation, publish(mt.Participating, nil, presencePart(mt.Dave, "c1")), s.env, "[state profile state profile routing]")
	pt.FailEachLookUp(t, access.OriginatingSubscribe, subscribe(), s.env, "[state profile state]")
	pt.FailEachLookUp(t, access.ControllingAffiliation, atOwner(mt.Fire, "0"), s.env, "[affiliations state]")

	s.env.Tokens = failingTokens{}
	_, err := access.OriginatingSettings(t.Context(), settings(nil, credentials(mt.Dave, "c2")), s.env)
	assert.ErrorIs(t, err, pt.ErrDown)
}

func FuzzRouter(f *testing.F) {
	for _, req := range []*sip.Request{
		settings(nil, credentials(mt.Dave, "c1")), thirdParty("60", credentials(mt.Dave, "c1")), subscribe(), atOwner(mt.Fire, forever, `client="c1"`),
		publish(mt.Participating, nil, aboutDave, presencePart(mt.Dave, "c1", group(mt.Fire))),
	} {
		f.Add([]byte(regexp.MustCompile(`Content-Length: \d+\r\n`).ReplaceAllString(req.String(), "")))
	}
	pt.FuzzRouter(f, mt.Env(func(c *site.Config) { c.Users[dave].AccessToken = token(mt.Dave) }), access.Routes())
}
