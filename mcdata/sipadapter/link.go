package sipadapter

import (
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// link is a connection or a UDP socket. It implements sip.Connection.
type link struct {
	net.Conn
	transport Transport
	listening bool // a UDP socket that serves any peer
	accepted  bool // the peer has made it
	timeout   time.Duration
	// host and port are ours in Via: where a peer whose connection has broken can answer (RFC 3261 section 18.1.1).
	host string
	port int

	writing sync.Mutex
	renewed time.Time    // the write deadline
	broken  atomic.Bool  // no new request should take it
	stuck   atomic.Int32 // responses that wait to be written
	pending atomic.Int32 // requests that wait for an answer on it
	heard   atomic.Int64 // when it last carried something, in Unix seconds
	// ended is closed when nothing more can be read.
	ended chan struct{}
	// unanswered keeps a connection open for a peer that has only finished writing.
	unanswered sync.WaitGroup
}

// Ref and TryClose do nothing: a link's life does not hang on its transactions.
func (*link) Ref(int) int            { return 1 }
func (*link) TryClose() (int, error) { return 1, nil }

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// WriteMsg sends a message. Unlike sipgo's, it sends a large response over UDP too.
func (l *link) WriteMsg(msg sip.Message) error {
	buf := buffers.Get().(*[]byte)
	defer buffers.Put(buf)
	encode := func() []byte {
		*buf = sipmsg.Append((*buf)[:0], msg)
		return *buf
	}
	if !l.listening {
		return l.write(encode)
	}
	to, err := netip.ParseAddrPort(msg.Destination())
	if err == nil {
		_, err = l.Conn.(*net.UDPConn).WriteToUDPAddrPort(encode(), to)
	}
	return err
}

// write encodes only when it is its turn, so that writers waiting on a stalled
// peer hold no buffers.
func (l *link) write(encode func() []byte) (err error) {
	l.writing.Lock()
	defer l.writing.Unlock()
	if time.Since(l.renewed) > l.timeout/16 {
		l.renewed = time.Now()
		err = l.SetWriteDeadline(l.renewed.Add(l.timeout))
	}
	if err == nil {
		_, err = l.Write(encode())
	}
	// After part of a message, a stream cannot carry another.
	if err != nil && l.transport != UDP {
		l.abort()
	}
	return err
}

// abort closes the socket without TLS's farewell, which a stalled peer would block.
func (l *link) abort() {
	l.broken.Store(true)
	conn := l.Conn
	if wrapped, ok := conn.(interface{ NetConn() net.Conn }); ok {
		conn = wrapped.NetConn()
	}
	_ = conn.Close() // it may be closed already
}

// stamp writes the link's transport and address into a request's Via.
func (l *link) stamp(req *sip.Request) {
	via := req.Via()
	via.Transport, via.Host, via.Port = string(l.transport), l.host, l.port
	if l.transport == UDP {
		via.Params.Add("rport", "")
	} else {
		via.Params.Remove("rport")
	}
	req.SetTransport(via.Transport)
}

// refuse answers a request that gets no transaction. If that fails, the link's reader finds out.
func (l *link) refuse(req *sip.Request, r *mcdata.Rejection) {
	// Answering stray datagrams would make the socket a reflector.
	if req == nil || req.IsAck() || l.transport == UDP && req.Via() == nil {
		return
	}
	_ = l.WriteMsg(refusal(req, r))
}
