package group

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Numbers are those of the controlling function's steps, in their order.
type Numbers struct {
	Authorised, Supported, Size, Participants, AlertGroup, Identity, Members, Invite mcdata.StepNumber
}

// Controlling returns the controlling function's procedure for an INVITE.
func (k *Kind) Controlling(clause mcdata.Clause, n Numbers) *proc.Procedure[*Call] {
	return k.Procedure(clause, mcdata.RoleControlling,
		proc.Do("1", "there are resources", (*Call).HasResources),
		Offer("2", mcdata.RoleControlling),
		proc.Check("3", "Accept-Contact has both service tags", func(c *Call) bool { return c.medium().Service.AcceptsBoth(c.Req.SIP) },
			proc.Refusal{Status: 403, Cause: "Accept-Contact lacks the feature tag or the service identifier"}),
		proc.Do("3A", "the dialog and its session timer are acceptable", (*Call).CanMakeSession),
		proc.Do("3A", "decode the bodies", (*Call).ReadFromParticipating),
		proc.When((*Call).rejoins, proc.Do("3B", "take the user back into the session", func(c *Call, _ context.Context) error {
			return cmp.Or(c.RelayToFocus(c.medium().Service, c.media), proc.ErrFinished)
		})),
		k.Form(n),
		proc.Do(n.Invite, "invite each member", func(c *Call, ctx context.Context) error { return c.medium().Invite(ctx, &c.Call) }),
	)
}

// ReadFromParticipating reads the caller and any list.
func (c *Call) ReadFromParticipating(context.Context) error {
	return cmp.Or(c.ReadCaller(), c.ReadList())
}

// Form is the steps that make the group.
func (k *Kind) Form(n Numbers) proc.Step[*Call] {
	undetermined, tooMany := proc.Else(403, k.NoParticipants), proc.Else(403, k.TooMany)
	return proc.All(
		proc.Ask(n.Authorised, "the profile allows it", (*Call).MayInitiate, proc.Else(403, k.NotAuthorised)),
		proc.Check(n.Supported, "the service has ad hoc groups", func(c *Call) bool { return c.Env.Service.AdHocSupported }, proc.Else(403, k.NotSupported)),
		proc.Check(n.Size, "the list is within the maximum", func(c *Call) bool { return c.allowsSoMany(len(c.List)) }, tooMany),
		proc.Check(n.Participants, "there is a list, criteria or an alert's group, and only one", (*Call).namesParticipantsOneWay, undetermined),
		proc.When(func(c *Call) bool { return c.Info.AlertGroup == info.True },
			proc.Ask(n.AlertGroup, "the alert's group is known", (*Call).findAlertGroup, undetermined),
		),
		proc.Do(n.Identity, "give the group its identity, and any preconfigured group", (*Call).name),
		proc.When((*Call).CallsAlias, proc.Ask(n.Members, "somebody holds the functional aliases", (*Call).findHolders, proc.Else(403, warning.NoCalledParty))),
		proc.Ask(n.Members, "there is a member besides the caller", (*Call).findMembers, undetermined),
		proc.Check(n.Members, "the members are within the maximum", func(c *Call) bool { return c.allowsSoMany(len(c.Targets)) }, tooMany),
	)
}

func (c *Call) allowsSoMany(n int) bool { return c.Env.Service.MaxAdHocParticipants.Allows(int64(n)) }

func (c *Call) criteria() (criteria []mcdata.Criterion) {
	for text := range strings.SplitSeq(c.Info.Criteria, ",") {
		if text = strings.TrimSpace(text); text != "" {
			criteria = append(criteria, mcdata.Criterion(text))
		}
	}
	return criteria
}

func (c *Call) namesParticipantsOneWay() bool {
	ways := []bool{len(c.List) > 0, len(c.criteria()) > 0, c.Info.AlertGroup == info.True}
	return len(slices.DeleteFunc(ways, func(used bool) bool { return !used })) == 1
}

func (c *Call) ask(what string, find func(mcdata.AdHocGroups) ([]mcdata.UserID, error)) (found bool, err error) {
	if c.Env.AdHoc == nil {
		return false, nil
	}
	users, err := find(c.Env.AdHoc)
	if errors.Is(err, mcdata.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, fmt.Errorf("looking up %s: %w", what, err)
	}
	c.Targets = append(c.Targets, users...)
	return true, nil
}

func (c *Call) findAlertGroup(ctx context.Context) (bool, error) {
	if c.Info.RequestURI == "" {
		return false, nil
	} else if err := c.ReadGroup(); err != nil {
		return false, err
	}
	return c.ask("an alert's group", func(groups mcdata.AdHocGroups) ([]mcdata.UserID, error) {
		return groups.AlertGroup(ctx, c.Caller, c.GroupID)
	})
}

func (c *Call) name(context.Context) error {
	if c.Info.Preconfigured = ""; c.Info.EndToEnd == info.True {
		if c.Info.Preconfigured = info.URI(c.Env.Service.AdHocPreconfiguredGroup); c.Info.Preconfigured == "" {
			return &mcdata.Rejection{Status: 403, Cause: "the service has no preconfigured group for end-to-end security"}
		}
	}
	if c.ForGroup() {
		return nil
	}
	user, err := sipmsg.Token(c.Env.Rand, "sip:adhoc-", 12)
	c.GroupID = uri.Key(mcdata.GroupID(user + "@" + c.Req.SIP.Recipient.Host))
	return err
}

func (c *Call) findHolders(ctx context.Context) (bool, error) {
	c.CalledAliases = map[mcdata.UserID]mcdata.Alias{}
	for _, entry := range c.List {
		alias, err := proc.Identity[mcdata.Alias]("an entry of the resource list", entry.URI)
		if err != nil {
			return false, err
		}
		holders, err := c.Holders(ctx, alias)
		if err != nil {
			return false, err
		}
		for _, user := range holders {
			if user = uri.Key(user); user != c.Caller {
				c.Targets, c.CalledAliases[user] = append(c.Targets, user), cmp.Or(c.CalledAliases[user], alias)
			}
		}
	}
	return len(c.Targets) > 0 || len(c.List) == 0, nil
}

// findMembers leaves each in Targets once, and never the caller.
func (c *Call) findMembers(ctx context.Context) (_ bool, err error) {
	if criteria := c.criteria(); len(criteria) > 0 {
		_, err = c.ask("the participants", func(groups mcdata.AdHocGroups) ([]mcdata.UserID, error) {
			return groups.Participants(ctx, c.Caller, criteria)
		})
	}
	for i := 0; i < len(c.List) && err == nil && !c.CallsAlias(); i++ {
		var user mcdata.UserID
		user, err = proc.Identity[mcdata.UserID]("an entry of the resource list", c.List[i].URI)
		c.Targets = append(c.Targets, user)
	}
	seen, found := map[mcdata.UserID]bool{c.Caller: true}, c.Targets
	c.Targets, c.Target, c.Info.CalledAlias, c.Info.CallToAlias = nil, "", "", info.Absent
	for _, user := range found {
		if user = uri.Key(user); !seen[user] {
			c.Targets, seen[user] = append(c.Targets, user), true
		}
	}
	return len(c.Targets) > 0, err
}
