package e2e_test

import (
	"bufio"
	"net"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/sipwire"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// peer is a bare SIP connection.
type peer struct {
	net.Conn
	tb testing.TB
	in *bufio.Reader
}

func dial(tb testing.TB, address string) *peer {
	tb.Helper()
	conn, err := net.Dial("tcp", address)
	require.NoError(tb, err)
	tb.Cleanup(func() { _ = conn.Close() })
	require.NoError(tb, conn.SetDeadline(time.Now().Add(3*time.Minute)))
	return &peer{conn, tb, bufio.NewReader(conn)}
}

func (p *peer) send(text string) {
	p.tb.Helper()
	_, err := p.Write([]byte(text))
	require.NoError(p.tb, err)
}

// final returns the next final response.
func (p *peer) final() *sip.Response {
	p.tb.Helper()
	for {
		f, _, err := sipwire.Read(p.in, 1<<20)
		require.NoError(p.tb, err)
		msg, err := f.Parse(sipwire.Parser)
		require.NoError(p.tb, err)
		if res, is := msg.(*sip.Response); is && !res.IsProvisional() {
			return res
		}
	}
}

func (p *peer) ask(req *sip.Request) *sip.Response {
	p.tb.Helper()
	p.send(req.String())
	return p.final()
}

func (p *peer) acknowledge(invite *sip.Request, ok *sip.Response) {
	p.tb.Helper()
	ends := sipmsg.EndsOf(invite)
	ends.ToTag, ends.Branch = sipmsg.ToTag(ok), ends.Branch+".ack"
	ack := sipmsg.InDialog(sip.ACK, invite.Recipient, ends)
	sipmsg.SetBody(ack, "", nil)
	p.send(ack.String())
}

// ping is an OPTIONS.
func ping(tb testing.TB) *sip.Request {
	anybody := sip.Uri{Scheme: "sip", Host: "mcx.example"}
	req, err := sipmsg.Request(nil, sip.OPTIONS, anybody, anybody)
	require.NoError(tb, err)
	sipmsg.SetBody(req, "", nil)
	return req
}

// betweenUsers is a message of two users in the load's site.
func betweenUsers(options ...mt.Option) *sip.Request {
	return mt.OneToOneSDS(append([]mt.Option{mt.At(mcdata.RoleOriginating), mt.From("sip:u0@mcx.example"), mt.To("sip:u1@mcx.example")}, options...)...)
}
