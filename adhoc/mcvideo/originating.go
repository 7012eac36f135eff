package mcvideo

import (
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/warning"
)

type call = group.Call

// OriginatingInvite takes a client's INVITE at its participating function (clause
// 22.3.2.1.1). The Outcome is a refusal, or one INVITE for the controlling function and a session.Relay.
func OriginatingInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingInvite.Read(ctx, req, env)
}

var originatingInvite = kind.Procedure("22.3.2.1.1", mcdata.RoleOriginating,
	proc.Do("1", "there are resources", (*call).HasResources),
	proc.Ask("3", "the caller has a binding", (*call).CallerIsBound, proc.Else(404, warning.UserUnknown)),
	proc.Ask("4", "local policy allows it", (*call).LocalPolicyAllows, proc.Else(403, warning.VideoAdHocDeniedByPolicy)),
	group.Offer("5", mcdata.RoleOriginating),
	proc.Ask("6", "the user may have one more call", hasRoomForCall, proc.Else(486, warning.VideoTooManyCalls)),
	proc.Ask("8", "a controlling function is known", (*call).FindFunction, proc.Else(404, warning.NoControllingFunction)),
	proc.Ask("9", "the profile allows it", (*call).MayInitiate, proc.Else(403, warning.VideoAdHocNotAuthorised)),
	proc.Do("10", "the dialog and its session timer are acceptable", (*call).CanMakeSession),
	proc.Do("10", "read the list", (*call).ReadParticipants),
	proc.Do("13", "name the caller", (*call).AssertCaller),
	proc.Do("15", "keep the functional alias only if it is active", (*call).KeepAliasIfActive),
	proc.Do("17", "send the location with an implicit transmit request", settleLocation),
	proc.Do("18", "invite the controlling function", (*call).InviteControlling),
)

// OriginatingRefer takes a REFER in a pre-established session (clause
// 22.3.2.2.1). The Outcome is as OriginatingInvite's: the REFER's answer waits for the INVITE's.
func OriginatingRefer(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return originatingRefer.Read(ctx, req, env)
}

var originatingRefer = kind.Procedure("22.3.2.2.1", mcdata.RoleOriginating,
	proc.Do("1", "there are resources", (*call).HasResources),
	proc.Ask("3", "the caller has a binding", (*call).CallerIsBound, proc.Else(404, warning.UserUnknown)),
	proc.Do("3A", "the pre-established session is the caller's", (*call).OwnsSession),
	proc.Ask("4", "local policy allows it", (*call).LocalPolicyAllows, proc.Else(403, warning.VideoAdHocDeniedByPolicy)),
	proc.Ask("5", "the user may have one more call", hasRoomForCall, proc.Else(486, warning.VideoTooManyCalls)),
	proc.Ask("7", "a controlling function is known", (*call).FindFunction, proc.Else(404, warning.NoControllingFunction)),
	proc.Ask("8", "the profile allows it", (*call).MayInitiate, proc.Else(403, warning.VideoAdHocNotAuthorised)),
	proc.Do("12", "read the list, or the alert's group", (*call).ReadParticipants),
	group.Offer("12", mcdata.RoleOriginating),
	proc.Do("12", "name the caller", (*call).AssertCaller),
	proc.Do("12", "keep the functional alias only if it is active", (*call).KeepAliasIfActive),
	proc.Do("16", "send the location with an implicit transmit request", settleLocation),
	proc.Do("17", "invite the controlling function", (*call).InviteControlling),
)

// hasRoomForCall counts the calls that this process relays for the user, in either direction.
func hasRoomForCall(c *call, ctx context.Context) (bool, error) { //nolint:revive // the order of a step's arguments
	calls := int64(1)
	if c.Env.Live != nil {
		for _, s := range c.Env.Live.ByUser(c.Caller) {
			if s.Kind == mcdata.LiveCall && s.Service == mcdata.ServiceVideo {
				calls++
			}
		}
	}
	err := c.ReadProfile(ctx)
	return c.Profile.Video.MaxCalls.Allows(calls), err
}

func hasReport(location *mime.Part) bool {
	root, _, err := xmldoc.ParseAny(location.Data)
	return err == nil && slices.ContainsFunc(root.Children, func(e *xmldoc.Element) bool { return e.Name.Local == "Report" })
}

func settleLocation(c *call, _ context.Context) error { //nolint:revive // likewise
	var parts []mime.Part
	if asksToTransmit(c.Offer.Marshal()) {
		if part := c.Req.Body.First(mime.TypeVideoLocation); part != nil && hasReport(part) {
			parts = []mime.Part{*part}
		} else if locate := c.Env.Video.Locate; locate != nil {
			if at := locate(c.Caller); at != nil {
				parts = []mime.Part{c.Env.Client.Report(location.Report{At: at}, mime.TypeVideoLocation)}
			}
		}
	}
	c.ReplaceParts(mime.TypeVideoLocation, parts...)
	return nil
}
