package sds

import (
	"cmp"
	"context"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// invite is a procedure's state while it handles an INVITE.
type invite struct {
	message
	hasGroup bool // Group is read
}

func newInvite() *invite { return new(invite) }

func isSession(t info.RequestType) bool {
	return t == info.OneToOneSDSSession || t == info.GroupSDSSession
}

// decodeType reads the request type, which alone tells one-to-one from group.
func (i *invite) decodeType() (group bool, err error) {
	switch i.Info.RequestType {
	case info.GroupSDS, info.GroupSDSSession:
		return true, nil
	case info.AdHocSDSSession:
		if i.AdHoc {
			return true, nil
		}
	case info.OneToOneSDS, info.OneToOneSDSSession:
		return false, nil
	}
	return false, mcdata.Unreadable(fmt.Errorf("<request-type> is %.40q, which is no kind of SDS", i.Info.RequestType))
}

func (i *invite) decodeFromClient(context.Context) error {
	group, err := i.decodeType()
	switch {
	case err != nil:
		return err
	case group:
		return i.ReadGroup()
	}
	return i.ReadList()
}

func (i *invite) decodeFromParticipating(ctx context.Context) error {
	return cmp.Or(i.decodeFromClient(ctx), i.ReadCaller())
}

// decodeFromControlling also serves a client, which need not be named.
func (i *invite) decodeFromControlling(context.Context) error {
	group, err := i.decodeType()
	if err == nil && group {
		i.GroupID, err = proc.Identity[mcdata.GroupID]("<mcdata-calling-group-id>", i.Info.CallingGroup)
	}
	return cmp.Or(err, i.ReadCaller())
}

// maxMediaSDS gives the functions after the controlling one room for what that adds.
func maxMediaSDS(env *mcdata.Env, role mcdata.Role) int64 {
	limit := int64(cmp.Or(env.Limits.MediaSDS, mcdata.DefaultMaxMediaSDS))
	if role != mcdata.RoleControlling {
		limit += 2 << 10
	}
	return limit
}

// mediaFor is clauses 9.2.3.2.1 and 9.2.4.2.1, and their twins at the servers.
func mediaFor(env *mcdata.Env, role mcdata.Role, twoWay bool) session.Service {
	s := session.Service{
		ICSI: mcdata.ServiceSDS, Features: service.Features(), Direction: msrp.SendOnly, MaxSize: maxMediaSDS(env, role),
		AcceptTypes: []string{string(mime.TypeSignalling), string(mime.TypePayload)},
	}
	if twoWay {
		s.Direction = msrp.SendReceive
	}
	return s
}

// isTwoWay goes by the offer for an ad hoc group, which has one request type for both kinds.
func (m *message) isTwoWay() bool {
	return isSession(m.Info.RequestType) || m.twoWay || m.AdHoc && m.Offer != nil && m.Offer.Media().Direction == msrp.SendReceive
}

func (m *message) media(role mcdata.Role) session.Service { return mediaFor(m.Env, role, m.isTwoWay()) }

// offerSuits returns the step that reads the offer.
func offerSuits(number mcdata.StepNumber, role mcdata.Role) proc.Step[*invite] {
	return proc.Do(number, "the offer has acceptable MSRP media", func(i *invite, _ context.Context) error {
		return i.ReadOffer(i.media(role), role)
	})
}

// inviteClauses are one role's two procedures for an INVITE.
type inviteClauses struct{ standalone, session proc.Procedure[*invite] }

func (c *inviteClauses) route() mcdata.RequestRoute {
	// Package adhoc has the servers' procedures for its groups.
	matches := func(req *mcdata.Request) bool {
		return isInvite(req) || c.standalone.Role == mcdata.RoleClient && proc.RequestType(req) == info.AdHocSDSSession
	}
	return mcdata.RequestRoute{Role: c.standalone.Role, Method: sip.INVITE, Match: matches, Handle: c.handle}
}

func (c *inviteClauses) handle(ctx context.Context, req *mcdata.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	if isSession(proc.RequestType(req)) || proc.RequestType(req) == info.AdHocSDSSession && !isOneWay(req) {
		return c.session.Handle(ctx, req, env)
	}
	return c.standalone.Handle(ctx, req, env)
}

func isOneWay(req *mcdata.Request) bool {
	part := req.Body.First(mime.TypeSDP)
	if part == nil {
		return false
	}
	offer, err := msrp.ParseDescription(part.Data)
	return err == nil && offer.Media().Direction != msrp.SendReceive
}

func (c *inviteClauses) read(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	read, err := mcdata.ReadRequest(req, c.standalone.Role, env.Limits)
	if err != nil {
		return c.standalone.RefuseUnread(req, env, err)
	}
	return c.handle(ctx, read, env)
}

func inviteClause(clause mcdata.Clause, role mcdata.Role, steps ...proc.Step[*invite]) proc.Procedure[*invite] {
	return proc.Procedure[*invite]{Clause: clause, Role: role, New: newInvite, Steps: steps}
}
