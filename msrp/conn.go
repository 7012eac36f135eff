package msrp

import (
	"crypto/tls"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxBacklog bounds the responses that a peer has not read.
	maxBacklog = 1 << 20
	// farewell is how long a closing connection waits for the peer to read the last responses.
	farewell = time.Second
)

// conn is one connection, and the sessions that are bound to it.
type conn struct {
	endpoint *Endpoint
	socket   net.Conn
	secure   bool

	// turn is held while a frame is written. Waiting for it interrupts a long chunk.
	turn    chan struct{}
	waiting atomic.Int32
	parked  atomic.Int32 // binding requests that wait for their session to start

	mu       sync.Mutex
	sessions map[*Session]bool
	pending  map[string]*transfer // by transaction
	// backlog holds responses and reports. If the reader wrote them itself, two
	// ends that both send would block each other.
	backlog  []byte
	flushing bool
	flushed  chan struct{} // closed when the latest flush is over
	closing  bool
	expiry   *time.Timer // ends a connection that has no session
}

func newConn(e *Endpoint, socket net.Conn, first *Session) *conn {
	c := &conn{endpoint: e, socket: socket, turn: make(chan struct{}, 1), sessions: map[*Session]bool{}, pending: map[string]*transfer{}}
	_, c.secure = socket.(*tls.Conn)
	if c.expiry = time.AfterFunc(e.config.Timeout, c.abort); first != nil {
		c.join(first)
	}
	return c
}

// join binds a session, unless the connection is closing.
func (c *conn) join(s *Session) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.closing {
		c.sessions[s] = true
		c.expiry.Stop()
	}
	return !c.closing
}

// leave unbinds a session, or none. Without one the connection closes, once its backlog is written.
func (c *conn) leave(s *Session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if delete(c.sessions, s); len(c.sessions) == 0 && !c.closing {
		c.closing = true
		c.expiry.Reset(farewell)
		c.startFlush()
	}
}

// abort closes the socket without TLS's farewell, which a stalled peer would block.
func (c *conn) abort() {
	socket := c.socket
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	_ = socket.Close() // it may be closed already
}

// fail ends the sessions of a connection that can carry nothing more.
func (c *conn) fail(cause error) {
	if errors.Is(cause, os.ErrDeadlineExceeded) {
		cause = ErrTimeout
	}
	c.mu.Lock()
	c.closing = true
	c.expiry.Stop()
	sessions := slices.Collect(maps.Keys(c.sessions))
	c.mu.Unlock()
	for _, s := range sessions {
		s.lose(c, fmt.Errorf("msrp: the connection ended: %w", cause))
	}
	c.abort()
}

func (c *conn) acquire(giveUp ...<-chan struct{}) bool {
	c.waiting.Add(1)
	defer c.waiting.Add(-1)
	var stop [2]<-chan struct{}
	copy(stop[:], giveUp)
	select {
	case c.turn <- struct{}{}:
		return true
	case <-stop[0]:
	case <-stop[1]:
	}
	return false
}

func (c *conn) release() { <-c.turn }

// write needs the turn. After part of a frame a stream cannot carry another, so a failure ends it.
func (c *conn) write(buffers net.Buffers) error {
	err := c.socket.SetWriteDeadline(time.Now().Add(c.endpoint.config.Timeout))
	if err == nil {
		_, err = buffers.WriteTo(c.socket)
	}
	if err != nil {
		c.fail(err)
	}
	return err
}

// post queues a frame without a body.
func (c *conn) post(h *head) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.backlog) > maxBacklog {
		c.abort()
	} else if !c.closing {
		c.backlog = h.appendEnd(h.append(c.backlog), flagLast)
		c.startFlush()
	}
}

// startFlush needs mu.
func (c *conn) startFlush() {
	if !c.flushing {
		flushed := make(chan struct{})
		c.flushing, c.flushed = true, flushed
		c.endpoint.running.Go(func() {
			defer close(flushed)
			c.flush()
		})
	}
}

// awaitFlush waits a little for the backlog to be written.
func (c *conn) awaitFlush() {
	c.mu.Lock()
	flushed := c.flushed
	c.mu.Unlock()
	if flushed != nil {
		select {
		case <-flushed:
		case <-time.After(farewell):
		}
	}
}

// state reports whether the connection is closing, and whether a response is awaited on it.
func (c *conn) state() (closing, awaiting bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closing, len(c.pending) > 0
}

func (c *conn) flush() {
	c.acquire()
	defer c.release()
	c.mu.Lock()
	data, closing := c.backlog, c.closing
	c.backlog, c.flushing = nil, false
	c.mu.Unlock()
	if len(data) > 0 && c.write(net.Buffers{data}) != nil || !closing {
		return
	}
	// Closing with input unread would reset the connection, and lose what was just written.
	if half, ok := c.socket.(interface{ CloseWrite() error }); !ok || half.CloseWrite() != nil {
		c.abort()
	}
}

// respond answers a request as its Failure-Report asks (RFC 4975 section 7.2).
func (c *conn) respond(req *head, result error) {
	if req.failureReport == ReportAll || req.failureReport == ReportFailures && result != nil {
		c.post(&head{transaction: req.transaction, status: verdict(result), to: req.from[:1], from: req.to[:1]})
	}
}
