package adhoc

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc/internal/group"
	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

func hasBodies(c *call) bool { return c.Has(mime.TypeInfo, mime.TypeSignalling, mime.TypePayload) }

var decode = func(c *call, _ context.Context) error { return medium.Message.Decode(&c.Call) }

// No text gives these steps, so they are those of an INVITE, and of clause 9.2.2.3.1.
var originatingMessage = kind.Procedure("9.2.2.3.1", mcdata.RoleOriginating,
	hasResources, isBound, isAuthorised,
	proc.Do("8", "decode the bodies", decode),
	proc.Do("8", "read the list", (*call).ReadParticipants),
	proc.Check("8", "the size suits the signalling plane", func(c *call) bool { return c.Env.Service.MaxSignallingSDS.Allows(c.Size) },
		proc.Else(403, warning.TooLargeForSignalling)),
	proc.Do("12", "name the caller", (*call).AssertCaller),
	proc.Do("12A", "keep the functional alias only if it is active", (*call).KeepAliasIfActive),
	proc.Do("15", "send to the controlling function", func(c *call, _ context.Context) error { return c.ForwardToControlling(medium.SDS.Service) }),
)

// ControllingMessage takes a standalone SDS for an ad hoc group at the
// controlling function (clause 9.2.2.4.2 step 6A). The Outcome is a refusal; or
// 202, which names the group, and one request for each member.
func ControllingMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingMessage.Read(ctx, req, env)
}

var controllingMessage = kind.Procedure("9.2.2.4.2", mcdata.RoleControlling,
	hasResources,
	proc.Check("2", "the three bodies are present", hasBodies, proc.Else(403, warning.BodiesMissing)),
	proc.Do("3", "decode the bodies", decode),
	proc.Do("3", "read the caller and the list", (*call).ReadFromParticipating),
	kind.Form(group.Numbers{Authorised: "6A", Supported: "6A", Size: "6A", Participants: "6A", AlertGroup: "6A", Identity: "6A", Members: "6A"}),
	proc.Check("6A", "the size is within the service's limit", func(c *call) bool { return c.Env.Service.MaxSDS.Allows(c.Size) },
		proc.Else(403, warning.OneToOneSDSTooLarge)),
	proc.Do("6A", "send to each member", func(c *call, ctx context.Context) error {
		if len(c.List) == 1 && len(c.CalledAliases) > 0 {
			c.Info.CalledAlias = info.URI(c.CalledAliases[c.Targets[0]])
		}
		return medium.Message.Distribute(ctx, &c.Call)
	}),
	proc.Do("7", "accept", func(c *call, ctx context.Context) error {
		err, named := c.Accept(ctx), c.Described()
		sipmsg.SetBody(c.Out.Response, string(named.Type), named.Data)
		return err
	}),
)

var terminatingMessage = kind.Procedure("9.2.2.3.2", mcdata.RoleTerminating,
	hasResources,
	proc.Check("2", "the three bodies are present", hasBodies, proc.Else(403, warning.BodiesMissing)),
	proc.Do("2", "decode the bodies", (*call).ReadForTarget),
	proc.Ask("3", "the recipient has a binding", (*call).TargetIsBound, proc.NoBinding),
	kind.MayParticipate("3a"),
	proc.Do("4", "send to the recipient's clients", func(c *call, ctx context.Context) error { return medium.Message.Deliver(ctx, &c.Call) }),
)
