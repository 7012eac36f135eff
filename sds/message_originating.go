package sds

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingMessage takes a client's standalone SDS at its participating
// function (clause 9.2.2.3.1). The Outcome is a refusal, or one request for the
// controlling function, whose answer Next relays.
func OriginatingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingMessage.Read(ctx, req, env)
}

var originatingMessage = proc.Procedure[*message]{
	Clause: "9.2.2.3.1", Role: mcdata.RoleOriginating, New: newMessage, Free: (*message).free,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).HasResources),
		proc.Ask("3", "the sender has a binding", (*message).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Check("4", "mcdata-info is present", (*message).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Do("4", "decode the bodies", (*message).decodeFromClient),
		proc.Ask("5", "a controlling function is known", (*message).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When((*message).isOneToOne,
			proc.Ask("7a", "the user may transmit", (*message).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
			proc.Check("7b", "the size is within the user's limit", (*message).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
			proc.Check("7c", "the user may address the target", (*message).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
		),
		proc.Check("8", "the size suits the signalling plane", (*message).fitsSignallingPlane, proc.Else(403, warning.TooLargeForSignalling)),
		proc.Do("12", "name the caller", (*message).AssertCaller),
		proc.Do("12A", "keep the functional alias only if it is active", (*message).KeepAliasIfActive),
		proc.Do("15", "send to the controlling function", (*message).forward),
	},
}

func (m *message) decodeFromClient(context.Context) error {
	if err := m.decode(); err != nil {
		return err
	}
	return m.readAddressee()
}

// readAddressee reads the group, or the list of a one-to-one request.
func (m *message) readAddressee() error {
	if m.isOneToOne() {
		return m.ReadList()
	}
	return m.ReadGroup()
}

func (m *message) forward(context.Context) error { return m.ForwardToControlling(service) }
