package sipadapter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// kindOutbox is a parcel. Its fields are whether to insist and the tries so far,
// and then each request's destination and text. Its timer is the next try.
const kindOutbox store.Kind = "outbox"

const (
	// lease is how long a parcel stays with a node that has stopped renewing it.
	lease      = 3 * time.Second
	parcelSize = 64
	// triesForNews is for what is not insisted on, and was in hand when its node ended.
	triesForNews = 3
)

// parcel is MESSAGEs that nobody waits for, and that only the store would remember if the process ended.
type parcel struct {
	key    store.Key
	insist bool
	tries  int

	writing sync.Mutex // held while its record is rewritten
	mu      sync.Mutex
	letters []letter // those not yet handed on
	waiting int      // for answers
	leased  time.Time
}

type letter struct {
	request     *sip.Request
	destination string
	text        string // from before its Via was completed
}

// outbox holds the parcels that this Node is sending.
type outbox struct {
	mu      sync.Mutex
	parcels map[store.Key]*parcel
}

func (o *outbox) hold(parcels []*parcel) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range parcels {
		o.parcels[p.key] = p
	}
}

func (o *outbox) release(parcels ...*parcel) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, p := range parcels {
		delete(o.parcels, p.key)
	}
}

func (o *outbox) holds(key store.Key) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.parcels[key] != nil
}

func (o *outbox) all() []*parcel {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Collect(maps.Values(o.parcels))
}

// pack returns the parcels of an Outcome that tells of success, or that a timer has brought.
func (f *flow) pack(out mcdata.Outcome) (parcels []*parcel) {
	if !f.node.config.Outbox || !f.timed && (out.Response == nil || !out.Response.IsSuccess()) {
		return nil
	}
	now := f.env().Time()
	for _, req := range out.Requests {
		if req.Method != sip.MESSAGE {
			continue
		}
		if len(parcels) == 0 || parcels[len(parcels)-1].waiting == parcelSize {
			// In the order of time, parcels share the pages of a B-tree.
			id, _ := sipmsg.Token(nil, fmt.Sprintf("%016x", now.UnixNano()), 8) // crypto/rand does not fail
			parcels = append(parcels, &parcel{key: store.Key{Kind: kindOutbox, ID: id}, insist: out.Insist, tries: f.tries, leased: now})
		}
		p := parcels[len(parcels)-1]
		p.letters, p.waiting = append(p.letters, letter{req, req.MessageData.Destination(), string(sipmsg.Append(nil, req))}), p.waiting+1
	}
	return parcels
}

func (p *parcel) write(version store.Version, due time.Time) store.Write {
	p.mu.Lock()
	defer p.mu.Unlock()
	size, insist := 16, 0
	for _, l := range p.letters {
		size += len(l.destination) + len(l.text) + 8
	}
	if p.insist {
		insist = 1
	}
	value := record.AppendInt(record.AppendInt(record.New(size), insist), p.tries)
	for _, l := range p.letters {
		value = record.Append(record.Append(value, l.destination), l.text)
	}
	return store.Write{Key: p.key, Record: store.Record{Version: version, Value: value, Due: due}, Delete: len(p.letters) == 0}
}

// answered notes a letter's final response, and reports whether it was the last.
func (p *parcel) answered(req *sip.Request, status int) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !sipmsg.IsTransient(status) {
		p.letters = slices.DeleteFunc(p.letters, func(l letter) bool { return l.request == req })
	}
	p.waiting--
	return p.waiting == 0
}

// finish deletes the parcel, or sets the next try for what is left of it. If that
// fails, the lease runs out and all of it is sent again.
func (n *Node) finish(p *parcel) {
	defer n.outbox.release(p)
	env := n.env.Load()
	most := cmp.Or(env.Limits.Redeliveries, mcdata.DefaultMaxRedeliveries)
	if !p.insist {
		most = min(p.tries*triesForNews, triesForNews) // its procedure has heard how the first try went
	}
	p.mu.Lock()
	if left := len(p.letters); left > 0 && p.tries >= most && n.ctx.Err() == nil {
		if p.letters = nil; p.tries > 0 {
			n.config.Logger.Warn("gave up on requests that were accepted", "requests", left, "tries", p.tries+1)
		}
	}
	p.mu.Unlock()
	p.writing.Lock()
	defer p.writing.Unlock()
	n.rewrite(p, min(time.Second<<min(p.tries, 16), cmp.Or(env.Timers.TDP1, mcdata.DefaultTDP1)))
}

func (n *Node) rewrite(p *parcel, wait time.Duration) {
	ctx, cancel := context.WithTimeout(n.ctx, n.config.Timeout)
	defer cancel()
	err := guarded(func() error {
		stored, err := n.config.Store.Get(ctx, p.key)
		if err = cmp.Or(err, ctx.Err()); err != nil || stored.Version == 0 { // another node has taken it
			return err
		}
		return n.config.Store.Commit(ctx, []store.Write{p.write(stored.Version, n.env.Load().Time().Add(wait))})
	})
	if err != nil && n.ctx.Err() == nil && !errors.Is(err, store.ErrConflict) {
		n.config.Logger.Warn("the outbox was not updated, so a request may be sent twice", "error", err)
	}
}

// renewLeases keeps the parcels whose answers are slow from going to another node.
func (n *Node) renewLeases() {
	tick := time.NewTicker(lease / 6)
	defer tick.Stop()
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-tick.C:
		}
		now := n.env.Load().Time()
		for _, p := range n.outbox.all() {
			if now.Sub(p.leased) < lease/3 || !p.writing.TryLock() {
				continue
			}
			p.leased = now
			n.running.Go(func() {
				defer p.writing.Unlock()
				n.rewrite(p, lease)
			})
		}
	}
}

// resend is the timer of a parcel. Its requests leave in a new one, which the flow packs.
func (f *flow) resend(ctx context.Context, key store.Key, env *mcdata.Env) (mcdata.Outcome, error) {
	if f.node.outbox.holds(key) {
		return mcdata.Outcome{}, nil
	}
	stored, err := env.State.Get(ctx, key)
	if err != nil || stored.Version == 0 || stored.Due.After(env.Time()) {
		return mcdata.Outcome{}, err
	}
	r := record.Read(stored.Value)
	out := mcdata.Outcome{Insist: r.Int() == 1, Effects: []store.Write{{Key: key, Record: store.Record{Version: stored.Version}, Delete: true}}}
	for f.tries = r.Int() + 1; r.More(); {
		destination := string(r.Next())
		req, err := ParseRequest(r.Next())
		if err != nil || req.Via() == nil || req.CSeq() == nil {
			f.node.config.Logger.Error("a request in the outbox cannot be read, and is dropped", "error", err)
			continue
		}
		// It is a new transaction, or its receiver might repeat the last answer.
		req.CSeq().SeqNo++
		req.Via().Params.Add("branch", sip.GenerateBranch())
		req.SetDestination(destination)
		out.Requests = append(out.Requests, req)
	}
	return out, r.Err()
}
