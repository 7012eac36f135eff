package sds

import (
	"cmp"
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/warning"
)

// kindCopy is the participating function's copy of a delivered message. An
// UNDELIVERED holds only IDs, so the copy has to exist before it arrives.
const kindCopy store.Kind = "sds-tdp1"

// undeliveredWindow is how long after a delivery an UNDELIVERED finds the copy.
const undeliveredWindow = 10 * time.Minute

type messageCopy struct {
	self         mcdata.PSI
	recipient    mcdata.UserID
	redeliveries int
	body         proc.Body
}

func parseCopy(value []byte) (messageCopy, error) {
	r := record.Read(value)
	m := messageCopy{mcdata.PSI(r.Next()), mcdata.UserID(r.Next()), r.Int(), proc.Body{ContentType: string(r.Next()), Data: r.Next()}}
	return m, r.Err()
}

// idle returns the record of a copy whose timer is not running.
func (m messageCopy) idle(c *proc.Call, version store.Version) store.Record {
	v := record.New(len(m.self) + len(m.recipient) + len(m.body.ContentType) + len(m.body.Data) + 16)
	v = record.AppendInt(record.Append(record.Append(v, m.self), m.recipient), m.redeliveries)
	v = record.Append(record.Append(v, m.body.ContentType), m.body.Data)
	return store.Record{Version: version, Value: v, Expires: c.Now.Add(undeliveredWindow), Evictable: true}
}

// retry starts TDP1, unless the message has had all its redeliveries.
func (m messageCopy) retry(c *proc.Call, key store.Key, version store.Version) bool {
	if m.redeliveries >= cmp.Or(c.Env.Limits.Redeliveries, mcdata.DefaultMaxRedeliveries) {
		return false
	}
	r := m.idle(c, version)
	r.Due = c.Now.Add(cmp.Or(c.Env.Timers.TDP1, mcdata.DefaultTDP1))
	r.Expires, r.Evictable = r.Due.Add(mcdata.DefaultRetention), false
	c.Store(key, r)
	return true
}

func (m *message) keepCopy(ctx context.Context, body proc.Body) error {
	key := m.reference().recipientKey(kindCopy)
	stored, err := m.Stored(ctx, key)
	// A repeat of a message that waits for TDP1 must not stop that timer.
	if err == nil && stored.Due.IsZero() {
		kept := messageCopy{self: m.Self(m.Env.PSI.Participating), recipient: m.Target, body: body}
		m.Store(key, kept.idle(&m.Call, stored.Version))
	}
	return err
}

// startTDP1 ends the procedure, unless the message has had all its
// redeliveries: then the UNDELIVERED goes on, so that the sender learns of it.
func (n *notification) startTDP1(ctx context.Context) error {
	key := n.reference().recipientKey(kindCopy)
	stored, err := n.Stored(ctx, key)
	if err != nil {
		return err
	}
	if stored.Version == 0 {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.CannotCorrelate}
	}
	kept, err := parseCopy(stored.Value)
	if err != nil || stored.Due.IsZero() && !kept.retry(&n.Call, key, stored.Version) {
		return err
	}
	return cmp.Or(n.Respond(sip.StatusOK), proc.ErrFinished)
}

func (n *notification) discardCopy(ctx context.Context) error {
	key := n.reference().recipientKey(kindCopy)
	stored, err := n.Stored(ctx, key)
	n.Discard(key, stored.Version)
	return err
}

var tdp1Step = mcdata.Step{Clause: "12.2.2.1", Number: "5", Name: "TDP1 expires: deliver again"}

var expireTDP1 = proc.Timer(tdp1Step.Clause, tdp1Step.Number, tdp1Step.Name,
	func(ctx context.Context, c *proc.Call, key store.Key, stored store.Record) error {
		kept, err := parseCopy(stored.Value)
		if err != nil || stored.Due.After(c.Now) {
			return err
		}
		kept.redeliveries++
		c.Target = kept.recipient
		if bound, err := c.TargetIsBound(ctx); err != nil {
			return err
		} else if !bound {
			return kept.retryOrGiveUp(c, key, stored.Version)
		}
		c.Store(key, kept.idle(c, stored.Version))
		c.Out.Next = redelivery{key, len(c.Contacts)}
		return c.SendToContacts(kept.self, service, kept.body)
	})

func (m messageCopy) retryOrGiveUp(c *proc.Call, key store.Key, version store.Version) error {
	if !m.retry(c, key, version) {
		c.Discard(key, version)
		c.Out.Rejection = &mcdata.Rejection{Status: sip.StatusTemporarilyUnavailable, Cause: "the last redelivery did not reach the recipient", Step: c.Out.Step}
	}
	return nil
}

// redelivery starts TDP1 again if no client took the message.
type redelivery struct {
	key     store.Key
	waiting int
}

func (r redelivery) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	switch answer, final := proc.FinalAnswer(event); {
	case !final:
		return mcdata.Outcome{Next: r}, nil
	case answer.Response.IsSuccess():
		return mcdata.Outcome{}, nil
	case r.waiting > 1:
		return mcdata.Outcome{Next: redelivery{r.key, r.waiting - 1}}, nil
	}
	return proc.Single(ctx, env, tdp1Step, func(c *proc.Call, ctx context.Context) error {
		stored, err := c.Stored(ctx, r.key)
		if err != nil || stored.Version == 0 || !stored.Due.IsZero() {
			return err
		}
		kept, err := parseCopy(stored.Value)
		if err != nil {
			return err
		}
		return kept.retryOrGiveUp(c, r.key, stored.Version)
	})
}
