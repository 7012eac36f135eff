package load

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"
)

// number tells a message of a run from the others.
type number uint32

// mark is a number as 16 characters, which fit a Message ID, a Call-ID and an XML comment alike.
type mark [16]byte

const digits = 8

// ledger follows every message.
type ledger struct {
	prefix []byte // of this run's marks, so that an earlier run's do not count
	began  time.Time

	mu      sync.Mutex
	entries []entry
	waiting map[number]chan<- struct{}
	owed    int // arrivals that accepted messages still lack
	changed time.Time
	causes  map[string]int
}

type entry struct {
	at      time.Duration // when it was due; once it is answered, how long that took
	kind    Kind
	sender  uint8
	answer  answer
	arrived places
	doubled bool
}

type answer uint8

const (
	unanswered answer = iota
	accepted
	shed // 500 with Retry-After
	refused
)

func newLedger() *ledger {
	return &ledger{prefix: fmt.Appendf(nil, "~%06x~", rand.N(1<<24)), began: time.Now(), waiting: map[number]chan<- struct{}{}, causes: map[string]int{}}
}

func (l *ledger) mark(n number) (m mark) {
	copy(m[:], l.prefix)
	for i := range digits {
		m[len(m)-1-i], n = '0'+byte(n%10), n/10
	}
	return m
}

// find returns the number of the first mark in data.
func (l *ledger) find(data []byte) (number, bool) {
	_, after, _ := bytes.Cut(data, l.prefix)
	n, err := strconv.ParseUint(string(after[:min(digits, len(after))]), 10, 32)
	return number(n), err == nil
}

func (l *ledger) open(kind Kind, sender uint8, due time.Time, answered chan<- struct{}) (number, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	n := number(len(l.entries))
	if n == MaxMessages {
		return 0, false
	}
	l.entries, l.waiting[n] = append(l.entries, entry{at: due.Sub(l.began), kind: kind, sender: sender}), answered
	return n, true
}

func (l *ledger) inFlight() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.waiting)
}

// edit changes an entry, and keeps the count of what is owed.
func (l *ledger) edit(n number, change func(*entry)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if int(n) < len(l.entries) {
		e := &l.entries[n]
		l.owed -= e.lacks()
		l.changed = time.Now()
		change(e)
		l.owed += e.lacks()
	}
}

func (e *entry) lacks() int {
	if e.answer != accepted {
		return 0
	}
	return bits.OnesCount8(uint8(e.kind.due() &^ e.arrived))
}

func (l *ledger) answered(n number, a answer, cause string) {
	l.edit(n, func(e *entry) {
		if e.answer != unanswered {
			e.doubled = true
			return
		}
		if e.answer, e.at = a, l.changed.Sub(l.began)-e.at; a == refused && (len(l.causes) < 20 || l.causes[cause] > 0) {
			l.causes[cause]++
		}
		select {
		case l.waiting[n] <- struct{}{}:
		default:
		}
		delete(l.waiting, n)
	})
}

// onlyRecipient stands for the index of a user who can only be the right one.
const onlyRecipient = math.MaxInt

// arrived notes that a message has reached the user with that index, and reports whether its sender is now owed a report.
func (l *ledger) arrived(n number, at int) (sender uint8, report bool) {
	l.edit(n, func(e *entry) {
		place := places(0b10)
		if at != onlyRecipient {
			place = 1 << uint(at-int(e.sender))
		}
		if place&e.kind.due()&^e.arrived == 0 {
			e.doubled = true
			return
		}
		e.arrived |= place
		sender, report = e.sender, e.kind == Reported && place != 1
	})
	return sender, report
}

// settle waits until nothing is missing, or nothing has come for patience; and then a little for doubles.
func (l *ledger) settle(ctx context.Context, patience time.Duration) {
	for since := time.Now(); ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
		l.mu.Lock()
		quiet, complete := min(time.Since(since), time.Since(l.changed)), l.owed+len(l.waiting) == 0
		l.mu.Unlock()
		if quiet > patience || complete && quiet > patience/100 {
			return
		}
	}
}

// Result is what has become of a run's messages.
type Result struct {
	Took  time.Duration // to send
	Kinds [kinds]Tally
	All   Tally
	// Causes counts the first few different refusals.
	Causes map[string]int
}

// Tally counts messages.
type Tally struct {
	Sent, Accepted int
	Shed           int // answered 500 with Retry-After
	Refused        int // in any other way
	Unanswered     int
	// Lost were accepted, and have not reached everybody. Doubled were answered
	// twice, or have reached somebody twice, somebody else, or anybody in spite of a refusal.
	Lost, Doubled int
	// These are of the times from when a message was due to its answer.
	AcceptedIn, ShedIn Waits
}

// Waits are the median and the 99th percentile.
type Waits struct{ Median, P99 time.Duration }

// Faults returns how many messages a sound server would have treated otherwise.
func (t Tally) Faults() int { return t.Refused + t.Unanswered + t.Lost + t.Doubled }

func (l *ledger) result(took time.Duration) Result {
	l.mu.Lock()
	defer l.mu.Unlock()
	r := Result{Took: took, Causes: l.causes, All: l.tally(func(Kind) bool { return true })}
	for k := range kinds {
		r.Kinds[k] = l.tally(func(other Kind) bool { return other == k })
	}
	l.causes = map[string]int{}
	return r
}

func (l *ledger) tally(counts func(Kind) bool) (t Tally) {
	var waits [refused + 1][]time.Duration
	for _, e := range l.entries {
		if !counts(e.kind) {
			continue
		}
		t.Sent, t.Lost, waits[e.answer] = t.Sent+1, t.Lost+min(1, e.lacks()), append(waits[e.answer], e.at)
		if e.doubled || e.arrived > 0 && e.answer > accepted {
			t.Doubled++
		}
	}
	t.Accepted, t.Shed, t.Refused, t.Unanswered = len(waits[accepted]), len(waits[shed]), len(waits[refused]), len(waits[unanswered])
	t.AcceptedIn, t.ShedIn = waitsOf(waits[accepted]), waitsOf(waits[shed])
	return t
}

func waitsOf(all []time.Duration) Waits {
	if slices.Sort(all); len(all) == 0 {
		return Waits{}
	}
	return Waits{all[len(all)/2], all[len(all)*99/100]}
}
