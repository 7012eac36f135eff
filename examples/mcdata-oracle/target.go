package main

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

const maxMessage = 1 << 20

// target is a live server, and its next hop. It has no transaction layer, which
// would repeat, absorb or mend what the cases are there to see.
type target struct {
	address string
	self    string // where the server reaches us
	timeout time.Duration
	ctx     context.Context // ends all that is open
	stop    context.CancelFunc
	running sync.WaitGroup

	mu       sync.Mutex
	conn     net.Conn // nil after it has broken
	next     mcdatatest.NextHop
	pending  map[string]chan<- *sip.Response // by branch
	answers  map[string][]byte               // to datagrams, which may come again
	slowest  time.Duration
	answered bool
}

func connect(ctx context.Context, address, listen string, timeout time.Duration) (*target, error) {
	t := &target{address: address, timeout: timeout, pending: map[string]chan<- *sip.Response{}, answers: map[string][]byte{}}
	t.ctx, t.stop = context.WithCancel(ctx)
	err := t.listen(listen)
	if err == nil {
		_, err = t.connection()
	}
	if err != nil {
		t.close()
		return nil, err
	}
	if host, port, _ := net.SplitHostPort(t.self); net.ParseIP(host).IsUnspecified() {
		t.self = net.JoinHostPort(t.conn.LocalAddr().(*net.TCPAddr).IP.String(), port)
	}
	return t, nil
}

func (t *target) close() {
	t.stop()
	t.running.Wait()
}

func (t *target) listen(address string) error {
	var config net.ListenConfig
	streams, err := config.Listen(t.ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("-listen: %w", err)
	}
	context.AfterFunc(t.ctx, func() { _ = streams.Close() })
	t.self = streams.Addr().String()
	datagrams, err := config.ListenPacket(t.ctx, "udp", t.self)
	if err != nil {
		return fmt.Errorf("-listen: %w", err)
	}
	context.AfterFunc(t.ctx, func() { _ = datagrams.Close() })
	t.running.Go(func() {
		for conn, err := streams.Accept(); err == nil; conn, err = streams.Accept() {
			t.running.Go(func() { t.readStream(conn) })
		}
	})
	t.running.Go(func() { t.readDatagrams(datagrams) })
	return nil
}

// connection dials again after a break, as a server may close one on a request that it dislikes.
func (t *target) connection() (net.Conn, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.conn != nil {
		return t.conn, nil
	}
	conn, err := (&net.Dialer{Timeout: t.timeout}).DialContext(t.ctx, "tcp", t.address)
	if err != nil {
		return nil, fmt.Errorf("-target: %w", err)
	}
	t.conn = conn
	t.running.Go(func() {
		t.readStream(conn)
		t.mu.Lock()
		defer t.mu.Unlock()
		t.conn = nil
	})
	return conn, nil
}

func (t *target) readStream(conn net.Conn) {
	defer context.AfterFunc(t.ctx, func() { _ = conn.Close() })()
	defer func() { _ = conn.Close() }()
	for r := bufio.NewReader(conn); ; {
		f, _, err := sipwire.Read(r, maxMessage)
		if err == nil && len(f.Head) <= 2 { // a keep-alive
			continue
		}
		if err != nil || f.Fault != nil {
			return
		}
		if answer := t.take(f); answer != nil {
			_ = t.write(conn, answer) // a failure shows in the next read
		}
	}
}

func (t *target) readDatagrams(conn net.PacketConn) {
	for buf := make([]byte, 1<<16); ; {
		size, from, err := conn.ReadFrom(buf)
		if err != nil {
			return
		}
		f := sipwire.Datagram(buf[:size], maxMessage)
		answer, again := t.answers[string(f.Head)]
		if !again {
			answer = t.take(f)
			t.answers[string(f.Head)] = answer
		}
		if answer != nil {
			_, _ = conn.WriteTo(answer, from) // the server will send again
		}
	}
}

func branchOf(m sip.Message) (branch string) {
	if via := m.Via(); via != nil {
		branch, _ = sipmsg.Lookup(via.Params, "branch")
	}
	return branch
}

// take returns the answer to a request, and passes a final response to whoever waits for it.
func (t *target) take(f sipwire.Frame) []byte {
	msg, _ := f.Parse(sipwire.Parser) // what cannot be read counts as not sent
	t.mu.Lock()
	next, waiter := t.next, chan<- *sip.Response(nil)
	if res, is := msg.(*sip.Response); is && !res.IsProvisional() {
		waiter, t.answered = t.pending[branchOf(res)], true
		delete(t.pending, branchOf(res))
	}
	t.mu.Unlock()
	if req, is := msg.(*sip.Request); is && next != nil && sipmsg.Check(req) == nil {
		if res := next(req); !req.IsAck() {
			return t.fromHere(res)
		}
	} else if waiter != nil {
		waiter <- msg.(*sip.Response)
	}
	return nil
}

// fromHere puts our address into the headers.
func (t *target) fromHere(msg sip.Message) []byte {
	head, body, _ := strings.Cut(msg.String(), "\r\n\r\n")
	if res, is := msg.(*sip.Response); is { // whose Via is the server's own
		contact := sipmsg.Field(res, "Contact")
		head = strings.Replace(head, contact, strings.Replace(contact, mcdatatest.Address, t.self, 1), 1)
	} else {
		head = strings.NewReplacer("TCP "+mcdatatest.Address, "TCP "+t.self, "sip:caller@"+mcdatatest.Address, "sip:caller@"+t.self).Replace(head)
	}
	return []byte(head + "\r\n\r\n" + body)
}

func (t *target) write(conn net.Conn, data []byte) error {
	err := conn.SetWriteDeadline(time.Now().Add(t.timeout))
	if err == nil {
		_, err = conn.Write(data)
	}
	return err
}

// handle is a mcdatatest.Handler.
func (t *target) handle(ctx context.Context, req *sip.Request, next mcdatatest.NextHop) (*sip.Response, error) {
	conn, err := t.connection()
	if err != nil {
		return nil, err
	}
	final, began := make(chan *sip.Response, 1), time.Now()
	t.mu.Lock()
	t.next, t.pending[branchOf(req)] = next, final
	t.mu.Unlock()
	if err := t.write(conn, t.fromHere(req)); err != nil || req.IsAck() {
		return nil, err
	}
	select {
	case <-ctx.Done():
		if req.IsInvite() {
			_ = t.write(conn, t.fromHere(inTransaction(sip.CANCEL, req, req))) // the case has failed already
		}
		return nil, ctx.Err()
	case res := <-final:
		t.mu.Lock()
		t.slowest = max(t.slowest, time.Since(began))
		t.mu.Unlock()
		if req.IsInvite() && !res.IsSuccess() {
			err = t.write(conn, t.fromHere(inTransaction(sip.ACK, req, res)))
		}
		return res, err
	}
}

// inTransaction returns the CANCEL of an INVITE, or the ACK of its refusal.
func inTransaction(method sip.RequestMethod, invite *sip.Request, to sipmsg.Message) *sip.Request {
	req := sip.NewRequest(method, invite.Recipient)
	for _, name := range []string{"Via", "Max-Forwards", "From", "Call-ID"} {
		req.AppendHeader(sipmsg.Header(name, sipmsg.Field(invite, name)))
	}
	req.AppendHeader(sipmsg.Header("To", cmp.Or(sipmsg.Field(to, "To"), sipmsg.Field(invite, "To"))))
	req.AppendHeader(&sip.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: method})
	req.SetBody(nil)
	return req
}

// probe returns nil if OPTIONS gets any answer.
func (t *target) probe(ctx context.Context, patience time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	to := sip.Uri{Scheme: "sip", Host: "mcx.example"}
	req, err := sipmsg.Request(rand.Reader, sip.OPTIONS, to, to)
	if err != nil {
		return err
	}
	req.ReplaceHeader(&sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: "TCP", Host: "127.0.0.1", Port: 5070, Params: req.Via().Params})
	req.SetBody(nil)
	if _, err = t.handle(ctx, req, nil); errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("nothing within %s", patience)
	}
	return err
}

func (t *target) hasAnswered() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.answered
}

func (t *target) slowestAnswer() time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.slowest
}
