package file_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime/file"
)

func TestExampleOfRFC5547(t *testing.T) {
	attribute := func(name string) string {
		_, rest, _ := strings.Cut(string(shared.Read(t, "samples/rfc5547-push-offer.sdp")), "a="+name+":")
		value, _, _ := strings.Cut(rest, "\r\n")
		return value
	}
	s, err := file.ParseSelector(attribute("file-selector"))
	require.NoError(t, err)
	assert.Equal(t, []any{"My cool picture.jpg", "image/jpeg", int64(4092), file.SHA1, 20}, []any{s.Name, s.Type, s.Size, s.Hashes[0].Algorithm, len(s.Hashes[0].Sum)})
	assert.Equal(t, attribute("file-selector"), s.String())

	dates := file.ParseDates(attribute("file-date"))
	assert.True(t, dates.Creation.Equal(time.Date(2006, time.May, 15, 12, 1, 31, 0, time.UTC)))
	assert.Equal(t, attribute("file-date"), dates.String())
}

func TestNamesAreEscaped(t *testing.T) {
	assert.Equal(t, `name:"a %22b%22 100%25%0D%0A世界" size:0`, file.Selector{Name: "a \"b\" 100%\r\n世界", HasSize: true}.String())
	s, err := file.ParseSelector(`NAME:"100%.txt%41" colour:red`)
	require.NoError(t, err)
	assert.Equal(t, file.Selector{Name: "100%.txtA"}, s)
}

func TestFormsOfMetadata(t *testing.T) {
	attributes := []string{`file-selector:name:"file-date: x" size:5`, "file-availability:Tue, 01 Jan 2030 12:00:00 +0100", `file-description:5" of file-selector:size:9`}
	for _, text := range []string{
		strings.Join(attributes, "\r\n"), strings.Join(attributes, " "), strings.Join(attributes, ""),
		strings.Join(attributes, "\n")[len("file-selector:"):], attributes[2] + "\n" + attributes[1] + "\n" + attributes[0],
	} {
		m, err := file.ParseMetadata([]byte(text))
		require.NoError(t, err, text)
		assert.Equal(t, strings.Join(attributes, "\r\n"), string(m.Marshal()))
	}
	for text, cause := range map[string]string{
		"size:-1": "not a number", "size:1 size:2": "twice", `name:"x`: "closing quote", "hash:sha-1:xyz": "hexadecimal", "file-availability:3600": "RFC 5322",
	} {
		_, err := file.ParseMetadata([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	text := rapid.Map(rapid.SliceOf(rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`"`, "%", "%41", "\r\n", " size:1", "file-selector:", "\xff"}))),
		func(pieces []string) string { return strings.Join(pieces, "") })
	rapid.Check(t, func(t *rapid.T) {
		m := file.Metadata{Selector: file.Selector{Name: text.Draw(t, "name"), Size: 7, HasSize: true}, Description: text.Draw(t, "description")}
		got, err := file.ParseMetadata(m.Marshal())
		require.NoError(t, err)
		require.Equal(t, m.Selector, got.Selector)
	})
}

func FuzzMetadata(f *testing.F) {
	f.Add([]byte(`name:"a%20" type:a/b size:1 hash:sha-1:AB:CD file-date:read:"Mon, 15 May 2006 15:01:31 +0300"file-description:x`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := file.ParseMetadata(data)
		if err != nil {
			return
		}
		again, err := file.ParseSelector(m.Selector.String())
		require.NoError(t, err)
		require.Equal(t, []any{m.Name, m.Size}, []any{again.Name, again.Size})
		require.NotContains(t, m.Selector.String(), "\n")
	})
}
