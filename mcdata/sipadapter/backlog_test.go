package sipadapter

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestABurstWaitsButAFloodIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b backlog
		isBehind := func(waiting int) bool {
			b.fresh = make([]func(), waiting)
			_, behind := b.state()
			return behind
		}
		b.since = time.Now()
		assert.False(t, isBehind(5000), "a burst")
		time.Sleep(2 * time.Second)
		assert.True(t, isBehind(5000), "that lasts")
		assert.False(t, isBehind(100), "a short queue keeps the processors at work")
		b.since = time.Now()
		assert.True(t, isBehind(200), "it was empty only for a moment")
		time.Sleep(2 * time.Second)
		b.since = time.Now()
		assert.False(t, isBehind(5000), "a new burst")
	})
}
