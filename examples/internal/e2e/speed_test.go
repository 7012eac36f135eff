package e2e_test

import (
	"runtime"
	"testing"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/load"
	"github.com/go-mcdata/go-mcdata/internal/bench"
)

// brief returns d, or a moment with -short.
func brief(d time.Duration) time.Duration {
	if testing.Short() {
		return 300 * time.Millisecond
	}
	return d
}

type speed struct{ rate, microseconds float64 }

// race gives each server five seconds of one-to-one messages in every iteration,
// after one round to warm up, and returns the medians.
func race(b *testing.B, senders int, servers ...*loaded) []speed {
	rates, costs := make([][]float64, len(servers)), make([][]float64, len(servers))
	round := func() {
		for i, s := range servers {
			runtime.GC()
			before := s.cpu()
			r := s.play(load.Config{Senders: senders, Mix: load.Mix{load.OneToOne: 1}, Duration: brief(5 * time.Second)})
			rates[i], costs[i] = append(rates[i], float64(r.All.Accepted)/r.Took.Seconds()), append(costs[i], (s.cpu()-before)*1e6/float64(r.All.Accepted))
		}
	}
	for round(); b.Loop(); {
		round()
	}
	b.ReportMetric(0, "ns/op")
	var speeds []speed
	for i := range servers {
		speeds = append(speeds, speed{bench.Median(rates[i][1:]), bench.Median(costs[i][1:])})
		b.Logf("server %d: %.0f a second, %.0f µs each", i+1, rates[i][1:], costs[i][1:])
	}
	return speeds
}

// BenchmarkThreeRoles sets a one-to-one SDS through the whole server beside two relays that only pass it on.
func BenchmarkThreeRoles(b *testing.B) {
	s := race(b, 16, startLoaded(b), startSipgoRelay(b), startKamailioRelay(b))
	for i, name := range []string{"", "sipgo-", "kamailio-"} {
		b.ReportMetric(s[i].microseconds, name+"cpu-µs")
		b.ReportMetric(s[i].rate, name+"msg/s")
	}
	b.ReportMetric(s[0].microseconds/s[1].microseconds, "times-sipgo")
	b.ReportMetric(s[0].microseconds/s[2].microseconds, "times-kamailio")
}

// BenchmarkDurable sets the same with -data beside state in memory.
func BenchmarkDurable(b *testing.B) {
	s := race(b, 64, startLoaded(b, "-data", b.TempDir()), startLoaded(b))
	b.ReportMetric(s[0].rate, "msg/s")
	b.ReportMetric(s[1].rate, "memory-msg/s")
	b.ReportMetric(s[0].rate/s[1].rate, "of-memory")
}
