package msrp_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/bench"
	"github.com/go-mcdata/go-mcdata/internal/testcert"
	"github.com/go-mcdata/go-mcdata/msrp"
)

func sendInBackground(t *testing.T, s *msrp.Session, m msrp.Message) <-chan error {
	return inBackground(func() error { return s.Send(t.Context(), m) })
}

func TestBothWaysAtOnce(t *testing.T) {
	for name, config := range map[string]msrp.Config{"TCP": {}, "TLS": {TLS: testcert.New(t)}, "small chunks": {ChunkSize: 2000}} {
		t.Run(name, func(t *testing.T) {
			toA, atA := inbox()
			toB, atB := inbox()
			a, b := connect(t, newHost(t, config), newHost(t, config), toA, toB)
			for _, size := range []int{0, 1, 2000, msrp.DefaultChunkSize, msrp.DefaultChunkSize + 1, 8 << 20} {
				data := make([]byte, size)
				_, _ = rand.NewChaCha8([32]byte{}).Read(data)
				unsized := sendInBackground(t, b, msrp.Message{ContentType: "a/b", Body: iotest.DataErrReader(bytes.NewReader(data)), SuccessReport: true})
				require.NoError(t, a.Send(t.Context(), text(string(data))))
				require.NoError(t, await(t, unsized))
				require.True(t, await(t, atA) == string(data) && await(t, atB) == string(data), size)
			}
			a.Close()
			await(t, b.Done())
			require.ErrorIs(t, a.Send(t.Context(), text("x")), msrp.ErrClosed)
		})
	}
}

func TestUntrustedCertificateIsRefused(t *testing.T) {
	s, _ := newHost(t, msrp.Config{TLS: testcert.New(t)}).open(t, nil)
	other := newHost(t, msrp.Config{TLS: testcert.New(t)})
	_, to := other.open(t, nil)
	require.ErrorAs(t, s.Start(t.Context(), msrp.Peer{Path: to, Address: other.address}), new(*tls.CertificateVerificationError))
}

func TestSessionsShareAConnection(t *testing.T) {
	for exclusive, want := range map[bool]int32{false: 1, true: 3} {
		var dials atomic.Int32
		a, b := newHost(t, msrp.Config{Exclusive: exclusive, Dial: func(ctx context.Context, address string) (net.Conn, error) {
			dials.Add(1)
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}}), newHost(t, msrp.Config{})
		var sessions []*msrp.Session
		var inboxes []<-chan string
		for range 3 {
			handler, bodies := inbox()
			s, _ := connect(t, a, b, nil, handler)
			sessions, inboxes = append(sessions, s), append(inboxes, bodies)
		}
		assert.Equal(t, want, dials.Load())
		for i, s := range sessions {
			require.NoError(t, s.Send(t.Context(), text(fmt.Sprint(i))))
			assert.Equal(t, fmt.Sprint(i), await(t, inboxes[i]))
			s.Close()
			await(t, s.Done())
		}
		connect(t, a, b, nil, nil)
		assert.Equal(t, want+1, dials.Load(), "the connection went with its last session")
	}
}

func TestActiveEndBindsWithAnEmptySEND(t *testing.T) {
	l := listen(t)
	s, own := newHost(t, msrp.Config{}).open(t, nil)
	started := inBackground(func() error {
		return s.Start(t.Context(), msrp.Peer{Path: path(t, barePath), Address: l.Addr().String()})
	})
	conn, err := l.Accept()
	require.NoError(t, err)
	b := newBare(t, conn, own)
	bind := b.read()
	assert.Equal(t, []string{"SEND", barePath, own.String(), "1-0/0", ""},
		[]string{bind.what, bind.header("To-Path"), bind.header("From-Path"), bind.header("Byte-Range"), bind.header("Content-Type")})
	b.respond(bind, "481 No")
	assert.Equal(t, &msrp.StatusError{Status: 481, Comment: "No"}, await(t, started))
	b.isClosed()
}

// RFC 4975 section 7.1.1.
func TestChunksOnTheWire(t *testing.T) {
	s, b := boundBare(t, msrp.Config{ChunkSize: 3000}, nil)
	for size, want := range map[int64][]string{4000: {"1-*/4000 +", "3001-4000/4000 $"}, 0: {"1-*/* +", "3001-4000/4000 $"}} {
		sent := sendInBackground(t, s, msrp.Message{ContentType: "a/b", Body: strings.NewReader(strings.Repeat("x", 4000)), Size: size})
		for _, want := range want {
			f := b.read()
			assert.Equal(t, want, f.header("Byte-Range")+" "+string(f.flag))
			b.respond(f, "200 OK")
		}
		require.NoError(t, await(t, sent))
	}
}

func TestBodyThatHoldsTheEndLine(t *testing.T) {
	const body = "a\r\n-------0000000000000000$\r\nb"
	// The first transaction ID drawn is the one in the body.
	s, b := boundBare(t, msrp.Config{Rand: strings.NewReader("message!" + strings.Repeat("\x00", 8) + "another!")}, nil)
	sent := sendInBackground(t, s, text(body))
	f := b.read()
	assert.Equal(t, body, f.body())
	b.respond(f, "200 OK")
	require.NoError(t, await(t, sent))
}

func TestLongChunkGivesWay(t *testing.T) {
	const size = 64 << 20 // more than the sockets hold
	s, b := boundBare(t, msrp.Config{ChunkSize: size}, nil)
	m := text(strings.Repeat("x", size))
	m.FailureReport = msrp.ReportNothing
	sent := sendInBackground(t, s, m)
	_, err := b.buf.Peek(1)
	require.NoError(t, err)
	b.request("SEND", "", '$')

	first, response, rest := b.read(), b.read(), b.read()
	assert.Equal(t, []any{byte('+'), "200", byte('$')}, []any{first.flag, response.what, rest.flag})
	assert.Equal(t, fmt.Sprintf("%d-*/%d", len(first.body())+1, size), rest.header("Byte-Range"))
	assert.Equal(t, size, len(first.body())+len(rest.body()))
	require.NoError(t, await(t, sent))
}

type endless struct{ onRead func() }

func (e endless) Read(b []byte) (int, error) { e.onRead(); return len(b), nil }

func TestAbortLeavesTheSessionUsable(t *testing.T) {
	handler, bodies := inbox()
	a, _ := connect(t, newHost(t, msrp.Config{ChunkSize: 10}), newHost(t, msrp.Config{}), nil, handler)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	start := func() io.Reader { return strings.NewReader(strings.Repeat("x", 50)) }
	for _, c := range []struct {
		m     msrp.Message
		cause string
	}{
		{msrp.Message{Body: io.MultiReader(start(), iotest.ErrReader(io.ErrUnexpectedEOF))}, "reading the body"},
		{msrp.Message{Body: start(), Size: 51}, "not of the 51 octets"},
		{msrp.Message{Body: start(), Size: 40}, "not of the 40 octets"},
		{msrp.Message{Body: io.MultiReader(start(), endless{cancel})}, "context canceled"},
	} {
		c.m.ContentType = "a/b"
		require.ErrorContains(t, a.Send(ctx, c.m), c.cause)
		assert.Equal(t, msrp.ErrAborted.Error(), await(t, bodies))
	}
	require.ErrorContains(t, a.Send(t.Context(), msrp.Message{ContentType: "a/b\r\nTo-Path: x", Body: start()}), "not a content type")
	require.NoError(t, a.Send(t.Context(), text("still here")))
	assert.Equal(t, "still here", await(t, bodies))
}

func TestSenderStopsAt413(t *testing.T) {
	refusal := &msrp.StatusError{Status: msrp.StatusStopSending, Comment: "enough"}
	a, _ := connect(t, newHost(t, msrp.Config{}), newHost(t, msrp.Config{}), nil, func(*msrp.Incoming) error { return refusal })
	for range 40 { // more than may be open at once
		assert.Equal(t, refusal, a.Send(t.Context(), msrp.Message{ContentType: "a/b", Body: endless{func() {}}}))
	}
}

func TestReports(t *testing.T) {
	s, b := boundBare(t, msrp.Config{}, nil)
	m := text("0123456789")
	m.SuccessReport = true
	sent := sendInBackground(t, s, m)
	f := b.read()
	assert.Equal(t, "yes", f.header("Success-Report"))
	b.respond(f, "200 OK")
	b.report(f, "6-10/10", "200 OK")
	b.ask("SEND", "", '$') // the report has been read by now
	assert.Empty(t, sent, "half is not reported")
	b.report(f, "1-5/10", "200 OK")
	require.NoError(t, await(t, sent))

	late := make(chan *msrp.StatusError, 1)
	m = text("x")
	m.FailureReport, m.OnFailure = msrp.ReportFailures, func(e *msrp.StatusError) { late <- e }
	require.NoError(t, s.Send(t.Context(), m))
	f = b.read()
	assert.Equal(t, "partial", f.header("Failure-Report"))
	b.report(f, "1-1/1", "408 Relay timed out")
	assert.Equal(t, &msrp.StatusError{Status: 408, Comment: "Relay timed out"}, await(t, late))
}

func TestStalledPeerFailsTheSend(t *testing.T) {
	for name, m := range map[string]msrp.Message{
		"no response": text("x"),
		"no reading":  {ContentType: "a/b", Body: endless{func() {}}, FailureReport: msrp.ReportNothing},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := boundBare(t, impatient, nil)
			require.ErrorIs(t, s.Send(t.Context(), m), msrp.ErrTimeout)
		})
	}
}

func TestHandlerMayAnswerInTheSession(t *testing.T) {
	handler, bodies := inbox()
	own := make(chan *msrp.Session, 1)
	a, b := connect(t, newHost(t, msrp.Config{}), newHost(t, msrp.Config{}), handler, func(in *msrp.Incoming) error {
		data, err := io.ReadAll(in.Body)
		s := <-own
		defer s.Close()
		return errors.Join(err, s.Send(t.Context(), text("re: "+string(data))))
	})
	own <- b
	require.NoError(t, a.Send(t.Context(), text("hello")))
	assert.Equal(t, "re: hello", await(t, bodies))
}

func TestHandlersThatSendCannotJamTheSession(t *testing.T) {
	const messages = 40
	handler, bodies := inbox()
	var b atomic.Pointer[msrp.Session]
	a, passive := connect(t, newHost(t, msrp.Config{}), newHost(t, msrp.Config{}), handler, func(in *msrp.Incoming) error {
		_, err := io.ReadAll(in.Body)
		return errors.Join(err, b.Load().Send(t.Context(), text("echo")))
	})
	b.Store(passive)
	var results []<-chan error
	for range messages {
		results = append(results, sendInBackground(t, a, text("x")))
	}
	taken := 0
	for _, result := range results {
		if err := await(t, result); err == nil {
			taken++
		} else {
			require.ErrorContains(t, err, "413 too many messages at once")
		}
	}
	assert.GreaterOrEqual(t, taken, 32)
	assert.Len(t, bodies, taken)
}

func TestOrderlyCloseKeepsTheLastAnswer(t *testing.T) {
	for range 100 {
		b, handled := newHost(t, msrp.Config{}), make(chan struct{})
		a, passive := connect(t, newHost(t, msrp.Config{}), b, nil, func(in *msrp.Incoming) error {
			defer close(handled)
			_, err := io.ReadAll(in.Body)
			return err
		})
		sent := sendInBackground(t, a, text("x"))
		await(t, handled)
		passive.Close()
		await(t, passive.Done())
		b.Close()
		require.NoError(t, await(t, sent))
	}
}

// BenchmarkTransfer sets one long message beside a plain copy over loopback TCP.
func BenchmarkTransfer(b *testing.B) {
	data := make([]byte, 16<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	// The wrappers keep io.Copy from taking a short cut.
	source := func() io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }
	drain := func(r io.Reader) error {
		_, err := io.Copy(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{r})
		return err
	}
	l := listen(b)
	out, err := new(net.Dialer).DialContext(b.Context(), "tcp", l.Addr().String())
	require.NoError(b, err)
	in, err := l.Accept()
	require.NoError(b, err)
	b.Cleanup(func() { _, _ = in.Close(), out.Close() })
	s, _ := connect(b, newHost(b, msrp.Config{}), newHost(b, msrp.Config{}), nil, func(in *msrp.Incoming) error { return drain(in.Body) })
	c := bench.Interleave(b, bench.Just(func() {
		read := inBackground(func() error { return drain(io.LimitReader(in, int64(len(data)))) })
		_, err := io.Copy(struct{ io.Writer }{out}, source())
		require.NoError(b, errors.Join(err, <-read))
	}), bench.Just(func() {
		require.NoError(b, s.Send(b.Context(), msrp.Message{ContentType: "a/b", Body: source(), Size: int64(len(data))}))
	}))
	b.ReportMetric(float64(len(data))*1e3/c[0].Nanoseconds, "copy-MB/s")
	b.ReportMetric(float64(len(data))*1e3/c[1].Nanoseconds, "MB/s")
	b.ReportMetric(c[0].Nanoseconds/c[1].Nanoseconds, "of-copy")
}
