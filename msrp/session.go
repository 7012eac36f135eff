package msrp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"
)

// Session is one end of an MSRP session. Its methods may be called concurrently.
type Session struct {
	endpoint *Endpoint
	local    Path
	handler  Handler

	// Each is closed in turn: Start was called; the session has its connection;
	// it is over; and its Handlers have returned.
	started, bound, ended, done chan struct{}
	peer                        Peer // fixed once started is closed

	handlers sync.WaitGroup
	slots    chan struct{}

	mu       sync.Mutex
	conn     *conn
	err      error
	outgoing map[MessageID]*transfer
	incoming map[MessageID]*reassembly
	// refused are the last messages that were given up, whose further chunks must not begin new ones.
	refused []*reassembly
	jammed  bool // the reader's: the slots were full for too long
	// latest is closed when the last complete message has been handled.
	latest chan struct{}
}

func newSession(e *Endpoint, local Path, handler Handler) *Session {
	return &Session{
		endpoint: e, local: local, handler: handler,
		started: make(chan struct{}), bound: make(chan struct{}), ended: make(chan struct{}), done: make(chan struct{}),
		slots: make(chan struct{}, maxIncoming), outgoing: map[MessageID]*transfer{}, incoming: map[MessageID]*reassembly{},
	}
}

// Start returns when the session has its connection. If peer has an Address,
// it connects and binds with an empty SEND; otherwise it waits for the peer to
// do so. A failure closes the session.
func (s *Session) Start(ctx context.Context, peer Peer) error {
	if err := peer.Path.check(); err != nil {
		err = fmt.Errorf("msrp: %w", err)
		s.end(err)
		return err
	}
	s.mu.Lock()
	again := isClosed(s.started)
	if !again {
		s.peer = Peer{slices.Clone(peer.Path), peer.Address}
		close(s.started)
	}
	s.mu.Unlock()
	if again {
		return errors.New("msrp: the session was started before")
	}
	var err error
	if peer.Address == "" {
		err = s.await(ctx, s.bound)
	} else {
		err = s.connect(ctx, true)
	}
	if err != nil {
		s.end(err)
	}
	return err
}

func (s *Session) connect(ctx context.Context, reuse bool) error {
	next := s.peer.Path[0]
	if s.local[0].Secure && !next.Secure {
		return errors.New("msrp: the peer's URI would take the session off TLS")
	}
	dialling, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-s.ended:
			cancel()
		case <-dialling.Done():
		}
	}()
	c, reused, err := s.endpoint.connect(dialling, s, destination{s.peer.Address, next.Host, next.Secure}, reuse)
	if err != nil {
		return cmp.Or(s.Err(), err)
	}
	s.mu.Lock()
	if err = s.err; err == nil {
		s.conn = c
	}
	s.mu.Unlock()
	if err != nil {
		c.leave(s)
		return err
	}
	err = s.transfer(ctx, c, Message{})
	if _, refused := errors.AsType[*StatusError](err); err != nil && reused && !refused && !isClosed(s.ended) && ctx.Err() == nil {
		// The peer was closing that connection as we took it up again.
		c.leave(s)
		return s.connect(ctx, false)
	}
	if err != nil {
		return err
	}
	close(s.bound)
	if closing, _ := c.state(); closing {
		// The connection ended just before, and lose has left that to us.
		s.end(errors.New("msrp: the connection ended"))
	}
	return nil
}

// await waits for a stage of the session, for no longer than the timeout.
func (s *Session) await(ctx context.Context, stage <-chan struct{}) error {
	if isClosed(stage) {
		return nil
	}
	timeout := time.NewTimer(s.endpoint.config.Timeout)
	defer timeout.Stop()
	var err error
	select {
	case <-stage:
	case <-s.ended:
		err = s.Err()
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-timeout.C:
		err = fmt.Errorf("%w waiting for the peer to connect", ErrTimeout)
	}
	if isClosed(stage) {
		return nil
	}
	return err
}

// bind takes c as the session's connection, if a request on it is from the peer.
func (s *Session) bind(c *conn, from Path) error {
	// A peer can connect before its answer arrives, and a forked offer has several who may.
	if s.await(context.Background(), s.started) != nil || from.last().Session != s.peer.Path.last().Session {
		return &StatusError{Status: StatusNoSession}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.err != nil:
		return &StatusError{Status: StatusNoSession}
	case s.conn == c:
		return nil
	case s.conn != nil || s.peer.Address != "" || !c.join(s):
		return &StatusError{Status: StatusAlreadyBound}
	}
	s.conn = c
	close(s.bound)
	return nil
}

// Close ends the session. Complete messages still reach the Handler, and its
// answers the peer. The connection closes with its last session.
func (s *Session) Close() { s.end(ErrClosed) }

// Done is closed when the session has ended, its Handlers have returned, and
// their answers are written.
func (s *Session) Done() <-chan struct{} { return s.done }

// Err returns why the session ended, or nil.
func (s *Session) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// lose ends the session with its connection, unless connect may still try another.
func (s *Session) lose(c *conn, cause error) {
	s.mu.Lock()
	current, binding := s.conn == c, !isClosed(s.bound)
	var transfers []*transfer
	for _, t := range s.outgoing {
		transfers = append(transfers, t)
	}
	s.mu.Unlock()
	if current && !binding {
		s.end(cause)
	}
	for _, t := range transfers {
		if t.conn == c {
			t.lost(cause)
		}
	}
}

func (s *Session) end(cause error) {
	s.mu.Lock()
	if s.err != nil {
		s.mu.Unlock()
		return
	}
	s.err = cause
	close(s.ended)
	c := s.conn
	for _, m := range s.incoming {
		m.stop(cause)
	}
	clear(s.incoming)
	s.mu.Unlock()

	e := s.endpoint
	e.mu.Lock()
	delete(e.sessions, s.local[0].Session)
	e.mu.Unlock()
	go func() {
		defer e.running.Done()
		if s.handlers.Wait(); c != nil {
			c.leave(s)
			c.awaitFlush()
		}
		close(s.done)
	}()
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
