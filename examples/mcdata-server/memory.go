package main

import (
	"math"
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/prometheus/procfs"
)

// tuneCollector does what GOGC and GOMEMLIMIT would, unless one is set. The
// ballast keeps the collector from running every few hundred messages while the
// heap is small. It is never touched, and so is not resident.
func tuneCollector() (ballast []byte) {
	if os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") != "" {
		return nil
	}
	limit := memoryLimit()
	if debug.SetMemoryLimit(int64(limit)); limit < 256<<20 {
		return nil // it counts towards the limit
	}
	return make([]byte, 16<<20)
}

// memoryLimit is below any cap on the process. Without it the heap grows to
// twice what a surge holds, and the process dies with room to spare.
func memoryLimit() uint64 {
	limit := uint64(math.MaxInt64)
	if container, err := memlimit.FromCgroup(); err == nil {
		limit = min(limit, container/10*9)
	}
	// RLIMIT_DATA also counts the threads' stacks, and pages that were given back.
	if self, err := procfs.Self(); err == nil {
		if limits, err := self.Limits(); err == nil {
			limit = min(limit, limits.DataSize/8*5)
		}
	}
	return limit
}
