package sipadapter

import (
	"errors"
	"net"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
)

// ServeSIP is a sipgo.RequestHandler, for mounting the Node on a sipgo server:
//
//	server.OnNoRoute(node.ServeSIP)
//	go server.ServeTCP(sipadapter.WholeMessages(listener))
//
// It blocks until req is answered. What the procedures send onward still
// leaves by the Node's own connections. For sessions, set Env.Local.SIP to the
// server's address.
func (n *Node) ServeSIP(req *sip.Request, tx sip.ServerTransaction) {
	if req.IsAck() {
		n.admit(inbound{request: req})
		return
	}
	answered, final := make(chan struct{}), false
	n.admit(inbound{request: req, respond: func(res *sip.Response) {
		// After a final response or a CANCEL, sipgo reports an error whether it writes or not.
		if err := tx.Respond(res); !final && !errors.Is(err, sip.ErrTransactionCanceled) {
			n.logUnsent(err)
		}
		if !final && !res.IsProvisional() {
			final = true
			close(answered)
		}
	}})
	if req.IsInvite() {
		// sipgo answers a CANCEL and its INVITE itself, so the procedure has only to learn of it.
		cancelled := func(*sip.Request) { n.continues(inbound{request: cancelOf(req), respond: func(*sip.Response) {}}) }
		if !tx.OnCancel(cancelled) {
			cancelled(nil)
		}
	}
	<-answered
}

// cancelOf stands for the CANCEL itself, which may have come before we asked for it.
func cancelOf(invite *sip.Request) *sip.Request {
	cancel := sip.NewRequest(sip.CANCEL, invite.Recipient)
	for _, h := range sipmsg.Response(invite, sip.StatusOK, "").Headers() {
		cancel.AppendHeader(h)
	}
	if cseq := cancel.CSeq(); cseq != nil {
		cseq.MethodName = sip.CANCEL
	}
	cancel.SetSource(invite.MessageData.Source())
	return cancel
}

// WholeMessages wraps a TCP or TLS listener for a sipgo server, so that each
// read gives it exactly one message that it can parse. Without this, sipgo
// drops any read that holds only NUL octets, even from the middle of a binary
// body, and closes the connection on one bad message.
//
// A message that does not fit sipgo's read buffer gets 413. To take the largest
// that sipgo can, set sip.TransportBufferReadSize to 65535.
func WholeMessages(l net.Listener) net.Listener { return wholeListener{l} }

type wholeListener struct{ net.Listener }

func (w wholeListener) Accept() (net.Conn, error) {
	conn, err := w.Listener.Accept()
	if err != nil {
		return nil, err
	}
	l := &link{Conn: conn, transport: transportOf(conn), timeout: DefaultIOTimeout}
	return wholeConn{conn, newStreamReader(l, sip.NewParser(), 0)}, nil
}

type wholeConn struct {
	net.Conn
	reader *streamReader
}

func (c wholeConn) Read(b []byte) (int, error) {
	_, f, err := c.reader.next(len(b))
	if err != nil {
		return 0, err
	}
	return copy(b, f.Head) + copy(b[len(f.Head):], f.Body), nil
}

// Write shares the reader's deadline handling, which also frees sipgo from a peer that stops reading.
func (c wholeConn) Write(b []byte) (int, error) {
	if err := c.reader.link.write(func() []byte { return b }); err != nil {
		return 0, err
	}
	return len(b), nil
}
