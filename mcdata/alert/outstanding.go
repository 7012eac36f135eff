package alert

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/location"
)

// kindOutstanding is a group's alerts that nobody has cancelled, at most one for each member.
const kindOutstanding store.Kind = "alerts"

// maxStoredReport is the size above which only a report's coordinate is kept.
const maxStoredReport = 2 << 10

type outstanding struct {
	User         mcdata.UserID
	Alias        info.URI
	Organization string
	Location     []byte
}

func loadOutstanding(ctx context.Context, c *proc.Call) (alerts []outstanding, key store.Key, stored store.Record, err error) {
	key = store.Key{Kind: kindOutstanding, ID: string(c.GroupID)}
	stored, err = proc.Load(ctx, c, key, &alerts)
	return slices.DeleteFunc(alerts, func(a outstanding) bool {
		_, isMember := c.Group.Member(a.User)
		return !isMember
	}), key, stored, err
}

// record adds the alert, or takes it away. A cancellation of one that is not
// known goes on all the same, as the members may know it.
func (m *message) record(ctx context.Context) error {
	alerts, key, stored, err := loadOutstanding(ctx, &m.Call)
	if alerts = slices.DeleteFunc(alerts, func(a outstanding) bool { return a.User == m.originator }); m.raises() {
		alerts = append(alerts, outstanding{m.Caller, m.Info.Alias, m.Profile.Organization, m.storedReport()})
	}
	if stored.Value = proc.Encoded(alerts); len(alerts) == 0 {
		m.Discard(key, stored.Version)
	} else {
		m.Store(key, stored)
	}
	return err
}

func (m *message) storedReport() []byte {
	part, at := m.Req.Body.First(mime.TypeLocation), m.Position()
	if part == nil {
		return nil
	} else if len(part.Data) <= maxStoredReport {
		return part.Data
	}
	short, _ := location.Report{Emergency: true, At: at}.Part(mime.TypeLocation) // what was read is on the globe
	return short.Data
}

// SendOutstanding returns the mcdata.Action by which the controlling function
// sends a group's outstanding alerts to a member (clause 16.2.3.3). Run it when
// your own Affiliations gain one.
func SendOutstanding(group mcdata.GroupID, user mcdata.UserID) mcdata.Action {
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return proc.Single(ctx, env, mcdata.Step{Clause: "16.2.3.3", Name: "send the outstanding alerts"}, func(c *proc.Call, ctx context.Context) error {
			c.GroupID = uri.Key(group)
			if err := c.RetrieveGroup(ctx); err != nil {
				return err
			} else if _, isMember := c.Group.Member(user); !isMember {
				return &mcdata.Rejection{Status: 403, Warning: warning.NotMember}
			}
			return sendOutstanding(ctx, c, missed{Self: env.PSI.Controlling, Group: c.GroupID}, uri.Key(user))
		})
	}
}

// sendOutstanding sends all that others have raised, or only that of m.Of.
func sendOutstanding(ctx context.Context, c *proc.Call, m missed, to ...mcdata.UserID) error {
	alerts, _, _, err := loadOutstanding(ctx, c)
	for i := 0; i < len(alerts) && err == nil; i++ {
		a, aside := alerts[i], c.Aside()
		aside.Targets = slices.DeleteFunc(slices.Clone(to), func(user mcdata.UserID) bool { return user == a.User })
		if len(aside.Targets) == 0 || m.Of != "" && a.User != m.Of {
			continue
		}
		var parts []mime.Part
		if a.Location != nil {
			parts = []mime.Part{{Type: mime.TypeLocation, Data: a.Location}}
		}
		aside.Info = info.Params{Alert: info.True, CallingUser: info.URI(a.User), Alias: a.Alias, Organization: a.Organization}
		err = c.Join(aside, aside.SendToReachable(ctx, m.Self, proc.Base, parts))
		err = cmp.Or(err, follow(c, aside, missed{Self: m.Self, Group: m.Group, Of: a.User, Tries: m.Tries}))
	}
	return err
}
