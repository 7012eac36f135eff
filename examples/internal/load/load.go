// Package load plays the clients of a server, and counts what becomes of each message.
package load

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"
)

// Config describes a run.
type Config struct {
	Target netip.AddrPort // the server, by TCP
	// Listen is where the site's users are reached. The one that takes sessions is at the next port.
	Listen  netip.AddrPort
	Senders int // connections, each with a user of its own
	Mix     Mix
	// Rate is in messages a second, whatever the answers. At 0 each sender waits for its last answer.
	Rate     int
	Duration time.Duration
	// Patience is how long the end waits for something more to come.
	Patience time.Duration
	// Relayed says that Target is a baseline, which passes one-to-one messages on without addressing them.
	Relayed bool
}

// Bounds of a run.
const (
	MaxSenders  = 64
	MaxMessages = 50_000_000
	maxInFlight = 50_000
)

// run is a Config at work.
type run struct {
	Config
	ledger   *ledger
	sessions *sessions
	senders  []*sender
	running  sync.WaitGroup
}

// Run sends until the Duration is over, ctx ends or MaxMessages are sent. The
// error is that of a connection; what the server has refused or lost is in the Result.
func Run(ctx context.Context, c Config) (_ Result, err error) {
	r := &run{Config: c, ledger: newLedger()}
	life, end := context.WithCancelCause(context.Background())
	defer r.running.Wait()
	defer end(nil)
	for i := range c.Senders {
		s, err := r.dial(life, end, i)
		if err != nil {
			return Result{}, err
		}
		r.senders = append(r.senders, s)
	}
	if err := r.listen(life); err != nil {
		return Result{}, err
	}
	if c.Mix[Session]+c.Mix[File] > 0 {
		if r.sessions, err = r.startSessions(); err != nil {
			return Result{}, err
		}
		defer r.sessions.stop()
	}
	sending, cancel := context.WithTimeout(life, c.Duration)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()
	began := time.Now()
	if c.Rate > 0 {
		r.pace(sending)
	} else {
		r.loop(sending)
	}
	took := time.Since(began)
	r.ledger.settle(life, c.Patience)
	return r.ledger.result(took), context.Cause(life)
}

// loop keeps one message of each sender in flight.
func (r *run) loop(ctx context.Context) {
	var all sync.WaitGroup
	for _, s := range r.senders {
		all.Go(func() {
			for answered := make(chan struct{}, 1); ctx.Err() == nil && r.send(s, time.Now(), answered); {
				s.flush()
				select {
				case <-answered:
				case <-ctx.Done():
				}
			}
		})
	}
	all.Wait()
}

// pace times each message from when it was due, so that a server that stops reading shows in the waits.
func (r *run) pace(ctx context.Context) {
	var all sync.WaitGroup
	gap, began := time.Second*time.Duration(len(r.senders))/time.Duration(r.Rate), time.Now()
	for i, s := range r.senders {
		all.Go(func() {
			for due := began.Add(gap * time.Duration(i) / time.Duration(len(r.senders))); ctx.Err() == nil; {
				if wait := time.Until(due); wait > 0 || r.ledger.inFlight() >= maxInFlight {
					s.flush()
					select {
					case <-time.After(max(wait, time.Millisecond)):
					case <-ctx.Done():
					}
				} else if r.send(s, due, nil) {
					due = due.Add(gap)
				} else {
					break
				}
			}
			s.flush()
		})
	}
	all.Wait()
}

func (r *run) send(s *sender, due time.Time, answered chan<- struct{}) bool {
	kind := r.Mix.pick()
	n, ok := r.ledger.open(kind, s.index, due, answered)
	switch {
	case !ok:
	case kind == Session, kind == File:
		r.sessions.send(kind, n)
	default:
		s.write(s.templates[kind], n)
	}
	return ok
}

// Kind is a kind of traffic.
type Kind uint8

// The kinds.
const (
	OneToOne Kind = iota // a short message
	Group                // one to the other four of a group
	Reported             // one-to-one, and its report of delivery
	Alert                // an emergency alert to such a group
	Session              // a short message over MSRP
	File                 // 64 KiB over MSRP
	kinds
)

func (k Kind) String() string {
	return [...]string{"one-to-one", "group", "reported", "alert", "session", "file"}[k]
}

// places is a set of users by their distance from a message's sender, who is bit 0.
type places uint8

// due returns whom a message that is accepted must reach, once each.
func (k Kind) due() places { return [...]places{0b10, 0b11110, 0b11, 0b11110, 0b10, 0b10}[k] }

// Mix has each Kind's share.
type Mix [kinds]int

// ParseMix reads the name of a Kind, or "mixed".
func ParseMix(name string) (m Mix, _ error) {
	for k := range kinds {
		if m[k] = 1; name == k.String() {
			return m, nil
		}
		m[k] = 0
	}
	if name != "mixed" {
		return m, errors.New("want mixed, one-to-one, group, reported, alert, session or file")
	}
	return Mix{OneToOne: 680, Group: 200, Reported: 100, Alert: 10, Session: 9, File: 1}, nil
}

func (m *Mix) pick() (k Kind) {
	total := 0
	for _, share := range m {
		total += share
	}
	for n := rand.N(total); n >= m[k]; k++ {
		n -= m[k]
	}
	return k
}
