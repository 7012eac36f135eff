package sipwire

import (
	"bufio"
	"bytes"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// A frame does not depend on how it was cut into reads; it is written as sipgo
// would write it; and the answer to a faulty one holds no line of the sender's making.
func FuzzRead(f *testing.F) {
	f.Add([]byte("MESSAGE sip:a@x SIP/2.0\r\nv: SIP/2.0/TCP h;branch=1\r\nf: <x\nY: z\r\nl:\r\n 2\r\n\r\n\x00\x00next"))
	f.Add([]byte("INVITE sip:a:p@[::1]:5;lr;x=y?h=v SIP/2.0\r\nv: SIP/2.0/TCP [::1]:5;b=\"c d\", SIP/2.0/UDP h:6;rport\r\nf: \"A\" <tel:+1>;tag=1\r\n" +
		"t: <sip:b@h:7;user=phone>\r\nCSeq: 1 INVITE\r\nMax-Forwards: 70\r\ni: 1\r\nc: a/b\r\nl: 1\r\n\r\nx"))
	f.Add([]byte("SIP/2.0 200 OK\r\nX: a\rb\r\nY: " + strings.Repeat("y", 600) + "\r\nl: 0\r\n\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		whole, _, err := Read(bufio.NewReader(bytes.NewReader(data)), 512)
		if err != nil {
			return
		}
		filled := bufio.NewReader(bytes.NewReader(data))
		_, _ = filled.Peek(1) // Read tells
		atOnce, _, err := Read(filled, 512)
		require.NoError(t, err)
		require.Equal(t, whole, atOnce)
		pieces, _, err := Read(bufio.NewReaderSize(iotest.OneByteReader(bytes.NewReader(data)), 16), 512)
		require.NoError(t, err)
		require.Equal(t, whole, pieces)
		if msg, fault := whole.Parse(Parser); fault == nil {
			require.Equal(t, msg.String(), string(sipmsg.Append(nil, msg)))
		} else {
			if req := whole.Salvage(); req != nil && !req.IsAck() {
				out, err := mcdata.Unreadable(fault).Answer(req, new(mcdata.Env))
				require.NoError(t, err)
				res := out.Response
				require.Equal(t, len(res.Headers())+2, bytes.Count([]byte(res.String()), []byte("\n")))
			}
		}
	})
}
