package sipadapter_test

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/testcert"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

func participating() *mcdata.Router { return mcdata.NewRouter(mcdata.RoleParticipating, sds.Routes()) }
func controlling() *mcdata.Router   { return mcdata.NewRouter(mcdata.RoleControlling, sds.Routes()) }

func TestUDPRepeatRunsNoSecondProcedure(t *testing.T) {
	var runs atomic.Int32
	_, address := start(t, sipadapter.Config{Router: controlling(), OnMessage: func(m sip.Message) {
		if _, ok := m.(*sip.Request); ok {
			runs.Add(1)
		}
	}})
	p, req := dial(t, "udp", address), mt.GroupSDS()
	first := p.ask(req)
	assert.Equal(t, 202, first.status())
	assert.Equal(t, first, p.ask(req))
	assert.EqualValues(t, 1, runs.Load())
}

func TestUDPCarriesLargeRequestsAndResponses(t *testing.T) {
	_, address := start(t, sipadapter.Config{})
	p := dial(t, "udp", address)
	res := p.ask(mt.OneToOneSDS(fromClient, mt.Size(50_000), mt.Header("Call-ID", strings.Repeat("c", 2000))))
	assert.Equal(t, 202, res.status())
	assert.Contains(t, res.header.Get("Via"), ";received=127.0.0.1")

	p.send("\r\n\r\n")
	p.send("noise")
	cut := mt.OneToOneSDS(fromClient).String()
	p.send(cut[:len(cut)-1])
	assert.Contains(t, p.read().header.Get("Warning"), "but the body has")
}

func listenUDP(t *testing.T, address string) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(address)))
	require.NoError(t, err)
	newPeer(t, conn)
	return conn
}

func readDatagram(t *testing.T, conn *net.UDPConn) (message, net.Addr) {
	t.Helper()
	buf := make([]byte, 1<<16)
	n, from, err := conn.ReadFrom(buf)
	require.NoError(t, err)
	m, err := readMessage(bufio.NewReader(bytes.NewReader(buf[:n])))
	require.NoError(t, err)
	return m, from
}

func TestUDPResponseGoesToTheSourceHostAndViaPort(t *testing.T) {
	_, address := start(t, sipadapter.Config{})
	named := listenUDP(t, "127.0.0.1:0")
	_, port, _ := net.SplitHostPort(named.LocalAddr().String())
	dial(t, "udp", address).send(mt.GroupSDS(fromClient, mt.Header("Via", "SIP/2.0/UDP 127.0.0.2:"+port+";branch=z9hG4bK1")).String())
	res, _ := readDatagram(t, named)
	assert.Equal(t, 202, res.status())
}

func TestLargeRequestForAUDPHopGoesByTCP(t *testing.T) {
	l := listen(t)
	next, streamed := sink(t, l, 202)
	datagrams := listenUDP(t, string(next.Address))
	next.Transport = sipadapter.UDP
	_, address := start(t, sipadapter.Config{Router: participating(), NextHop: next})
	p := dial(t, "tcp", address)

	p.send(mt.GroupSDS(fromClient, mt.Part("application/vnd.3gpp.mcdata-signalling"), mt.Part("application/vnd.3gpp.mcdata-payload")).String())
	first, _ := readDatagram(t, datagrams)
	assert.Regexp(t, `^SIP/2.0/UDP 127.0.0.1:\d+;branch=z9hG4bK\w+;rport$`, first.header.Get("Via"))
	repeat, from := readDatagram(t, datagrams)
	assert.Equal(t, first, repeat)
	_, err := datagrams.WriteTo([]byte(first.answer(403)), from)
	require.NoError(t, err)
	assert.Equal(t, 403, p.read().status())

	assert.Equal(t, 202, p.ask(mt.GroupSDS(fromClient, mt.Size(1000))).status())
	assert.Regexp(t, `^SIP/2.0/TCP 127.0.0.1:\d+;branch=z9hG4bK\w+$`, await(t, streamed).header.Get("Via"))
}

func TestLargeRequestStaysOnUDPWhereTCPIsClosed(t *testing.T) {
	datagrams := listenUDP(t, "127.0.0.1:0")
	_, address := start(t, sipadapter.Config{Router: controlling(), NextHop: sipadapter.Hop{Transport: sipadapter.UDP, Address: mcdata.Address(datagrams.LocalAddr().String())}})
	dial(t, "tcp", address).ask(mt.OneToOneSDS(mt.Size(2000)))
	got, _ := readDatagram(t, datagrams)
	assert.Contains(t, got.body, strings.Repeat("x", 2000))
}

func TestTLS(t *testing.T) {
	server := testcert.New(t)
	client := server
	next, arrivals := sink(t, tls.NewListener(listen(t), server), 202)
	next.Transport = sipadapter.TLS
	for roots, want := range map[*tls.Config]int{client: 202, nil: 500} {
		node, _ := start(t, sipadapter.Config{Router: participating(), NextHop: next, TLS: roots})
		l := listen(t)
		require.NoError(t, node.Accept(tls.NewListener(l, server)))
		conn, err := (&tls.Dialer{Config: client}).DialContext(t.Context(), "tcp", l.Addr().String())
		require.NoError(t, err)
		assert.Equal(t, want, newPeer(t, conn).ask(mt.GroupSDS(fromClient)).status())
	}
	assert.Contains(t, await(t, arrivals).header.Get("Via"), "SIP/2.0/TLS ")
	assert.Empty(t, arrivals)
}

func TestRouteThenNextHopThenContact(t *testing.T) {
	route, byRoute := sink(t, listen(t), 200)
	next, byNextHop := sink(t, listen(t), 200)
	contact, byContact := sink(t, listen(t), 200)
	env := liveEnv(func(c *site.Config) { c.Users[1].Bindings[0].Contact = contact.Address })
	routes := []sipadapter.Route{{To: "SIP:bob@IMS.example", Via: route}}
	for arrivals, config := range map[<-chan arrival]sipadapter.Config{
		byRoute: {Env: env, NextHop: next, Routes: routes}, byNextHop: {Env: env, NextHop: next}, byContact: {Env: env},
	} {
		_, address := start(t, config)
		dial(t, "tcp", address).ask(mt.OneToOneSDS(fromClient, mt.Header("Route", "<sip:127.0.0.1:1;lr>")))
		got := await(t, arrivals)
		assert.Equal(t, "MESSAGE sip:bob@ims.example SIP/2.0", got.line)
		assert.Empty(t, got.header.Get("Route"))
	}
}

// A Request-URI that names a live socket must not lead there.
func TestRequestURIIsNeverAnAddress(t *testing.T) {
	trap, trapped := sink(t, listen(t), 200)
	env := liveEnv(func(c *site.Config) { c.Users[1].Bindings[0].PublicID = mcdata.PublicID("sip:bob@" + trap.Address) })
	_, address := start(t, sipadapter.Config{Env: env, Router: participating()})
	assert.Equal(t, 500, dial(t, "tcp", address).ask(mt.OneToOneSDS(mt.At(mcdata.RoleTerminating))).status())
	assert.Empty(t, trapped)
}

func TestClosedConnectionFailsAtOnceAndIsMadeAgain(t *testing.T) {
	next, arrivals := sink(t, listen(t), 0)
	_, address := start(t, sipadapter.Config{Router: participating(), NextHop: next, Timeout: time.Hour})
	p := dial(t, "tcp", address)
	p.send(mt.GroupSDS(fromClient).String())
	require.NoError(t, await(t, arrivals).conn.Close())
	assert.Equal(t, 500, p.read().status())

	var conns []net.Conn
	for range 2 {
		p.send(mt.GroupSDS(fromClient).String())
		got := await(t, arrivals)
		got.reply(100)
		got.reply(202)
		assert.Equal(t, 202, p.read().status())
		conns = append(conns, got.conn)
	}
	assert.Same(t, conns[0], conns[1])
}

func TestPeerThatStopsReadingBlocksNobodyForEver(t *testing.T) {
	deaf := listen(t) // takes connections into its backlog, and never reads
	_, address := start(t, sipadapter.Config{
		Router: participating(), NextHop: hop(deaf.Addr().String()), Timeout: 500 * time.Millisecond, IOTimeout: 500 * time.Millisecond,
	})
	const requests = 250 // 15 MB, more than the sockets' buffers
	p := dial(t, "tcp", address)
	for range requests {
		p.send(mt.GroupSDS(fromClient, mt.Size(60_000)).String())
	}
	for range requests {
		assert.Contains(t, []int{408, 500}, p.read().status())
	}
}

func TestTrustGoesByTheSocket(t *testing.T) {
	elsewhere, loopback := []netip.Prefix{netip.MustParsePrefix("127.9.0.0/16")}, []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	via := mt.Header("Via", "SIP/2.0/TCP 127.9.0.1;branch=z9hG4bK1;received=127.9.0.1")
	terminating := mt.At(mcdata.RoleTerminating)
	next, _ := sink(t, listen(t), 200)
	for i, c := range []struct {
		config sipadapter.Config
		req    *sip.Request
		status int
	}{
		{sipadapter.Config{Trust: elsewhere, Peers: loopback}, mt.GroupSDS(fromClient, via), 404},
		{sipadapter.Config{Trust: []netip.Prefix{}}, mt.GroupSDS(fromClient), 404},
		{sipadapter.Config{}, mt.GroupSDS(), 403},
		{sipadapter.Config{}, mt.GroupSDS(terminating), 403},
		{sipadapter.Config{Peers: loopback}, mt.GroupSDS(), 202},
		{sipadapter.Config{Router: controlling()}, mt.GroupSDS(), 202},
		{sipadapter.Config{Router: controlling(), Peers: elsewhere}, mt.GroupSDS(via), 403},
		{sipadapter.Config{Router: controlling()}, mt.GroupSDS(fromClient), 404},
		{sipadapter.Config{Router: participating()}, mt.GroupSDS(terminating), 200},
	} {
		c.config.NextHop = next
		_, address := start(t, c.config)
		assert.Equal(t, c.status, dial(t, "tcp", address).ask(c.req).status(), i)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	sound := sipadapter.Config{Router: controlling(), Env: liveEnv()}
	twice := sipadapter.Route{To: mt.Terminating, Via: hop("127.0.0.1:1")}
	for cause, edit := range map[string]func(*sipadapter.Config){
		"Router and an Env":      func(c *sipadapter.Config) { c.Router = nil },
		"no PSI":                 func(c *sipadapter.Config) { c.Env = new(mcdata.Env) },
		"negative":               func(c *sipadapter.Config) { c.MaxRequests = -1 },
		"is not a host and port": func(c *sipadapter.Config) { c.NextHop = hop("127.0.0.1") },
		"unknown transport":      func(c *sipadapter.Config) { c.NextHop.Transport = "SCTP" },
		"given twice":            func(c *sipadapter.Config) { c.Routes = []sipadapter.Route{twice, twice} },
	} {
		config := sound
		edit(&config)
		_, err := sipadapter.New(config)
		assert.ErrorContains(t, err, cause)
	}
}
