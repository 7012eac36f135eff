package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// TerminatingMessage takes a standalone SDS at the recipient's participating
// function (clause 9.2.2.3.2). The Outcome is a refusal, or one request for each
// of the recipient's clients, whose best answer Next relays.
func TerminatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return terminatingMessage.Read(ctx, req, env)
}

var terminatingMessage = proc.Procedure[*message]{
	Clause: "9.2.2.3.2", Role: mcdata.RoleTerminating, New: newMessage, Free: (*message).free,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).HasResources),
		proc.Check("2", "the three bodies are present", (*message).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Do("2", "decode the bodies", (*message).decodeFromControlling),
		proc.Ask("3", "the recipient has a binding", (*message).TargetIsBound, proc.NoBinding),
		proc.When((*message).isOneToOne,
			proc.Ask("3a", "the recipient takes messages from the sender", (*message).TargetTakesCaller, proc.Else(403, warning.OriginatorNotAuthorised)),
		),
		proc.Do("4", "send to the recipient's clients", (*message).deliver),
	},
}

func (m *message) decodeFromControlling(context.Context) error {
	if err := m.decode(); err != nil {
		return err
	}
	if err := m.ReadTarget(); err != nil {
		return err
	}
	return m.ReadCaller()
}

func (m *message) deliver(ctx context.Context) error {
	body, err := m.SendToClients(service)
	if err != nil || !m.wantsDisposition() {
		return err
	}
	return m.keepCopy(ctx, body)
}
