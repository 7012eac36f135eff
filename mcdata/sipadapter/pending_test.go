package sipadapter

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// breaking is a connection whose reader notices the break before its writer does.
type breaking struct {
	net.Conn
	during func()
}

func (b breaking) Write([]byte) (int, error) {
	b.during()
	return 0, errors.New("broken")
}

func TestARequestThatWasNotWrittenIsLeftToItsWriter(t *testing.T) {
	n := &Node{pendings: pendings{all: map[clientKey]*pending{}}}
	o := &outbound{request: mcdatatest.GroupSDS(), lane: &lane{ctx: context.Background()}}
	o.ctx = withDeadline(o.lane.ctx, time.Now().Add(time.Hour))
	near, _ := net.Pipe()
	l := &link{ended: make(chan struct{})}
	l.Conn = breaking{near, func() {
		assert.ErrorContains(t, n.post(o, l), "same branch")
		close(l.ended)
		n.sweep()
	}}
	require.ErrorContains(t, n.post(o, l), "broken")
	assert.Empty(t, n.pendings.all)
}
