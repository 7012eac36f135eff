package fd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// kindQueued is a MESSAGE that waits, with the time at which to ask again.
const kindQueued store.Kind = "fd-queued"

// longestInviteWait ends before the callers' own timers do (RFC 3261 section 16.6).
const longestInviteWait = 100 * time.Second

// queueEntry is zero for a request that has just arrived.
type queueEntry struct {
	Since   time.Time
	Request []byte

	key     store.Key
	version store.Version
}

func (r *request) isFresh() bool { return r.waiting.Since.IsZero() }

// postponed asks the queue. A termination never waits, nor what will only be redirected.
func (r *request) postponed(ctx context.Context) time.Duration {
	if r.Env.Queue == nil || proc.SignallingType(r.Req) == tlv.TypeFDTermination || r.CallsAlias() {
		return 0
	}
	since := r.waiting.Since
	if r.isFresh() {
		since = r.Now
	}
	wait := r.Env.Queue.Postpone(ctx, r.Req.SIP, r.Now.Sub(since))
	if wait > 0 {
		r.waiting.Since = since
	}
	return wait
}

// queueMessage is clause 10.2.4.4.2 step 2.
func (r *request) queueMessage(ctx context.Context) error {
	wait, entry := r.postponed(ctx), &r.waiting
	if wait <= 0 {
		r.Discard(entry.key, entry.version)
		return nil
	}
	if entry.version == 0 {
		if err := r.enterQueue(ctx); err != nil {
			return err
		}
	}
	r.Store(entry.key, store.Record{Version: entry.version, Value: proc.Encoded(entry), Due: r.Now.Add(wait), Expires: r.RetainedUntil().Add(wait)})
	if err := r.Accept(ctx); err != nil {
		return err
	}
	r.Out.Response.AppendHeader(sip.NewHeader("Warning", warning.Warning{Agent: r.Req.SIP.Recipient.Host, Code: warning.Queued}.String()))
	return proc.ErrFinished
}

// enterQueue files the request under its sender and IDs, where a repeat or a termination finds it.
func (r *request) enterQueue(ctx context.Context) (err error) {
	entry := &r.waiting
	entry.key.Kind, entry.Request = kindQueued, []byte(r.Req.SIP.String())
	if r.decodeFromParticipating(ctx) != nil || !r.isFile() {
		entry.key.ID, err = sipmsg.Tag(r.Env.Rand) // it will be refused in its turn
		return err
	}
	entry.key = r.reference().key(kindQueued)
	earlier, err := r.Stored(ctx, entry.key)
	entry.version = earlier.Version
	return err
}

// withdrawQueued lets a sender terminate what is not yet a transmission.
func (r *request) withdrawQueued(ctx context.Context) error {
	m := r.termination
	if r.Env.Queue == nil || m.Kind != tlv.TerminationRequest {
		return nil
	}
	t := transmission{reference: reference{r.Caller, m.Conversation, m.ID}, Self: r.self(), Group: r.GroupID, Application: m.Application, URL: r.url}
	stored, err := r.Stored(ctx, t.key(kindQueued))
	if err != nil || stored.Version == 0 {
		return err
	}
	r.Discard(t.key(kindQueued), stored.Version)
	if running, err := r.findTransmission(ctx); running || err != nil {
		return err // it was a repeat
	}
	return cmp.Or(r.Accept(ctx), r.confirmTermination(ctx, t), proc.ErrFinished)
}

// processQueued runs the procedure again. Its sender has had 202, and so hears of a refusal as TRANSMISSION STOPPED.
func processQueued(ctx context.Context, key store.Key, env *mcdata.Env) (mcdata.Outcome, error) {
	r := &request{Call: proc.Call{Env: env}}
	stored, err := proc.Load(ctx, &r.Call, key, &r.waiting)
	if err != nil || stored.Due.IsZero() {
		return mcdata.Outcome{}, err
	}
	r.waiting.key, r.waiting.version = key, stored.Version
	read, err := reread(r.waiting.Request, env)
	if err != nil {
		return mcdata.Outcome{}, fmt.Errorf("a queued request: %w", err)
	}
	out, err := controllingMessage.HandleFrom(ctx, r, read, env)
	if err != nil || out.Response.IsSuccess() {
		out.Response = nil
		return out, err
	}
	notice, err := proc.Single(ctx, env, out.Step, func(c *proc.Call, ctx context.Context) error {
		if c.Discard(key, stored.Version); !r.isFile() || r.Caller == "" {
			return nil
		}
		t := transmission{reference: r.reference(), Self: r.self(), Group: r.GroupID, Application: r.signalling.Application, URL: r.url}
		return t.say(ctx, c, tlv.FDTermination{Kind: tlv.TransmissionStopped}, "", t.Sender)
	})
	notice.Rejection = out.Rejection
	return notice, err
}

func reread(data []byte, env *mcdata.Env) (*mcdata.Request, error) {
	parser := sip.NewParser()
	parser.MaxMessageLength = len(data)
	msg, err := parser.ParseSIP(data)
	req, ok := msg.(*sip.Request)
	if err != nil || !ok {
		return nil, errors.Join(errors.New("it cannot be parsed"), err)
	}
	return mcdata.ReadRequest(req, mcdata.RoleTerminating, env.Limits) // with room for sipgo's own spelling
}

// queueInvite is clause 10.2.5.4.4 step 2.
func (r *request) queueInvite(ctx context.Context) error {
	wait := r.postponed(ctx)
	if wait <= 0 {
		return nil
	}
	if r.Now.Add(wait).Sub(r.waiting.Since) > longestInviteWait {
		return &mcdata.Rejection{Status: sip.StatusInternalServerError, RetryAfter: wait}
	}
	req, entry := r.Req, r.waiting
	again := func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return controllingInvite.HandleFrom(ctx, &request{waiting: entry}, req, env)
	}
	if err := r.Started(session.Queued{Step: r.Out.Step, Invite: req.SIP, Until: r.Now.Add(wait), Again: again}.Start(r.Env)); err != nil {
		return err
	}
	return proc.ErrFinished
}
