package sipadapter_test

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// cluster is nodes with one store, and a clock that a test can put forward.
type cluster struct {
	state store.Memory
	ahead atomic.Int64
}

func (c *cluster) now() time.Time { return time.Now().Add(time.Duration(c.ahead.Load())) }

func (c *cluster) node(t *testing.T, next sipadapter.Hop, edits ...func(*site.Config)) (*sipadapter.Node, *peer) {
	env := liveEnv(edits...)
	env.Now = c.now
	node, address := start(t, sipadapter.Config{Env: env, Store: &c.state, Outbox: true, NextHop: next})
	return node, dial(t, "tcp", address)
}

func (c *cluster) empties(t *testing.T) {
	t.Helper()
	require.Eventually(t, func() bool { return c.state.Len() == 0 }, patience, time.Millisecond)
}

func abandon(node *sipadapter.Node) {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	_ = node.Shutdown(ended)
}

func TestOneOtherNodeSendsWhatWasLeft(t *testing.T) {
	t.Parallel()
	var c cluster
	silent, unanswered := sink(t, listen(t), 0)
	first, p := c.node(t, silent)
	require.Equal(t, 202, p.ask(mt.GroupSDS(fromClient, mt.Payloads(tlv.Payload{Type: tlv.ContentBinary, Data: []byte("\x00\r\n")}))).status())
	sent := []string{await(t, unanswered).body, await(t, unanswered).body}
	assert.Equal(t, 2, first.Stats().Outbox)

	next, arrivals := sink(t, listen(t), 200)
	second, _ := c.node(t, next)
	third, _ := c.node(t, next)
	abandon(first)
	c.ahead.Store(int64(time.Minute))
	assert.ElementsMatch(t, sent, []string{await(t, arrivals).body, await(t, arrivals).body})
	c.empties(t)
	require.NoError(t, second.Shutdown(t.Context()))
	require.NoError(t, third.Shutdown(t.Context()))
	assert.Empty(t, arrivals)
}

func TestASlowAnswerKeepsItsParcel(t *testing.T) {
	t.Parallel()
	var c cluster
	slow, arrivals := sink(t, listen(t), 0)
	_, p := c.node(t, slow)
	require.Equal(t, 202, p.ask(mt.OneToOneSDS(fromClient)).status())
	request, leased := await(t, arrivals), c.now().Add(3*time.Second)
	require.Eventually(t, func() bool {
		due, _ := c.state.Due(t.Context(), "outbox", leased, 1)
		return due == nil
	}, patience, 10*time.Millisecond, "the lease is renewed")
	request.reply(200)
	c.empties(t)
	assert.Empty(t, arrivals)
}

func TestOnlyWhatMayPassIsTriedAgain(t *testing.T) {
	t.Parallel()
	var c cluster
	next, arrivals := sink(t, listen(t), 0)
	_, p := c.node(t, next, func(c *site.Config) { c.Limits.Redeliveries, c.Timers.TDP1 = 2, time.Millisecond })
	require.Equal(t, 202, p.ask(mt.GroupSDS(fromClient)).status())
	await(t, arrivals).reply(403)
	failed := await(t, arrivals)
	failed.reply(503)
	for _, status := range []int{480, 408} {
		again := await(t, arrivals)
		assert.Equal(t, failed.body, again.body)
		again.reply(status)
	}
	c.empties(t)

	// A cancellation that came an hour late could clear a new alert.
	require.Equal(t, 200, p.ask(mt.AlertCancellation(fromClient)).status())
	for range 3 {
		await(t, arrivals).reply(503)
	}
	c.empties(t)
	assert.Empty(t, arrivals)
}

func TestDecisionsAreReportedUnderThePolicyInForce(t *testing.T) {
	decisions := make(chan sipadapter.Decision, 10)
	next, _ := sink(t, listen(t), 200)
	node, address := start(t, sipadapter.Config{NextHop: next, OnDecision: func(d sipadapter.Decision) { decisions <- d }})
	p := dial(t, "tcp", address)
	probe := mt.GroupSDS()
	probe.Method, probe.CSeq().MethodName, probe.Recipient = sip.OPTIONS, sip.OPTIONS, sip.Uri{Scheme: "sip", Host: "127.0.0.1"}
	answer := p.ask(probe)
	assert.Equal(t, 200, answer.status())
	assert.Contains(t, answer.header.Get("Allow"), "MESSAGE")

	require.Error(t, node.SetEnv(new(mcdata.Env)))
	require.NoError(t, node.SetEnv(liveEnv(func(c *site.Config) { c.Groups[0].Document.Disabled = true })))
	assert.Equal(t, 403, p.ask(mt.GroupSDS(fromClient)).status())
	for _, clause := range []mcdata.Clause{"9.2.2.4.2", "9.2.2.3.1"} {
		d := await(t, decisions)
		assert.Equal(t, sipadapter.Decision{Method: sip.MESSAGE, Step: d.Step, Status: 403, Warning: 115, Duration: d.Duration}, d)
		assert.Equal(t, clause, d.Step.Clause)
	}
	assert.Empty(t, decisions)
}
