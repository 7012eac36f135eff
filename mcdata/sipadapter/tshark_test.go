package sipadapter_test

import (
	"fmt"
	"net"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// tap keeps what passes in each direction of the connections that its listeners accept.
type tap struct {
	mu      sync.Mutex
	streams []*strings.Builder
}

type tappedListener struct {
	net.Listener
	tap *tap
}

type tappedConn struct {
	net.Conn
	tap     *tap
	in, out strings.Builder
}

func (t *tap) on(l net.Listener) net.Listener { return tappedListener{l, t} }

func (l tappedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &tappedConn{Conn: conn, tap: l.tap}
	l.tap.mu.Lock()
	defer l.tap.mu.Unlock()
	l.tap.streams = append(l.tap.streams, &c.in, &c.out)
	return c, nil
}

func (c *tappedConn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	c.tap.note(&c.in, b[:n])
	return n, err
}

func (c *tappedConn) Write(b []byte) (int, error) {
	c.tap.note(&c.out, b)
	return c.Conn.Write(b)
}

func (t *tap) note(stream *strings.Builder, b []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	stream.Write(b)
}

// packets cuts the streams before each start line, as tshark takes one MSRP frame a segment.
func (t *tap) packets() (packets []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	start := regexp.MustCompile(`(?m)^(MSRP \w+ \w+|SIP/2\.0 \d+ |[A-Z]+ sip:\S+ SIP/2\.0\r$)`)
	for _, stream := range t.streams {
		packets = append(packets, strings.Split(start.ReplaceAllString(stream.String(), "\x00cut\x00$1"), "\x00cut\x00")[1:]...)
	}
	return packets
}

// dissect returns a line for each packet: the protocols that tshark finds, and then its complaints.
func dissect(t *testing.T, protocol string, packets []string) []string {
	t.Helper()
	var dump strings.Builder
	for _, packet := range packets {
		fmt.Fprintf(&dump, "000000 % x\n", packet)
	}
	capture := filepath.Join(t.TempDir(), "capture.pcap")
	convert := exec.CommandContext(t.Context(), shared.Tool(t, "text2pcap"), "-q", "-T", "40000,40001", "-", capture)
	convert.Stdin = strings.NewReader(dump.String())
	out, err := convert.CombinedOutput()
	require.NoError(t, err, string(out))
	out, err = exec.CommandContext(t.Context(), shared.Tool(t, "tshark"), "-n", "-r", capture, "-d", "tcp.port==40001,"+protocol,
		"-T", "fields", "-e", "frame.protocols", "-e", "_ws.malformed", "-e", "_ws.expert.message").Output()
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSuffix(string(out), "\n"), "\n")
	require.Len(t, lines, len(packets))
	return lines
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	shared.Tool(t, "tshark")
	var signalling, media tap
	all := newTeam(t, setUp{wrap: signalling.on, site: inPath,
		server: func(c *sipadapter.Config) { c.MSRP = media.on(listen(t)) },
		// tshark 4.0 fails on a ";" in the first octets of any MSRP body, so the time and the conversation are fixed.
		client: func(c *sipadapter.Config) { c.Env.Now = mt.Now },
	})
	m := saying(strings.Repeat("large ", 1000))
	m.Request, m.Conversation = tlv.RequestDelivery, tlv.ConversationID{15: 1}
	all.alice.do(toGroup(m))
	all.comesToRest()
	for _, user := range []*member{all.alice, all.alice, all.bob, all.carol} {
		await(t, user.told)
	}
	alice, bob, _ := all.chat()
	all.alice.do(alice.Send(m))
	hears[sds.Report](all.alice)
	all.alice.do(alice.Leave)
	all.bob.do(bob.Leave)
	all.comesToRest()

	for protocol, c := range map[string]struct {
		tap  *tap
		must []string
	}{"sip": {&signalling, []string{":sip:sdp", ":mime_multipart:sdp:xml"}}, "msrp": {&media, []string{":msrp:mime_multipart"}}} {
		packets := c.tap.packets()
		lines := dissect(t, protocol, packets)
		for i, line := range lines {
			if strings.Contains(packets[i], "\x00") { // tshark also shows a body as a string, which a NUL ends
				line = strings.TrimSuffix(line, "Trailing stray characters")
			}
			assert.Regexp(t, ":tcp:"+protocol+`\S*\t\t$`, line, "%.2000q", packets[i])
		}
		for _, layers := range c.must {
			assert.Contains(t, strings.Join(lines, "\n"), layers)
		}
	}

	broken := "SIP/2.0 200 OK\r\nContent-Type: application/sdp\r\nContent-Length: 10\r\n\r\nv=0\r\nbad\r\n"
	assert.NotRegexp(t, `\t\t$`, dissect(t, "sip", []string{broken})[0], "tshark does complain")
}
