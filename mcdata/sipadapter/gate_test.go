package sipadapter_test

import (
	"crypto/tls"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/testcert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

// late takes no connection until it is told what to make of one.
type late struct {
	net.Listener
	told chan func(net.Conn) net.Conn
}

func (l late) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return (<-l.told)(conn), nil
}

func TestRequestsBehindAConnectionInTheMakingShareItsFate(t *testing.T) {
	const requests = 200
	cert := testcert.New(t)
	for want, fate := range map[int]func(net.Conn) net.Conn{
		202: func(conn net.Conn) net.Conn { return tls.Server(conn, cert) },
		500: func(conn net.Conn) net.Conn { _ = conn.Close(); return conn },
	} {
		t.Run(fmt.Sprint(want), func(t *testing.T) {
			l := late{listen(t), make(chan func(net.Conn) net.Conn, 1)} // a second attempt would hang
			next, arrivals := sink(t, l, 202)
			next.Transport = sipadapter.TLS
			node, address := start(t, sipadapter.Config{Router: participating(), NextHop: next, TLS: cert, Timeout: time.Hour, IOTimeout: time.Hour})
			p := dial(t, "tcp", address)
			for range requests {
				p.send(mt.GroupSDS(fromClient).String())
			}
			require.Eventually(t, func() bool { return node.AtTheGates() == requests }, patience, time.Millisecond)
			l.told <- fate
			for range requests {
				if want == 202 {
					await(t, arrivals)
				}
				require.Equal(t, want, p.read().status())
			}
			assert.Empty(t, arrivals)
			require.Eventually(t, func() bool { return node.AtTheGates() == 0 }, patience, time.Millisecond)
		})
	}
}

func TestARequestThatWaitsToBeWrittenKeepsItsDeadline(t *testing.T) {
	deaf := listen(t) // takes connections into its backlog, and never reads
	_, address := start(t, sipadapter.Config{
		Router: participating(), NextHop: hop(deaf.Addr().String()), Timeout: 500 * time.Millisecond, IOTimeout: time.Hour,
	})
	const requests = 400 // 24 MB, more than the sockets' buffers
	p := dial(t, "tcp", address)
	for range requests {
		p.send(mt.GroupSDS(fromClient, mt.Size(60_000)).String())
	}
	for range requests {
		require.Equal(t, 408, p.read().status())
	}
}
