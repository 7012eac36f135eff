package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingNotification takes a recipient's disposition notification at its
// participating function (clause 12.2.2.1). UNDELIVERED is answered here and
// starts TDP1. Any other goes to the controlling function, whose answer Next relays.
func OriginatingNotification(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingNotification.Read(ctx, req, env)
}

var originatingNotification = proc.Procedure[*notification]{
	Clause: "12.2.2.1", Role: mcdata.RoleOriginating, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Do("1", "there are resources", (*notification).HasResources),
		proc.Ask("3", "the notifier has a binding", (*notification).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Do("4", "decode the bodies", (*notification).decodeFromClient),
		proc.Ask("4", "a controlling function is known", (*notification).FindSendersControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When((*notification).isUndelivered,
			proc.Do("5", "keep the message and start TDP1", (*notification).startTDP1),
		),
		proc.Do("6", "stop TDP1 and discard the message", (*notification).discardCopy),
		proc.Do("10", "name the notifier", (*notification).AssertNotifier),
		proc.Do("12", "send to the controlling function", (*notification).forward),
	},
}

func (n *notification) decodeFromClient(context.Context) error {
	if err := n.decode(); err != nil {
		return err
	}
	return n.ReadList()
}

func (n *notification) isUndelivered() bool {
	return n.report.Disposition == tlv.Undelivered && n.ListNamesOne()
}

func (n *notification) forward(context.Context) error { return n.ForwardToControlling(service) }

// TerminatingNotification takes one or more notifications at the participating
// function of the message's sender (clause 12.2.2.2), and sends them to that
// user's clients.
func TerminatingNotification(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingNotification.Read(ctx, req, env)
}

var terminatingNotification = proc.Procedure[*notification]{
	Clause: "12.2.2.2", Role: mcdata.RoleTerminating, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Do("1", "there are resources", (*notification).HasResources),
		proc.Do("2", "read whom it is for", (*notification).readTarget),
		proc.Ask("3", "that user has a binding", (*notification).TargetIsBound, proc.NoBinding),
		proc.Do("4", "send to that user's clients", (*notification).deliver),
	},
}

func (n *notification) readTarget(context.Context) error { return n.ReadTarget() }

func (n *notification) deliver(context.Context) error {
	_, err := n.SendToClients(service)
	return err
}
