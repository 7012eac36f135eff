package fd

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Discover returns the mcdata.Action that asks for the content server of a
// group, or of one-to-one files if group is "" (clause 10.2.1.3.2). The answer
// is a Discovered, which may come before the action ends.
func Discover(group mcdata.GroupID) mcdata.Action {
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return proc.Single(ctx, env, mcdata.Step{Clause: "10.2.1.3.2", Name: "ask for the content server"}, func(c *proc.Call, _ context.Context) error {
			c.Info, c.Out.Next = info.Params{RequestType: info.DiscoveryRequest, CallingGroup: info.URI(group)}, proc.Sent{}
			return c.SendAsClient(service, nil)
		})
	}
}

// Discovered is the mcdata.Indication of the content server's address.
type Discovered struct {
	URL   mcdata.URL
	Group mcdata.GroupID
}

// Service implements mcdata.Indication.
func (Discovered) Service() mcdata.ICSI { return mcdata.ServiceFD }

func discoveredIn(_ context.Context, r *request, _ []byte) ([]mcdata.Indication, error) {
	if r.Info.ControllerPSI == "" {
		return nil, mcdata.Unreadable(errors.New("the response has no <mcdata-controller-psi>"))
	}
	return []mcdata.Indication{Discovered{mcdata.URL(r.Info.ControllerPSI), r.GroupID}}, nil
}

var originatingDiscovery = proc.Procedure[*request]{
	Clause: "10.2.1.3.3", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Ask("3", "the user has a binding", (*request).CallerIsBound, proc.Else(404, warning.UserUnknown)),
		proc.Do("4", "read the group", func(r *request, _ context.Context) error { return r.ReadCallingGroup() }),
		proc.Ask("5", "a controlling function is known", (*request).FindOwnControlling, proc.Else(404, warning.NoControllingFunction)),
		proc.When((*request).ForUser, proc.Ask("7", "the user may transmit", (*request).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised))),
		proc.Do("8", "name the caller", (*request).AssertNotifier),
		proc.Do("9", "send to the controlling function", (*request).forward),
	},
}

// ControllingDiscovery takes the request for the content server's address at
// the controlling function (clause 10.2.1.3.4). The Outcome is a refusal, or 200
// and one request that carries Env.ContentServer.
func ControllingDiscovery(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingDiscovery.Read(ctx, req, env)
}

var controllingDiscovery = proc.Procedure[*request]{
	Clause: "10.2.1.3.4", Role: mcdata.RoleControlling, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("1", "there are resources", (*request).HasResources),
		proc.Check("2", "mcdata-info is present", (*request).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Do("3", "decode it", func(r *request, _ context.Context) error { return cmp.Or(r.ReadCallingGroup(), r.ReadCaller()) }),
		proc.When((*request).ForGroup,
			groupTakesUser("4"),
			proc.Ask("4f ii", "the user is affiliated", (*request).userIsAffiliated, proc.Else(403, warning.NotAffiliated)),
		),
		proc.Do("5", "accept", func(r *request, _ context.Context) error { return r.Respond(sip.StatusOK) }),
		proc.Check("7b", "there is a content server", func(r *request) bool { return r.Env.ContentServer != "" }, proc.Refusal{Status: 404, Cause: "there is no content server"}),
		proc.Do("8", "send its address", (*request).sendContentServer),
	},
}

func (r *request) sendContentServer(ctx context.Context) error {
	r.Info = info.Params{RequestType: info.DiscoveryResponse, CallingUser: info.URI(r.Caller), ControllerPSI: info.URI(r.Env.ContentServer)}
	r.Targets = []mcdata.UserID{r.Caller}
	err := r.SendOnce(ctx, r.self(), service, nil) // the client can ask again
	r.assertAsCaller(r.Out.Requests)
	return err
}

// userIsAffiliated takes any client's affiliation if the request names none.
func (r *request) userIsAffiliated(ctx context.Context) (bool, error) {
	if r.Info.ClientID != "" {
		return r.IsAffiliated(ctx)
	}
	members, err := r.AffiliatedMembers(ctx)
	return slices.Contains(members, r.Caller), err
}
