package fd

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Released is the mcdata.Indication, at the controlling function, that a file's
// last transmission has ended. The content server should now remove it.
type Released struct{ URL mcdata.URL }

// Service implements mcdata.Indication.
func (Released) Service() mcdata.ICSI { return mcdata.ServiceFD }

var expireTransmission = proc.Timer("12.4", "", "TDC2 or TDC3 expires",
	func(ctx context.Context, c *proc.Call, _ store.Key, stored store.Record) error {
		switch t, err := parseTransmission(stored); {
		case err != nil || stored.Due.After(c.Now):
			return err
		case t.Until.After(c.Now) && t.Intent.Extending:
			return t.decide(ctx, c, false)
		case t.Until.After(c.Now):
			return t.stop(ctx, c, t.Intent.By)
		default:
			return t.end(ctx, c, tlv.FileExpired)
		}
	})

// end stops TDC2, and tells those who have not downloaded the file (clause 12.4), unless cause is zero.
func (t transmission) end(ctx context.Context, c *proc.Call, cause tlv.Unavailability) error {
	if _, err := t.leaveFile(ctx, c, false); err != nil {
		return err
	}
	return t.close(ctx, c, cause)
}

func (t transmission) close(ctx context.Context, c *proc.Call, cause tlv.Unavailability) error {
	t.Until, t.Intent = time.Time{}, nil
	if t.save(c); cause == 0 {
		return nil
	}
	var missed []mcdata.UserID
	for _, user := range t.recipients {
		if last, _, err := t.dispositionOf(ctx, c, user); err != nil {
			return err
		} else if last != tlv.DownloadCompleted {
			missed = append(missed, user)
		}
	}
	data, err := tlv.FDNetworkNotification{Cause: cause, Time: c.Now, Conversation: t.Conversation, ID: t.ID, Application: t.Application}.Marshal()
	return cmp.Or(err, t.tell(ctx, c, info.Params{RequestType: info.Notify, CallingUser: info.URI(t.Sender)}, data, missed...))
}

// leaveFile takes t, or all, off the file's running transmissions, and returns those that
// were running. The record stays, so that nobody can send the file again while it is being removed.
func (t transmission) leaveFile(ctx context.Context, c *proc.Call, all bool) (before []reference, _ error) {
	stored, err := proc.Load(ctx, c, fileKey(t.URL), &before)
	if err != nil {
		return nil, err
	}
	running := slices.DeleteFunc(slices.Clone(before), func(ref reference) bool { return all || ref == t.reference })
	if len(running) == 0 {
		stored.Expires = c.Now.Add(defaultAvailability)
		c.Out.Indications = append(c.Out.Indications, Released{t.URL})
	}
	stored.Value = proc.Encoded(running)
	c.Store(fileKey(t.URL), stored)
	return before, nil
}

// stop deletes the file over its originator's head (clauses 13.2.3.3 and 13.2.5.3),
// and so also ends the transmissions by which recipients have sent it on.
func (t transmission) stop(ctx context.Context, c *proc.Call, by mcdata.UserID) error {
	running, err := t.leaveFile(ctx, c, true)
	for i := 0; i < len(running) && err == nil; i++ {
		if t, err = loadTransmission(ctx, c, running[i]); err == nil && t.isRunning() {
			err = cmp.Or(t.close(ctx, c, tlv.FileDeleted), t.say(ctx, c, tlv.FDTermination{Kind: tlv.TransmissionStopped}, by, t.Sender))
		}
	}
	return err
}

// say sends an FD HTTP TERMINATION about t (clause 6.3.6.1), in the name of a user or of the server.
func (t transmission) say(ctx context.Context, c *proc.Call, m tlv.FDTermination, from, to mcdata.UserID) error {
	m.Conversation, m.ID, m.Application = t.Conversation, t.ID, t.Application
	m.Payloads = payloadsOf(t.URL)
	data, err := m.Marshal()
	return cmp.Or(err, t.tell(ctx, c, info.Params{CallingUser: info.URI(from)}, data, to))
}

// tell sends signalling to those of the users who can be reached. Whether they can must not decide anything.
func (t transmission) tell(ctx context.Context, c *proc.Call, params info.Params, signalling []byte, users ...mcdata.UserID) error {
	c.Info, c.GroupID, c.Targets = params, t.Group, users
	return c.SendToReachable(ctx, t.Self, service, []mime.Part{{Type: mime.TypeSignalling, Data: signalling}})
}
