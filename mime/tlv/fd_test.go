package tlv_test

import (
	"encoding/hex"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func TestOtherPeoplesFDSignalling(t *testing.T) {
	for name, want := range map[string][2]string{
		"samples/cims-fd-group.sip":    {"https://csc.ptt.cims.example.kr:4430/mcdata/fd/0123456789abcdef0123456789abcdef", `name:"site-map.png" size:48213 type:image/png`},
		"acceptance/fd-http-group.sip": {"https://127.0.0.1:8443/files/floor-plan", `file-selector:name:"plan.pdf" type:application/pdf size:48213`},
	} {
		req := shared.Request(t, name)
		body, err := mime.Parse(req.ContentType().Value(), req.Body(), mime.Limits{})
		require.NoError(t, err)
		data := body.First(mime.TypeSignalling).Data
		m, err := tlv.ParseFDSignalling(data)
		require.NoError(t, err)
		assert.Equal(t, []tlv.Payload{{Type: tlv.ContentFileURL, Data: []byte(want[0])}}, m.Payloads)
		assert.Equal(t, want[1], string(m.Metadata))
		again, err := m.Marshal()
		require.NoError(t, err)
		assert.Equal(t, data, again)
	}
}

type marshaller interface{ Marshal() ([]byte, error) }

func parseFD(data []byte) (marshaller, error) {
	switch tlv.TypeOf(data) {
	case tlv.TypeFDNotification:
		return tlv.ParseFDNotification(data)
	case tlv.TypeFDNetworkNotification:
		return tlv.ParseFDNetworkNotification(data)
	case tlv.TypeFDTermination:
		return tlv.ParseFDTermination(data)
	case tlv.TypeCommunicationRelease:
		return tlv.ParseCommunicationRelease(data)
	case tlv.TypeDeferredListResponse:
		return tlv.ParseDeferredList(data)
	}
	return tlv.ParseFDSignalling(data)
}

// The octets are written from the tables of clause 15.1.
func fdLayouts() map[string]marshaller {
	const date, ids = " 0000000102 ", " c0000000000000000000000000000000 1d000000000000000000000000000000 "
	at, conversation, id := time.Unix(258, 0).UTC(), tlv.ConversationID{0xc0}, tlv.MessageID{0x1d}
	url, app := []tlv.Payload{{Type: tlv.ContentFileURL, Data: []byte("u")}}, tlv.Application{HasID: true, ID: 7, NameType: tlv.NameText, Name: "n"}
	return map[string]marshaller{
		"02" + date + ids + "2207 91 a1 78000204 75 790001 6d 7d000201 6e 510001 73": tlv.FDSignalling{
			Time: at, Conversation: conversation, ID: id, Application: app, WantsCompletion: true, Mandatory: true, Payloads: url, Metadata: []byte("m"), Sender: "s",
		},
		"06 03" + date + ids + "510001 73": tlv.FDNotification{Disposition: tlv.DownloadCompleted, Time: at, Conversation: conversation, ID: id, Sender: "s"},
		"09 02" + date + ids:               tlv.FDNetworkNotification{Cause: tlv.FileDeleted, Time: at, Conversation: conversation, ID: id},
		"0d" + ids + "06 2207 c2 d1 78000204 75 7d000201 6e": tlv.FDTermination{
			Conversation: conversation, ID: id, Kind: tlv.HTTPExtensionResponse, Application: app, Extension: tlv.ExtensionRejected, Result: tlv.ReleaseSucceeded, Payloads: url,
		},
		"0a 01 b1 c1":                            tlv.CommunicationRelease{Kind: tlv.IntentToRelease, DataQuery: true, Extension: tlv.ExtensionAccepted},
		"0c 01 7b0001 67 520026 02" + date + ids: tlv.DeferredList{{Group: "g", Signalling: tlv.FDSignalling{Time: at, Conversation: conversation, ID: id}}},
	}
}

func fromHex(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return data
}

func TestFDLayouts(t *testing.T) {
	for text, want := range fdLayouts() {
		data := fromHex(text)
		got, err := parseFD(data)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		written, err := want.Marshal()
		require.NoError(t, err)
		assert.Equal(t, data, written)
		if _, err = parseFD(data[:len(data)-1]); data[0] != 0x0a { // whose last octet is a whole IE
			require.ErrorIs(t, err, tlv.ErrTruncated, text)
		}
	}
	for _, text := range []string{"0a 05", "0a 01 b2", "0a 03 c3"} {
		_, err := parseFD(fromHex(text))
		require.ErrorIs(t, err, tlv.ErrReserved, text)
	}
}

func FuzzFDMessages(f *testing.F) {
	for text := range fdLayouts() {
		f.Add(fromHex(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := parseFD(data)
		if err != nil {
			return
		}
		// A list of bare URLs has no times to write.
		if written, err := m.Marshal(); err == nil || tlv.TypeOf(data) != tlv.TypeDeferredListResponse {
			require.NoError(t, err)
			_, err = parseFD(written)
			require.NoError(t, err)
		}
	})
}
