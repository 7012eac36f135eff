package sipwire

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
func FuzzRead(f *testing.F) {
	f.Add([]byte("MESSAGE sip:a@x SIP/2.0\r\nv: SIP/2.0/TCP h;branch=1\r\nf: <x\nY: z\r\nl:\r\n 2\r\n\r\n\x00\x00next"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, _, err := Read(bufio.NewReader(bytes.NewReader(data)), 512)
		if err != nil {
			return
		}
		pieces, _, err := Read(bufio.NewReaderSize(iotest.OneByteReader(bytes.NewReader(data)), 16), 512)
		require.NoError(t, err)
		require.Equal(t, whole, pieces)
		if _, fault := whole.Parse(Parser); fault != nil {
			if req := whole.Salvage(); req != nil && !req.IsAck() {
				out, err := mcdata.Unreadable(fault).Answer(req, new(mcdata.Env))
				require.NoError(t, err)
				res := out.Response
				require.Equal(t, len(res.Headers())+2, bytes.Count([]byte(res.String()), []byte("\n")))
			}
		}
	})
}
