package fd

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// kindDisposition is a recipient's last word on a file. It is a record of its
// own so that a group's reports do not contend for one.
const kindDisposition store.Kind = "fd-disposition"

// notification is a procedure's state while it handles an FD NOTIFICATION.
// Caller is who reports, and Target who sent the file.
type notification struct {
	proc.Call
	report       tlv.FDNotification
	transmission transmission
}

func newNotification() *notification { return new(notification) }

func (n *notification) reference() reference {
	return reference{n.Target, n.report.Conversation, n.report.ID}
}

func (n *notification) decodeFromClient(context.Context) error {
	part, err := n.Req.Body.One(mime.TypeSignalling)
	if err == nil && part == nil {
		err = errors.New("the request has no FD NOTIFICATION")
	} else if err == nil {
		n.report, err = tlv.ParseFDNotification(part.Data)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	return cmp.Or(n.ReadCallingGroup(), n.ReadList())
}

var originatingNotification = proc.Procedure[*notification]{
	Clause: "12.2.2.1", Role: mcdata.RoleOriginating, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Do("1", "there are resources", (*notification).HasResources),
		proc.Ask("3", "the notifier has a binding", (*notification).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Do("4", "decode the bodies", (*notification).decodeFromClient),
		proc.Ask("4", "a controlling function is known", (*notification).FindSendersControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.Do("6", "keep the deferred list", (*notification).updateDeferred),
		proc.Do("10", "name the notifier", (*notification).AssertNotifier),
		proc.Do("12", "send to the controlling function", func(n *notification, _ context.Context) error { return n.ForwardToControlling(service) }),
	},
}

var controllingNotification = proc.Procedure[*notification]{
	Clause: "12.2.3", Role: mcdata.RoleControlling, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Do("1", "there are resources", (*notification).HasResources),
		proc.Check("2", "Accept-Contact names the service", func(n *notification) bool { return service.AcceptsICSI(n.Req.SIP) },
			proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the FD service identifier"}),
		proc.Do("3", "decode the bodies", func(n *notification, ctx context.Context) error {
			return cmp.Or(n.decodeFromClient(ctx), n.ReadCaller())
		}),
		proc.Check("3", "the list names one user", (*notification).ListNamesOne, proc.Else(403, warning.NoCalledParty)),
		proc.Ask("5", "the notifier was sent that user's file", (*notification).correlates, proc.Else(403, warning.CannotCorrelate)),
		proc.Do("6", "note it, and end a transmission that all have rejected", (*notification).note),
		proc.When((*notification).HasDocument,
			proc.Do("15a", "retrieve the group document", (*notification).RetrieveGroup),
			proc.Check("15b", "the notifier is a member", (*notification).IsMember, proc.Else(403, warning.NotMember)),
		),
		proc.Do("17", "send to the file's sender", (*notification).sendToSender),
		proc.Do("18", "accept", (*notification).Accept),
	},
}

func (n *notification) correlates(ctx context.Context) (_ bool, err error) {
	n.transmission, err = loadTransmission(ctx, &n.Call, n.reference())
	n.AdHoc = n.transmission.AdHoc
	return n.transmission.Group == n.GroupID && slices.Contains(n.transmission.recipients, n.Caller), err
}

func (t transmission) dispositionOf(ctx context.Context, c *proc.Call, user mcdata.UserID) (last tlv.FDDisposition, _ store.Version, err error) {
	stored, err := proc.Load(ctx, c, t.keyFor(kindDisposition, user), &last)
	return last, stored.Version, err
}

// note lets COMPLETED stand, as the ACCEPTED before it may arrive later.
func (n *notification) note(ctx context.Context) error {
	t, now := n.transmission, n.report.Disposition
	last, version, err := t.dispositionOf(ctx, &n.Call, n.Caller)
	if err != nil || !t.isRunning() || last == tlv.DownloadCompleted {
		return err
	}
	n.Store(t.keyFor(kindDisposition, n.Caller), store.Record{Version: version, Value: proc.Encoded(now), Expires: t.Until.Add(defaultAvailability), Evictable: true})
	if now != tlv.DownloadRejected {
		return nil
	}
	for _, user := range t.recipients {
		if other, _, err := t.dispositionOf(ctx, &n.Call, user); err != nil || user != n.Caller && other != tlv.DownloadRejected {
			// Two last rejections at once must not each miss the other.
			t.save(&n.Call)
			return err
		}
	}
	return t.end(ctx, &n.Call, 0)
}

func (n *notification) sendToSender(ctx context.Context) (err error) {
	if named := n.report.Sender; named != "" && named != tlv.UserID(n.Caller) {
		n.report.Sender = tlv.UserID(n.Caller)
		if n.Signalling, err = n.report.Marshal(); err != nil {
			return err
		}
	}
	n.Info.RequestType, n.Targets = "", []mcdata.UserID{n.Target}
	return n.SendToTargets(ctx, n.Self(n.Env.PSI.Controlling), service, n.PartsBut(mime.TypeResourceLists))
}
