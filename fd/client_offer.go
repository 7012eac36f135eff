package fd

import (
	"cmp"
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// kindOffer is a client's record of a file that it has offered to its user. It
// stops repeats, and its timer is TDU2.
const kindOffer store.Kind = "fd-tdu2"

// Offer is the mcdata.Indication of a file for the user, or for the
// application that Signalling names. Unless Signalling.Mandatory is set, answer
// it with Accept, Decline or Defer; after TDU2 it counts as deferred.
//
// Over HTTP, download URL once the file is accepted, and Open that. Over the media plane, an
// Arriving follows. Either way, run Complete when the file is saved.
type Offer struct {
	From      mcdata.UserID // as the servers vouch
	FromAlias mcdata.Alias
	ToAlias   mcdata.Alias
	Group     mcdata.GroupID // "" for one-to-one

	Signalling tlv.FDSignalling
	Metadata   file.Metadata // the sender's word
	URL        mcdata.URL    // likewise; "" over the media plane
	// Dialog is zero over HTTP. Otherwise it is for session.SendRelease.
	Dialog mcdata.DialogID
	// Protected says that the file is taken only under end-to-end security.
	Protected bool

	keys mcdata.SecurityContext
}

// Service implements mcdata.Indication.
func (Offer) Service() mcdata.ICSI { return mcdata.ServiceFD }

func (r *request) offer() Offer {
	return Offer{
		From: r.Caller, FromAlias: mcdata.Alias(r.Info.Alias), ToAlias: mcdata.Alias(r.Info.CalledAlias), Group: r.GroupID,
		Signalling: r.signalling, Metadata: r.file, URL: r.url,
	}.protectedBy(r.Secured.Keys)
}

// Transmission returns what names the file in a termination.
func (o Offer) Transmission() Transmission {
	s := o.Signalling
	return Transmission{Sender: o.From, Group: o.Group, Conversation: s.Conversation, ID: s.ID, Application: s.Application, URL: o.URL}
}

// Accept is the mcdata.Action that takes the file.
func (o Offer) Accept(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return o.answer(ctx, env, tlv.DownloadAccepted, mcdata.Command{Accept: true})
}

// Decline is the mcdata.Action that turns the file down.
func (o Offer) Decline(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return o.answer(ctx, env, tlv.DownloadRejected, mcdata.Command{Refuse: unavailable(warning.InvitationDeclined)})
}

// Defer is the mcdata.Action that puts the file off. One over HTTP can be accepted
// later, and is in the Deferred list. Run it also when a download has failed.
func (o Offer) Defer(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return o.answer(ctx, env, tlv.DownloadDeferred, mcdata.Command{Refuse: unavailable(warning.InvitationDeferred)})
}

func unavailable(code warning.Code) *mcdata.Rejection {
	return &mcdata.Rejection{Status: sip.StatusTemporarilyUnavailable, Warning: code}
}

// Complete is the mcdata.Action for when the file is saved. It reports that if the sender has asked.
func (o Offer) Complete(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "12.2.1.1", Name: "the file is downloaded"}, func(c *proc.Call, _ context.Context) error {
		if !o.Signalling.WantsCompletion {
			return nil
		}
		return o.Transmission().notify(c, tlv.DownloadCompleted)
	})
}

func (o Offer) answer(ctx context.Context, env *mcdata.Env, d tlv.FDDisposition, command mcdata.Command) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "12.2.1.1", Name: "the user has decided"}, func(c *proc.Call, ctx context.Context) error {
		if command.Dialog = o.Dialog; o.Dialog != (mcdata.DialogID{}) {
			c.Out.Directives = []mcdata.Directive{&command}
			return nil
		}
		return cmp.Or(o.Transmission().stopTDU2(ctx, c), o.Transmission().notify(c, d))
	})
}

func (t Transmission) offerKey(env *mcdata.Env) store.Key {
	return t.reference().keyFor(kindOffer, uri.Key(env.Client.User))
}

// noteOffer stores the offer, with TDU2 running if the user has to decide.
func (t Transmission) noteOffer(c *proc.Call, version store.Version, undecided bool) {
	r := store.Record{Version: version, Value: proc.Encoded(t), Expires: c.RetainedUntil(), Evictable: !undecided}
	if undecided {
		r.Due = c.Now.Add(tdu2(c.Env))
	}
	c.Store(t.offerKey(c.Env), r)
}

func tdu2(env *mcdata.Env) time.Duration { return cmp.Or(env.Timers.TDU2, mcdata.DefaultTDU2) }

func (t Transmission) stopTDU2(ctx context.Context, c *proc.Call) error {
	stored, err := c.Stored(ctx, t.offerKey(c.Env))
	if !stored.Due.IsZero() {
		t.noteOffer(c, stored.Version, false)
	}
	return err
}

// notify is clause 12.2.1.1.
func (t Transmission) notify(c *proc.Call, d tlv.FDDisposition) error {
	data, err := tlv.FDNotification{
		Disposition: d, Time: c.Now, Conversation: t.Conversation, ID: t.ID, Application: t.Application, Sender: tlv.UserID(uri.Key(c.Env.Client.User)),
	}.Marshal()
	return cmp.Or(err, c.ReportTo(service, t.Sender, t.Group, data))
}

var expireTDU2 = proc.Timer("10.2.4.2.3", "", "TDU2 expires: the file counts as deferred",
	func(_ context.Context, c *proc.Call, _ store.Key, stored store.Record) error {
		var t Transmission
		if _, err := proc.Decode(stored, &t); err != nil {
			return err
		}
		t.noteOffer(c, stored.Version, false)
		return t.notify(c, tlv.DownloadDeferred)
	})
