package pidf_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

func TestAnotherImplementationsPublication(t *testing.T) {
	req := shared.Request(t, "samples/cims-mcvideo-affiliation-publish.sip")
	body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
	require.NoError(t, err)
	d, err := pidf.Parse(body.First(mime.TypePIDF).Data, mime.Limits{})
	require.NoError(t, err)
	assert.Equal(t, pidf.Document{Entity: "tel:+82510002001", Publication: "a1-mcv-aff-0001", Tuples: []pidf.Tuple{
		{ID: "urn:uuid:2f6b8c4e-1a2b-4c3d-9e8f-0a1b2c3d4e5f", Affiliations: []pidf.Affiliation{{Group: "tel:g101"}, {Group: "tel:g103"}}},
	}}, d)
}

func TestWhatIsWritten(t *testing.T) {
	d := pidf.Document{Entity: "sip:a&b@x", Publication: "<1>", Tuples: []pidf.Tuple{{ID: `c"`, Affiliations: []pidf.Affiliation{{Group: "sip:g@x", Status: pidf.Affiliating}}}}}
	_, text, _ := strings.Cut(string(d.Part().Data), "\n")
	assert.Equal(t, `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcdataPI10="urn:3gpp:ns:mcdataPresInfo:1.0" entity="sip:a&amp;b@x">`+
		`<tuple id="c&#34;"><status><mcdataPI10:affiliation group="sip:g@x" status="affiliating"/></status></tuple>`+
		`<mcdataPI10:p-id>&lt;1&gt;</mcdataPI10:p-id></presence>`, text)
}

func TestFaultsAreNamed(t *testing.T) {
	for inner, cause := range map[string]string{
		`<tuple/>`:                     "has no id",
		`<p-id>1</p-id><p-id>2</p-id>`: "more than one <p-id>",
		`<tuple id="c"><status><x:affiliation xmlns:x="urn:other" group="sip:g@x"/></status></tuple>`: "is in urn:other",
		`<tuple id="c"><status><affiliation/><affiliation/><affiliation/></status></tuple>`:           "over the limit of 2",
	} {
		_, err := pidf.Parse([]byte("<presence>"+inner+"</presence>"), mime.Limits{ListEntries: 2})
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<presence entity="e"><tuple id="c"><status><affiliation group="g" client="c" status="affiliated"/></status></tuple><p-id>1</p-id></presence>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := pidf.Parse(data, mime.Limits{})
		if err != nil {
			return
		}
		again, err := pidf.Parse(d.Part().Data, mime.Limits{})
		require.NoError(t, err)
		require.Equal(t, d, again)
	})
}
