package alert

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
)

// Raised is the mcdata.Indication of another user's alert.
type Raised struct {
	From         mcdata.UserID
	FromAlias    mcdata.Alias
	Group        mcdata.GroupID
	Organization string
	At           *location.Point // nil if the alert has no position that can be read
}

// Cancelled is the mcdata.Indication that another user has cancelled an alert, which may be this user's.
type Cancelled struct {
	By, OriginatedBy mcdata.UserID
	Group            mcdata.GroupID
}

// Acknowledged is the mcdata.Indication that the controlling function has acted on the user's alert or cancellation.
type Acknowledged struct {
	Group     mcdata.GroupID // "" if the server names none
	Cancelled bool
}

// GroupUrgencyChanged is the mcdata.Indication that the urgency has changed in a group's communication in which the user takes no part.
type GroupUrgencyChanged struct {
	By      mcdata.UserID
	Group   mcdata.GroupID
	Urgency mcdata.Urgency
}

// Service implements mcdata.Indication.
func (Raised) Service() mcdata.ICSI { return mcdata.ServiceMCData }

// Service implements mcdata.Indication.
func (Cancelled) Service() mcdata.ICSI { return mcdata.ServiceMCData }

// Service implements mcdata.Indication.
func (Acknowledged) Service() mcdata.ICSI { return mcdata.ServiceMCData }

// Service implements mcdata.Indication.
func (GroupUrgencyChanged) Service() mcdata.ICSI { return mcdata.ServiceMCData }

// ClientMessage takes what the controlling function says about an alert, at a
// client (clause 16.2.1.3). The Outcome has 200 and an Indication.
func ClientMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientMessage.Read(ctx, req, env)
}

var clientMessage = proc.Procedure[*message]{
	Clause: "16.2.1.3", Role: mcdata.RoleClient, New: newMessage,
	Steps: []proc.Step[*message]{
		proc.Check("", "it is for this user", (*message).IsForThisUser, proc.NotForThisUser),
		proc.Do("", "read the group", func(m *message, _ context.Context) error { return m.ReadCallingGroup() }),
		proc.Do("", "accept", func(m *message, _ context.Context) error { return m.Respond(sip.StatusOK) }),
		proc.Do("", "tell the user", (*message).tellUser),
	},
}

func (m *message) tellUser(ctx context.Context) error {
	tell := func(i mcdata.Indication) { m.Out.Indications = append(m.Out.Indications, i) }
	if m.Info.AlertReceived == info.True {
		// Each of the user's clients gets it.
		if m.Info.ClientID == "" || mcdata.ClientID(m.Info.ClientID) == m.Env.Client.ID {
			tell(Acknowledged{m.GroupID, !m.raises()})
		}
		return nil
	}
	if err := cmp.Or(m.ReadCaller(), m.readOriginator()); err != nil {
		return err
	}
	urgency, stated := mcdata.UrgencyIn(&m.Info)
	if stated {
		tell(GroupUrgencyChanged{m.Caller, m.GroupID, urgency})
	}
	switch {
	case m.raises():
		tell(Raised{m.Caller, mcdata.Alias(m.Info.Alias), m.GroupID, m.Info.Organization, m.Position()})
	// Beside an urgency, false only says that there is no alert, unless it names whose that was.
	case m.hasIndicator() && (urgency == mcdata.Routine || m.Info.OriginatedBy != ""):
		if tell(Cancelled{m.Caller, m.originator, m.GroupID}); uri.Same(m.originator, m.Target) && !stated {
			return move(ctx, &m.Call, cancelledByOther, m.GroupID)
		}
	}
	return nil
}
