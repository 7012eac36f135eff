package e2e_test

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/internal/bench"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// Each limit just under and far over, against a server under memoryCap.

func TestTheCollectorKnowsTheCap(t *testing.T) {
	const limit = "go_gc_gomemlimit_bytes"
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	assert.Less(t, startWatched(t, nil).gauge(limit), float64(memoryCap<<10))
	t.Setenv("GOMEMLIMIT", "1GiB")
	assert.InDelta(t, 1<<30, startWatched(t, nil).gauge(limit), 0)
}

func TestLimitsOfARequest(t *testing.T) {
	s := startWatched(t, nil)
	p := dial(t, s.target.String())
	padded := func(octets int) string { // the servers add to what is sent on, so the padding stays behind
		text := betweenUsers(mt.Header("Subject", "-")).String()
		return strings.Replace(text, "Subject: -", "Subject: "+strings.Repeat("x", 1+octets-len(text)), 1)
	}
	withParts := func(n int) string {
		return betweenUsers(mt.Parts(func(parts []mime.Part) []mime.Part {
			return append(parts, slices.Repeat([]mime.Part{{Type: "a/b", Data: []byte("x")}}, n-len(parts))...)
		})).String()
	}
	nested := func(depth int) string {
		return betweenUsers(mt.Parts(func(parts []mime.Part) []mime.Part {
			info := (&mime.Body{Parts: parts}).First(mime.TypeInfo)
			info.Data = bytes.Replace(info.Data, []byte("</mcdatainfo>"), []byte(strings.Repeat("<a>", depth-1)+strings.Repeat("</a>", depth-1)+"</mcdatainfo>"), 1)
			return parts
		})).String()
	}
	listing := func(n int) string {
		return betweenUsers(mt.Listing(slices.Repeat([]mcdata.UserID{"sip:a@b"}, n)...)).String()
	}
	for _, c := range []struct {
		name, text string
		status     int
	}{
		{"64 KiB", padded(64 << 10), 202},
		{"an octet more", padded(64<<10 + 1), 413},
		{"a head of 100 MB", padded(100e6), 413},
		{"a body of 100 MB", betweenUsers(mt.Part(mime.TypePayload, make([]byte, 100e6))).String(), 413},
		{"256 parts", withParts(256), 202},
		{"1,400 parts", withParts(1400), 413},
		{"depth 32", nested(32), 202},
		{"depth 9,000", nested(9000), 413},
		{"1,000 entries", listing(1000), 403}, // which are read, but are not one
		{"2,700 entries", listing(2700), 413},
	} {
		p.send(c.text)
		res := p.final()
		assert.Equal(t, c.status, res.StatusCode, "%s: %s", c.name, sipmsg.Field(res, "Warning"))
	}
	assert.Equal(t, 202, p.ask(betweenUsers()).StatusCode, "the connection goes on")
}

func TestLimitOfRequestsInHand(t *testing.T) {
	mute := listen(t)
	go func() {
		if conn, err := mute.Accept(); err == nil {
			_, _ = io.Copy(io.Discard, conn) // until the server ends
		}
	}()
	s := startWatched(t, nil, "-roles", "participating", "-next-hop", mute.Addr().String(), "-log", "error")
	const free = sipadapter.DefaultMaxRequests * 9 / 10 // the rest is for alerts
	p, hundred := dial(t, s.target.String()), strings.Repeat(betweenUsers().String(), 100)
	for range free/100 - 1 {
		p.send(hundred)
		require.Equal(t, 200, p.ask(ping(t)).StatusCode)
	}
	require.InDelta(t, free-100, s.gauge("mcdata_requests_in_hand"), 0)

	const flood = 100_000
	go func() {
		for range flood / 100 {
			_, _ = io.WriteString(p, hundred) // the count below tells
		}
	}()
	shed := 0
	for range flood - 100 { // all but those that can be in hand
		if res := p.final(); res.StatusCode == 500 && sipmsg.Field(res, "Retry-After") != "" {
			shed++
		} else {
			require.Equal(t, 408, res.StatusCode, "given up to make room")
		}
	}
	assert.NotZero(t, shed)
	assert.LessOrEqual(t, s.gauge("mcdata_requests_in_hand"), float64(free))
}

func TestLimitOfOnwardRequests(t *testing.T) {
	t.Run("tcp", func(t *testing.T) { floodADeafHop(t, "") })
	t.Run("udp, but too large for it", func(t *testing.T) { floodADeafHop(t, "udp://") })
}

func floodADeafHop(t *testing.T, scheme string) {
	deaf := listen(t) // takes connections into its backlog, and never reads
	s := startWatched(t, nil, "-next-hop", scheme+deaf.Addr().String(), "-log", "error")
	p, hundred := dial(t, s.target.String()), strings.Repeat(betweenUsers().String(), 100)
	var onward, goroutines []float64
	for i := range 3 * sipadapter.DefaultMaxOnward / 100 {
		if i%5 == 0 {
			onward, goroutines = append(onward, s.gauge("mcdata_requests_onward")), append(goroutines, s.gauge("go_goroutines"))
		}
		p.send(hundred)
		for range 100 {
			if res := p.final(); res.StatusCode != 202 {
				require.Equal(t, 500, res.StatusCode)
				require.NotEmpty(t, sipmsg.Field(res, "Retry-After"))
			}
		}
	}
	_, peak := s.memory()
	t.Logf("peak: %.0f MB", peak)
	assert.InEpsilon(t, sipadapter.DefaultMaxOnward, slices.Max(onward), 0.2, "the cap is reached, and holds")
	assert.Less(t, bench.Median(goroutines), s.atRest+1000, "a request that waits to be written needs none")
}

// client is a whole one, which holds itself to no limit.
func (s *loaded) client(user mcdata.UserID, told func(mcdata.Indication)) *sipadapter.Node {
	env := &mcdata.Env{PSI: mt.Config().PSI, Client: mcdata.Client{User: user, PublicID: mt.PublicID(user), AssertIdentity: true}}
	env.Limits.MediaSDS, env.Limits.File = 1<<30, mcdata.AtMost(1<<50)
	node, err := sipadapter.New(sipadapter.Config{
		Router: cli.Router(mcdata.RoleClient), Env: env, OnIndication: told,
		NextHop: sipadapter.Hop{Address: mcdata.Address(s.target.String())}, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { assert.NoError(s.t, node.Shutdown(context.Background())) })
	return node
}

// pair returns a caller, and the sizes of what its callee gets.
func (s *loaded) pair() (*sipadapter.Node, <-chan int64) {
	sizes := make(chan int64, 4)
	callee := s.client("sip:callee@mcx.example", func(indication mcdata.Indication) {
		switch i := indication.(type) {
		case sds.Received:
			sizes <- tlv.DataPayload{Payloads: i.Payloads}.Size()
		case fd.Arriving:
			body, err := i.Body.Open(context.Background())
			if assert.NoError(s.t, err) {
				size, err := io.Copy(io.Discard, body)
				assert.NoError(s.t, errors.Join(err, body.Close()))
				sizes <- size
			}
		}
	})
	_, err := callee.Listen(mcdata.Address(fmt.Sprint("127.0.0.1:", s.listen.Port()+1)))
	require.NoError(s.t, err)
	return s.client("sip:caller@mcx.example", nil), sizes
}

func TestLimitOfAMessageOverMSRP(t *testing.T) {
	caller, sizes := startWatched(t, nil).pair()
	send := func(octets int) error {
		return caller.Do(t.Context(), sds.Message{To: "sip:callee@mcx.example", OverMedia: true, Payloads: []tlv.Payload{tlv.Text(strings.Repeat("x", octets))}}.Send)
	}
	require.ErrorContains(t, send(15<<20), "413")
	require.NoError(t, send(1<<20-1000)) // the limit counts the signalling too
	assert.EqualValues(t, 1<<20-1000, <-sizes)
}

// zeros is a file of that size.
type zeros int64

func (z zeros) Size() int64              { return int64(z) }
func (zeros) Read(b []byte) (int, error) { clear(b); return len(b), nil }
func (z zeros) Open(context.Context) (io.ReadCloser, error) {
	return io.NopCloser(io.LimitReader(z, int64(z))), nil
}

// BenchmarkLimitOfAFile sends 4 GiB and offers 1 TiB, each way. With -short the limit is 8 MiB.
func BenchmarkLimitOfAFile(b *testing.B) {
	limit, edit := zeros(mcdata.DefaultMaxFile), func(site string) string { return site }
	if testing.Short() {
		limit, edit = 8<<20, func(site string) string { return site + "limits: {file: 8388608}\n" }
	}
	s := startWatched(b, edit)
	caller, sizes := s.pair()
	overMedia := func(size zeros) error {
		return caller.Do(b.Context(), fd.File{To: "sip:callee@mcx.example"}.SendOverMedia(size))
	}
	web := content.Client{
		Server: mcdata.URL("https://" + s.content + "/files"), User: "sip:caller@mcx.example", Token: "sip:caller@mcx.example",
		Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}, // its certificate is generated
	}
	for b.Loop() {
		require.ErrorContains(b, overMedia(1<<40), "413")
		require.NoError(b, overMedia(limit))
		require.EqualValues(b, limit, <-sizes)
		_, err := web.Upload(b.Context(), "", zeros(1<<40))
		require.ErrorContains(b, err, "413")
		_, err = web.Upload(b.Context(), "", limit)
		require.NoError(b, err)
	}
	_, peak := s.memory()
	b.ReportMetric(peak, "peak-MB")
}
