package capture_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/capture"
	"github.com/go-mcdata/go-mcdata/internal/shared"
)

func read(t *testing.T, data []byte) capture.Capture {
	t.Helper()
	c, err := capture.Read(bytes.NewReader(data))
	require.NoError(t, err)
	return c
}

func file(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// Both files are dumpcap's, at an MTU of 1280. The counts are tshark's.
func TestCapturesOfAKernel(t *testing.T) {
	session := file(t, "../../session.pcapng")
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, err := w.Write(session)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	for _, data := range [][]byte{session, zipped.Bytes()} {
		counts := map[bool]int{}
		for _, m := range read(t, data).Messages {
			require.NoError(t, m.Err)
			counts[m.MSRP]++
		}
		assert.Equal(t, map[bool]int{false: 34, true: 22}, counts)
	}
	cut := read(t, session[:len(session)/2+1])
	assert.NotEmpty(t, cut.Messages)
	assert.Contains(t, cut.Notes[0], "the capture is cut or damaged at packet")

	// Each request is in three fragments, and an ICMP error quotes each response.
	var got []string
	for _, m := range read(t, file(t, "testdata/fragments.pcap")).Messages {
		require.NoError(t, m.Err)
		got = append(got, m.To+" "+m.StartLine())
	}
	assert.Equal(t, []string{
		"127.0.0.1:5060 MESSAGE sip:controlling@mcx.example SIP/2.0", "127.0.0.1:5070 SIP/2.0 403 Forbidden",
		"[::1]:5060 MESSAGE sip:controlling@mcx.example SIP/2.0", "[::1]:5070 SIP/2.0 404 Not Found",
	}, got)
}

type segment struct{ from, to int }

// overTCP returns a capture of these pieces of a stream, whose beginning it has missed.
func overTCP(t *testing.T, stream []byte, segments ...segment) []byte {
	t.Helper()
	var out bytes.Buffer
	w := pcapgo.NewWriter(&out)
	require.NoError(t, w.WriteFileHeader(1<<16, layers.LinkTypeRaw))
	for i, s := range segments {
		packet := gopacket.NewSerializeBuffer()
		require.NoError(t, gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true},
			&layers.IPv4{Version: 4, Protocol: layers.IPProtocolTCP, SrcIP: net.IP{192, 0, 2, 1}, DstIP: net.IP{192, 0, 2, 2}},
			&layers.TCP{SrcPort: 40000, DstPort: 5060, Seq: uint32(1000 + s.from), ACK: true}, gopacket.Payload(stream[s.from:s.to])))
		size := len(packet.Bytes())
		require.NoError(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(int64(i), 0), CaptureLength: size, Length: size}, packet.Bytes()))
	}
	return out.Bytes()
}

func message(body string) string {
	return fmt.Sprintf("MESSAGE sip:a@mcx.example SIP/2.0\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

func TestStreamsAreReassembled(t *testing.T) {
	inner := "SIP/2.0 200 OK\r\n\r\n"
	stream := []byte(message("one") + "\r\n\r\n" + message(inner) + message("three"))
	bodies := func(segments ...segment) (got []string) {
		for _, m := range read(t, overTCP(t, stream, segments...)).Messages {
			if m.Err != nil {
				m.Body = []byte(m.Err.Error())
			}
			got = append(got, string(m.Body))
		}
		return got
	}
	end := len(stream)
	assert.Equal(t, []string{"one", inner, "three"}, bodies(segment{0, 10}, segment{100, end}, segment{10, 60}, segment{10, 100}), "late and repeated")
	assert.Equal(t, []string{inner, "three"}, bodies(segment{20, end}), "begun within a message")
	assert.Equal(t, []string{"the capture lacks the next 10 octets of the connection", inner, "three"},
		bodies(segment{0, 40}, segment{50, end}))
	assert.Equal(t, "the connection or the capture ends within this message", bodies(segment{0, end - 1})[2])
}

func TestALargeFrameIsNotKept(t *testing.T) {
	const size = 5 << 20
	stream := []byte("MSRP abcd SEND\r\nContent-Type: a/b\r\n\r\n" + strings.Repeat("x", size) + "\r\n-------abcd$\r\nMSRP abcd 200 OK\r\nTo-Path: x\r\n-------abcd$\r\n")
	var segments []segment
	for at := 0; at < len(stream); at += 60_000 {
		segments = append(segments, segment{at, min(at+60_000, len(stream))})
	}
	got := read(t, overTCP(t, stream, segments...)).Messages
	require.Len(t, got, 2)
	assert.Equal(t, size, got[0].Size)
	assert.Empty(t, got[0].Body)
}

func TestLogsAreMendedToTheBytesThatWereSent(t *testing.T) {
	for _, name := range []string{"openmcx-sds-one-to-one.sip", "cims-sds-group.sip", "cims-sds-media-invite.sip", "cims-mcvideo-affiliation-publish.sip", "cims-reject-403-204.sip"} {
		text := string(shared.Read(t, "samples/"+name))
		clean := read(t, []byte(text)).Messages[0]
		require.Empty(t, clean.Mended)
		withLF := strings.ReplaceAll(text, "\r\n", "\n")
		length := fmt.Sprint("Content-Length: ", len(clean.Body), "\r\n")
		for form, test := range map[string]struct {
			text, mended string
			copies       int
		}{
			"LF":           {withLF, "lines ended in LF, not CRLF", 1},
			"no last line": {strings.TrimRight(withLF, "\n"), "lines ended in LF, not CRLF", 1},
			"long":         {strings.Replace(text, length, "Content-Length: 9999\r\n", 1), fmt.Sprintf("Content-Length was 9999, but the body has %d octets", len(clean.Body)), 1},
			"short":        {strings.Replace(text, length, "Content-Length: 5\r\n", 1), "Content-Length was 5", 1},
			"in a log":     {strings.Repeat("12:00:01 received from 192.0.2.1: "+withLF+"\n12:00:02 done\n", 2), "lines ended in LF, not CRLF", 2},
			"indented":     {"  " + strings.ReplaceAll(text, "\r\n", "\n  "), "the lines were indented", 1},
			"quoted":       {`level=DEBUG message=` + strconv.Quote(text) + "\n", `line ends were written as \r\n`, 1},
			"syslog":       {"proxy[7]: " + strings.ReplaceAll(text, "\r\n", "#015#012") + "\n", "line ends were written as #015#012", 1},
		} {
			got := read(t, []byte(test.text)).Messages
			require.Len(t, got, test.copies, "%s %s", name, form)
			for _, m := range got {
				require.NoError(t, m.Err, "%s %s", name, form)
				assert.Equal(t, strings.TrimRight(string(clean.Body), "\r\n"), strings.TrimRight(string(m.Body), "\r\n"), "%s %s", name, form)
				assert.True(t, slices.ContainsFunc(m.Mended, func(s string) bool { return strings.HasPrefix(s, test.mended) }), "%s %s: %q", name, form, m.Mended)
				assert.Equal(t, strings.HasPrefix(test.mended, "Content-Length"), strings.Contains(fmt.Sprint(m.Mended), "Content-Length"), "%s %s: %q", name, form, m.Mended)
			}
		}
	}
}

func TestWhatIsNoCaptureIsNamed(t *testing.T) {
	for text, want := range map[string]string{"": "it is empty", "hello\n": "no line of it begins a SIP message", "\xd4\xc3\xb2\xa1\x02": "the capture's header", "\x1f\x8bxx": "EOF"} {
		_, err := capture.Read(strings.NewReader(text))
		assert.ErrorContains(t, err, want)
	}
}

func FuzzRead(f *testing.F) {
	request := file(f, "../../group-sds.sip")
	for _, seed := range [][]byte{file(f, "testdata/fragments.pcap"), file(f, "../../session.pcapng")[:6000], request, bytes.ReplaceAll(request, []byte("\r"), nil), []byte(strconv.Quote(string(request)))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, _ := capture.Read(bytes.NewReader(data))
		for _, m := range c.Messages {
			require.True(t, m.MSRP || (m.SIP == nil) == (m.Err != nil))
		}
	})
}
