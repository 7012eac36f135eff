package msrp

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// maxReports bounds the success reports that wait for an earlier range.
const maxReports = 1024

// transfer follows the responses and reports for one message that we send.
type transfer struct {
	Message
	id      MessageID
	session *Session
	conn    *conn
	sent    int64         // octets; only the sender's goroutine uses it
	news    chan struct{} // something below has changed

	mu         sync.Mutex
	unanswered map[string]bool
	reported   int64       // success is reported for this many octets from the first; -1: for none
	ahead      []byteRange // and for these
	refusal    *StatusError
	loss       error
	returned   bool
}

func (s *Session) newTransfer(c *conn, m Message) (*transfer, error) {
	id, err := token(s.endpoint.config.Rand, 8)
	if err != nil {
		return nil, err
	}
	t := &transfer{Message: m, id: MessageID(id), session: s, conn: c, news: make(chan struct{}, 1), unanswered: map[string]bool{}, reported: -1}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.outgoing[t.id] = t
	return t, nil
}

// expect notes a transaction whose response may come.
func (t *transfer) expect(transaction string) {
	if t.FailureReport == ReportNothing {
		return
	}
	t.update(func() { t.unanswered[transaction] = true })
	t.conn.mu.Lock()
	defer t.conn.mu.Unlock()
	t.conn.pending[transaction] = t
}

func (t *transfer) update(change func()) {
	t.mu.Lock()
	before := t.refusal
	change()
	late := t.refusal
	if before != nil || !t.returned {
		late = nil
	}
	t.mu.Unlock()
	if late != nil {
		t.OnFailure(late)
	}
	select {
	case t.news <- struct{}{}:
	default:
	}
}

func (t *transfer) answered(res *head) {
	t.update(func() {
		if delete(t.unanswered, res.transaction); res.status.Status != StatusOK {
			t.refusal = cmp.Or(t.refusal, &res.status)
		}
	})
}

func (t *transfer) lost(cause error) { t.update(func() { t.loss = cmp.Or(t.loss, cause) }) }

// reported takes a REPORT. One for an unknown message is ignored (RFC 4975 section 7.3.2).
func (s *Session) reported(report *head) {
	s.mu.Lock()
	t := s.outgoing[report.message]
	s.mu.Unlock()
	if t == nil || report.status.Status == 0 {
		return
	}
	t.update(func() {
		if report.status.Status != StatusOK {
			t.refusal = cmp.Or(t.refusal, &report.status)
			return
		}
		if span := report.span; len(t.ahead) < maxReports {
			if span.end == unknown {
				span.end = span.total
			}
			t.ahead = append(t.ahead, span)
		}
		slices.SortFunc(t.ahead, func(a, b byteRange) int { return cmp.Compare(a.start, b.start) })
		for len(t.ahead) > 0 && t.ahead[0].start <= max(t.reported, 0)+1 {
			t.reported, t.ahead = max(t.reported, t.ahead[0].end), t.ahead[1:]
		}
	})
}

func (t *transfer) hasRoom() bool {
	return t.FailureReport != ReportAll || len(t.unanswered) < window
}

func (t *transfer) complete() bool {
	return (t.FailureReport != ReportAll || len(t.unanswered) == 0) && (!t.SuccessReport || t.reported >= t.sent)
}

func (t *transfer) failure() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.refusal != nil {
		return t.refusal
	}
	return t.loss
}

// broken returns the reason for a failed write: a peer that refuses may also hang up.
func (t *transfer) broken(err error) error { return cmp.Or(t.failure(), err) }

// await waits until a condition holds. The timeout runs from the peer's last word.
func (t *transfer) await(ctx context.Context, condition func() bool) error {
	for gaveUp := error(nil); ; {
		t.mu.Lock()
		holds, refusal, loss := condition(), t.refusal, t.loss
		progress := int64(len(t.unanswered)) - t.reported
		t.mu.Unlock()
		switch {
		case refusal != nil:
			return refusal
		case holds:
			return nil
		case loss != nil || gaveUp != nil:
			return cmp.Or(loss, gaveUp)
		}
		gaveUp = t.awaitProgress(ctx, progress)
	}
}

func (t *transfer) awaitProgress(ctx context.Context, before int64) error {
	timeout := time.NewTimer(t.session.endpoint.config.Timeout)
	defer timeout.Stop()
	for {
		select {
		case <-t.news:
		case <-t.session.ended:
			return t.session.Err()
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-timeout.C:
			return fmt.Errorf("%w waiting for a response or a report", ErrTimeout)
		}
		t.mu.Lock()
		moved := t.refusal != nil || t.loss != nil || int64(len(t.unanswered))-t.reported != before
		t.mu.Unlock()
		if moved {
			return nil
		}
	}
}

// finish forgets the transfer, at once or when no failure can come any more.
func (t *transfer) finish(succeeded bool) {
	if !succeeded || t.OnFailure == nil {
		t.forget()
		return
	}
	t.mu.Lock()
	refusal := t.refusal
	t.returned = true
	t.mu.Unlock()
	if refusal != nil {
		t.OnFailure(refusal)
	}
	time.AfterFunc(t.session.endpoint.config.Timeout, t.forget)
}

func (t *transfer) forget() {
	t.session.mu.Lock()
	delete(t.session.outgoing, t.id)
	t.session.mu.Unlock()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.conn.mu.Lock()
	defer t.conn.mu.Unlock()
	for transaction := range t.unanswered {
		delete(t.conn.pending, transaction)
	}
}
