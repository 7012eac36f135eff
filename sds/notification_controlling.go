package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingNotification takes a disposition notification at the controlling
// function (clause 12.2.3). It counts only from a recipient of that message,
// towards its sender. The Outcome is a refusal, or 202 with a request for the
// sender; under Env.AggregateDispositions that request may come later.
func ControllingNotification(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingNotification.Read(ctx, req, env)
}

var controllingNotification = proc.Procedure[*notification]{
	Clause: "12.2.3", Role: mcdata.RoleControlling, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Do("1", "there are resources", (*notification).HasResources),
		proc.Check("2", "Accept-Contact names the service", (*notification).acceptsSDS, proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the SDS service identifier"}),
		proc.Do("3", "decode the bodies", (*notification).decodeFromParticipating),
		proc.Check("3", "the list names one user", (*notification).ListNamesOne, proc.Else(403, warning.NoCalledParty)),
		proc.Ask("5", "the notifier received that user's message", (*notification).correlates, proc.Else(403, warning.CannotCorrelate)),
		proc.Do("14", "prepare the notification", (*notification).prepare),
		proc.When((*notification).ForGroup,
			proc.When((*notification).HasDocument,
				proc.Do("15a", "retrieve the group document", (*notification).RetrieveGroup),
				proc.Check("15b", "the notifier is a member", (*notification).IsMember, proc.Else(403, warning.NotMember)),
			),
			proc.When((*notification).aggregates,
				proc.Do("15c", "collect under TDC1", (*notification).collect),
			),
		),
		proc.Do("17", "send to the message's sender", (*notification).sendToSender),
		proc.Do("18", "accept", (*notification).Accept),
	},
}

func (n *notification) acceptsSDS() bool { return service.AcceptsICSI(n.Req.SIP) }

func (n *notification) decodeFromParticipating(ctx context.Context) error {
	if err := n.decodeFromClient(ctx); err != nil {
		return err
	}
	return n.ReadCaller()
}

// prepare chooses the parts to send on. The notification goes unchanged unless
// its Sender IE would mislead: by naming another user, or by being absent from
// an aggregate, where nothing else names the notifier.
func (n *notification) prepare(context.Context) (err error) {
	n.Info.RequestType = ""
	n.parts = n.PartsBut(mime.TypeResourceLists)
	named := mcdata.UserID(n.report.Sender)
	if uri.Same(named, n.Caller) || named == "" && !n.aggregates() {
		return nil
	}
	if named != "" {
		n.Tolerate("the Sender MCData user ID IE does not name the notifier")
	}
	n.report.Sender = tlv.UserID(n.Caller)
	body := mime.Body{Parts: n.parts}
	body.First(mime.TypeSignalling).Data, err = n.report.Marshal()
	return err
}

func (n *notification) sendToSender(ctx context.Context) error {
	n.Targets = []mcdata.UserID{n.Target}
	return n.SendToTargets(ctx, n.Self(n.Env.PSI.Controlling), service, n.parts)
}
