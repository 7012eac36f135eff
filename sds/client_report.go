package sds

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Report is the mcdata.Indication of what became of a message at one recipient.
type Report struct {
	From         mcdata.UserID
	Group        mcdata.GroupID // "" for one-to-one
	Disposition  tlv.Disposition
	Time         time.Time
	Conversation tlv.ConversationID
	ID           tlv.MessageID
}

func reportOf(from mcdata.UserID, group mcdata.GroupID, n tlv.SDSNotification) Report {
	return Report{from, group, n.Disposition, n.Time, n.Conversation, n.ID}
}

// Service implements mcdata.Indication.
func (Report) Service() mcdata.ICSI { return mcdata.ServiceSDS }

// ClientNotification takes disposition notifications at the client that sent
// the message (clause 12.2.1.2). The Outcome has 200 and a Report for each.
func ClientNotification(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientNotification.Read(ctx, req, env)
}

var clientNotification = proc.Procedure[*notification]{
	Clause: "12.2.1.2", Role: mcdata.RoleClient, New: newNotification,
	Steps: []proc.Step[*notification]{
		proc.Check("", "the notification is for this user", (*notification).IsForThisUser, proc.NotForThisUser),
		proc.Do("", "tell the user", (*notification).tellUser),
	},
}

func (n *notification) tellUser(context.Context) error {
	if err := n.ReadCallingGroup(); err != nil {
		return err
	}
	var reports []tlv.SDSNotification
	for _, part := range n.Req.Body.Parts {
		if part.Type != mime.TypeSignalling {
			continue
		}
		report, err := tlv.ParseSDSNotification(part.Data)
		if err != nil {
			return mcdata.Unreadable(err)
		}
		reports = append(reports, report)
	}
	if len(reports) == 0 {
		return mcdata.Unreadable(errNoNotification)
	}
	for _, r := range reports {
		// Only in an aggregate does the IE outrank what the servers vouch for.
		notifier := string(n.Info.CallingUser)
		if notifier == "" || len(reports) > 1 && r.Sender != "" {
			notifier = string(r.Sender)
		}
		from, err := proc.Identity[mcdata.UserID]("notifier", notifier)
		if err != nil {
			return err
		}
		n.Out.Indications = append(n.Out.Indications, reportOf(from, n.GroupID, r))
	}
	return n.Respond(sip.StatusOK)
}
