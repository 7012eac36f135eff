package sds

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// kindBatch holds the notifications that wait for TDC1.
const kindBatch store.Kind = "sds-tdc1"

type batch struct {
	self    mcdata.PSI
	sender  mcdata.UserID
	group   mcdata.GroupID
	entries []batchEntry
}

type batchEntry struct {
	notifier    mcdata.UserID
	disposition tlv.Disposition
	data        []byte
}

func (b batch) marshal() []byte {
	v := record.Append(record.Append(record.Append(record.New(0), b.self), b.sender), b.group)
	for _, e := range b.entries {
		v = record.Append(record.AppendInt(record.Append(v, e.notifier), int(e.disposition)), e.data)
	}
	return v
}

func parseBatch(value []byte) (batch, error) {
	r := record.Read(value)
	b := batch{self: mcdata.PSI(r.Next()), sender: mcdata.UserID(r.Next()), group: mcdata.GroupID(r.Next())}
	for r.More() {
		b.entries = append(b.entries, batchEntry{mcdata.UserID(r.Next()), tlv.Disposition(r.Int()), r.Next()})
	}
	return b, r.Err()
}

func (b batch) notifiers() int {
	seen := map[mcdata.UserID]bool{}
	for _, e := range b.entries {
		seen[e.notifier] = true
	}
	return len(seen)
}

// full reports whether another notification might not fit one request.
func (b batch) full(limits mcdata.Limits) bool {
	const partOverhead = 80
	size := 0
	for _, e := range b.entries {
		size += partOverhead + len(e.data)
	}
	return size > limits.MessageSizeFor(mcdata.RoleControlling)/2 ||
		1+len(b.entries) >= cmp.Or(limits.Body.Parts, mime.DefaultMaxParts)
}

// send sends the batch as one MESSAGE, with a signalling part for each notification.
func (b batch) send(ctx context.Context, c *proc.Call) error {
	c.Info, c.GroupID, c.Targets = info.Params{}, b.group, []mcdata.UserID{b.sender}
	if b.notifiers() == 1 {
		c.Info.CallingUser = info.URI(b.entries[0].notifier)
	}
	var parts []mime.Part
	for _, e := range b.entries {
		parts = append(parts, mime.Part{Type: mime.TypeSignalling, Data: e.data})
	}
	return c.SendToTargets(ctx, b.self, service, parts)
}

// aggregates is false for a notification that a batch has no room for: a large
// one, or one with further parts.
func (n *notification) aggregates() bool {
	return n.Env.AggregateDispositions && n.ForGroup() && len(n.parts) == 1 &&
		len(n.parts[0].Data) < n.Env.Limits.MessageSizeFor(mcdata.RoleControlling)/4
}

// collect adds the notification to the batch, and sends that once everybody has reported.
func (n *notification) collect(ctx context.Context) error {
	key := n.reference().key(kindBatch)
	stored, err := n.Stored(ctx, key)
	if err != nil {
		return err
	}
	b := batch{self: n.Self(n.Env.PSI.Controlling), sender: n.Target, group: n.GroupID}
	if stored.Version == 0 {
		stored.Due = n.Now.Add(cmp.Or(n.Env.Timers.TDC1, mcdata.DefaultTDC1))
		stored.Expires = stored.Due.Add(mcdata.DefaultRetention)
	} else if b, err = parseBatch(stored.Value); err != nil {
		return err
	}
	entry := batchEntry{n.Caller, n.report.Disposition, n.parts[0].Data}
	if !slices.ContainsFunc(b.entries, func(e batchEntry) bool { return e.notifier == entry.notifier && e.disposition == entry.disposition }) {
		b.entries = append(b.entries, entry)
	}
	if b.notifiers() < n.recipients && !b.full(n.Env.Limits) {
		stored.Value = b.marshal()
		n.Store(key, stored)
	} else {
		n.Discard(key, stored.Version)
		if err := b.send(ctx, &n.Call); err != nil {
			return err
		}
	}
	return cmp.Or(n.Accept(ctx), proc.ErrFinished)
}

var expireTDC1 = proc.Timer("12.2.3", "15c", "TDC1 expires: send the aggregate",
	func(ctx context.Context, c *proc.Call, key store.Key, stored store.Record) error {
		b, err := parseBatch(stored.Value)
		if err != nil {
			return err
		}
		c.Discard(key, stored.Version)
		return b.send(ctx, c)
	})
