package sipadapter

import (
	"bufio"
	"bytes"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// A frame does not depend on how it was cut into reads, and the answer to a
// faulty one holds no line of the sender's making.
func FuzzReadFrame(f *testing.F) {
	f.Add([]byte("MESSAGE sip:a@x SIP/2.0\r\nv: SIP/2.0/TCP h;branch=1\r\nf: <x\nY: z\r\nl:\r\n 2\r\n\r\n\x00\x00next"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, _, err := readFrame(bufio.NewReader(bytes.NewReader(data)), 512)
		if err != nil {
			return
		}
		pieces, _, err := readFrame(bufio.NewReaderSize(iotest.OneByteReader(bytes.NewReader(data)), 16), 512)
		require.NoError(t, err)
		require.Equal(t, whole, pieces)
		if _, fault := whole.parse(parser); fault != nil {
			if req := whole.salvage(); req != nil && !req.IsAck() {
				res := refusal(req, mcdata.Unreadable(fault))
				require.Equal(t, len(res.Headers())+2, bytes.Count([]byte(res.String()), []byte("\n")))
			}
		}
	})
}
