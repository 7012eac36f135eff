package msrp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"sync"
	"time"
)

// Defaults for the zero fields of Config.
const (
	DefaultTimeout   = 30 * time.Second // RFC 4975 section 7.1.1
	DefaultChunkSize = 64 << 10
)

// Config describes an Endpoint. The zero Config works.
type Config struct {
	// Dial makes the TCP connections. The address comes from the peer's SDP, so
	// this is the place to refuse one. Nil connects anywhere.
	Dial func(ctx context.Context, address string) (net.Conn, error)
	TLS  *tls.Config // for connecting to an msrps URI; nil: the system's roots
	// Exclusive gives each session that connects a connection of its own, so
	// that a slow one holds up no other.
	Exclusive bool

	// Timeout bounds each wait on a peer: for a connection to name a session,
	// for a write, a response, a report or the next of a message. It also bounds
	// how long a Handler may leave data unread.
	Timeout   time.Duration
	ChunkSize int       // the most that one SEND carries
	Rand      io.Reader // nil: crypto/rand; must suit concurrent use
}

// Endpoint holds sessions and their connections. Its methods may be called concurrently.
type Endpoint struct {
	config  Config
	running sync.WaitGroup

	mu        sync.Mutex
	sessions  map[SessionID]*Session
	conns     map[*conn]bool
	shared    map[destination]*conn
	listeners []net.Listener
	closed    bool
}

// destination is what a connection must match to be used again (RFC 4975 section 5.4).
type destination struct {
	address, host string
	secure        bool
}

// NewEndpoint returns an Endpoint that can connect at once, and takes
// connections after Accept. End it with Close.
func NewEndpoint(config Config) *Endpoint {
	config.Timeout = cmp.Or(max(config.Timeout, 0), DefaultTimeout)
	config.ChunkSize = cmp.Or(max(config.ChunkSize, 0), DefaultChunkSize)
	if config.Dial == nil {
		config.Dial = func(ctx context.Context, address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}
	}
	return &Endpoint{config: config, sessions: map[SessionID]*Session{}, conns: map[*conn]bool{}, shared: map[destination]*conn{}}
}

// Accept takes connections from l, and returns at once. For msrps, pass a
// listener from crypto/tls. Close closes l.
func (e *Endpoint) Accept(l net.Listener) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		return errors.Join(ErrClosed, l.Close())
	}
	e.listeners = append(e.listeners, l)
	e.running.Go(func() {
		for {
			socket, err := l.Accept()
			if err == nil {
				e.adopt(socket, destination{}, nil)
				continue
			}
			if errors.Is(err, net.ErrClosed) || e.isClosed() {
				return
			}
			time.Sleep(100 * time.Millisecond) // most likely out of file descriptors, which passes
		}
	})
	return nil
}

func (e *Endpoint) isClosed() bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.closed
}

// Open returns a Session for local, the path that our SDP gives. Its first URI
// is ours; any further ones lead to an endpoint on whose behalf we act. Open it
// before the SDP leaves, since the peer may connect at once.
func (e *Endpoint) Open(local Path, handler Handler) (*Session, error) {
	if err := local.check(); err != nil {
		return nil, fmt.Errorf("msrp: %w", err)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	switch id := local[0].Session; {
	case e.closed:
		return nil, ErrClosed
	case id == "" || e.sessions[id] != nil:
		return nil, errors.New("msrp: the session ID is empty or in use")
	default:
		e.sessions[id] = newSession(e, slices.Clone(local), handler)
		e.running.Add(1)
		return e.sessions[id], nil
	}
}

func (e *Endpoint) session(id SessionID) *Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.sessions[id]
}

// connect returns a connection that s has joined, and whether it is an older one.
func (e *Endpoint) connect(ctx context.Context, s *Session, to destination, reuse bool) (*conn, bool, error) {
	e.mu.Lock()
	c := e.shared[to]
	e.mu.Unlock()
	if reuse && c != nil && c.join(s) {
		return c, true, nil
	}
	ctx, cancel := context.WithTimeout(ctx, e.config.Timeout)
	defer cancel()
	socket, err := e.config.Dial(ctx, to.address)
	if err == nil && to.secure {
		config := cmp.Or(e.config.TLS, new(tls.Config)).Clone()
		config.ServerName = cmp.Or(config.ServerName, to.host)
		secure := tls.Client(socket, config)
		if err = secure.HandshakeContext(ctx); err != nil {
			_ = socket.Close() // the handshake's error says more
		}
		socket = secure
	}
	if err != nil {
		return nil, false, fmt.Errorf("msrp: connecting to %s: %w", to.address, err)
	}
	if c = e.adopt(socket, to, s); c == nil {
		return nil, false, ErrClosed
	}
	return c, false, nil
}

// adopt starts reading a socket, which first has made or else a peer. If e is
// closed, it closes the socket and returns nil.
func (e *Endpoint) adopt(socket net.Conn, to destination, first *Session) *conn {
	c := newConn(e, socket, first)
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.closed {
		c.abort()
		return nil
	}
	if e.conns[c] = true; first != nil && !e.config.Exclusive {
		e.shared[to] = c
	}
	e.running.Go(func() {
		c.fail(c.read())
		e.mu.Lock()
		defer e.mu.Unlock()
		if delete(e.conns, c); e.shared[to] == c {
			delete(e.shared, to)
		}
	})
	return c
}

// Close ends every session, connection and listener, and waits for the Handlers to return.
func (e *Endpoint) Close() {
	e.mu.Lock()
	e.closed = true
	for _, l := range e.listeners {
		_ = l.Close() // its owner may have closed it
	}
	var sessions []*Session
	for _, s := range e.sessions {
		sessions = append(sessions, s)
	}
	for c := range e.conns {
		c.abort()
	}
	e.mu.Unlock()
	for _, s := range sessions {
		s.Close()
	}
	e.running.Wait()
}
