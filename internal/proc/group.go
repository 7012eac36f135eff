package proc

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// RetrieveGroup gets the document of GroupID (clause 6.3.3).
func (c *Call) RetrieveGroup(ctx context.Context) (err error) {
	if c.Env.Groups == nil {
		return missing("Groups")
	}
	c.Group, err = mcdata.RetrieveGroup(ctx, c.Env.Groups, c.GroupID)
	return err
}

// ForGroup reports whether the communication is a group's.
func (c *Call) ForGroup() bool { return c.GroupID != "" }

// ForUser reports whether it is one-to-one.
func (c *Call) ForUser() bool { return c.GroupID == "" && !c.AdHoc }

// HasDocument reports whether it is a group's that is not ad hoc.
func (c *Call) HasDocument() bool { return c.ForGroup() && !c.AdHoc }

// GroupTakesCalls is false for a group that only lends its configuration to others.
func (c *Call) GroupTakesCalls() bool { return !c.Group.PreconfiguredOnly }

// GroupEnabled is false with <on-network-disabled>.
func (c *Call) GroupEnabled() bool { return !c.Group.Disabled }

// GroupNotRegrouped is false with <on-network-regrouped>.
func (c *Call) GroupNotRegrouped() bool { return !c.Group.Regrouped }

// IsMember finds the caller's entry in the group.
func (c *Call) IsMember() (ok bool) {
	c.Member, ok = c.Group.Member(c.Caller)
	return ok
}

// MayTransmitInGroup is clause 11.1 step 2.
func (c *Call) MayTransmitInGroup() bool { return c.Member.MayTransmit }

// WithinMemberLimit is clause 11.1 step 8.
func (c *Call) WithinMemberLimit() bool { return c.Member.MaxRequest.Allows(c.Size) }

// IsAffiliated is clause 6.3.5.
func (c *Call) IsAffiliated(ctx context.Context) (bool, error) {
	err := c.readAffiliations(ctx)
	return mcdata.Affiliated(c.affiliations, c.Caller, mcdata.ClientID(c.Info.ClientID), c.Now), err
}

// AffiliatedMembers returns all of them, the caller too.
func (c *Call) AffiliatedMembers(ctx context.Context) ([]mcdata.UserID, error) {
	err := c.readAffiliations(ctx)
	return c.Group.Targets(c.affiliations, "", c.Now), err
}

// FindTargets is clause 6.3.4. It follows IsAffiliated, and so judges the same affiliations.
func (c *Call) FindTargets(context.Context) error {
	c.Targets = c.Group.Targets(c.affiliations, c.Caller, c.Now)
	c.Info.CalledAlias = "" // a group is not called under an alias
	return nil
}

// HasTargets reports whether FindTargets found anyone.
func (c *Call) HasTargets() bool { return len(c.Targets) > 0 }
