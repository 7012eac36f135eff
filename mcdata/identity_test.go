package mcdata_test

import (
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

func TestParse(t *testing.T) {
	for written, want := range map[string]mcdata.UserID{
		// From RFC 3261 section 19.1.4 and RFC 3966 section 6.
		"sip:%61lice@atlanta.com;transport=TCP":        "sip:alice@atlanta.com",
		"sip:alice@AtLanTa.CoM;Transport=tcp":          "sip:alice@atlanta.com",
		"SIP:ALICE@AtLanTa.CoM;Transport=udp":          "sip:ALICE@atlanta.com",
		"sip:bob@biloxi.com:5060":                      "sip:bob@biloxi.com:5060",
		"sip:carol@chicago.com?Subject=next%20meeting": "sip:carol@chicago.com",
		"tel:+1-201-555-0123":                          "tel:+12015550123",
		"tel:863-1234;phone-context=+1-914-555":        "tel:8631234;phone-context=+1914555",

		"TEL:%2B1(555)0101;verstat=TN-Validation-Passed": "tel:+15550101",
		"sip:+1-555-0101@x;user=phone":                   "sip:+15550101@x",
		"sip:+1-555-0101@x":                              "sip:+1-555-0101@x",
		"sip:jörg@[2001:DB8:0::1]:05060":                 "sip:j%C3%B6rg@[2001:db8::1]:5060",
		"sip:a%40b%0d%0a@x":                              "sip:a%40b%0D%0A@x",
		"URN:x:Y":                                        "urn:x:Y",
	} {
		got, err := mcdata.Parse[mcdata.UserID](written)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for written, cause := range map[string]string{
		"": "want a scheme", "alice@x": "want a scheme", "sip:a@": "bad host", "sip:@x": "user part is empty", "sip:a@b@c": "bad host",
		"sip:a@x:99999": "bad port", "sip:a%4@x": "bad % escape", "sip:a@[x]": "bad IPv6", "sip:a\r\nb@x": `holds '\r'`, "<sip:a@x>": "holds '<'", "tel:;x": "bad telephone",
	} {
		_, err := mcdata.Parse[mcdata.UserID](written)
		assert.ErrorContains(t, err, cause, written)
	}
}

// A canonical identity stays so, is safe in a header, and survives sipgo.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"SIP:%61;b@X:1;user=phone?a=b", "tel:+1-2;ext=3;phone-context=x", "sips:[::1]", "urn:a:%20", "00:00000"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		id, err := mcdata.Parse[mcdata.PSI](s)
		if err != nil {
			return
		}
		again, err := mcdata.Parse[mcdata.PSI](string(id))
		require.NoError(t, err)
		require.Equal(t, id, again)
		require.False(t, strings.ContainsFunc(string(id), func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"`, r) }))
		var uri sip.Uri
		require.NoError(t, sip.ParseUri(string(id), &uri))
		require.Equal(t, string(id), uri.String())
	})
}
