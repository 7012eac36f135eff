package session

import (
	"context"
	"encoding/hex"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// The timers of RFC 3261 section 17.1.1.1.
const (
	t1       = 500 * time.Millisecond
	t2       = 4 * time.Second
	patience = 64 * t1
)

// role is what makes a set of legs a relay, a focus or a client.
type role interface {
	// progressed and joined take the responses to a leg's INVITE.
	progressed(l *leg, res *sip.Response)
	joined(l *leg, res *sip.Response)
	// parted says that a leg is ending, although the role did not hang it up.
	parted(l *leg)
	// signedOff says that an ending leg has nothing more to signal. It may come again.
	signedOff(l *leg)
	// left says that an ending leg will bring no more media, and closed that it is over.
	left(l *leg)
	closed(l *leg)
	// received takes a whole message, which it must answer now or later.
	received(ctx context.Context, l *leg, msg *mcdata.MediaMessage)
	// informed takes an INFO, which it must answer now or later.
	informed(ctx context.Context, l *leg, in information)
	// modified takes a re-INVITE or UPDATE with info, or any of a standing leg. It must answer now or later.
	modified(ctx context.Context, l *leg, in modification)
	// visited takes a request at the machine's door, which it must answer now or later.
	visited(ctx context.Context, req *sip.Request)
	// notified takes an event that concerns no one leg.
	notified(event mcdata.Event)
}

// indifferent is the role that does nothing, for the others to embed.
type indifferent struct{}

func (indifferent) progressed(*leg, *sip.Response) {}
func (indifferent) signedOff(*leg)                 {}
func (indifferent) left(*leg)                      {}

// machine passes events to its legs, and collects what they and the role do.
type machine struct {
	role     role
	service  Service
	step     mcdata.Step
	carriage mcdata.Carriage // of a Streamed service
	opaque   bool            // its legs carry SDP as text
	carries  bool            // it is a pre-established session, and has no say in the media
	// random is seeded once, so that no later event can fail for want of a tag.
	random *rand.ChaCha8

	legs       map[string]*leg // by Call-ID, also those that are over
	streams    map[msrp.SessionID]*leg
	open, made int

	// These last for one event.
	ctx     context.Context // for a look-up that a role makes unasked
	env     *mcdata.Env
	now     time.Time
	out     mcdata.Outcome
	touched []*leg
}

func newMachine(r role, service Service, step mcdata.Step, env *mcdata.Env) (*machine, error) {
	var seed [32]byte
	if err := sipmsg.Random(env.Rand, seed[:]); err != nil {
		return nil, err
	}
	m := &machine{role: r, service: service, step: step, carriage: mcdata.Piped, opaque: service.isOpaque(), random: rand.NewChaCha8(seed), legs: map[string]*leg{}, streams: map[msrp.SessionID]*leg{}}
	m.begin(env)
	return m, nil
}

// Resume implements mcdata.Continuation.
func (m *machine) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	m.begin(env)
	m.ctx = ctx
	switch e := event.(type) {
	case mcdata.Answer:
		if l := m.touch(m.legs[sipmsg.Field(e.Request, "Call-ID")]); l != nil {
			l.takeAnswer(e.Request, e.Response)
		} else {
			m.role.notified(e)
		}
	case mcdata.Incoming:
		if l := m.touch(m.legs[sipmsg.Field(e.Request, "Call-ID")]); l != nil && l.phase != over {
			l.takeRequest(ctx, e.Request)
		} else if l == nil && mcdata.IsInner(e.Request) && sipmsg.ToTag(e.Request) == "" && !e.Request.IsCancel() {
			m.role.visited(ctx, e.Request)
		} else if !e.Request.IsAck() {
			m.reply(e.Request, sipmsg.Response(e.Request, sip.StatusCallTransactionDoesNotExists, m.token()))
		}
	case mcdata.Wake:
		if l := m.touch(m.legs[e.Dialog.CallID]); l != nil && l.id == e.Dialog {
			l.wake = time.Time{}
			l.takeTime()
		} else if e.Dialog == (mcdata.DialogID{}) {
			m.role.notified(e)
		}
	case mcdata.Drain, *mcdata.Command:
		m.role.notified(e)
	default:
		m.takeMedia(ctx, e)
	}
	return m.finish(), nil
}

func (m *machine) begin(env *mcdata.Env) {
	m.env, m.now, m.out = env, env.Time(), mcdata.Outcome{Step: m.step}
}

// finish lets the legs that have changed act on it, which may change others.
func (m *machine) finish() mcdata.Outcome {
	for i := 0; i < len(m.touched); i++ {
		m.touched[i].advance()
	}
	out := m.out
	m.ctx = nil
	if m.out, m.touched = (mcdata.Outcome{}), nil; m.open > 0 {
		out.Next = m
	}
	return out
}

func (m *machine) touch(l *leg) *leg {
	if l != nil {
		m.touched = append(m.touched, l)
	}
	return l
}

// inOrder returns the legs as they were made, so that the same inputs give the same bytes.
func (m *machine) inOrder() []*leg {
	return slices.SortedFunc(maps.Values(m.legs), func(a, b *leg) int { return a.number - b.number })
}

// forget is for a leg within the process, to which nothing comes once it is over.
func (m *machine) forget(l *leg) { delete(m.legs, l.id.CallID) }

// visited is for the roles that have no door.
func (m *machine) visited(_ context.Context, req *sip.Request) {
	m.reject(req, &mcdata.Rejection{Status: sip.StatusNotFound})
}

func (m *machine) reject(req *sip.Request, r *mcdata.Rejection) {
	// The machine's own randomness never fails, and an ACK gets no response.
	if out, _ := r.Answer(req, &mcdata.Env{Rand: m.random}); out.Response != nil {
		m.reply(req, out.Response)
	}
}

func rejectionOf(err error) *mcdata.Rejection {
	if r, ok := errors.AsType[*mcdata.Rejection](err); ok {
		return r
	}
	return &mcdata.Rejection{Status: sip.StatusInternalServerError, Err: err}
}

func (m *machine) direct(d ...mcdata.Directive) { m.out.Directives = append(m.out.Directives, d...) }

func (m *machine) send(req *sip.Request) *sip.Request {
	m.out.Requests = append(m.out.Requests, req)
	return req
}

func (m *machine) reply(req *sip.Request, res *sip.Response) {
	m.direct(mcdata.Reply{Request: req, Response: res})
}

func (m *machine) token() string {
	var b [12]byte
	_, _ = m.random.Read(b[:]) // never fails
	return hex.EncodeToString(b[:])
}

func (m *machine) branch() string { return sip.RFC3261BranchMagicCookie + m.token() }

// between returns a random time from low up to high, in steps of 10 ms.
func (m *machine) between(low, high time.Duration) time.Duration {
	const step = 10 * time.Millisecond
	return low + time.Duration(m.random.Uint64()%uint64((high-low)/step+1))*step
}

// due reports whether a deadline is set and has come.
func (m *machine) due(deadline time.Time) bool { return !deadline.IsZero() && !m.now.Before(deadline) }
