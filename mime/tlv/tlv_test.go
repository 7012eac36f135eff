package tlv_test

import (
	"encoding/hex"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Date and time, Conversation ID and Message ID, laid out by hand from clause 15.2.
const stamp = "0100000002 11111111111111111111111111111111 22222222222222222222222222222222 "

// The envelope of TS 33.180 clause 8.5.4 round 3 octets of ciphertext and a tag.
const envelope = "0100000002 00000007 00 01 33333333333333333333333333333333 10000009 78 0013 aabbcc 44444444444444444444444444444444"

var (
	when         = time.Unix(1<<32+2, 0).UTC()
	conversation = tlv.ConversationID(octets(strings.Repeat("11", 16)))
	id           = tlv.MessageID(octets(strings.Repeat("22", 16)))
)

func octets(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

type marshaler interface{ Marshal() ([]byte, error) }

// decode picks the decoder by the type octet, as a receiver would.
func decode(data []byte) (marshaler, error) {
	switch tlv.TypeOf(data) {
	case tlv.TypeDataPayload:
		return tlv.ParseDataPayload(data)
	case tlv.TypeSDSNotification:
		return tlv.ParseSDSNotification(data)
	default:
		return tlv.ParseSDSSignalling(data)
	}
}

func requireBothWays(t *testing.T, data []byte, want marshaler) {
	t.Helper()
	got, err := decode(data)
	require.NoError(t, err)
	assert.Equal(t, want, got)
	encoded, err := want.Marshal()
	require.NoError(t, err)
	assert.Equal(t, data, encoded)
}

func TestAnotherImplementationsBytes(t *testing.T) {
	sent := time.Date(2026, 9, 25, 12, 0, 0, 0, time.UTC)
	conversation := tlv.ConversationID(uuid.MustParse("9a323217-17bd-4a01-bd07-5d02558695b1"))
	id := tlv.MessageID(uuid.MustParse("6402178c-a86b-498e-92e8-0a0dd96b5911"))
	file := shared.Read(t, "samples/openmcx-tlv.txt")
	for name, want := range map[string]marshaler{
		"sds_signalling": tlv.SDSSignalling{Time: sent, Conversation: conversation, ID: id, Request: tlv.RequestDeliveryAndRead},
		"group_sds_signalling": tlv.SDSSignalling{
			Time: sent, Request: tlv.RequestDelivery,
			Conversation: tlv.ConversationID(uuid.MustParse("3e1d9c2b-7a6f-4e5d-9c8b-1a2b3c4d5e6f")),
			ID:           tlv.MessageID(uuid.MustParse("0f3c2b1a-5d4e-4f60-8a7b-9c0d1e2f3a4b")),
		},
		"data_payload":       tlv.DataPayload{Payloads: []tlv.Payload{tlv.Text("Hello Bob")}},
		"group_data_payload": tlv.DataPayload{Payloads: []tlv.Payload{tlv.Text("All units: stage at north gate")}},
		"sds_notification": tlv.SDSNotification{
			Disposition: tlv.DeliveredAndRead, Time: sent.Add(2 * time.Second),
			Conversation: conversation, ID: id, Sender: "sip:bob.mcdata@mcx.test",
		},
	} {
		requireBothWays(t, octets(string(regexp.MustCompile(`(?m)^` + name + ` = (\w+)`).FindSubmatch(file)[1])), want)
	}
}

func TestEveryIE(t *testing.T) {
	app := tlv.Application{HasID: true, ID: tlv.BroadbandCallout, NameType: tlv.NameURI, Name: "a:b"}
	requireBothWays(t,
		octets("01"+stamp+"21 22222222222222222222222222222222  22 01  82  7d 0004 02 613a62  7e 0001 aa  51 0001 73  53 0002 6d64  f3  7f 0001 bb  40 01 cc"),
		tlv.SDSSignalling{
			Time: when, Conversation: conversation, ID: id, InReplyTo: id, Application: app, Request: tlv.RequestRead,
			Location: []byte{0xaa}, Sender: "s", ApplicationMetadata: []byte("md"),
			Unknown: []tlv.IE{{IEI: 0xf0, Value: []byte{3}}, {IEI: 0x7f, Value: []byte{0xbb}}, {IEI: 0x40, Value: []byte{0xcc}}},
		})
	requireBothWays(t,
		octets("85 01"+stamp+"22 01  7d 0004 02 613a62  51 0001 73"),
		tlv.SDSNotification{Disposition: tlv.Undelivered, Time: when, Conversation: conversation, ID: id, Application: app, Sender: "s", Authenticated: true})
	requireBothWays(t,
		octets("03 03  7a 0001 aa  78 0001 02  78 0002 01 78"),
		tlv.DataPayload{Secured: []byte{0xaa}, Payloads: []tlv.Payload{{Type: tlv.ContentBinary, Data: []byte{}}, tlv.Text("x")}})
}

func TestOptionalIEsInAnyOrder(t *testing.T) {
	m, err := tlv.ParseSDSSignalling(octets("01" + stamp + "51 0001 73  81  22 00"))
	require.NoError(t, err)
	assert.Equal(t, tlv.SDSSignalling{
		Time: when, Conversation: conversation, ID: id, Sender: "s", Request: tlv.RequestDelivery, Application: tlv.Application{HasID: true},
	}, m)
}

func TestEveryTruncationNamesItsElement(t *testing.T) {
	type field struct{ name, hex string }
	head := []field{{"Date and time", stamp[:10]}, {"Conversation ID", stamp[11:43]}, {"Message ID", stamp[44:]}}
	for first, fields := range map[string][]field{
		"01":    append(head[:3:3], field{"InReplyTo message ID", "21" + stamp[44:]}, field{"Application ID", "22 01"}, field{"Sender MCData user ID", "51 0002 7373"}),
		"05 02": append(head[:3:3], field{"Extended application ID", "7d 0002 01 61"}),
		"03 01": {{"Payload", "78 0003 01 6869"}},
	} {
		whole := octets(first)
		for _, f := range fields {
			start := len(whole)
			whole = append(whole, octets(f.hex)...)
			for n := start + 1; n < len(whole); n++ {
				_, err := decode(whole[:n])
				var fault *tlv.Error
				require.ErrorAs(t, err, &fault)
				require.ErrorIs(t, err, tlv.ErrTruncated)
				assert.Equal(t, f.name, fault.Element)
			}
		}
	}
}

func TestFaultsNameTheirElement(t *testing.T) {
	for data, want := range map[string]string{
		"":                               "SDS SIGNALLING PAYLOAD: Message type: cut short: 0 of 1 octets",
		"02" + stamp:                     "Message type: is FD SIGNALLING PAYLOAD",
		"41" + envelope:                  "Message type: protected",
		"01" + stamp + "84":              "SDS disposition request type: reserved value 4",
		"01" + stamp + "81 82":           "SDS disposition request type: occurs more than once",
		"01" + stamp + "7d 0001 03":      "Extended application ID: reserved value 3",
		"01" + stamp + "51 0001 ff":      "Sender MCData user ID: is not UTF-8",
		"01" + stamp + "40 05":           "IE 0x40: cut short",
		"05 06" + stamp:                  "SDS NOTIFICATION: SDS disposition notification type: reserved value 6",
		"03 00":                          "DATA PAYLOAD: Number of payloads: reserved value 0",
		"03 02 78 0001 01":               "Number of payloads: is 2, but the message holds 1",
		"03 01 78 0001 01 78 0002 01 61": "Number of payloads: is 1, but the message holds 2",
		"03 01 78 0000":                  "Payload content type: cut short",
		"03 01 78 0001 0b":               "Payload content type: reserved value 11",
	} {
		_, err := decode(octets(data))
		assert.ErrorContains(t, err, want)
	}
}

func TestMarshalRefusesWhatDoesNotFit(t *testing.T) {
	text := func(n int) marshaler {
		return tlv.DataPayload{Payloads: []tlv.Payload{tlv.Text(strings.Repeat("x", n))}}
	}
	_, err := text(65534).Marshal()
	require.NoError(t, err)
	for want, m := range map[string]marshaler{
		"Payload length: 65536":     text(65535),
		"Number of payloads: res":   tlv.DataPayload{},
		"Number of payloads: 256":   tlv.DataPayload{Payloads: make([]tlv.Payload, 256)},
		"Payload content type":      tlv.DataPayload{Payloads: []tlv.Payload{{}}},
		"Date and time":             tlv.SDSSignalling{},
		"request type: reserved":    tlv.SDSSignalling{Time: when, Request: 9},
		"Extended application ID":   tlv.SDSSignalling{Time: when, Application: tlv.Application{Name: "x"}},
		"IE 0xf0":                   tlv.SDSSignalling{Time: when, Unknown: []tlv.IE{{IEI: 0xf0}}},
		"notification type: reserv": tlv.SDSNotification{Time: when},
	} {
		_, err := m.Marshal()
		assert.ErrorContains(t, err, want)
	}
}

func TestSize(t *testing.T) {
	for data, want := range map[string]int64{
		"03 02 78 0003 01 6869 78 0004 02 000000": 5,
		"03 01 7a 0035" + envelope:                3,
		"03 01 7a 0036 43" + envelope:             3,
		"03 01 7a 0004 00000000":                  4,
	} {
		m, err := tlv.ParseDataPayload(octets(data))
		require.NoError(t, err)
		assert.Equal(t, want, m.Size(), data)
	}
}

func TestProtected(t *testing.T) {
	data := octets("43" + envelope)
	p, err := tlv.ParseProtected(data, tlv.TypeDataPayload)
	require.NoError(t, err)
	assert.Equal(t, []int64{3, 7, 0x10000009}, []int64{p.Size(), int64(p.PayloadID), int64(p.KeyID)})
	for n := range data {
		_, err := tlv.ParseProtected(data[:n], tlv.TypeDataPayload)
		require.ErrorIs(t, err, tlv.ErrTruncated)
	}
	_, err = tlv.ParseProtected(octets("43"+envelope+"00"), tlv.TypeDataPayload)
	require.ErrorContains(t, err, "followed by further octets")
	_, err = tlv.ParseProtected(data, tlv.TypeSDSSignalling)
	require.ErrorContains(t, err, "Message type: is 0x43")
}

func TestPayloadsSurviveEncoding(t *testing.T) {
	payload := rapid.Custom(func(t *rapid.T) tlv.Payload {
		return tlv.Payload{Type: tlv.ContentType(rapid.Uint8Range(1, 10).Draw(t, "type")), Data: rapid.SliceOf(rapid.Byte()).Draw(t, "data")}
	})
	rapid.Check(t, func(t *rapid.T) {
		m := tlv.DataPayload{Payloads: rapid.SliceOfN(payload, 1, 255).Draw(t, "payloads")}
		data, err := m.Marshal()
		require.NoError(t, err)
		require.Len(t, data, 2+4*len(m.Payloads)+int(m.Size()))
		got, err := tlv.ParseDataPayload(data)
		require.NoError(t, err)
		require.Equal(t, m, got)
	})
}

// fuzz checks that what decodes also encodes, to bytes that are then stable.
func fuzz[M marshaler](f *testing.F, seed string, parse func([]byte) (M, error)) {
	f.Helper()
	f.Add(octets(seed))
	f.Fuzz(func(t *testing.T, data []byte) {
		var encodings [2][]byte
		for i := range encodings {
			m, err := parse(data)
			if err != nil && i == 0 {
				return
			}
			require.NoError(t, err)
			data, err = m.Marshal()
			require.NoError(t, err)
			encodings[i] = data
		}
		require.Equal(t, encodings[0], encodings[1])
	})
}

func FuzzSDSSignalling(f *testing.F) {
	fuzz(f, "01"+stamp+"22 01 81 7d 0002 01 61 51 0001 73", tlv.ParseSDSSignalling)
}

func FuzzSDSNotification(f *testing.F) {
	fuzz(f, "05 02"+stamp+"51 0001 73", tlv.ParseSDSNotification)
}

func FuzzDataPayload(f *testing.F) {
	fuzz(f, "03 02 7a 0035"+envelope+"78 0002 01 61", tlv.ParseDataPayload)
}

func FuzzProtected(f *testing.F) {
	f.Add(octets("c3" + envelope + "00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := tlv.ParseProtected(data, tlv.TypeDataPayload); err == nil {
			require.Len(t, data, 35+int(p.Size())+16+len(p.Signature))
		}
	})
}
