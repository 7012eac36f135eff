package sipadapter_test

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience bounds every wait. It is no measure of speed.
const patience = 20 * time.Second

var fromClient = mt.At(mcdata.RoleOriginating)

func liveEnv(edits ...func(*site.Config)) *mcdata.Env {
	env := mt.Env(edits...)
	env.Now, env.Rand = nil, nil
	return env
}

// start runs a Node, by default with all server roles on the test site.
func start(t *testing.T, config sipadapter.Config) (*sipadapter.Node, string) {
	t.Helper()
	if config.Router == nil {
		config.Router = mcdata.NewRouter(mcdata.RoleServer, alert.Routes(), sds.Routes(), fd.Routes())
	}
	if config.Env == nil {
		config.Env = liveEnv()
	}
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	node, err := sipadapter.New(config)
	require.NoError(t, err)
	t.Cleanup(func() {
		ended, cancel := context.WithCancel(context.Background())
		cancel()
		_ = node.Shutdown(ended)
	})
	address, err := node.Listen("127.0.0.1:0")
	require.NoError(t, err)
	return node, string(address)
}

func hop(address string) sipadapter.Hop { return sipadapter.Hop{Address: mcdata.Address(address)} }

func await[T any](t *testing.T, c <-chan T) T {
	t.Helper()
	select {
	case v := <-c:
		return v
	case <-time.After(patience):
		t.Fatal("nothing came")
		panic("unreachable")
	}
}

// peer is a bare socket that speaks SIP without the code under test.
type peer struct {
	t *testing.T
	net.Conn
	buf *bufio.Reader
}

func newPeer(t *testing.T, conn net.Conn) *peer {
	t.Helper()
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(patience))
	return &peer{t, conn, bufio.NewReaderSize(conn, 1<<16)}
}

func dial(t *testing.T, network, address string) *peer {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), network, address)
	require.NoError(t, err)
	return newPeer(t, conn)
}

func (p *peer) send(text string) {
	p.t.Helper()
	_, err := io.WriteString(p, text)
	require.NoError(p.t, err)
}

// message is a SIP message as net/textproto reads it.
type message struct {
	line   string
	header textproto.MIMEHeader
	body   string
}

func (m message) status() int {
	status, _ := strconv.Atoi(strings.Fields(m.line)[1])
	return status
}

func (m message) answer(status int) string {
	text := "SIP/2.0 " + strconv.Itoa(status) + " Answer\r\n"
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		text += name + ": " + m.header.Get(name) + "\r\n"
	}
	return text + "Content-Length: 0\r\n\r\n"
}

func readMessage(buf *bufio.Reader) (m message, err error) {
	r := textproto.NewReader(buf)
	if m.line, err = r.ReadLine(); err != nil {
		return m, err
	}
	if m.header, err = r.ReadMIMEHeader(); err != nil {
		return m, err
	}
	length, _ := strconv.Atoi(m.header.Get("Content-Length"))
	body := make([]byte, length)
	_, err = io.ReadFull(buf, body)
	m.body = string(body)
	return m, err
}

func (p *peer) read() message {
	p.t.Helper()
	m, err := readMessage(p.buf)
	require.NoError(p.t, err)
	return m
}

func (p *peer) ask(req *sip.Request) message {
	p.t.Helper()
	p.send(req.String())
	return p.read()
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

// arrival is a request at a sink, with the connection to answer it on.
type arrival struct {
	message
	conn net.Conn
}

func (a arrival) reply(status int) { _, _ = io.WriteString(a.conn, a.answer(status)) }

// sink takes requests on l, and answers each MESSAGE with status unless that is 0.
func sink(t *testing.T, l net.Listener, status int) (sipadapter.Hop, <-chan arrival) {
	t.Helper()
	arrivals := make(chan arrival, 10_000)
	var readers sync.WaitGroup
	t.Cleanup(func() { _ = l.Close(); readers.Wait() })
	readers.Go(func() {
		for {
			conn, err := l.Accept()
			if err != nil {
				return
			}
			context.AfterFunc(t.Context(), func() { _ = conn.Close() })
			readers.Go(func() {
				for buf := bufio.NewReader(conn); ; {
					m, err := readMessage(buf)
					if err != nil {
						return
					}
					if arrivals <- (arrival{m, conn}); status != 0 && strings.HasPrefix(m.line, "MESSAGE") {
						arrival{m, conn}.reply(status)
					}
				}
			})
		}
	})
	return hop(l.Addr().String()), arrivals
}

// gate is a Groups whose look-ups wait until it is opened.
type gate struct {
	mcdata.Groups
	entered chan struct{}
	open    chan struct{}
}

func gated(env *mcdata.Env) *gate {
	g := &gate{env.Groups, make(chan struct{}, 100), make(chan struct{})}
	env.Groups = g
	return g
}

func (g *gate) Group(ctx context.Context, id mcdata.GroupID) (mcdata.Group, error) {
	g.entered <- struct{}{}
	select {
	case <-g.open:
		return g.Groups.Group(ctx, id)
	case <-ctx.Done():
		return mcdata.Group{}, ctx.Err()
	}
}
