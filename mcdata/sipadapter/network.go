package sipadapter

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// network owns a Node's sockets.
type network struct {
	node *Node

	mu        sync.Mutex
	listeners []net.Listener
	links     map[*link]bool
	dials     map[Hop]*dial
	deaf      bool // takes no more listeners
	closed    bool
}

func newNetwork(n *Node) *network {
	return &network{node: n, links: map[*link]bool{}, dials: map[Hop]*dial{}}
}

// Listen receives on address by TCP and UDP, and returns the address in use,
// which tells the port if 0 was asked for.
func (n *Node) Listen(address mcdata.Address) (mcdata.Address, error) {
	for try := 1; ; try++ {
		stream, err := new(net.ListenConfig).Listen(n.ctx, "tcp", string(address))
		if err != nil {
			return "", err
		}
		bound := stream.Addr().String()
		packets, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(bound)))
		if err == nil {
			if n.network.adopt(&link{Conn: packets, transport: UDP, listening: true}) == nil {
				return "", errors.Join(ErrClosed, stream.Close())
			}
			return mcdata.Address(bound), n.Accept(stream)
		}
		// A port that was free for TCP need not be for UDP.
		if err = errors.Join(err, stream.Close()); try == 10 || !strings.HasSuffix(string(address), ":0") {
			return "", err
		}
	}
}

// Accept receives on l, and returns at once. For TLS, pass a listener from
// crypto/tls. Shutdown closes l. Unless Env.Local.SIP is set, the first listener
// is the one that Contact headers name.
func (n *Node) Accept(l net.Listener) error {
	w := n.network
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.deaf {
		return errors.Join(ErrClosed, l.Close())
	}
	if env := *n.env.Load(); env.Local.SIP == "" {
		// crypto/tls does not export its listener's type.
		env.Local.SIP, env.Local.SIPTLS = reachable(l), reflect.TypeOf(l) == reflect.TypeOf(tls.NewListener(l, nil))
		n.env.Store(&env)
	}
	w.listeners = append(w.listeners, l)
	n.running.Go(func() { w.accept(l) })
	return nil
}

func (w *network) accept(l net.Listener) {
	for {
		conn, err := l.Accept()
		if err == nil {
			w.adopt(&link{Conn: conn, transport: transportOf(conn), accepted: true})
			continue
		}
		w.mu.Lock()
		deaf := w.deaf
		w.mu.Unlock()
		if deaf || errors.Is(err, net.ErrClosed) {
			return
		}
		// Most likely out of file descriptors, which passes.
		w.node.config.Logger.Error("accepting a connection failed", "error", err)
		time.Sleep(100 * time.Millisecond)
	}
}

func transportOf(conn net.Conn) Transport {
	if _, secure := conn.(*tls.Conn); secure {
		return TLS
	}
	return TCP
}

// adopt starts reading l. If the network is closed, it closes l and returns nil.
func (w *network) adopt(l *link) *link {
	l.timeout, l.ended = w.node.config.IOTimeout, make(chan struct{})
	own := l.LocalAddr().String()
	if local := w.node.env.Load().Local; local.SIP != "" && l.transport != UDP && local.SIPTLS == (l.transport == TLS) {
		own = string(local.SIP)
	}
	if host, port, err := sip.ParseAddr(own); err == nil {
		l.host, l.port = host, port
	} else {
		l.host = own
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		l.abort()
		return nil
	}
	if l.accepted {
		l.heard.Store(time.Now().Add(-time.Minute).Unix()) // so it goes before one that has just spoken
		w.makeRoom()
	}
	w.links[l] = true
	w.node.running.Go(func() {
		err := guarded(func() error { return w.node.read(l) })
		if !errors.Is(err, io.EOF) && !errors.Is(err, net.ErrClosed) {
			w.node.config.Logger.Info("connection ended", "peer", fmt.Sprint(l.RemoteAddr()), "error", err)
		}
		l.broken.Store(true)
		if close(l.ended); l.pending.Load() > 0 {
			w.node.sweep()
		}
		l.unanswered.Wait()
		_ = l.Close() // it may be closed already
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.links, l)
	})
	return l
}

// makeRoom closes a connection if there are too many: of a sample, the one that has been silent longest.
func (w *network) makeRoom() {
	if len(w.links) < w.node.config.MaxConnections {
		return
	}
	var stalest *link
	sampled := 0
	for l := range w.links {
		if l.accepted && (stalest == nil || l.heard.Load() < stalest.heard.Load()) {
			stalest = l
		}
		if sampled++; stalest != nil && sampled > 64 {
			break
		}
	}
	if stalest != nil {
		stalest.abort()
		delete(w.links, stalest)
	}
}

func (w *network) closeListeners() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.deaf = true
	for _, l := range w.listeners {
		_ = l.Close() // its owner may have closed it
	}
	w.listeners = nil
}

func (w *network) close() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closed = true
	for l := range w.links {
		l.abort()
	}
}
