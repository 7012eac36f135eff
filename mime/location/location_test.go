package location_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/location"
)

func report(longitude, latitude string) string {
	return `<location-info xmlns="urn:3gpp:ns:mcdataLocationInfo:1.0"><Report ReportType="Emergency"><CurrentLocation><CurrentCoordinate>` +
		`<longitude type="Normal"><threebytes>` + longitude + `</threebytes></longitude><latitude type="Normal"><threebytes>` + latitude +
		`</threebytes></latitude></CurrentCoordinate></CurrentLocation></Report></location-info>`
}

func parse(text string) (location.Report, error) {
	return location.Parse(mime.Part{Type: mime.TypeLocation, Data: []byte(text)}, mime.Limits{})
}

// TS 23.032 clause 6.1: latitude is a sign and 2^23 × degrees / 90; longitude is 2^24 × degrees / 360 in two's complement.
func TestDegrees(t *testing.T) {
	for at, text := range map[location.Point]string{
		{}:                                report("0", "0"),
		{Latitude: 45, Longitude: 90}:     report("4194304", "4194304"),
		{Latitude: -22.5, Longitude: -90}: report("12582912", "10485760"),
		{Longitude: -180}:                 report("8388608", "0"),
	} {
		want := location.Report{Emergency: true, At: &at}
		got, err := parse(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		part, err := want.Part(mime.TypeLocation)
		require.NoError(t, err)
		assert.True(t, strings.HasSuffix(string(part.Data), text), string(part.Data))
	}
	_, err := location.Report{At: &location.Point{Latitude: 91}}.Part(mime.TypeLocation)
	require.ErrorContains(t, err, "not on the globe")
}

func TestForms(t *testing.T) {
	got, err := parse(`<location-info><Report ReportID="a&amp;b"><CurrentLocation><CurrentServingEcgi/><CurrentCoordinate>` +
		`<latitude> 4194304 </latitude><longitude><threebytes>+0</threebytes></longitude></CurrentCoordinate></CurrentLocation></Report></location-info>`)
	require.NoError(t, err)
	assert.Equal(t, location.Report{ID: "a&b", At: &location.Point{Latitude: 45}}, got)

	for cause, text := range map[string]string{
		"<latitude>: \"16777216\" is not": report("0", "16777216"),
		"<longitude>: \"-1\" is not":      report("-1", "0"),
		"is encrypted":                    strings.Replace(report("0", "0"), "Normal", "Encrypted", 1),
		"not one <Report>":                "<location-info><Request/></location-info>",
	} {
		_, err := parse(text)
		require.ErrorContains(t, err, cause)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(report("1", "2"))
	f.Fuzz(func(t *testing.T, text string) {
		if read, err := parse(text); err == nil {
			part, err := read.Part(mime.TypeLocation)
			require.NoError(t, err)
			again, err := parse(string(part.Data))
			require.NoError(t, err)
			require.Equal(t, read, again)
		}
	})
}
