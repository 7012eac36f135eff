package sipadapter_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

func TestCapOnRequestsInHand(t *testing.T) {
	env := liveEnv()
	g := gated(env)
	_, address := start(t, sipadapter.Config{Env: env, MaxRequests: 2})
	p := dial(t, "tcp", address)
	for range 2 {
		p.send(mt.GroupSDS(fromClient).String())
		await(t, g.entered)
	}
	res := p.ask(mt.GroupSDS(fromClient))
	assert.Equal(t, 500, res.status())
	assert.Equal(t, "1", res.header.Get("Retry-After"))
	close(g.open)
	assert.Equal(t, []int{202, 202, 202}, []int{p.read().status(), p.read().status(), p.ask(mt.GroupSDS(fromClient)).status()})
}

// withDeadBob returns a site in which Bob takes requests and never answers, and Carol's arrivals.
func withDeadBob(t *testing.T) (*mcdata.Env, <-chan arrival) {
	t.Helper()
	bob, _ := sink(t, listen(t), 0)
	carol, arrivals := sink(t, listen(t), 200)
	return liveEnv(func(c *site.Config) {
		c.Users[1].Bindings[0].Contact, c.Users[2].Bindings[0].Contact = bob.Address, carol.Address
	}), arrivals
}

func TestDeadMemberDelaysNobody(t *testing.T) {
	env, atCarol := withDeadBob(t)
	_, address := start(t, sipadapter.Config{Env: env, Timeout: time.Hour})
	p := dial(t, "tcp", address)
	for range 500 {
		require.Equal(t, 202, p.ask(mt.GroupSDS(fromClient)).status())
		await(t, atCarol)
	}
}

func TestDeadMemberCannotHoldTheCap(t *testing.T) {
	env, atCarol := withDeadBob(t)
	_, address := start(t, sipadapter.Config{Env: env, Timeout: time.Hour, MaxOnward: 20})
	p := dial(t, "tcp", address)
	var statuses []int
	for deadline := time.Now().Add(patience); !strings.Contains(fmt.Sprint(statuses), "500 202"); time.Sleep(20 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), statuses)
		if statuses = append(statuses, p.ask(mt.GroupSDS(fromClient)).status()); statuses[len(statuses)-1] == 202 {
			await(t, atCarol) // whatever is accepted arrives
		}
	}
}

func largeGroup(members int) func(*site.Config) {
	return func(c *site.Config) {
		g := &c.Groups[0]
		g.Affiliated = g.Affiliated[:1]
		for i := range members {
			user := mcdata.UserID(fmt.Sprintf("sip:u%d@mcx.example", i))
			c.Users = append(c.Users, site.User{ID: user, Bindings: []mcdata.Binding{{PublicID: mt.PublicID(user)}}})
			g.Document.Members, g.Affiliated = append(g.Document.Members, mcdata.Member{User: user}), append(g.Affiliated, user)
		}
	}
}

func TestGroupLargerThanTheCapIsServedWhole(t *testing.T) {
	const members = 1000
	next, arrivals := sink(t, listen(t), 200)
	_, address := start(t, sipadapter.Config{Env: liveEnv(largeGroup(members)), NextHop: next, MaxOnward: 10, MaxRequests: 1})
	require.Equal(t, 202, dial(t, "tcp", address).ask(mt.GroupSDS(fromClient)).status())
	reached := map[string]bool{}
	for range members {
		reached[await(t, arrivals).line] = true
	}
	assert.Len(t, reached, members)
}

func TestConcurrentReportsAreAllAggregated(t *testing.T) {
	const members = 100
	next, arrivals := sink(t, listen(t), 200)
	env := liveEnv(largeGroup(members), func(c *site.Config) { c.AggregateDispositions, c.Timers.TDC1 = true, time.Hour })
	_, address := start(t, sipadapter.Config{Env: env, NextHop: next, Router: controlling()})
	p := dial(t, "tcp", address)
	p.ask(mt.GroupSDS(mt.Asking(tlv.RequestDelivery)))
	var burst string
	for i := range members {
		await(t, arrivals)
		burst += mt.Notification(tlv.Delivered, mt.InGroup(mt.Fire), mt.From(mcdata.UserID(fmt.Sprintf("sip:u%d@mcx.example", i)))).String()
	}
	p.send(burst)
	assert.Equal(t, members, strings.Count(await(t, arrivals).body, "mcdata-signalling"))
}

type panicking struct{}

func (panicking) Group(context.Context, mcdata.GroupID) (mcdata.Group, error) {
	panic("a vendor's bug")
}

type brokenStore struct{ store.Memory }

func (*brokenStore) Commit(context.Context, []store.Write) error {
	return errors.New("the disk is gone")
}

func TestFailuresGet500AndAreLogged(t *testing.T) {
	var log bytes.Buffer
	env := liveEnv()
	env.Groups = panicking{}
	next, arrivals := sink(t, listen(t), 200)
	node, address := start(t, sipadapter.Config{Env: env, Store: new(brokenStore), NextHop: next, Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	p := dial(t, "tcp", address)
	secret := mt.Payloads(tlv.Text("a secret"))
	assert.Equal(t, 500, p.ask(mt.GroupSDS(fromClient, secret)).status())
	assert.Equal(t, 500, p.ask(mt.OneToOneSDS(fromClient, secret, mt.Asking(tlv.RequestRead))).status())
	assert.Equal(t, 202, p.ask(mt.OneToOneSDS(fromClient, secret)).status())
	require.NoError(t, node.Shutdown(t.Context()))
	assert.Len(t, arrivals, 1, "nothing is sent before its state is stored")
	assert.Contains(t, log.String(), "a vendor's bug")
	assert.Contains(t, log.String(), "the disk is gone")
	assert.NotContains(t, log.String(), "a secret")
}

func TestShutdownDrains(t *testing.T) {
	env := liveEnv()
	g := gated(env)
	next, arrivals := sink(t, listen(t), 200)
	node, address := start(t, sipadapter.Config{Env: env, NextHop: next})
	p := dial(t, "tcp", address)
	p.send(mt.GroupSDS(fromClient).String())
	await(t, g.entered)

	done := make(chan error)
	go func() { done <- node.Shutdown(t.Context()) }()
	for p.ask(mt.GroupSDS()).status() != 503 { // 403 until draining has begun
		time.Sleep(time.Millisecond)
	}
	_, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
	require.Error(t, err)
	require.ErrorIs(t, node.Do(t.Context(), sds.Message{}.Send), sipadapter.ErrClosed)

	close(g.open)
	assert.Equal(t, 202, p.read().status())
	require.NoError(t, await(t, done))
	assert.Len(t, arrivals, 2)
}

func TestShutdownGivesUpAtItsDeadline(t *testing.T) {
	env, atCarol := withDeadBob(t)
	node, address := start(t, sipadapter.Config{Env: env, Timeout: time.Hour})
	dial(t, "tcp", address).ask(mt.GroupSDS(fromClient))
	await(t, atCarol)
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, node.Shutdown(ctx), context.DeadlineExceeded)
}

func TestHeldReportsLeaveAtTDC1OrShutdown(t *testing.T) {
	for _, tdc1 := range []time.Duration{time.Millisecond, time.Hour} {
		next, arrivals := sink(t, listen(t), 200)
		env := liveEnv(func(c *site.Config) { c.AggregateDispositions, c.Timers.TDC1 = true, tdc1 })
		node, address := start(t, sipadapter.Config{Env: env, NextHop: next, Router: controlling()})
		p := dial(t, "tcp", address)
		p.ask(mt.GroupSDS(mt.Asking(tlv.RequestDelivery)))
		await(t, arrivals)
		await(t, arrivals)
		require.Equal(t, 202, p.ask(mt.Notification(tlv.Delivered, mt.InGroup(mt.Fire))).status())
		if tdc1 == time.Hour {
			require.NoError(t, node.Shutdown(t.Context()))
		}
		assert.Contains(t, await(t, arrivals).body, "signalling\r\n\r\n\x05\x02")
	}
}

func TestClientsAndRedeliveryOnRealTimers(t *testing.T) {
	listeners := []net.Listener{listen(t), listen(t)}
	env := liveEnv(func(c *site.Config) {
		c.Timers.TDP1 = 10 * time.Millisecond
		for i, l := range listeners {
			c.Users[i].Bindings[0].Contact = mcdata.Address(l.Addr().String())
		}
	})
	server, address := start(t, sipadapter.Config{Env: env})
	told, tries := make(chan mcdata.Indication, 10), make(chan struct{}, 10)
	var clients []*sipadapter.Node
	for i, user := range []mcdata.UserID{mt.Alice, mt.Bob} {
		own := *env
		own.Client = mcdata.Client{User: user, PublicID: mt.PublicID(user), AssertIdentity: true, CanDeliver: func() bool {
			tries <- struct{}{}
			return len(tries) > 2
		}}
		node, _ := start(t, sipadapter.Config{
			Router: mcdata.NewRouter(mcdata.RoleClient, sds.Routes()), Env: &own, NextHop: hop(address),
			OnIndication: func(i mcdata.Indication) { told <- i },
		})
		require.NoError(t, node.Accept(listeners[i]))
		clients = append(clients, node)
	}
	alice, bob := clients[0], clients[1]
	hello := []tlv.Payload{tlv.Text("hello")}
	require.NoError(t, alice.Do(t.Context(), sds.Message{To: mt.Bob, Payloads: hello, Request: tlv.RequestDeliveryAndRead}.Send))
	received := await(t, told).(sds.Received)
	assert.Equal(t, hello, received.Payloads)
	assert.Len(t, tries, 3)
	assert.Equal(t, tlv.Delivered, await(t, told).(sds.Report).Disposition)
	require.NoError(t, bob.Do(t.Context(), received.MarkRead))
	assert.Equal(t, tlv.Read, await(t, told).(sds.Report).Disposition)

	toNobody := sds.Message{Group: "sip:nobody@mcx.example", Payloads: hello}
	var refusal *mcdata.Rejection
	require.ErrorAs(t, alice.Do(t.Context(), toNobody.Send), &refusal)
	assert.Equal(t, warning.GroupUnknown, refusal.Warning)

	require.NoError(t, server.Shutdown(t.Context()))
	err := alice.Do(t.Context(), toNobody.Send)
	require.ErrorContains(t, err, "sending to sip:participating@mcx.example")
	assert.NotErrorAs(t, err, &refusal, "a failure to send is no refusal")
}
