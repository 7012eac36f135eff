package tlv_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Worked out from TS 23.032 clause 6.1: 45 degrees of latitude are 2^22 units,
// and 90 of longitude too.
func TestLocation(t *testing.T) {
	for want, at := range map[string]tlv.Point{
		"400000 400000": {Latitude: 45, Longitude: 90},
		"c00000 c00000": {Latitude: -45, Longitude: -90},
		"7fffff 800000": {Latitude: 90, Longitude: -180},
		"000000 ffffff": {Longitude: -0.00001},
	} {
		p, err := tlv.Location(at)
		require.NoError(t, err)
		assert.Equal(t, tlv.Payload{Type: 5, Data: octets(want)}, p)
		got, err := p.Location()
		require.NoError(t, err)
		assert.InDelta(t, at.Latitude, got.Latitude, 0.00003)
		assert.InDelta(t, at.Longitude, got.Longitude, 0.00003)
	}
	for _, at := range []tlv.Point{{Latitude: 90.1}, {Longitude: -181}, {Latitude: math.NaN()}} {
		_, err := tlv.Location(at)
		require.ErrorContains(t, err, "not on the globe")
	}
}

func TestAltitudeStatusAndTimestamp(t *testing.T) {
	assert.Equal(t, tlv.Payload{Type: 8, Data: octets("7fff")}, tlv.Altitude(40000))
	assert.Equal(t, tlv.Payload{Type: 8, Data: octets("810a")}, tlv.Altitude(-266))
	metres, err := tlv.Altitude(-266).Altitude()
	require.NoError(t, err)
	assert.Equal(t, -266, metres)

	assert.Equal(t, tlv.Payload{Type: 6, Data: octets("0102")}, tlv.EnhancedStatus(258))
	status, err := tlv.EnhancedStatus(258).EnhancedStatus()
	require.NoError(t, err)
	assert.Equal(t, tlv.StatusID(258), status)

	at := time.Date(2026, 1, 2, 3, 4, 5, 670_000_000, time.UTC)
	assert.Equal(t, tlv.Payload{Type: 9, Data: []byte("\x192026-01-02 03:04:05.67000")}, tlv.Timestamp(at))
	got, err := tlv.Timestamp(at).Timestamp()
	require.NoError(t, err)
	assert.Equal(t, at, got)
}

func TestText(t *testing.T) {
	assert.Equal(t, tlv.Payload{Type: 10, Data: octets("006a c3a9")}, tlv.CodedText(tlv.UTF8, []byte("é")))
	for _, p := range []tlv.Payload{
		{Type: 1, Data: octets("c3a9")}, {Type: 3, Data: octets("c3a9")}, {Type: 4, Data: octets("c3a9")},
		{Type: 10, Data: octets("006a c3a9")}, {Type: 10, Data: octets("0004 e9")}, {Type: 10, Data: octets("03f7 fffe e900")},
	} {
		text, err := p.Text()
		require.NoError(t, err)
		assert.Equal(t, "é", text)
	}
	for cause, p := range map[string]tlv.Payload{
		"is BINARY":           {Type: 2},
		"not UTF-8":           {Type: 1, Data: octets("e9")},
		"has 1 octets, not 2": {Type: 10, Data: octets("00")},
		"character set 9999":  tlv.CodedText(9999, nil),
	} {
		_, err := p.Text()
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzPayloadContent(f *testing.F) {
	f.Add(uint8(9), []byte("\x192026-01-02 03:04:05.67000"))
	f.Add(uint8(5), octets("c00000 c00000"))
	f.Fuzz(func(t *testing.T, kind uint8, data []byte) {
		p := tlv.Payload{Type: tlv.ContentType(kind), Data: data}
		_, text := p.Text()
		_, location := p.Location()
		_, altitude := p.Altitude()
		_, status := p.EnhancedStatus()
		_, timestamp := p.Timestamp()
		readers := 0
		for _, err := range []error{text, location, altitude, status, timestamp} {
			if err == nil {
				readers++
			}
		}
		require.LessOrEqual(t, readers, 1)
	})
}

func TestSplit(t *testing.T) {
	text := strings.Repeat("x", tlv.MaxPayloadData-1) + "世界"
	assert.Equal(t, []tlv.Payload{tlv.Text(text[:tlv.MaxPayloadData-1]), tlv.Text("世界")}, tlv.Text(text).Split())
	for kind, want := range map[tlv.ContentType]int{tlv.ContentBinary: 2, tlv.ContentFileURL: 1} {
		assert.Len(t, tlv.Payload{Type: kind, Data: make([]byte, 2*tlv.MaxPayloadData)}.Split(), want)
	}
}
