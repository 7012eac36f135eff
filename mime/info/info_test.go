package info_test

import (
	"encoding/xml"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

const (
	ns          = `"urn:3gpp:ns:mcdataInfo:1.0"`
	requestType = `<request-type>group-sds</request-type>`
	caller      = `<mcdata-calling-user-id type="Normal"><mcdataURI>sip:jörg@x</mcdataURI></mcdata-calling-user-id>`
	emergency   = `<anyExt><emergency-ind>true</emergency-ind></anyExt>`
)

func document(params string) string {
	return `<mcdatainfo xmlns=` + ns + `><mcdata-Params>` + params + `</mcdata-Params></mcdatainfo>`
}

func parse(doc string) (*info.Params, error) { return info.Parse([]byte(doc), mime.Limits{}) }

func TestFormsGiveTheCleanDocument(t *testing.T) {
	clean := document(requestType + caller + emergency)
	encode := func(enc encoding.Encoding, label string) string {
		s, err := enc.NewEncoder().String(`<?xml version="1.0" encoding="` + label + `"?>` + clean)
		require.NoError(t, err)
		return s
	}
	swap := func(old, replacement string) string { return strings.ReplaceAll(clean, old, replacement) }
	for name, doc := range map[string]string{
		"no declaration":    clean,
		"BOM":               "\ufeff" + clean,
		"UTF-16LE":          encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16"),
		"UTF-16BE, no BOM":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16BE"),
		"ISO-8859-1":        encode(charmap.ISO8859_1, "ISO-8859-1"),
		"prefix":            strings.NewReplacer("</", "</m:", "<", "<m:", "xmlns", "xmlns:m").Replace(clean),
		"no namespace":      swap(" xmlns="+ns, ""),
		"comments, CDATA":   swap("group-sds", "\n group<!-- x --><![CDATA[-sds]]>\t"),
		"white space":       swap("><", ">\r\n <"),
		"bare text":         strings.NewReplacer("<mcdataURI>", "", "</mcdataURI>", "").Replace(clean),
		"any order":         document(emergency + caller + requestType),
		"boolean as 1":      swap("true", "1"),
		"wrapped boolean":   swap("true", "<mcdataBoolean>true</mcdataBoolean>"),
		"outside anyExt":    strings.NewReplacer("<anyExt>", "", "</anyExt>", "").Replace(clean),
		"draft names":       strings.NewReplacer("user-id", "user-identity", "request-type", "session-type").Replace(clean),
		"both names, equal": swap(caller, caller+strings.ReplaceAll(caller, "user-id", "user-identity")),
	} {
		p, err := parse(doc)
		require.NoError(t, err, name)
		assert.Equal(t, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"+clean, string(p.Marshal()), name)
	}
}

func TestUnreadableDocumentsNameTheCause(t *testing.T) {
	for doc, cause := range map[string]string{
		"":                            "no root element",
		document(caller)[:60]:         "unexpected EOF",
		document(caller + caller):     "<mcdata-calling-user-id>: occurs more than once",
		document("") + document(""):   "more than one root",
		document("") + "x":            "text outside",
		`<!DOCTYPE a>` + document(""): "DOCTYPE",
		`<mcdatainfo xmlns="urn:x"/>`: "the root is <mcdatainfo> in urn:x",
		"<\x00m\x00x":                 "half a character",

		document("</mcdata-Params><mcdata-Params>"):                                                 "more than one <mcdata-Params>",
		document(caller + "<anyExt>" + caller + "</anyExt>"):                                        "more than once",
		document(caller + "<mcdata-calling-user-identity>a:b</mcdata-calling-user-identity>"):       "more than once",
		document("<originated-by>a:b<mcdataURI>a:c</mcdataURI></originated-by>"):                    "<originated-by>: holds more than one value",
		document("<originated-by><mcdataURI>a</mcdataURI><mcdataURI>b</mcdataURI></originated-by>"): "more than one value",
		document("<alert-ind>yes</alert-ind>"):                                                      `<alert-ind>: "yes" is not a boolean`,
		document("<used-priority>-1</used-priority>"):                                               "not a non-negative integer",
		document(`<originated-by type="Encrypted"/>`):                                               "<originated-by>: the element is encrypted",
		document(`<originated-by type="Normal" type="Encrypted"/>`):                                 "two type attributes",
		`<?xml version="1.0" encoding="EBCDIC"?>` + document(""):                                    `"EBCDIC": unsupported encoding`,
	} {
		_, err := parse(doc)
		assert.ErrorContains(t, err, cause, doc)
	}
}

func TestDepthLimit(t *testing.T) {
	nested := func(depth int) string {
		return document(strings.Repeat("<a>", depth-2) + strings.Repeat("</a>", depth-2))
	}
	_, err := parse(nested(32))
	require.NoError(t, err)
	_, err = parse(nested(33))
	require.ErrorIs(t, err, mime.ErrTooLarge)
}

func TestUnknownElementsAreKept(t *testing.T) {
	p, err := parse(`<mcdatainfo xmlns=` + ns + ` xmlns:v="urn:v"><mcdata-Params><v:request-type v:k="&quot;" xml:lang="en">a<v:b/>&amp;</v:request-type>` +
		`<anyExt><response-type>Fire</response-type></anyExt></mcdata-Params><v:top/></mcdatainfo>`)
	require.NoError(t, err)
	assert.Empty(t, p.RequestType, "a foreign element is not ours")

	var got struct {
		Foreign struct {
			Key  string    `xml:"urn:v k,attr"`
			Lang string    `xml:"http://www.w3.org/XML/1998/namespace lang,attr"`
			Text string    `xml:",chardata"`
			B    *struct{} `xml:"urn:v b"`
		} `xml:"mcdata-Params>request-type"`
		Org string    `xml:"mcdata-Params>anyExt>response-type"`
		Top *struct{} `xml:"urn:v top"`
	}
	require.NoError(t, xml.Unmarshal(p.Marshal(), &got))
	assert.Equal(t, []string{`"`, "en", "a&", "Fire"}, []string{got.Foreign.Key, got.Foreign.Lang, got.Foreign.Text, got.Org})
	assert.NotNil(t, got.Foreign.B)
	assert.NotNil(t, got.Top)
}

func TestRemoveAsserted(t *testing.T) {
	p, err := parse(document(caller + `<mcdata-calling-group-id>forged</mcdata-calling-group-id><mcdata-controller-psi>forged</mcdata-controller-psi>` +
		`<x xmlns="urn:v"><mcdata-calling-user-identity>forged</mcdata-calling-user-identity></x><anyExt><response-type>Fire</response-type></anyExt>`))
	require.NoError(t, err)
	p.RemoveAsserted()
	assert.Contains(t, string(p.Marshal()), document("<anyExt><response-type>Fire</response-type></anyExt>"))
}

func TestOtherPeoplesBodies(t *testing.T) {
	for name, want := range map[string]info.Params{
		"samples/cims-sds-group.sip":    {RequestType: info.GroupSDS, RequestURI: "tel:g101", ClientID: "urn:uuid:2f6b8c4e-1a2b-4c3d-9e8f-0a1b2c3d4e5f"},
		"samples/openmcx-sds-group.sip": {RequestType: info.GroupSDS, RequestURI: "sip:operations@mcx.test", ClientID: "urn:uuid:8034b521-39ae-47bd-b7bf-aaa7a6a316ef"},
	} {
		req := shared.Request(t, name)
		body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
		require.NoError(t, err)
		got, err := info.Parse(body.First(mime.TypeInfo).Data, mime.Limits{})
		require.NoError(t, err)
		assert.Equal(t, &want, got, name)
		assert.Equal(t, strings.Join(strings.Fields(string(body.First(mime.TypeInfo).Data)), ""),
			strings.Join(strings.Fields(string(want.Marshal())), ""), name)
	}
}

func TestTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		id := rapid.StringMatching(`a[<>&"'\]\r\n\t ;aé世]*z`).Draw(t, "id")
		var got struct {
			ID string `xml:"mcdata-Params>mcdata-client-id>mcdataString"`
		}
		require.NoError(t, xml.Unmarshal((&info.Params{ClientID: info.ClientID(id)}).Marshal(), &got))
		require.Equal(t, id, got.ID)
	})
}

// What was read can be relayed, and reads the same at the next hop.
func FuzzParse(f *testing.F) {
	f.Add([]byte(document(requestType + caller + emergency + `<v:x xmlns:v="urn:v" v:a="b">c<d xmlns=""/>e</v:x>`)))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := info.Parse(data, mime.Limits{})
		if err != nil {
			return
		}
		again, err := info.Parse(p.Marshal(), mime.Limits{})
		require.NoError(t, err)
		require.Equal(t, string(p.Marshal()), string(again.Marshal()))
	})
}

func TestAnAdHocEmergencyGoesOnUnderBothNames(t *testing.T) {
	p, err := parse(document("<anyExt><adhoc-emergency-ind>1</adhoc-emergency-ind></anyExt>"))
	require.NoError(t, err)
	assert.Contains(t, string(p.Marshal()), "<emergency-ind>true</emergency-ind><adhoc-emergency-ind>true</adhoc-emergency-ind>")
	p.Emergency = info.Absent
	assert.NotContains(t, string(p.Marshal()), "emergency")
}
