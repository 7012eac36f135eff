// Package sipadapter runs the MCData procedures on a SIP stack. It holds no
// 3GPP rule: it moves requests between sockets, the Router and the store.
//
// Start with New. A server then calls Node.Listen; a client Node.Do, and takes
// what arrives in Config.OnIndication.
//
// A Node uses sipgo's parser and transactions over connections of its own,
// because sipgo's transports lose binary bodies, close a shared connection on
// one bad message, and are tuned through process globals. To use a sipgo server
// that you already have, see Node.ServeSIP.
package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/go-mcdata/go-mcdata/internal/live"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// ErrClosed is the error of a Node that is shutting down.
var ErrClosed = errors.New("sipadapter: the node is shutting down")

// Node is one process's SIP endpoint: a server, or a client if its Router holds
// mcdata.RoleClient. Its methods may be called concurrently.
type Node struct {
	config Config
	routes map[mcdata.PSI]Hop
	// env takes the place of config.Env once the Node runs.
	env atomic.Pointer[mcdata.Env]

	// ctx ends when draining is over, and with it all that is still in hand.
	ctx  context.Context
	stop context.CancelFunc

	load         *load
	network      *network
	transactions transactions
	pendings     pendings
	gates        gates
	backlog      backlog
	workers      workers
	dialogs      dialogs
	live         live.Table[*holder]
	media        *msrp.Endpoint
	timers       timers
	outbox       outbox
	// running counts the Node's goroutines at work, and its parked flows.
	running sync.WaitGroup
}

// New returns a Node that can send at once, and receives after Listen. End it
// with Shutdown.
func New(config Config) (*Node, error) {
	config, err := config.complete()
	if err != nil {
		return nil, fmt.Errorf("sipadapter: %w", err)
	}
	n := &Node{config: config, routes: map[mcdata.PSI]Hop{}, gates: gates{all: map[Hop]*gate{}}}
	for _, r := range config.Routes {
		to, err := mcdata.Parse[mcdata.PSI](string(r.To))
		if _, twice := n.routes[to]; twice {
			err = errors.New("given twice")
		}
		if err == nil {
			n.routes[to], err = r.Via.checked()
		}
		if err != nil {
			return nil, fmt.Errorf("sipadapter: route for %s: %w", r.To, err)
		}
	}
	if err := n.startMedia(); err != nil {
		return nil, fmt.Errorf("sipadapter: %w", err)
	}
	config.Env.Live = &n.live
	n.env.Store(config.Env)
	n.dialogs.held, n.dialogs.invites = map[mcdata.DialogID]*holder{}, map[string]*holder{}
	n.ctx, n.stop = context.WithCancel(context.Background())
	n.load = &load{maxRequests: config.MaxRequests, maxOnward: config.MaxOnward, reserved: config.Reserved, lanes: map[destination]*lane{}}
	n.load.shed, n.pendings.all = func() { n.running.Go(n.sweep) }, map[clientKey]*pending{}
	n.network = newNetwork(n)
	if n.outbox.parcels = map[store.Key]*parcel{}; config.Outbox {
		n.running.Go(n.renewLeases)
	}
	n.startTimers()
	return n, nil
}

// SetEnv gives the decisions from now on another policy, in running sessions too.
// The Node keeps its State, Live, Local and Now.
func (n *Node) SetEnv(env *mcdata.Env) error {
	if err := checkEnv(env); err != nil {
		return fmt.Errorf("sipadapter: %w", err)
	}
	n.network.mu.Lock() // as Accept has it when it sets the address
	defer n.network.mu.Unlock()
	next, old := *env, n.env.Load()
	next.State, next.Live, next.Local, next.Now = old.State, old.Live, old.Local, old.Now
	n.env.Store(&next)
	return nil
}

// Do runs a user's action, such as sds.Message.Send, until its requests are
// answered or its session has started. A refusal, by the client itself or by a
// server, is a *mcdata.Rejection. If ctx ends first, a message still runs its
// course, but a session is left and a file broken off.
func (n *Node) Do(ctx context.Context, action mcdata.Action) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if !n.load.begin() {
		return ErrClosed
	}
	done := make(chan error, 1)
	f := n.newFlow()
	f.settle = func(err error) { done <- err }
	n.running.Add(1) // load.begin has done the rest of owe
	n.dispatch(func() { f.run(action) })
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		f.box.post(mail{event: new(mcdata.Command)})
		return ctx.Err()
	}
}

// Shutdown stops taking connections, answers new requests with 503, ends the
// sessions, and waits for what is in hand and for what timers hold back. When ctx
// ends it gives up on the rest, and returns ctx's error. Either way it closes
// every connection before it returns.
func (n *Node) Shutdown(ctx context.Context) error {
	n.network.closeListeners()
	n.timers.halt()
	n.load.close()
	n.dialogs.nudge()
	err := n.load.drain(ctx)
	if err == nil {
		n.flushTimers(ctx)
		err = n.load.drain(ctx)
	}
	n.stop()
	n.dialogs.nudge()
	n.network.close()
	n.load.abandon()
	n.sweep()
	n.media.Close()
	n.running.Wait()
	n.workers.close()
	n.transactions.terminate()
	return err
}
