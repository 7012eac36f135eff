package resourcelists_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

func parse(lists string) (resourcelists.List, error) {
	return resourcelists.Parse([]byte("<resource-lists>"+lists+"</resource-lists>"), mime.Limits{})
}

func TestAnotherClientsList(t *testing.T) {
	req := shared.Request(t, "samples/openmcx-sds-one-to-one.sip")
	body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
	require.NoError(t, err)
	list, err := resourcelists.Parse(body.First(mime.TypeResourceLists).Data, mime.Limits{})
	require.NoError(t, err)
	assert.Equal(t, resourcelists.List{{URI: "sip:bob.mcdata@mcx.test"}}, list)
}

func TestEveryListCountsAndForeignEntriesDoNot(t *testing.T) {
	list, err := parse(`<list><entry uri=" sip:a@x "><display-name>A</display-name></entry><list><entry uri="sip:b@x"/></list>` +
		`<entry xmlns="urn:v" uri="sip:foreign@x"/></list><list><entry uri="sip:c@x?a=1&amp;b=2"/></list>`)
	require.NoError(t, err)
	assert.Equal(t, resourcelists.List{{URI: "sip:a@x"}, {URI: "sip:b@x"}, {URI: "sip:c@x?a=1&b=2"}}, list)
}

func TestUnreadableListsNameTheCause(t *testing.T) {
	for lists, cause := range map[string]string{
		`<list><entry/></list>`:                      "<entry> has no uri",
		`<list><external anchor="http://x"/></list>`: "<external> refers to a list outside",
		`<list>`: "resource-lists: XML syntax error",
	} {
		_, err := parse(lists)
		assert.ErrorContains(t, err, cause)
	}
}

func TestEntryLimit(t *testing.T) {
	entries := func(n int) []byte { return slices.Repeat(resourcelists.List{{URI: "sip:a@x"}}, n).Marshal() }
	list, err := resourcelists.Parse(entries(1000), mime.Limits{})
	require.NoError(t, err)
	assert.Len(t, list, 1000)
	_, err = resourcelists.Parse(entries(1001), mime.Limits{})
	require.ErrorIs(t, err, mime.ErrTooLarge)
}

func TestTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		list := resourcelists.List{{URI: resourcelists.URI(rapid.StringMatching(`a[<>&"'/\r\n\t é]*z`).Draw(t, "uri"))}}
		got, err := resourcelists.Parse(list.Marshal(), mime.Limits{})
		require.NoError(t, err)
		require.Equal(t, list, got)
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<resource-lists><list><entry uri="sip:a@x"/><list><entry uri="b"/></list></list></resource-lists>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		list, err := resourcelists.Parse(data, mime.Limits{})
		if err != nil {
			return
		}
		again, err := resourcelists.Parse(list.Marshal(), mime.Limits{})
		require.NoError(t, err)
		require.Equal(t, list, again)
	})
}
