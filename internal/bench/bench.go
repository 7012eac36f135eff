// Package bench sets work beside its baseline. The two take turns, so that a
// machine's changing speed falls on both alike.
package bench

import (
	"runtime"
	"slices"
	"testing"
	"time"
)

// turn is how long one work runs before the next.
const turn = 300 * time.Millisecond

// Cost is that of one call. The time is the median of the turns.
type Cost struct{ Nanoseconds, Bytes, Allocations float64 }

// Work sets up for a turn, and returns what is measured. So no work's memory changes when another's is collected.
type Work func() func()

// Just is a Work that needs no setting up.
func Just(do func()) Work { return func() func() { return do } }

// Interleave gives each work a turn in every iteration of b, and returns their costs.
func Interleave(b *testing.B, works ...Work) []Cost {
	b.Helper()
	costs, times := make([]Cost, len(works)), make([][]float64, len(works))
	for b.Loop() {
		for i, work := range works {
			costs[i] = measure(work())
			times[i] = append(times[i], costs[i].Nanoseconds)
		}
	}
	for i := range costs {
		costs[i].Nanoseconds = Median(times[i])
	}
	b.ReportMetric(0, "ns/op") // which hides it
	return costs
}

func measure(work func()) Cost {
	var before, after runtime.MemStats
	runtime.GC()
	for began := time.Now(); time.Since(began) < turn/4; { // until the heap has its size
		work()
	}
	runtime.ReadMemStats(&before)
	calls, began := 0.0, time.Now()
	for batch := 1; time.Since(began) < turn; batch = 1 + int(calls)/8 {
		for range batch {
			work()
		}
		calls += float64(batch)
	}
	took := time.Since(began)
	runtime.ReadMemStats(&after)
	return Cost{float64(took) / calls, float64(after.TotalAlloc-before.TotalAlloc) / calls, float64(after.Mallocs-before.Mallocs) / calls}
}

// Median returns the middle one of values, or the higher of two.
func Median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
