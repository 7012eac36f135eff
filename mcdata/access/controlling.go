package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ControllingAffiliation takes the participating function's PUBLISH of one user's
// clients in one group (clause 8.3.3.3). The Outcome is a refusal; or 200, and the
// group's outstanding alerts if a client is new to it.
func ControllingAffiliation(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return controllingAffiliation.Read(ctx, req, env)
}

var controllingAffiliation = proc.Procedure[*request]{
	Clause: "8.3.3.3", Role: mcdata.RoleControlling, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Check("1", "mcdata-info is present", (*request).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Do("2", "read the group and the user", func(r *request, _ context.Context) error { return cmp.Or(r.ReadGroup(), r.ReadCaller()) }),
		proc.Do("3", "Expires is 0 or 4294967295", (*request).isForEverOrEnds),
		// A user who has been taken out of the group can still withdraw.
		proc.When((*request).lasts,
			proc.Check("3", "the clients are listed", func(r *request) bool { return r.Has(mime.TypePIDF) }, proc.Else(403, warning.BodiesMissing)),
			proc.Do("4", "retrieve the group document", (*request).RetrieveGroup),
			proc.Check("5", "the user is a member", (*request).IsMember, proc.Else(403, warning.NotMember)),
		),
		proc.Do("6", "store the user's clients", (*request).storeClients),
		proc.Do("7", "choose an entity-tag", (*request).newTag),
		proc.Do("7", "accept", (*request).accept),
	},
}

func (r *request) listedClients() (clients []mcdata.ClientID, _ error) {
	if r.ends() {
		return nil, nil
	} else if err := r.readPresence(); err != nil {
		return nil, err
	}
	d := r.presence
	if !uri.Same(mcdata.GroupID(d.Entity), r.GroupID) || len(d.Tuples) != 1 || !uri.Same(mcdata.UserID(d.Tuples[0].ID), r.Caller) {
		return nil, mcdata.Unreadable(errors.New("the presence document is not about that group and that one user"))
	}
	for _, a := range d.Tuples[0].Affiliations {
		client, err := clientIn("the client of <affiliation>", a.Client)
		if err != nil {
			return nil, err
		} else if !slices.Contains(clients, client) {
			clients = append(clients, client)
		}
	}
	return clients, nil
}

func (r *request) storeClients(ctx context.Context) error {
	clients, err := r.listedClients()
	if err != nil {
		return err
	}
	if joins, err := r.SetAffiliated(ctx, clients); err != nil || !joins {
		return err
	}
	env := *r.Env
	env.PSI.Controlling = r.Self(env.PSI.Controlling)
	alerts, err := alert.SendOutstanding(r.GroupID, r.Caller)(ctx, &env)
	if err == nil && alerts.Rejection != nil { // the group has changed meanwhile
		err = fmt.Errorf("sending the outstanding alerts: %w", alerts.Rejection)
	}
	r.Out.Effects, r.Out.Requests, r.Out.Next = append(r.Out.Effects, alerts.Effects...), alerts.Requests, alerts.Next
	return err
}
