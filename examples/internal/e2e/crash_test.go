package e2e_test

import (
	"context"
	"encoding/binary"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// tally counts messages by their numbers.
type tally struct {
	mu   sync.Mutex
	seen map[uint64]int
}

func (t *tally) add(n uint64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.seen == nil {
		t.seen = map[uint64]int{}
	}
	t.seen[n]++
}

func (t *tally) counts() map[uint64]int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maps.Clone(t.seen)
}

// core stands for the SIP core with all the clients behind it.
type core struct {
	node    *sipadapter.Node
	address string
	arrived tally
}

// newCore answers slowly, and sometimes with 503, so that a kill finds messages that are accepted and not handed on.
func newCore(t *testing.T, server string) *core {
	c := new(core)
	take := mcdata.RequestRoute{Role: mcdata.RoleClient, Method: sip.MESSAGE, Match: func(*mcdata.Request) bool { return true }}
	take.Handle = func(_ context.Context, req *mcdata.Request, _ *mcdata.Env) (mcdata.Outcome, error) {
		status := sip.StatusOK
		if s, err := tlv.ParseSDSSignalling(req.Body.First(mime.TypeSignalling).Data); err == nil && rand.N(8) == 0 {
			status = sip.StatusServiceUnavailable
		} else if err == nil {
			c.arrived.add(binary.BigEndian.Uint64(s.ID[:]))
		}
		time.Sleep(rand.N(5 * time.Millisecond))
		return mcdata.Outcome{Response: sip.NewResponseFromRequest(req.SIP, status, "", nil)}, nil
	}
	var err error
	c.node, err = sipadapter.New(sipadapter.Config{
		Router: mcdata.NewRouter(mcdata.RoleClient, mcdata.Routes{Requests: []mcdata.RequestRoute{take}}), Env: &mcdata.Env{PSI: mt.Config().PSI},
		NextHop: sipadapter.Hop{Address: mcdata.Address(server)}, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, c.node.Shutdown(context.Background())) })
	c.address = freeAddress(t)
	_, err = c.node.Listen(mcdata.Address(c.address))
	require.NoError(t, err)
	return c
}

func (c *core) ask(req *sip.Request) error {
	return c.node.Do(context.Background(), func(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
		return mcdata.Outcome{Requests: []*sip.Request{req}, Next: proc.Sent{}}, nil
	})
}

var fromClient = mt.At(mcdata.RoleOriginating)

func numbered(n uint64) mt.Option {
	return mt.Signalling(func(s *tlv.SDSSignalling) { binary.BigEndian.PutUint64(s.ID[:], n) })
}

func (c *core) send(n uint64) error {
	return c.ask(mt.OneToOneSDS(fromClient, numbered(n), mt.Asking(tlv.RequestDelivery)))
}

func (c *core) report(n uint64, d tlv.Disposition) error {
	return c.ask(mt.Notification(d, fromClient, numbered(n)))
}

// gets waits until each of the messages has arrived more often than before.
func (c *core) gets(t *testing.T, what string, numbers []uint64, before map[uint64]int) {
	t.Helper()
	require.EventuallyWithT(t, func(t *assert.CollectT) {
		now := c.arrived.counts()
		lost := slices.DeleteFunc(slices.Clone(numbers), func(n uint64) bool { return now[n] > before[n] })
		assert.Zero(t, len(lost), "%s, of %d", what, len(numbers))
	}, 40*time.Second, 50*time.Millisecond)
}

func TestTwentyKillsUnderLoadLoseNothing(t *testing.T) {
	const kills, senders = 20, 16
	d, data := deployment{t, exampleSite(t, "timers: {tdp1: 0.5}"), freeAddress(t)}, t.TempDir()
	c := newCore(t, d.server)
	serve := func(more ...string) *process {
		return start(t, "mcdata-server", append(more, "-site", d.site, "-listen", d.server, "-data", data, "-log", "info")...).prints("listening")
	}
	behindCore := []string{"-next-hop", c.address}

	// Each round has a sign-on, and a message whose redelivery only its timer can bring.
	server := serve()
	d.client("alert", "alice", "-wait", "0").exits(0)
	server.terminate()
	server = serve(behindCore...)
	var timers []uint64
	for n := range uint64(kills) {
		require.NoError(t, c.send(n))
		timers = append(timers, n)
	}
	c.gets(t, "the first messages", timers, nil)
	server.terminate()
	before := c.arrived.counts()

	var accepted tally
	var next atomic.Uint64
	next.Store(kills)
	for round := range uint64(kills) {
		server = serve(behindCore...)
		var load sync.WaitGroup
		for range senders {
			load.Go(func() {
				for n := next.Add(1); c.send(n) == nil; n = next.Add(1) {
					accepted.add(n)
				}
			})
		}
		d.client("login", "erin", "-device", string(rune('a'+round))).exits(0)
		time.Sleep(rand.N(40 * time.Millisecond))
		require.NoError(t, c.report(round, tlv.Undelivered))
		server.kill()
		load.Wait()
	}

	server = serve(behindCore...)
	messages := slices.Collect(maps.Keys(accepted.counts()))
	require.Greater(t, len(messages), kills)
	c.gets(t, "accepted messages", messages, nil)
	c.gets(t, "redeliveries", timers, before)
	var reports sync.WaitGroup
	for part := range slices.Chunk(messages, len(messages)/senders+1) {
		reports.Go(func() {
			for _, n := range part {
				assert.NoError(t, c.report(n, tlv.Delivered), "its record is there")
			}
		})
	}
	reports.Wait()
	server.terminate()
	t.Logf("%d messages were accepted", len(messages))

	defer serve().terminate()
	for round := range kills {
		d.client("send", "erin", "-device", string(rune('a'+round)), "-group", "fire", "bound").exits(1).prints("403 Forbidden: 120")
	}
	dave := d.client("listen", "dave").prints("listening")
	d.client("affiliate", "dave", "fire").exits(0)
	dave.prints("EMERGENCY ALERT from sip:alice@mcx.example").terminate()
}

func TestAFileOutlivesAKillAndItsTimerResumes(t *testing.T) {
	d, data := deployment{t, exampleSite(t), freeAddress(t)}, t.TempDir()
	serve := func() *process {
		return start(t, "mcdata-server", "-site", d.site, "-listen", d.server, "-data", data).prints("listening")
	}
	server := serve()
	d.client("send-file", "alice", "-to", "bob", writeFile(t, "kept.txt", []byte("kept"))).exits(0)
	d.client("send-file", "alice", "-to", "carol", "-available-for", "6s", writeFile(t, "brief.txt", []byte("brief"))).exits(0)
	server.kill()
	bob, carol := d.client("listen", "bob", "-save", t.TempDir()).prints("listening"), d.client("listen", "carol", "-files", "defer").prints("listening")
	defer serve().terminate()
	bob.prints(`file "kept.txt" saved as`).terminate()
	carol.prints("FILE EXPIRED").terminate()
	start(t, "mcdata-server", "-site", d.site, "-listen", freeAddress(t), "-data", data).exits(2).prints("state.db: another process has it open")
}
