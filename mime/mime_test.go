package mime_test

import (
	"bytes"
	"errors"
	"io"
	stdmime "mime"
	"mime/multipart"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime"
)

const mixed = "multipart/mixed;boundary=b"

func TestFormsGiveTheSameParts(t *testing.T) {
	const binary = "\x00\r--b\n--b\r\n--bb\r\n--b--x \r"
	const first, second = "Content-Type: application/vnd.3gpp.mcdata-info+xml\r\n\r\n<x/>", "Content-Type: a/b\r\n\r\n" + binary
	body := func(boundary, first, second string) string {
		return "--" + boundary + "\r\n" + first + "\r\n--" + boundary + "\r\n" + second + "\r\n--" + boundary + "--\r\n"
	}
	clean := body("b", first, second)
	forms := map[string]struct {
		contentType, data string
		departs           bool
	}{
		"clean":              {mixed, clean, false},
		"case and spaces":    {"Multipart/Mixed ; x=\"a;boundary=c\"; Boundary = b", clean, false},
		"quoted boundary":    {`multipart/mixed;boundary="a b;c"`, body("a b;c", first, second), false},
		"odd boundary":       {"multipart/mixed;boundary=--=_P.1/2:3", body("--=_P.1/2:3", first, second), false},
		"preamble, epilogue": {mixed, "hello\r\n" + clean + "bye", false},
		"no final CRLF":      {mixed, strings.TrimSuffix(clean, "\r\n"), false},
		"transport padding":  {mixed, "--b \t" + clean[3:], false},
		"folded field":       {mixed, body("b", first, "content-TYPE:\r\n a/b\r\n\r\n"+binary), false},
		"padded length":      {mixed, body("b", "Content-Length:    0004\r\n"+first, second), false},
		"padded content":     {mixed, body("b", "Content-Length: 4\r\n"+first+"\r\n", second), true},
		"wrong length":       {mixed, body("b", "Content-Length: 2\r\n"+first, second), true},
		"no +xml":            {mixed, body("b", strings.Replace(first, "+xml", "", 1), second), true},
		"base64": {mixed, body("b", "Content-Type: application/vnd.3gpp.mcdata-info+xml\r\n"+
			"Content-Transfer-Encoding: BASE64\r\n\r\nPHgv\r\nPg==\r\n", second), true},
		"nested": {"multipart/mixed;boundary=o", body("o", first,
			"Content-Type: multipart/mixed;boundary=i\r\n\r\n--i\r\n"+second+"\r\n--i--"), false},
		"LF": {"multipart/mixed;boundary=o", "--o\n" + strings.ReplaceAll(first, "\r", "") +
			"\n--o\nContent-Type: a/b\n\n" + binary + "\n--o--\n", true},
	}
	for name, form := range forms {
		got, err := mime.Parse(form.contentType, []byte(form.data), mime.Limits{})
		require.NoError(t, err, name)
		assert.Equal(t, []mime.Part{{Type: mime.TypeInfo, Data: []byte("<x/>")}, {Type: "a/b", Data: []byte(binary)}}, got.Parts, name)
		assert.Equal(t, form.departs, len(got.Departures) > 0, name)
	}
}

func TestUnreadableBodiesNameTheCause(t *testing.T) {
	part := func(head string) string { return "--b\r\n" + head + "\r\n\r\n!\r\n--b--" }
	for _, c := range []struct{ contentType, data, cause string }{
		{"", "x", "without Content-Type"},
		{"nonsense", "x", "not a media type"},
		{"multipart/mixed", "x", "no boundary"},
		{mixed + ";boundary=c", "x", "two boundaries"},
		{mixed + strings.Repeat("b", 256), "x", "longer than 256"},
		{mixed, "x", `boundary "b" does not occur`},
		{mixed, "--b\r\n\r\nx", "no closing boundary"},
		{mixed, part("no colon"), `part 1: "no colon" is not a header field`},
		{mixed, part("A: b\rc"), "not a header field"},
		{mixed, part("Content-Type: a/b\r\nContent-Type: a/c"), "more than one Content-Type"},
		{mixed, part("Content-Transfer-Encoding: base64"), `"base64": illegal`},
		{mixed, part("Content-Transfer-Encoding: rot13"), `"rot13": unknown`},
	} {
		_, err := mime.Parse(c.contentType, []byte(c.data), mime.Limits{})
		require.ErrorContains(t, err, c.cause)
		assert.NotErrorIs(t, err, mime.ErrTooLarge)
	}
}

func TestPartLimit(t *testing.T) {
	parse := func(n int, limits mime.Limits) error {
		_, err := mime.Parse(mixed, []byte(strings.Repeat("--b\r\n\r\nx\r\n", n)+"--b--"), limits)
		return err
	}
	require.NoError(t, parse(256, mime.Limits{}))
	require.ErrorIs(t, parse(257, mime.Limits{}), mime.ErrTooLarge)
	require.NoError(t, parse(257, mime.Limits{Parts: 257}))
}

func TestLookUp(t *testing.T) {
	// The ID and its URL are those of RFC 2392 section 2.
	body, err := mime.Parse(mixed, []byte("--b\r\nContent-Id: <foo4%foo1@bar.net>\r\n\r\none\r\n"+
		"--b\r\nContent-ID: cid:whole@x\r\n\r\ntwo\r\n--b--"), mime.Limits{})
	require.NoError(t, err)
	for cid, want := range map[string]string{"CID:foo4%25foo1@bar.net": "one", "cid:whole@x": "two"} {
		part, err := body.ByCID(cid)
		require.NoError(t, err)
		assert.Equal(t, want, string(part.Data))
	}
	part, err := body.ByCID("cid:absent")
	require.NoError(t, err)
	assert.Nil(t, part)
	_, err = body.ByCID("sip:foo")
	require.ErrorContains(t, err, "not a cid URL")
	_, err = body.One("text/plain")
	require.ErrorContains(t, err, "more than one text/plain part")
}

func TestAnotherClientsBase64Parts(t *testing.T) {
	req := shared.Request(t, "samples/cims-sds-group.sip")
	body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
	require.NoError(t, err)
	assert.Equal(t, "\x03\x01\x78\x00\x0e\x01현장 도착", string(body.First(mime.TypePayload).Data))
}

func TestEncodeRefusesHeaderInjection(t *testing.T) {
	for _, part := range []mime.Part{
		{Type: "a/b\r\nX: y"},
		{Type: "a/b", Params: "x\r\nX: y"},
		{Type: "a/b", ID: "x\n"},
		{Type: "a/b", Fields: []mime.Field{{Name: "X", Value: "\r\n--mcdata-boundary"}}},
	} {
		_, _, err := mime.Encode(part)
		assert.Error(t, err, part)
	}
}

func TestLonePartTravelsBare(t *testing.T) {
	contentType, data, err := mime.Encode(mime.Part{Type: mime.TypeSignalling, Data: []byte{5, 0}})
	require.NoError(t, err)
	assert.Equal(t, "application/vnd.3gpp.mcdata-signalling", contentType)
	assert.Equal(t, []byte{5, 0}, data)
}

// The standard library is the second opinion, in both directions.
func TestAgreesWithTheStandardLibrary(t *testing.T) {
	piece := rapid.SampledFrom([]string{"\r", "\n", "\r\n", "--", "\x00", " ", "x", "--mcdata-boundary", "\r\n--mcdata-boundary\r\n"})
	content := rapid.Map(rapid.SliceOf(piece), func(s []string) string { return strings.Join(s, "") })
	rapid.Check(t, func(t *rapid.T) {
		contents := rapid.SliceOfN(content, 2, 5).Draw(t, "contents")
		var parts []mime.Part
		var theirs bytes.Buffer
		w := multipart.NewWriter(&theirs)
		for _, c := range contents {
			parts = append(parts, mime.Part{Type: "a/b", Data: []byte(c)})
			pw, err := w.CreatePart(map[string][]string{"Content-Type": {"a/b"}})
			require.NoError(t, err)
			_, err = io.WriteString(pw, c)
			require.NoError(t, err)
		}
		require.NoError(t, w.Close())
		got, err := mime.Parse("multipart/mixed;boundary="+w.Boundary(), theirs.Bytes(), mime.Limits{})
		require.NoError(t, err)
		require.Equal(t, parts, got.Parts)

		contentType, ours, err := mime.Encode(parts...)
		require.NoError(t, err)
		_, params, err := stdmime.ParseMediaType(contentType)
		require.NoError(t, err)
		var read []string
		for r := multipart.NewReader(bytes.NewReader(ours), params["boundary"]); ; {
			p, err := r.NextRawPart()
			if errors.Is(err, io.EOF) {
				break
			}
			require.NoError(t, err)
			data, err := io.ReadAll(p)
			require.NoError(t, err)
			read = append(read, string(data))
		}
		require.Equal(t, contents, read)
	})
}

// What was read can be relayed, and reads the same at the next hop.
func FuzzParse(f *testing.F) {
	f.Add(mixed, []byte("--b\r\nContent-Type: a/b;c=d\r\nContent-ID: <x>\r\nA: b\r\n\r\n\x00\r\n--b\r\n\r\n\r\n--b--"))
	f.Add("a/b", []byte("x"))
	f.Fuzz(func(t *testing.T, contentType string, data []byte) {
		body, err := mime.Parse(contentType, data, mime.Limits{})
		if err != nil {
			return
		}
		contentType, data, err = mime.Encode(body.Parts...)
		require.NoError(t, err)
		again, err := mime.Parse(contentType, data, mime.Limits{})
		require.NoError(t, err)
		require.Len(t, again.Parts, len(body.Parts))
		for i, p := range body.Parts {
			require.Equal(t, p.Type, again.Parts[i].Type)
			require.Equal(t, string(p.Data), string(again.Parts[i].Data))
		}
	})
}
