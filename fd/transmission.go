package fd

import (
	"context"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// The controlling function's records.
const (
	// kindTransmission is one distribution and its recipients. Its timer is TDC2, or TDC3 if that is sooner.
	kindTransmission store.Kind = "fd-tdc2"
	// kindFile lists the running transmissions of one URL. With none, the file is gone.
	kindFile store.Kind = "fd-file"
)

// maxTransmissions of one file bounds the look-ups of a download.
const maxTransmissions = 256

type transmission struct {
	reference
	Self        mcdata.PSI
	Group       mcdata.GroupID
	AdHoc       bool
	Application tlv.Application
	URL         mcdata.URL // "" over the media plane
	Until       time.Time  // set while a file on the content server is available
	// Intent is set while a release is announced.
	Intent *intent

	recipients []mcdata.UserID
	version    store.Version // 0: there is no such transmission
}

type intent struct {
	By mcdata.UserID // "": the server
	// Deadline is TDC3, or once the originator is Extending, that of By's answer.
	Deadline  time.Time
	Extending bool
}

func (t transmission) isRunning() bool { return !t.Until.IsZero() }

func parseTransmission(stored store.Record) (t transmission, err error) {
	fields, err := proc.Decode(stored, &t)
	for t.version = stored.Version; err == nil && fields.More(); err = fields.Err() {
		t.recipients = append(t.recipients, mcdata.UserID(fields.Next()))
	}
	return t, err
}

func loadTransmission(ctx context.Context, c *proc.Call, ref reference) (transmission, error) {
	stored, err := c.Stored(ctx, ref.key(kindTransmission))
	if err != nil {
		return transmission{}, err
	}
	return parseTransmission(stored)
}

// save keeps one that has ended for late notifications only.
func (t transmission) save(c *proc.Call) {
	r := store.Record{Version: t.version, Value: proc.Encoded(t), Due: t.Until, Expires: c.RetainedUntil(), Evictable: !t.isRunning()}
	for _, user := range t.recipients {
		r.Value = record.Append(r.Value, user)
	}
	if t.Until.After(c.Now) {
		r.Expires = r.Expires.Add(t.Until.Sub(c.Now))
	}
	if t.Intent != nil && t.Intent.Deadline.Before(r.Due) {
		r.Due = t.Intent.Deadline
	}
	c.Store(t.key(kindTransmission), r)
}

// remember stores who may report on the file. If the sender has sent it before, the earlier recipients still may.
func (r *request) remember(ctx context.Context) error {
	t, err := loadTransmission(ctx, &r.Call, r.reference())
	if err != nil {
		return err
	}
	if t.version != 0 && (t.URL != r.url || t.Group != r.GroupID) {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the sender has used these IDs for another file or group"}
	}
	t.reference, t.Self, t.Group, t.Application, t.URL, t.Until = r.reference(), r.self(), r.GroupID, r.signalling.Application, r.url, r.until
	t.AdHoc, t.recipients = r.AdHoc, slices.Compact(slices.Sorted(slices.Values(append(t.recipients, r.Targets...))))
	t.save(&r.Call)
	return nil
}

// startTDC2 is clause 10.2.4.4.2 steps 8, 13 and 14.
func (r *request) startTDC2(ctx context.Context) error {
	var running []reference
	key := fileKey(r.url)
	stored, err := proc.Load(ctx, &r.Call, key, &running)
	if err != nil {
		return err
	}
	if !slices.Contains(running, r.reference()) {
		running = append(running, r.reference())
	}
	if len(running) > maxTransmissions {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the file has too many running transmissions"}
	}
	if expires := r.RetainedUntil().Add(max(r.until.Sub(r.Now), 0)); expires.After(stored.Expires) {
		stored.Expires = expires
	}
	stored.Value = proc.Encoded(running)
	r.Store(key, stored)
	return r.remember(ctx)
}

func fileKey(url mcdata.URL) store.Key { return store.Key{Kind: kindFile, ID: string(url)} }

// findTransmission goes by the IDs and the URL (clause 10.2.4.4.2 step 17a).
// Should two senders have used the same IDs, the request's group or list decides, and then the caller's own comes first.
func (r *request) findTransmission(ctx context.Context) (_ bool, err error) {
	var running []reference
	if _, err := proc.Load(ctx, &r.Call, fileKey(r.url), &running); err != nil {
		return false, err
	}
	best := -1
	for _, ref := range running {
		if ref.Conversation != r.termination.Conversation || ref.ID != r.termination.ID {
			continue
		}
		t, err := loadTransmission(ctx, &r.Call, ref)
		if err != nil {
			return false, err
		}
		if fit := r.fit(t); t.isRunning() && fit > best {
			r.existing, best = t, fit
		}
	}
	return best >= 0, nil
}

func (r *request) fit(t transmission) (points int) {
	if t.Group == r.GroupID && (r.ForGroup() || t.Sender == r.Target || t.Sender == r.Caller) {
		points += 2
	}
	if t.Sender == r.Caller {
		points++
	}
	return points
}
