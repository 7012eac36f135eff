package sds

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/uri"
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
	// unanswered marks a redelivery on which the recipient has not reported.
	unanswered bool
	body       proc.Body
}

func parseCopy(value []byte) (messageCopy, error) {
	r := record.Read(value)
	m := messageCopy{mcdata.PSI(r.Next()), mcdata.UserID(r.Next()), r.Int(), r.Int() != 0, proc.Body{ContentType: string(r.Next()), Data: r.Next()}}
	return m, r.Err()
}

// idle returns the record of a copy whose timer is not running.
func (m messageCopy) idle(c *proc.Call, version store.Version) store.Record {
	v := record.New(len(m.self) + len(m.recipient) + len(m.body.ContentType) + len(m.body.Data) + 16)
	v = record.AppendInt(record.Append(record.Append(v, m.self), m.recipient), m.redeliveries)
	unanswered := 0
	if m.unanswered {
		unanswered = 1
	}
	v = record.Append(record.Append(record.AppendInt(v, unanswered), m.body.ContentType), m.body.Data)
	return store.Record{Version: version, Value: v, Expires: c.Now.Add(undeliveredWindow), Evictable: true}
}

func (m messageCopy) spent(c *proc.Call) bool {
	return m.redeliveries >= cmp.Or(c.Env.Limits.Redeliveries, mcdata.DefaultMaxRedeliveries)
}

// waiting returns the record of a copy under TDP1.
func (m messageCopy) waiting(c *proc.Call, version store.Version) store.Record {
	r := m.idle(c, version)
	r.Due = c.Now.Add(cmp.Or(c.Env.Timers.TDP1, mcdata.DefaultTDP1))
	r.Expires, r.Evictable = r.Due.Add(mcdata.DefaultRetention), false
	return r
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
	if err != nil || kept.spent(&n.Call) {
		return err
	}
	if stored.Due.IsZero() || kept.unanswered {
		kept.unanswered = false
		n.Store(key, kept.waiting(&n.Call, stored.Version))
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
		if kept.spent(c) {
			c.Discard(key, stored.Version)
			return kept.reportUndelivered(ctx, c)
		}
		// TDP1 runs again until a client has the message, so that no failure from here on loses it.
		kept.redeliveries, kept.unanswered, c.Target = kept.redeliveries+1, true, kept.recipient
		c.Store(key, kept.waiting(c, stored.Version))
		if bound, err := c.TargetIsBound(ctx); err != nil || !bound {
			return err
		}
		c.Out.Next = redelivery{key}
		return c.SendToContacts(kept.self, service, kept.body)
	})

// reportUndelivered tells the sender on behalf of a recipient who cannot be reached.
func (m messageCopy) reportUndelivered(ctx context.Context, c *proc.Call) error {
	body, err := mime.Parse(m.body.ContentType, m.body.Data, c.Env.Limits.Body)
	if err != nil || body.First(mime.TypeInfo) == nil || body.First(mime.TypeSignalling) == nil {
		return mcdata.Unreadable(cmp.Or(err, errors.New("the copy lacks a body")))
	}
	params, err1 := info.Parse(body.First(mime.TypeInfo).Data, c.Env.Limits.Body)
	s, err2 := tlv.ParseSDSSignalling(body.First(mime.TypeSignalling).Data)
	report, err3 := tlv.SDSNotification{
		Disposition: tlv.Undelivered, Time: c.Now, Conversation: s.Conversation, ID: s.ID, Application: s.Application, Sender: tlv.UserID(m.recipient),
	}.Marshal()
	if err := errors.Join(err1, err2, err3); err != nil {
		return mcdata.Unreadable(err)
	}
	c.GroupID = uri.Key(mcdata.GroupID(params.CallingGroup))
	if found, err := c.FindControlling(ctx, uri.Key(mcdata.UserID(params.CallingUser))); err != nil {
		return err
	} else if !found {
		return &mcdata.Rejection{Status: sip.StatusNotFound, Warning: warning.NoControllingFunction}
	}
	onward, err1 := proc.Encode(&info.Params{CallingUser: info.URI(m.recipient), CallingGroup: params.CallingGroup},
		[]mime.Part{resourcelists.List{{URI: resourcelists.URI(params.CallingUser)}}.Part(), {Type: mime.TypeSignalling, Data: report}})
	from, err2 := proc.NewSender(m.self, service)
	if err = errors.Join(err1, err2); err == nil {
		_, err = c.Message(&from, string(c.Controlling), onward)
	}
	return err
}

// redelivery stops TDP1 when a client takes the message, unless its UNDELIVERED came first.
type redelivery struct{ key store.Key }

func (r redelivery) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	if answer, final := proc.FinalAnswer(event); !final || !answer.Response.IsSuccess() {
		return mcdata.Outcome{Next: r}, nil
	}
	return proc.Single(ctx, env, tdp1Step, func(c *proc.Call, ctx context.Context) error {
		stored, err := c.Stored(ctx, r.key)
		if err != nil || stored.Version == 0 {
			return err
		}
		kept, err := parseCopy(stored.Value)
		if err == nil && kept.unanswered {
			kept.unanswered = false
			c.Store(r.key, kept.idle(c, stored.Version))
		}
		return err
	})
}
