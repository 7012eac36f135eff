package sipadapter_test

import (
	"crypto/tls"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/testcert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

// late holds its first connection until release is closed, and closes the first few.
type late struct {
	net.Listener
	cert     *tls.Config
	release  chan struct{}
	closes   int32
	attempts atomic.Int32
}

func (l *late) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		attempt := l.attempts.Add(1)
		if <-l.release; attempt > l.closes {
			return tls.Server(conn, l.cert), nil
		}
		_ = conn.Close()
	}
}

func TestAFailureToConnectCostsOnlyTheRequestsThatCameBeforeTheAttempt(t *testing.T) {
	const requests = 400
	cert := testcert.New(t)
	for _, c := range []struct {
		name                 string
		closes, mostAttempts int32
		delivered            int
	}{
		{"the hop is slow", 0, 1, requests},
		{"the hop comes up", 1, 2, requests - 1},
		{"the hop stays down", requests, 1 + 16, 0}, // one more for each place at the gate
	} {
		t.Run(c.name, func(t *testing.T) {
			l := &late{Listener: listen(t), cert: cert, release: make(chan struct{}), closes: c.closes}
			next, arrivals := sink(t, l, 202)
			next.Transport = sipadapter.TLS
			node, address := start(t, sipadapter.Config{Router: participating(), NextHop: next, TLS: cert, Timeout: time.Hour, IOTimeout: time.Hour})
			p := dial(t, "tcp", address)
			p.send(mt.GroupSDS(fromClient).String())
			require.Eventually(t, func() bool { return l.attempts.Load() == 1 }, patience, time.Millisecond)
			for range requests - 1 {
				p.send(mt.GroupSDS(fromClient).String())
			}
			require.Eventually(t, func() bool { return node.AtTheGates() == requests }, patience, time.Millisecond)
			close(l.release)
			statuses := map[int]int{}
			for range requests {
				status := p.read().status()
				if statuses[status]++; status == 202 {
					await(t, arrivals)
				}
			}
			assert.Equal(t, c.delivered, statuses[202])
			assert.Equal(t, requests-c.delivered, statuses[500])
			assert.LessOrEqual(t, l.attempts.Load(), c.mostAttempts)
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
