package main

import (
	"bytes"
	"io"
	"net"
	"sync"
)

// tap keeps every octet that the servers get or send: SIP and MSRP at the sockets, and HTTP within its TLS.
type tap struct {
	mu      sync.Mutex
	streams []*stream
}

// stream is one direction of a connection, so that another's octets cannot break up a text.
type stream struct {
	tap  *tap
	data []byte
}

func (t *tap) newStream() *stream {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.streams = append(t.streams, &stream{tap: t})
	return t.streams[len(t.streams)-1]
}

func (s *stream) Write(p []byte) (int, error) {
	s.tap.mu.Lock()
	defer s.tap.mu.Unlock()
	s.data = append(s.data, p...)
	return len(p), nil
}

// search returns how often the text has passed since the last call, and in how many octets.
func (t *tap) search(text string) (times, octets int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.streams {
		times, octets, s.data = times+bytes.Count(s.data, []byte(text)), octets+len(s.data), nil
	}
	return times, octets
}

func (t *tap) body(b io.ReadCloser) io.ReadCloser {
	return struct {
		io.Reader
		io.Closer
	}{io.TeeReader(b, t.newStream()), b}
}

type tappedListener struct {
	net.Listener
	tap *tap
}

func (l tappedListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return tappedConn{conn, io.TeeReader(conn, l.tap.newStream()), io.MultiWriter(l.tap.newStream(), conn)}, nil
}

type tappedConn struct {
	net.Conn
	in  io.Reader
	out io.Writer
}

func (c tappedConn) Read(p []byte) (int, error)  { return c.in.Read(p) }
func (c tappedConn) Write(p []byte) (int, error) { return c.out.Write(p) }
