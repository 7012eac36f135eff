package sds

import (
	"cmp"
	"context"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// kindReceipt is a client's record of a message that it has handed over. It
// stops repeats, and its timer is TDU1.
const kindReceipt store.Kind = "sds-tdu1"

// receipt is what a client needs in order to report on a message.
type receipt struct {
	sender  mcdata.UserID
	group   mcdata.GroupID
	session mcdata.DialogID // zero for a standalone message
	// report has the IDs, and the last disposition sent or, under TDU1, owed.
	report tlv.SDSNotification
}

func (r Received) receipt() receipt {
	s := r.Signalling
	return receipt{r.From, r.Group, r.Session.Dialog, tlv.SDSNotification{Conversation: s.Conversation, ID: s.ID, Application: s.Application}}
}

func (r receipt) key(env *mcdata.Env) store.Key {
	return reference{r.sender, "", uri.Key(env.Client.User), r.report.Conversation, r.report.ID}.key(kindReceipt)
}

func parseReceipt(value []byte) (r receipt, err error) {
	fields := record.Read(value)
	r.sender, r.group = mcdata.UserID(fields.Next()), mcdata.GroupID(fields.Next())
	r.session = mcdata.DialogID{CallID: string(fields.Next()), Tag: string(fields.Next())}
	r.report, err = tlv.ParseSDSNotification(fields.Next())
	return r, cmp.Or(fields.Err(), err)
}

// save stores the receipt with its disposition, over version.
func (r receipt) save(c *proc.Call, key store.Key, version store.Version, d tlv.Disposition, startTDU1 bool) error {
	r.report.Disposition, r.report.Time = d, c.Now
	report, err := r.report.Marshal()
	stored := store.Record{Version: version, Expires: c.RetainedUntil(), Evictable: !startTDU1}
	stored.Value = record.New(192)
	for _, field := range [...]string{string(r.sender), string(r.group), r.session.CallID, r.session.Tag, string(report)} {
		stored.Value = record.Append(stored.Value, field)
	}
	if startTDU1 {
		stored.Due = c.Now.Add(cmp.Or(c.Env.Timers.TDU1, mcdata.DefaultTDU1))
	}
	c.Store(key, stored)
	return err
}

// arrived is clause 9.2.1.3 for a message that has just been handed over.
func (r receipt) arrived(c *proc.Call, key store.Key, asked tlv.DispositionRequest) error {
	err := r.save(c, key, 0, tlv.Delivered, asked == tlv.RequestDeliveryAndRead)
	if err != nil || asked != tlv.RequestDelivery {
		return err
	}
	return r.notify(c, tlv.Delivered)
}

// reportAgain answers a repeated message, whose sender may have missed the report.
func reportAgain(c *proc.Call, stored store.Record, asked tlv.DispositionRequest) error {
	r, err := parseReceipt(stored.Value)
	switch read := r.report.Disposition == tlv.Read; {
	case err != nil, asked == 0, !stored.Due.IsZero(), asked == tlv.RequestRead && !read:
		return err
	case asked == tlv.RequestDelivery || !read:
		return r.notify(c, tlv.Delivered)
	case asked == tlv.RequestRead:
		return r.notify(c, tlv.Read)
	}
	return r.notify(c, tlv.DeliveredAndRead)
}

// notify is clause 12.2.1.1.
func (r receipt) notify(c *proc.Call, d tlv.Disposition) error {
	r.report.Disposition, r.report.Time, r.report.Sender = d, c.Now, tlv.UserID(uri.Key(c.Env.Client.User))
	data, err := r.report.Marshal()
	if err != nil {
		return err
	}
	if r.session == (mcdata.DialogID{}) {
		return c.ReportTo(service, r.sender, r.group, data)
	}
	// Within a session it is a SEND, and after the session a MESSAGE again.
	command := &mcdata.Command{Dialog: r.session, Send: &mcdata.Content{Type: string(mime.TypeSignalling), Data: data}}
	if r.sender != "" {
		command.Otherwise = func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return proc.Single(ctx, env, mcdata.Step{Clause: "12.2.1.1", Name: "report after the session"}, func(c *proc.Call, _ context.Context) error {
				return c.ReportTo(service, r.sender, r.group, data)
			})
		}
	}
	c.Out.Directives = append(c.Out.Directives, command)
	return nil
}

// MarkRead is the mcdata.Action for when the user has seen the message (clause
// 9.2.1.3). If the sender asked, it reports READ, or DELIVERED AND READ while
// TDU1 runs. A second call sends nothing.
func (r Received) MarkRead(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "9.2.1.3", Name: "the message is read"}, func(c *proc.Call, ctx context.Context) error {
		if asked := r.Signalling.Request; asked != tlv.RequestRead && asked != tlv.RequestDeliveryAndRead {
			return nil
		}
		receipt := r.receipt()
		key := receipt.key(env)
		stored, err := c.Stored(ctx, key)
		if err == nil && stored.Version != 0 {
			receipt, err = parseReceipt(stored.Value)
		}
		if err != nil || receipt.report.Disposition == tlv.Read {
			return err
		}
		d := tlv.Read
		if !stored.Due.IsZero() {
			d = tlv.DeliveredAndRead
		}
		return cmp.Or(receipt.save(c, key, stored.Version, tlv.Read, false), receipt.notify(c, d))
	})
}

var expireTDU1 = proc.Timer("9.2.1.3", "", "TDU1 expires: report DELIVERED",
	func(_ context.Context, c *proc.Call, key store.Key, stored store.Record) error {
		r, err := parseReceipt(stored.Value)
		if err != nil {
			return err
		}
		return cmp.Or(r.save(c, key, stored.Version, tlv.Delivered, false), r.notify(c, tlv.Delivered))
	})
