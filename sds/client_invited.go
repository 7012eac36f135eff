package sds

import (
	"context"

	"github.com/go-mcdata/go-mcdata/internal/uri"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// ClientInvite takes an INVITE at the invitee's client, for a standalone SDS
// (clause 9.2.3.2.4) or an SDS session (clause 9.2.4.2.4). The Outcome is a
// refusal, or 200 and a session.Callee, whose messages come as Received.
func ClientInvite(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientInvite.read(ctx, req, env)
}

var clientInvite = inviteClauses{
	standalone: invitedClause("9.2.3.2.4", proc.Check("2", "the user can take a message", (*invite).CanDeliver, proc.Refusal{Status: 480})),
	session:    invitedClause("9.2.4.2.4", proc.Check("2", "the user joins", (*invite).Joins, proc.Else(480, warning.InvitationDeclined))),
}

func invitedClause(clause mcdata.Clause, willing proc.Step[*invite]) proc.Procedure[*invite] {
	return inviteClause(clause, mcdata.RoleClient,
		proc.Do("1", "there are resources", (*invite).ClientHasResources),
		proc.Check("1", "mcdata-info is present", (*invite).HasInfo, proc.Else(403, warning.BodiesMissing)),
		proc.Check("1", "the invitation is for this user", (*invite).IsForThisUser, proc.NotForThisUser),
		proc.Do("1", "decode the bodies", func(i *invite, ctx context.Context) error {
			i.AdHoc = proc.IsAdHoc(i.Info.RequestType)
			return i.decodeFromControlling(ctx)
		}),
		offerSuits("1", mcdata.RoleClient),
		proc.Do("1", "the dialog and its session timer are acceptable", (*invite).CanMakeSession),
		proc.Do("1", "any I_MESSAGE is authentic", (*invite).AcceptKey),
		willing,
		proc.Do("5", "accept", func(i *invite, _ context.Context) error {
			return i.AcceptAsClient(session.Callee{Client: i.clientEnd(i.Caller, true)})
		}),
	)
}

// clientEnd describes either end of a communication with peer, or with the group.
func (m *message) clientEnd(peer mcdata.UserID, invited bool) session.Client {
	plane := &clientPlane{peer: peer, group: m.GroupID, inSession: m.isTwoWay(), key: m.Secured.Key}
	if invited {
		plane.peerAlias, plane.ownAlias = m.Info.Alias, m.Info.CalledAlias
	}
	end := session.Client{Service: m.media(mcdata.RoleClient), Step: m.Out.Step, Plane: plane.take}
	if m.AdHoc {
		end.Joined = func(identity mcdata.PSI, said info.Params) {
			plane.identity, plane.group = identity, uri.Key(mcdata.GroupID(said.CallingGroup))
			plane.preconfigured = uri.Key(mcdata.GroupID(said.Preconfigured))
		}
	}
	if plane.inSession {
		end.Started = func(id mcdata.DialogID) mcdata.Indication { return SessionStarted{plane.session(id)} }
		end.Ended = func(id mcdata.DialogID, r session.Reason) mcdata.Indication {
			return SessionEnded{plane.session(id), r}
		}
	}
	return end
}

// clientPlane is TS 24.582 clauses 6.1.1 and 6.1.2 for what a client receives.
type clientPlane struct {
	peer                 mcdata.UserID
	peerAlias, ownAlias  info.URI
	group, preconfigured mcdata.GroupID
	identity             mcdata.PSI
	inSession            bool
	key                  mcdata.KeyID
}

func (p *clientPlane) session(id mcdata.DialogID) Session {
	return Session{id, p.peer, p.group, p.identity, p.preconfigured, p.key}
}

func (p *clientPlane) take(ctx context.Context, a session.Arrival, env *mcdata.Env) (session.Verdict, error) {
	c, clause := &carried{arrival: a, inSession: p.inSession}, mcdata.Clause("6.1.1")
	c.Caller, c.GroupID, c.Info.Alias, c.Info.CalledAlias = p.peer, p.group, p.peerAlias, p.ownAlias
	if c.byMedia = true; p.inSession {
		c.session, clause = p.session(a.Session), "6.1.2"
	}
	return runPlane(ctx, clause, clientPlaneSteps, c, env)
}

var clientPlaneSteps = []proc.Step[*carried]{
	proc.Do("", "decode the message", (*carried).assemble),
	proc.When((*carried).isMessage, proc.Do("", "the payload is in clear, or authentic", (*carried).unseal)),
	proc.When(func(c *carried) bool { return c.inSession && c.ForGroup() }, proc.Do("", "read who speaks", (*carried).readSpeaker)),
	proc.When((*carried).isMessage, proc.Do("", "hand the message over", (*carried).handOver)),
	proc.When((*carried).isReport, proc.Do("", "tell the user", func(c *carried, _ context.Context) error {
		c.Out.Indications = []mcdata.Indication{reportOf(c.Caller, c.GroupID, c.report)}
		return nil
	})),
}

// readSpeaker takes the Sender IE, for which the controlling function vouches.
func (c *carried) readSpeaker(context.Context) (err error) {
	named, speaker := c.signalling.Sender+c.report.Sender, mcdata.UserID("")
	if named != "" {
		speaker, err = proc.Identity[mcdata.UserID]("the Sender MCData user ID IE", named)
	}
	if speaker != c.Caller {
		c.Caller, c.Info.Alias = speaker, "" // the alias is the initiator's
	}
	return err
}
