package msrp_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/internal/testcert"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// We are Bob of RFC 4975 section 11, and must answer with his bytes.
func TestAnswersAsInRFC4975(t *testing.T) {
	basic := strings.SplitAfter(string(shared.Read(t, "samples/rfc4975-basic-session.msrp")), "$\r\n")
	reported := strings.SplitAfter(string(shared.Read(t, "samples/rfc4975-success-report.msrp")), "$\r\n")
	h := newHost(t, msrp.Config{Rand: strings.NewReader(strings.Repeat("\xaa", 8))})
	handler, bodies := inbox()
	s, err := h.Open(path(t, "msrp://bob.example.com:8888/9di4eae923wzd;tcp"), handler)
	require.NoError(t, err)
	waiting := inBackground(func() error {
		return s.Start(t.Context(), msrp.Peer{Path: path(t, "msrp://alicepc.example.com:7777/iau39soe2843z;tcp")})
	})
	alice := dialBare(t, h, nil)
	for send, want := range map[string]string{
		basic[0]: basic[1],
		// The report counts the octets that came.
		reported[0]: strings.NewReplacer("dkei38sd", "aaaaaaaaaaaaaaaa", "106", "121").Replace(reported[1]),
	} {
		alice.write(send)
		got := make([]byte, len(want))
		_, err := io.ReadFull(alice.buf, got)
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
		assert.Contains(t, send, "\r\n\r\n"+await(t, bodies)+"\r\n-------")
	}
	require.NoError(t, await(t, waiting))
}

func TestReassembly(t *testing.T) {
	type piece struct {
		id, span, body string
		flag           byte
	}
	for name, c := range map[string]struct {
		pieces []piece
		want   []string
	}{
		"interrupted":  {[]piece{{"m1", "1-*/8", "abc", '+'}, {"m1", "4-*/8", "defgh", '$'}}, []string{"abcdefgh"}},
		"out of order": {[]piece{{"m1", "7-8/8", "gh", '$'}, {"m1", "4-6/8", "def", '+'}, {"m1", "1-3/8", "abc", '+'}}, []string{"abcdefgh"}},
		"overlapping":  {[]piece{{"m1", "1-5/*", "abcde", '+'}, {"m1", "2-3/*", "bc", '+'}, {"m1", "4-8/8", "defgh", '$'}}, []string{"abcdefgh"}},
		"interleaved":  {[]piece{{"m1", "1-1/2", "a", '+'}, {"m2", "1-1/1", "x", '$'}, {"m1", "2-2/2", "b", '$'}}, []string{"x", "ab"}},
		"empty":        {[]piece{{"m1", "1-0/0", "", '$'}}, []string{""}},
		"aborted":      {[]piece{{"m1", "1-*/9", "abc", '+'}, {"m1", "4-*/9", "d", '#'}}, []string{msrp.ErrAborted.Error()}},
	} {
		t.Run(name, func(t *testing.T) {
			handler, bodies := inbox()
			_, b := boundBare(t, msrp.Config{}, handler)
			for _, p := range c.pieces {
				assert.Equal(t, "200", b.ask("SEND", chunk(p.id, p.span, p.body), p.flag))
			}
			for _, want := range c.want {
				assert.Equal(t, want, await(t, bodies))
			}
		})
	}
}

func TestBodyIsReadBeforeItIsWhole(t *testing.T) {
	seen := make(chan byte)
	_, b := boundBare(t, msrp.Config{}, func(in *msrp.Incoming) error {
		first := make([]byte, 1)
		_, err := in.Body.Read(first)
		seen <- first[0]
		return err
	})
	b.request("SEND", chunk("m1", "1-*/*", "x"), '+')
	assert.EqualValues(t, 'x', await(t, seen))
}

func TestPipelinedMessagesKeepTheirOrder(t *testing.T) {
	handler, bodies := inbox()
	_, b := boundBare(t, msrp.Config{}, handler)
	for i := range 200 {
		b.request("SEND", chunk(fmt.Sprint("m", i), "1-*/*", fmt.Sprint(i)), '$')
	}
	for i := range 200 {
		require.Equal(t, fmt.Sprint(i), await(t, bodies))
	}
}

// RFC 4975 sections 7.1.2 and 7.2.
func TestFailureReportDecidesWhatIsAnswered(t *testing.T) {
	_, b := boundBare(t, msrp.Config{}, func(in *msrp.Incoming) error {
		if data, _ := io.ReadAll(in.Body); string(data) == "bad" {
			return &msrp.StatusError{Status: 415, Comment: "no\r\nMSRP x"}
		}
		return nil
	})
	b.request("SEND", chunk("m1", "1-3/3", "bad", "Failure-Report: no"), '$')
	b.request("SEND", chunk("m2", "1-2/2", "ok", "Failure-Report: partial"), '$')
	b.request("SEND", chunk("m3", "1-3/3", "bad", "Failure-Report: partial", "Success-Report: yes"), '$')
	assert.True(t, strings.HasPrefix(b.read().text, "MSRP tid4 415 no  MSRP x\r\n"))
	assert.Equal(t, "200", b.ask("SEND", chunk("m4", "1-2/2", "ok"), '$'))
}

func TestRefusals(t *testing.T) {
	_, b := boundBare(t, msrp.Config{}, func(in *msrp.Incoming) error {
		if in.Size > 100 {
			return &msrp.StatusError{Status: msrp.StatusStopSending}
		}
		_, _ = io.ReadAll(in.Body)
		return errors.New("a secret")
	})
	assert.Equal(t, "501", b.ask("NICKNAME", "", '$'))
	assert.Equal(t, "400", b.ask("SEND", chunk("m1", "x", "a"), '$'))
	assert.Equal(t, "400", b.ask("SEND", chunk("m1", "1-1/1", "a", "Byte-Range: 2-2/2"), '$'))
	assert.Equal(t, "400", b.ask("SEND", "Content-Type: a/b\r\n\r\na\r\n", '$'))
	assert.Equal(t, "413", b.ask("SEND", chunk("big", "1-1/999", "a"), '+'))
	assert.Equal(t, "413", b.ask("SEND", chunk("big", "2-2/999", "a"), '+'))
	assert.Equal(t, "413", b.ask("SEND", chunk("gap", "9-*/*", strings.Repeat("a", 300<<10)), '+'))
	b.request("SEND", chunk("m2", "1-1/1", "a"), '$')
	assert.True(t, strings.HasPrefix(b.read().text, "MSRP tid9 403 Forbidden\r\n"))

	for i := range 32 {
		require.Equal(t, "200", b.ask("SEND", chunk(fmt.Sprint("open", i), "1-1/2", "a"), '+'))
	}
	assert.Equal(t, "413", b.ask("SEND", chunk("more", "1-1/2", "a"), '+'))
}

func TestConnectionsThatAreNotOurs(t *testing.T) {
	h := newHost(t, msrp.Config{})
	s, own := h.open(t, nil)
	waiting := inBackground(func() error { return s.Start(t.Context(), msrp.Peer{Path: path(t, barePath)}) })

	stranger := dialBare(t, h, path(t, "msrp://"+h.address+"/guess;tcp"))
	assert.Equal(t, "481", stranger.ask("SEND", chunk("m1", "1-1/1", "a"), '$'))
	stranger.isClosed()

	otherFork := dialBare(t, h, own)
	otherFork.write("MSRP abcd SEND\r\nTo-Path: " + own.String() + "\r\nFrom-Path: msrp://127.0.0.1:9/other;tcp\r\n-------abcd$\r\n")
	assert.Equal(t, "481", otherFork.read().what)

	browser := dialBare(t, h, own)
	browser.write("GET / HTTP/1.1\r\n")
	browser.isClosed()

	assert.Equal(t, "200", dialBare(t, h, own).ask("SEND", "", '$'))
	require.NoError(t, await(t, waiting))
	second := dialBare(t, h, own)
	assert.Equal(t, "506", second.ask("SEND", "", '$'))
	second.isClosed()
	require.NoError(t, s.Err())
}

func TestSecureSessionTakesNoPlainConnection(t *testing.T) {
	h := newHost(t, msrp.Config{TLS: testcert.New(t)})
	_, own := h.open(t, nil)
	l := listen(t)
	require.NoError(t, h.Accept(l))
	h.address = l.Addr().String()
	assert.Equal(t, "481", dialBare(t, h, own).ask("SEND", "", '$'))
}

var impatient = msrp.Config{Timeout: 1500 * time.Millisecond}

func TestSilentPeersTimeOut(t *testing.T) {
	t.Run("before naming a session", func(t *testing.T) {
		t.Parallel()
		dialBare(t, newHost(t, impatient), nil).isClosed()
	})
	t.Run("before connecting", func(t *testing.T) {
		t.Parallel()
		s, _ := newHost(t, impatient).open(t, nil)
		require.ErrorIs(t, s.Start(t.Context(), msrp.Peer{Path: path(t, barePath)}), msrp.ErrTimeout)
		await(t, s.Done())
	})
	t.Run("between chunks", func(t *testing.T) {
		t.Parallel()
		handler, bodies := inbox()
		s, b := boundBare(t, impatient, handler)
		b.ask("SEND", chunk("m1", "1-1/2", "a"), '+')
		assert.Contains(t, await(t, bodies), "timed out")
		assert.Contains(t, b.read().text, "Message-ID: m1\r\nByte-Range: 1-2/2\r\nStatus: 000 413 ")
		assert.Equal(t, "413", b.ask("SEND", chunk("m1", "2-2/2", "b"), '$'))
		require.NoError(t, s.Err(), "an idle session stays")
	})
	t.Run("within a frame", func(t *testing.T) {
		t.Parallel()
		s, b := boundBare(t, impatient, nil)
		b.write("MSRP abcd SEND\r\n")
		await(t, s.Done())
		require.ErrorIs(t, s.Err(), msrp.ErrTimeout)
	})
}

func TestCutMessageIsNoMessage(t *testing.T) {
	handler, bodies := inbox()
	s, b := boundBare(t, msrp.Config{}, handler)
	b.ask("SEND", chunk("m1", "1-1/2", "a"), '+')
	b.request("SEND", chunk("m2", "1-5/5", "whole"), '$')
	require.NoError(t, b.Close())
	await(t, s.Done())
	got := await(t, bodies) + await(t, bodies)
	assert.Contains(t, got, "whole")
	assert.Contains(t, got, "the connection ended")
}

func TestEarlyBindingHoldsUpNoOtherSession(t *testing.T) {
	h := newHost(t, msrp.Config{})
	first, firstPath := h.open(t, nil)
	second, secondPath := h.open(t, nil)
	start := func(s *msrp.Session) <-chan error {
		return inBackground(func() error { return s.Start(t.Context(), msrp.Peer{Path: path(t, barePath)}) })
	}
	started := start(second)
	b := dialBare(t, h, firstPath)
	b.request("SEND", "", '$')
	b.to = secondPath.String()
	assert.Equal(t, "200", b.ask("SEND", "", '$'))
	require.NoError(t, errors.Join(await(t, started), await(t, start(first))))
	assert.Equal(t, "tid1", b.read().id)
}
