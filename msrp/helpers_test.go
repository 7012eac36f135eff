package msrp_test

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/go-mcdata/go-mcdata/msrp"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait. It is no measure of speed.
const patience = 20 * time.Second

func await[T any](t testing.TB, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

func inBackground(do func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- do() }()
	return result
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// host is an Endpoint that listens, over TLS if its Config has that.
type host struct {
	*msrp.Endpoint
	address string
	secure  bool
}

func newHost(t testing.TB, config msrp.Config) host {
	t.Helper()
	l := listen(t)
	h := host{msrp.NewEndpoint(config), l.Addr().String(), config.TLS != nil}
	if t.Cleanup(h.Close); h.secure {
		l = tls.NewListener(l, config.TLS)
	}
	require.NoError(t, h.Accept(l))
	return h
}

func (h host) open(t testing.TB, handler msrp.Handler) (*msrp.Session, msrp.Path) {
	t.Helper()
	u, err := msrp.NewURI(h.address, h.secure, nil)
	require.NoError(t, err)
	s, err := h.Open(msrp.Path{u}, handler)
	require.NoError(t, err)
	return s, msrp.Path{u}
}

// connect returns the two ends of a session that a starts towards b.
func connect(t testing.TB, a, b host, atA, atB msrp.Handler) (active, passive *msrp.Session) {
	t.Helper()
	active, pathA := a.open(t, atA)
	passive, pathB := b.open(t, atB)
	waiting := inBackground(func() error { return passive.Start(t.Context(), msrp.Peer{Path: pathA}) })
	require.NoError(t, active.Start(t.Context(), msrp.Peer{Path: pathB, Address: b.address}))
	require.NoError(t, await(t, waiting))
	return active, passive
}

// inbox returns a Handler that passes on each body, or else its error's text.
func inbox() (msrp.Handler, <-chan string) {
	bodies := make(chan string, 1000)
	return func(in *msrp.Incoming) error {
		data, err := io.ReadAll(in.Body)
		if err != nil {
			data = []byte(err.Error())
		}
		bodies <- string(data)
		return err
	}, bodies
}

func text(s string) msrp.Message {
	return msrp.Message{ContentType: "text/plain", Body: strings.NewReader(s), Size: int64(len(s))}
}

const barePath = "msrp://127.0.0.1:9/bare;tcp"

// bare is a socket that speaks MSRP without the code under test.
type bare struct {
	t *testing.T
	net.Conn
	buf    *bufio.Reader
	to     string
	serial int
}

func newBare(t *testing.T, conn net.Conn, to msrp.Path) *bare {
	t.Helper()
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return &bare{t: t, Conn: conn, buf: bufio.NewReader(conn), to: to.String()}
}

func dialBare(t *testing.T, h host, to msrp.Path) *bare {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", h.address)
	require.NoError(t, err)
	return newBare(t, conn, to)
}

// boundBare returns a session, and the bare peer that has connected to it.
func boundBare(t *testing.T, config msrp.Config, handler msrp.Handler) (*msrp.Session, *bare) {
	t.Helper()
	h := newHost(t, config)
	s, own := h.open(t, handler)
	waiting := inBackground(func() error { return s.Start(t.Context(), msrp.Peer{Path: path(t, barePath)}) })
	b := dialBare(t, h, own)
	require.Equal(t, "200", b.ask("SEND", "Message-ID: bind\r\n", '$'))
	require.NoError(t, await(t, waiting))
	return s, b
}

func (b *bare) write(text string) {
	b.t.Helper()
	_, err := io.WriteString(b, text)
	require.NoError(b.t, err)
}

func (b *bare) request(method, rest string, flag byte) {
	b.t.Helper()
	b.serial++
	b.write(fmt.Sprintf("MSRP tid%d %s\r\nTo-Path: %s\r\nFrom-Path: %s\r\n%s-------tid%[1]d%[6]c\r\n", b.serial, method, b.to, barePath, rest, flag))
}

// ask returns the status of the response.
func (b *bare) ask(method, rest string, flag byte) string {
	b.t.Helper()
	b.request(method, rest, flag)
	res := b.read()
	require.Equal(b.t, fmt.Sprint("tid", b.serial), res.id)
	return res.what
}

func chunk(id, span, body string, headers ...string) string {
	return "Message-ID: " + id + "\r\nByte-Range: " + span + "\r\n" + strings.Join(append(headers, ""), "\r\n") + "Content-Type: text/plain\r\n\r\n" + body + "\r\n"
}

type rawFrame struct {
	id, what, text string
	flag           byte
}

func (f rawFrame) header(name string) string {
	_, rest, _ := strings.Cut(f.text, "\r\n"+name+": ")
	value, _, _ := strings.Cut(rest, "\r\n")
	return value
}

func (f rawFrame) body() string {
	_, rest, _ := strings.Cut(f.text, "\r\n\r\n")
	return strings.TrimSuffix(rest, "\r\n")
}

func (b *bare) read() (f rawFrame) {
	b.t.Helper()
	var text strings.Builder
	for {
		line, err := b.buf.ReadString('\n')
		require.NoError(b.t, err)
		if text.Len() == 0 {
			f.id, f.what = strings.Fields(line)[1], strings.Fields(line)[2]
		} else if flag, ok := strings.CutPrefix(line, "-------"+f.id); ok {
			f.text, f.flag = text.String(), flag[0]
			return f
		}
		text.WriteString(line)
	}
}

func (b *bare) respond(to rawFrame, status string) {
	b.t.Helper()
	b.write("MSRP " + to.id + " " + status + "\r\nTo-Path: " + b.to + "\r\nFrom-Path: " + barePath + "\r\n-------" + to.id + "$\r\n")
}

func (b *bare) report(on rawFrame, span, status string) {
	b.t.Helper()
	b.request("REPORT", "Message-ID: "+on.header("Message-ID")+"\r\nByte-Range: "+span+"\r\nStatus: 000 "+status+"\r\n", '$')
}

func (b *bare) isClosed() {
	b.t.Helper()
	_, err := b.buf.ReadByte()
	require.ErrorIs(b.t, err, io.EOF)
}
