package msrp_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/msrp"
)

func path(t testing.TB, text string) msrp.Path {
	t.Helper()
	p, err := msrp.ParsePath(text)
	require.NoError(t, err)
	return p
}

func TestURIs(t *testing.T) {
	u := path(t, "MSRPS://me@[2001:db8::1]:8493/asfd34/a=b;TCP;x=y")[0]
	assert.Equal(t, msrp.URI{Secure: true, User: "me", Host: "2001:db8::1", Port: 8493, Session: "asfd34/a=b", Params: "x=y"}, u)
	assert.Equal(t, "msrps://me@[2001:db8::1]:8493/asfd34/a=b;tcp;x=y", u.String())
	assert.Equal(t, "relay.example:2855", path(t, "msrp://relay.example;tcp")[0].Address())

	// RFC 4975 section 6.1.
	for other, equal := range map[string]bool{
		"MSRP://user@HOST.example.com:8493/asfd34;TCP": true,
		"msrps://host.example.com:8493/asfd34;tcp":     false,
		"msrp://host.example.com/asfd34;tcp":           false,
		"msrp://host.example.com:8493/ASFD34;tcp":      false,
	} {
		assert.Equal(t, equal, path(t, "msrp://host.example.com:8493/asfd34;tcp")[0].Equal(path(t, other)[0]), other)
	}
	for text, cause := range map[string]string{
		"sip://a:1/x;tcp": "scheme", "msrp://a:1/x": "transport", "msrp://a:70000/x;tcp": "port",
		"msrp://:1/x;tcp": "host", "msrp://[a]:1/x;tcp": "host", "msrp://a:1/<x>;tcp": "session ID", "msrp://a:1/x;tcp;\r\nTo-Path:": "space",
	} {
		_, err := msrp.ParseURI(text)
		assert.ErrorContains(t, err, cause, text)
	}
}

func TestNewURIHas128RandomBits(t *testing.T) {
	u, err := msrp.NewURI("[::1]:7", false, strings.NewReader("0123456789abcdef"))
	require.NoError(t, err)
	assert.Equal(t, "msrp://[::1]:7/30313233343536373839616263646566;tcp", u.String())
	_, err = msrp.NewURI("[::1]:7", false, strings.NewReader("0123456789abcde"))
	require.Error(t, err)
}

func TestExamplesOfRFC5547(t *testing.T) {
	var media []msrp.Media
	for _, name := range []string{"offer", "answer"} {
		data := shared.Read(t, "samples/rfc5547-push-"+name+".sdp")
		d, err := msrp.ParseDescription(data)
		require.NoError(t, err)
		assert.Equal(t, strings.Replace(string(data), "s=\r", "s=-\r", 1), string(d.Marshal()))
		media = append(media, d.Media())
	}
	assert.Equal(t, []any{msrp.SendOnly, "alicepc.example.com:7654", []string{"message/cpim"}}, []any{media[0].Direction, media[0].Address, media[0].AcceptTypes})
	assert.Contains(t, media[1].Others, msrp.Attribute{Name: "file-transfer-id", Value: "Q6LMoGymJdh0IKIgD6wD0jkcfgva4xvE"})
	offerer, answerer, err := msrp.Negotiate(media[0], media[1])
	require.NoError(t, err)
	assert.Equal(t, []string{"", "bobpc.example.com:8888"}, []string{offerer.Address, answerer.Address}, "without a=setup the offerer connects")
}

const plain = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=message 7394 TCP/MSRP *\r\na=sendonly\r\na=path:msrp://192.0.2.1:7394/s1;tcp\r\n"

func TestFormsThatPionRefuses(t *testing.T) {
	want := msrp.Media{Path: path(t, "msrp://192.0.2.1:7394/s1;tcp"), Address: "192.0.2.1:7394", Direction: msrp.SendOnly}
	for name, edit := range map[string][]string{
		"no final line end":  {";tcp\r\n", ";tcp"},
		"c= last":            {"c=IN IP4 192.0.2.1\r\n", "", ";tcp\r\n", ";tcp\r\nc=IN IP4 192.0.2.1"},
		"LF and blank lines": {"\r\n", "\n\n"},
		"no s= or t=":        {"s=-\r\n", "", "t=0 0\r\n", ""},
		"out of order":       {"s=-\r\n", "", "t=0 0\r\n", "t=0 0\r\ns=-\r\n"},
		"lower case":         {"TCP/MSRP", "tcp/msrp", "IN IP4", "in ip4"},
		"odd o=":             {"o=- 1", "o=A B 123456789012345678901234567890"},
		"unknown lines":      {"t=0 0\r\n", "t=0 0\r\nb=NEW:5\r\nb=AS:1.5\r\ny=1\r\n"},
		"session level":      {"a=sendonly\r\n", "", "t=0 0\r\n", "t=0 0\r\na=sendonly\r\n"},
		"other media":        {"m=message", "m=application 5000 udp MCVideo\r\na=recvonly\r\nm=message 0 TCP/MSRP *\r\nm=message"},
	} {
		d, err := msrp.ParseDescription([]byte(strings.NewReplacer(edit...).Replace(plain)))
		require.NoError(t, err, name)
		assert.Equal(t, want, d.Media(), name)
	}
}

func TestUnusableSDP(t *testing.T) {
	for cause, edit := range map[string][]string{
		"no usable MSRP": {"7394 TCP", "0 TCP"}, "no a=path": {"a=path", "a=way"}, "not an MSRP URI": {"msrp://", "http://"},
		"not tcp": {";tcp", ";ws"}, "does not fit": {"TCP/MSRP", "TCP/TLS/MSRP"}, "more than one": {"a=sendonly", "a=path:msrp://a/b;tcp"},
	} {
		_, err := msrp.ParseDescription([]byte(strings.NewReplacer(edit...).Replace(plain)))
		require.ErrorIs(t, err, msrp.ErrNoMedia)
		require.ErrorContains(t, err, cause)
	}
	for text, cause := range map[string]string{"": "no v= line", "hello": "x=value", plain + "a=x\ry": "x=value", plain + "m=audio": "lacks a port"} {
		_, err := msrp.ParseDescription([]byte(text))
		require.NotErrorIs(t, err, msrp.ErrNoMedia)
		require.ErrorContains(t, err, cause)
	}
}

func TestAnswerDeclinesOtherMedia(t *testing.T) {
	offer, err := msrp.ParseDescription([]byte(strings.Replace(plain, "m=message", "m=application 5000 udp MCVideo\r\nb=AS:9\r\nm=message", 1)))
	require.NoError(t, err)
	assert.Contains(t, string(offer.Marshal()), "m=application 5000 udp MCVideo\r\nb=AS:9\r\n")
	assert.Equal(t, plain, string(offer.Alone().Marshal()))

	media := msrp.Media{Path: path(t, "msrps://[::1]:9/s2;tcp"), Direction: msrp.ReceiveOnly, Setup: msrp.Active, AcceptTypes: []string{"text/*"}, MaxSize: 5}
	answer, err := msrp.Describe(media)
	require.NoError(t, err)
	_, sections, _ := strings.Cut(string(answer.Answering(offer).Marshal()), "s=-\r\n")
	assert.Equal(t, "c=IN IP6 ::1\r\nt=0 0\r\nm=application 0 udp MCVideo\r\nm=message 9 TCP/TLS/MSRP *\r\na=recvonly\r\n"+
		"a=path:msrps://[::1]:9/s2;tcp\r\na=accept-types:text/*\r\na=max-size:5\r\na=setup:active\r\n", sections)
	assert.Equal(t, []bool{true, false}, []bool{media.Accepts("Text/plain; charset=utf-8"), media.Accepts("image/png")})

	media.Others = []msrp.Attribute{{Name: "file-selector", Value: "name:\"x\r\nm=audio 1 RTP/AVP 0\""}}
	_, err = msrp.Describe(media)
	require.ErrorContains(t, err, "control character")
}

// RFC 6135 section 4.2, and RFC 6714 section 4.
func TestWhoConnectsWhere(t *testing.T) {
	for _, c := range []struct {
		offer, answer msrp.Setup
		anchored      [2]bool
		want          string
	}{
		{msrp.ActPass, msrp.Active, [2]bool{}, "a:1|"},
		{msrp.ActPass, msrp.Passive, [2]bool{}, "|b:2"},
		{msrp.ActPass, "", [2]bool{}, "|b:2"},
		{msrp.Active, msrp.Passive, [2]bool{}, "|b:2"},
		{msrp.Passive, msrp.Active, [2]bool{true, true}, "box:3|"},
		{msrp.ActPass, msrp.Passive, [2]bool{true, true}, "|box:4"},
		{msrp.ActPass, msrp.Passive, [2]bool{true, false}, "|b:2"}, // it has a relay
		{msrp.ActPass, msrp.Active, [2]bool{true, false}, "a:1|"},
		{msrp.Active, msrp.Active, [2]bool{}, "error"},
		{"", msrp.Active, [2]bool{}, "error"},
		{msrp.Passive, msrp.Passive, [2]bool{}, "error"},
	} {
		offerer, answerer, err := msrp.Negotiate(
			msrp.Media{Path: path(t, "msrp://a:1/x;tcp"), Address: "box:3", Setup: c.offer, Anchored: c.anchored[0]},
			msrp.Media{Path: path(t, "msrp://b:2/r;tcp msrp://far:5/y;ws"), Address: "box:4", Setup: c.answer, Anchored: c.anchored[1]})
		got := offerer.Address + "|" + answerer.Address
		if err != nil {
			got = "error"
		}
		assert.Equal(t, c.want, got, c)
	}
}

func TestAnchoredOffererConnectsToTheMiddlebox(t *testing.T) {
	_, answerer, err := msrp.Negotiate(msrp.Media{Path: path(t, "msrp://a:1/x;tcp"), Anchored: true}, msrp.Media{Path: path(t, "msrp://b:2/y;tcp"), Address: "box:4"})
	require.NoError(t, err)
	assert.Equal(t, "box:4", answerer.Address)
}

func FuzzDescription(f *testing.F) {
	f.Add([]byte(plain + "b=AS:1\r\nm=audio 1/2 RTP/AVP 0\r\nc=IN IP4 224.0.0.1/2\r\nk=prompt\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := msrp.ParseDescription(data)
		if err != nil {
			return
		}
		for _, form := range []*msrp.Description{d, d.Alone(), d.Alone().Answering(d)} {
			again, err := msrp.ParseDescription(form.Marshal())
			require.NoError(t, err)
			require.Equal(t, d.Media().Path, again.Media().Path)
		}
	})
}
