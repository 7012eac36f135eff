package tlv_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func lines(fields []tlv.Field) (all []string) {
	for _, f := range fields {
		all = append(all, fmt.Sprintf("%d %s: %s", f.Offset, f.Name, f.Value))
	}
	return all
}

// The values are those that the vectors' author gives in comments.
func TestDissectReadsAnotherImplementationsMessages(t *testing.T) {
	vectors := shared.Vectors(t, "samples/openmcx-tlv.txt")
	for name, want := range map[string][]string{
		"data_payload": {"0 Message type: DATA PAYLOAD", "1 Number of payloads: 1", "2 Payload: TEXT Hello Bob"},
		"sds_notification": {
			"0 Message type: SDS NOTIFICATION", "1 SDS disposition notification type: DELIVERED AND READ", "2 Date and time: 2026-09-25T12:00:02Z",
			"7 Conversation ID: 9a323217-17bd-4a01-bd07-5d02558695b1", "23 Message ID: 6402178c-a86b-498e-92e8-0a0dd96b5911",
			"39 Sender MCData user ID: sip:bob.mcdata@mcx.test",
		},
	} {
		fields, err := tlv.Dissect(vectors[name])
		require.NoError(t, err)
		assert.Equal(t, want, lines(fields))
	}
	fields, err := tlv.Dissect(vectors["sds_signalling"][:30])
	require.ErrorContains(t, err, "Message ID")
	assert.Len(t, fields, 3, "what precedes the cut")
}

func FuzzDissect(f *testing.F) {
	f.Add([]byte("\x03\x01\x78\x00\x03\x01hi"))
	for t := range byte(16) {
		f.Add(append(append([]byte{t}, bytes.Repeat([]byte{1}, 37)...), "\x83\x22\x01\x51\x00\x01a"...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		fields, err := tlv.Dissect(data)
		var joined []byte
		for _, field := range fields {
			require.Len(t, joined, field.Offset)
			joined = append(joined, field.Octets...)
		}
		require.True(t, bytes.HasPrefix(data, joined))
		require.True(t, err != nil || len(joined) == len(data), "a sound message is all fields")
	})
}
