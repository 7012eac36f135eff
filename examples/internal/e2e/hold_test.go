package e2e_test

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/load"
	"github.com/go-mcdata/go-mcdata/internal/bench"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// These are benchmarks as their figures are times. What they require does not depend on the machine's speed.

var mixed, _ = load.ParseMix("mixed")

// many returns n, or a few with -short.
func many(n int) int {
	if testing.Short() {
		return n / 50
	}
	return n
}

func perSecond(r load.Result) float64 { return float64(r.All.Accepted) / r.Took.Seconds() }

// capacity is the rate of mixed traffic in a closed loop.
func (s *loaded) capacity() float64 {
	var rates []float64
	for range 3 {
		rates = append(rates, perSecond(s.play(load.Config{Senders: 16, Mix: mixed, Duration: brief(5 * time.Second)})))
	}
	return bench.Median(rates)
}

func reportWaits(b *testing.B, name string, w load.Waits) {
	b.ReportMetric(w.Median.Seconds()*1e3, name+"-ms")
	b.ReportMetric(w.P99.Seconds()*1e3, name+"-p99-ms")
}

// BenchmarkSoak is ten minutes of mixed traffic at 70% of capacity.
func BenchmarkSoak(b *testing.B) {
	// What is kept for reports would otherwise grow for three days, or to the store's cap, and hide a leak.
	s, length := startWatched(b, func(site string) string { return site + "timers: {retention: 60}\n" }), brief(10*time.Minute)
	capacity := s.capacity()
	for b.Loop() {
		var minutes []string
		stop := every(length/10, func() {
			resident, _ := s.memory()
			minutes = append(minutes, fmt.Sprintf("%.0f/%.0f/%.0f", resident, s.gauge("go_memstats_next_gc_bytes")/1e6, s.gauge("go_goroutines")))
		})
		r := s.play(load.Config{Senders: 16, Mix: mixed, Rate: int(0.7 * capacity), Duration: length})
		stop()
		s.comesToRest()
		b.Log("MB resident/MB heap goal/goroutines, by the minute:", minutes)
		b.ReportMetric(capacity, "capacity/s")
		b.ReportMetric(float64(r.All.Accepted), "accepted")
		b.ReportMetric(float64(r.All.Shed), "shed")
		reportWaits(b, "accepted", r.All.AcceptedIn)
	}
}

// BenchmarkOverload is a minute at three times capacity. Surges follow, as each
// may fill the caps in its first second, and the store is full by then.
func BenchmarkOverload(b *testing.B) {
	s := startWatched(b, nil)
	capacity := s.capacity()
	for b.Loop() {
		r := s.play(load.Config{Senders: 16, Mix: mixed, Rate: int(3 * capacity), Duration: brief(time.Minute)})
		alerts := r.Kinds[load.Alert]
		require.Equal(b, alerts.Sent, alerts.Accepted)
		s.comesToRest()
		after := s.play(load.Config{Senders: 16, Mix: mixed, Duration: brief(5 * time.Second)})
		require.Zero(b, after.All.Shed)
		_, peak := s.memory()
		for range 10 {
			time.Sleep(brief(1500 * time.Millisecond))
			s.play(load.Config{Senders: 16, Mix: mixed, Rate: int(20 * capacity), Duration: brief(2 * time.Second)})
		}
		s.comesToRest()
		_, surgePeak := s.memory()
		b.ReportMetric(surgePeak, "surge-peak-MB")
		b.ReportMetric(capacity, "capacity/s")
		b.ReportMetric(float64(r.All.Sent)/r.Took.Seconds(), "sent/s")
		b.ReportMetric(perSecond(r), "accepted/s")
		b.ReportMetric(float64(alerts.Accepted), "alerts")
		reportWaits(b, "accepted", r.All.AcceptedIn)
		reportWaits(b, "shed", r.All.ShedIn)
		reportWaits(b, "alert", alerts.AcceptedIn)
		b.ReportMetric(peak, "peak-MB")
		b.ReportMetric(perSecond(after), "after/s")
	}
}

// every calls do at each interval, until stop returns.
func every(interval time.Duration, do func()) (stop func()) {
	tick, stopped := time.NewTicker(interval), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for {
			select {
			case <-tick.C:
				do()
			case <-stopped:
				return
			}
		}
	})
	return func() {
		tick.Stop()
		close(stopped)
		running.Wait()
	}
}

func crowdUser(i int) mcdata.UserID { return mcdata.UserID(fmt.Sprintf("sip:crowd%d@mcx.example", i)) }

// withCrowd adds users to the load's site.
func withCrowd(users int) func(string) string {
	return func(site string) string {
		var more strings.Builder
		for i := range users {
			fmt.Fprintf(&more, "  - {id: '%s', bindings: [{public-identity: '%s'}]}\n", crowdUser(i), mt.PublicID(crowdUser(i)))
		}
		return strings.Replace(site, "users:\n", "users:\n"+more.String(), 1)
	}
}

// BenchmarkIdleSessions sets a server with 10,000 pre-established sessions beside the same before them.
func BenchmarkIdleSessions(b *testing.B) {
	for _, connections := range []string{"one-connection", "a-connection-each"} {
		b.Run(connections, func(b *testing.B) {
			sessions := many(10_000)
			for b.Loop() {
				s := startUnder(b, 2*memoryCap, withCrowd(sessions))
				before, live := s.live()
				p := dial(b, s.target.String())
				for i := range sessions {
					if connections == "a-connection-each" {
						p = dial(b, s.target.String())
					}
					invite := mt.PreEstablish(mt.From(crowdUser(i)), mt.Header("Call-ID", fmt.Sprint("standing", i)))
					ok := p.ask(invite)
					require.Equal(b, 200, ok.StatusCode)
					p.acknowledge(invite, ok)
				}
				time.Sleep(brief(35 * time.Second)) // until the INVITEs' transactions are over
				require.InDelta(b, sessions, s.gauge("mcdata_session_dialogs"), 0)
				resident, liveAfter := s.live()
				b.ReportMetric((liveAfter-live)*1e3/float64(sessions), "live-KB")
				b.ReportMetric((resident-before)*1e3/float64(sessions), "resident-KB")
				s.kill()
			}
		})
	}
}

// BenchmarkBadPeers sets the answers to 1,000 messages a second beside the same with bad peers about.
func BenchmarkBadPeers(b *testing.B) {
	peers := []struct {
		name string
		// start returns when the peers are there. Its result waits until the server has shaken them off.
		start func(*testing.B, *loaded) (end func())
	}{{"none", func(*testing.B, *loaded) func() { return func() {} }}, {"stall", stall}, {"reset", reset}, {"no-ack", neverAcknowledge}, {"octet-a-second", trickle}, {"idle", idle}}
	for _, bad := range peers {
		b.Run(bad.name, func(b *testing.B) {
			s := startWatched(b, withCrowd(1000))
			for b.Loop() {
				end := bad.start(b, s)
				r := s.play(load.Config{Senders: 16, Mix: mixed, Rate: 1000, Duration: brief(20 * time.Second)})
				if end(); !testing.Short() {
					require.Zero(b, r.All.Shed)
					s.comesToRest()
				}
				_, peak := s.memory()
				reportWaits(b, "accepted", r.All.AcceptedIn)
				b.ReportMetric(peak, "peak-MB")
			}
		})
	}
}

// stall has 16 peers send requests with long answers, and read none.
func stall(b *testing.B, s *loaded) func() {
	text := []byte(betweenUsers(mt.Header("Call-ID", strings.Repeat("x", 8000))).String())
	var all sync.WaitGroup
	for range 16 {
		p := dial(b, s.target.String())
		all.Go(func() {
			var err error
			for sent := 0; err == nil && sent < many(20_000); sent++ {
				time.Sleep(brief(time.Second) / 100)
				if _, err = p.Write(text); testing.Short() {
					return
				}
			}
			assert.Error(b, err, "the server has not closed the connection")
		})
	}
	return all.Wait
}

// reset has 200 peers a second send a request, or half of one, and reset the connection.
func reset(b *testing.B, s *loaded) func() {
	text, count := betweenUsers().String(), 0
	return every(5*time.Millisecond, func() {
		conn, err := net.Dial("tcp", s.target.String())
		if count++; assert.NoError(b, err) {
			_, err = io.WriteString(conn, text[:len(text)/(1+count%2)])
			assert.NoError(b, err)
			assert.NoError(b, conn.(*net.TCPConn).SetLinger(0))
			assert.NoError(b, conn.Close())
		}
	})
}

// neverAcknowledge has 1,000 sessions accepted, and answers nothing after.
func neverAcknowledge(b *testing.B, s *loaded) func() {
	p := dial(b, s.target.String())
	for i := range many(1000) {
		require.Equal(b, 200, p.ask(mt.PreEstablish(mt.From(crowdUser(i)), mt.Header("Call-ID", fmt.Sprint("unheard", i)))).StatusCode)
	}
	go func() { _, _ = io.Copy(io.Discard, p.in) }() // until the benchmark closes it
	return func() {}
}

// trickle has 1,000 peers each of SIP, MSRP and HTTPS send an octet a second.
func trickle(b *testing.B, s *loaded) func() {
	texts := map[string]string{
		s.target.String(): betweenUsers().String(),
		s.msrp:            "MSRP a786hjs2 SEND\r\nTo-Path: msrp://127.0.0.1:1/" + strings.Repeat("x", 200),
		s.content:         "\x16\x03\x01\x02\x00" + strings.Repeat("\x01", 200), // a TLS record of 512 octets
	}
	var all sync.WaitGroup
	for address, text := range texts {
		for range many(1000) {
			p := dial(b, address)
			all.Go(func() {
				var err error
				for i := 0; err == nil && i < many(60); i++ {
					_, err = p.Write([]byte{text[i]})
					time.Sleep(brief(time.Second))
				}
				assert.True(b, err != nil || testing.Short(), "%s has not closed the connection", address)
			})
		}
	}
	return all.Wait
}

// idle opens 3,000 connections each of SIP, MSRP and HTTPS. A SIP peer may stay.
func idle(b *testing.B, s *loaded) func() {
	open := func(address string) (peers []*peer) {
		for range many(3000) {
			peers = append(peers, dial(b, address))
		}
		return peers
	}
	stay, others := open(s.target.String()), slices.Concat(open(s.msrp), open(s.content))
	return func() {
		for _, p := range stay {
			require.Equal(b, 200, p.ask(ping(b)).StatusCode)
			require.NoError(b, p.Close())
		}
		for i := 0; i < len(others) && !testing.Short(); i++ {
			_, err := others[i].in.ReadByte()
			require.ErrorIs(b, err, io.EOF)
		}
	}
}
