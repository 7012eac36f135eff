package sipadapter_test

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// pipeListener hands over connections on which each write arrives as one read.
type pipeListener chan net.Conn

type loopbackPipe struct{ net.Conn }

var pipeAddr = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1}

func (loopbackPipe) RemoteAddr() net.Addr { return pipeAddr }
func (pipeListener) Addr() net.Addr       { return pipeAddr }
func (l pipeListener) Close() error       { close(l); return nil }

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) connect(t *testing.T) *peer {
	t.Helper()
	ours, theirs := net.Pipe()
	l <- loopbackPipe{theirs}
	return newPeer(t, ours)
}

// bothWays runs a test on the Node's own listener, and mounted on a sipgo server.
func bothWays(t *testing.T, test func(t *testing.T, p *peer, delivered <-chan arrival)) {
	t.Helper()
	for _, mounted := range []bool{false, true} {
		t.Run(map[bool]string{false: "own", true: "mounted"}[mounted], func(t *testing.T) {
			next, delivered := sink(t, listen(t), 200)
			node, _ := start(t, sipadapter.Config{NextHop: next})
			l := make(pipeListener)
			if !mounted {
				require.NoError(t, node.Accept(l))
			} else {
				quiet := slog.New(slog.DiscardHandler)
				ua, err := sipgo.NewUA(sipgo.WithUserAgentTransportLayerOptions(sip.WithTransportLayerLogger(quiet)))
				require.NoError(t, err)
				server, err := sipgo.NewServer(ua)
				require.NoError(t, err)
				server.OnNoRoute(node.ServeSIP)
				go func() { _ = server.ServeTCP(sipadapter.WholeMessages(l)) }()
				t.Cleanup(func() { _, _ = l.Close(), ua.Close() })
			}
			test(t, l.connect(t), delivered)
		})
	}
}

func binary(data string) mt.Option {
	return mt.Payloads(tlv.Payload{Type: tlv.ContentBinary, Data: []byte(data)})
}

func TestReadOfOnlyNULsIsKept(t *testing.T) {
	bothWays(t, func(t *testing.T, p *peer, delivered <-chan arrival) {
		nuls := strings.Repeat("\x00", 64)
		before, after, _ := strings.Cut(mt.OneToOneSDS(fromClient, binary("<"+nuls+">")).String(), nuls)
		for _, piece := range []string{before, nuls, after} {
			p.send(piece)
		}
		assert.Equal(t, 202, p.read().status())
		assert.Contains(t, await(t, delivered).body, "<"+nuls+">")
	})
}

func TestEveryOctetInAReadOfItsOwn(t *testing.T) {
	bothWays(t, func(t *testing.T, p *peer, delivered <-chan arrival) {
		folded := strings.NewReplacer(";require", "\r\n ;require", "Content-Length: ", "l:\r\n\t").Replace(mt.OneToOneSDS(fromClient, binary("\r\n\r\n")).String())
		for i := range len(folded) {
			p.send(folded[i : i+1])
		}
		assert.Equal(t, 202, p.read().status())
		assert.Contains(t, await(t, delivered).body, "\x02\r\n\r\n")
	})
}

func TestOneBadMessageCostsNobodyElse(t *testing.T) {
	bothWays(t, func(t *testing.T, p *peer, _ <-chan arrival) {
		valid := mt.OneToOneSDS(fromClient).String()
		for _, c := range []struct {
			text   string
			status int
			cause  string
		}{
			{strings.Replace(valid, "CSeq: 1", "CSeq: one", 1), 400, "CSeq"},
			{strings.Replace(valid, "From: <sip:alice@ims.example>", "From: <sip:alice", 1), 400, "From"},
			{strings.Replace(valid, "Max-Forwards: 70", "no colon", 1), 400, "no colon"},
			{strings.Replace(valid, "70\r\n", "70\r\nX: a\nY: b\r\n", 1), 400, "LF"},
			{strings.Replace(valid, "70\r\n", "70\r\nX: a\rY: b\r\n", 1), 400, "CR"},
			{strings.Replace(valid, "Via:", "X: "+strings.Repeat("x", 200_000)+"\r\nVia:", 1), 413, "over the limit"},
			{strings.Replace(valid, "Via:", strings.Repeat("X: x\r\n y\r\n", 20_000)+"Via:", 1), 413, "over the limit"},
			{strings.Replace(valid, "sip:participating@mcx.example SIP", "nowhere SIP", 1), 400, "MESSAGE nowhere"},
			{mt.OneToOneSDS(fromClient, mt.Header("From")).String(), 400, "no From header"},
			{mt.OneToOneSDS(fromClient, mt.Part("a/b", make([]byte, 200_000))).String(), 413, "over the limit"},
		} {
			written := make(chan error, 1)
			go func() { _, err := io.WriteString(p, c.text); written <- err }()
			res := p.read()
			assert.Equal(t, c.status, res.status(), c.cause)
			assert.Contains(t, res.header.Get("Warning"), c.cause)
			assert.Contains(t, c.text, "Call-ID: "+res.header.Get("Call-ID")+"\r\n")
			require.NoError(t, await(t, written))
			assert.Equal(t, 202, p.ask(mt.OneToOneSDS(fromClient)).status())
		}
	})
}

func TestKeepAliveIsAnswered(t *testing.T) {
	bothWays(t, func(t *testing.T, p *peer, _ <-chan arrival) {
		p.send("\r\n\r\n")
		pong, err := p.buf.ReadString('\n')
		require.NoError(t, err)
		assert.Equal(t, "\r\n", pong)
	})
}

func TestLostFramingIsAnsweredBeforeTheClose(t *testing.T) {
	_, address := start(t, sipadapter.Config{})
	valid := mt.OneToOneSDS(fromClient).String()
	length := regexp.MustCompile(`Content-Length: \d+`)
	for text, status := range map[string]int{
		length.ReplaceAllString(valid, "Subject: none"):                                  400,
		length.ReplaceAllString(valid, "Content-Length: -1"):                             400,
		length.ReplaceAllString(valid, "$0\r\nl: 1"):                                     400,
		length.ReplaceAllString(valid, "X: "+strings.Repeat("x", 100_000)):               413,
		length.ReplaceAllString(valid, "X: x\nl: 1\n\nx\r\n$0"):                          400,
		length.ReplaceAllString(valid, "X: x\rl: 1\r\n$0"):                               400,
		length.ReplaceAllString(valid, "X: "+strings.Repeat("x", 100_000)+"\r\rx\r\n$0"): 413,
	} {
		p := dial(t, "tcp", address)
		p.send(text)
		assert.Equal(t, status, p.read().status())
		_, err := p.buf.ReadByte()
		require.ErrorIs(t, err, io.EOF)
	}
}

func TestLargestMessageCrossesTheNetwork(t *testing.T) {
	next, delivered := sink(t, listen(t), 200)
	_, address := start(t, sipadapter.Config{NextHop: next, Router: controlling()})
	p := dial(t, "tcp", address)
	room := 65536 - len(mt.OneToOneSDS(mt.Size(60000)).String()) + 60000
	assert.Equal(t, 413, p.ask(mt.OneToOneSDS(mt.Size(room+1))).status())
	assert.Equal(t, 202, p.ask(mt.OneToOneSDS(binary(strings.Repeat("\x00", room)))).status())
	assert.Contains(t, await(t, delivered).body, strings.Repeat("\x00", room))
}

func TestPeerThatHasFinishedWritingGetsItsAnswer(t *testing.T) {
	env := liveEnv()
	g := gated(env)
	_, address := start(t, sipadapter.Config{Env: env})
	p := dial(t, "tcp", address)
	p.send(mt.GroupSDS(fromClient).String())
	require.NoError(t, p.Conn.(*net.TCPConn).CloseWrite())
	await(t, g.entered)
	close(g.open)
	assert.Equal(t, 202, p.read().status())
}

func TestMessageThatNeverEndsIsCutOff(t *testing.T) {
	_, address := start(t, sipadapter.Config{IOTimeout: 50 * time.Millisecond})
	p := dial(t, "tcp", address)
	p.send("MESSAGE sip:")
	_, err := p.buf.ReadByte()
	require.ErrorIs(t, err, io.EOF)
}

func TestParametersInAnyCase(t *testing.T) {
	_, address := start(t, sipadapter.Config{})
	p := dial(t, "tcp", address)
	req := mt.GroupSDS(fromClient, mt.Header("To", "<"+string(mt.Participating)+">; TAG=1"))
	p.send(strings.Replace(req.String(), "Max-Forwards", `m: <sip:a@127.0.0.1>;+x="a;b=c, d"`+"\r\nMax-Forwards", 1))
	res := p.read()
	assert.Equal(t, 202, res.status())
	assert.Equal(t, 1, strings.Count(strings.ToLower(res.header.Get("To")), "tag="))
}

func FuzzParseRequest(f *testing.F) {
	f.Add([]byte(mt.GroupSDS().String()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if req, err := sipadapter.ParseRequest(data); err == nil {
			require.Contains(t, string(data), string(req.Body()))
			_, _ = mcdata.ReadRequest(req, mcdata.RoleControlling, mcdata.Limits{})
		}
	})
}

func TestParseRequestNamesAStaleLength(t *testing.T) {
	text := mt.GroupSDS().String()
	req, err := sipadapter.ParseRequest([]byte("\ufeff" + text + "\r\n\r\n"))
	require.NoError(t, err)
	assert.Equal(t, text, req.String())
	_, err = sipadapter.ParseRequest([]byte(strings.Replace(text, "alice@mcx", "alexander@mcx", 1)))
	require.ErrorContains(t, err, "follow the body that Content-Length gives")
}

// To a proxy, the first message's headers end at the CR, and the forged request is only the second one's body.
func TestABodyNeverBecomesARequest(t *testing.T) {
	next, arrivals := sink(t, listen(t), 200)
	node, address := start(t, sipadapter.Config{NextHop: next})
	forged := mt.OneToOneSDS(fromClient).String()
	second := fmt.Sprintf("MESSAGE sip:a@b SIP/2.0\r\nContent-Length: %d\r\n\r\n", len(forged))
	head, _, _ := strings.Cut(mt.GroupSDS(fromClient).String(), "Content-Length")
	p := dial(t, "tcp", address)
	p.send(fmt.Sprintf("%sContent-Length: %d\r\n\r%s\r\n\r\n", head, len(second), strings.Repeat("x", len(second)-4)) + second + forged)
	assert.Equal(t, 400, p.read().status())
	_, err := readMessage(p.buf)
	require.Error(t, err)
	require.NoError(t, p.Close())
	require.NoError(t, node.Shutdown(t.Context()))
	assert.Empty(t, arrivals)
}

func TestAtTheCapAConnectionThatNeverSpokeMakesRoom(t *testing.T) {
	node, address := start(t, sipadapter.Config{MaxConnections: 3}) // the UDP socket is one
	refused := mt.OneToOneSDS(fromClient, mt.Header("From"))
	busy := dial(t, "tcp", address)
	require.Equal(t, 400, busy.ask(refused).status())
	mute, late := dial(t, "tcp", address), dial(t, "tcp", address)
	assert.Equal(t, 400, late.ask(refused).status())
	_, err := mute.buf.ReadByte()
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, 400, busy.ask(refused).status())
	assert.Equal(t, 3, node.Stats().Connections)
}
