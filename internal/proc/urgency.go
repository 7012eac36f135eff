package proc

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/uri"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Base is the service of alerts, and of signing on.
var Base = NewService(mcdata.ServiceMCData, "")

// IsAlert reports whether a request raises, cancels or acknowledges an alert (clause 6.3.1).
func IsAlert(req *mcdata.Request) bool { return isBareMessage(req) && req.Info.Alert != info.Absent }

// IsPriorityNotice reports whether it tells of a change in a group's urgency (clause 6.3.7.1.2).
func IsPriorityNotice(req *mcdata.Request) bool {
	_, stated := mcdata.UrgencyIn(req.Info)
	return stated && isBareMessage(req) && !IsAlert(req)
}

// IsOnlyNamed reports whether the headers name a service, in a request that is
// neither of those. So the order of a Router's services does not matter.
func IsOnlyNamed(req *mcdata.Request, s *Service) bool {
	return s.Named(req.SIP) && !IsAlert(req) && !IsPriorityNotice(req)
}

func isBareMessage(req *mcdata.Request) bool {
	return req.SIP.Method == sip.MESSAGE && req.Info != nil && !req.Info.Video && req.Info.RequestType == "" && req.Body.First(mime.TypeSignalling) == nil
}

// isUrgent is the note to step 1 of clause 9.2.5.2.2.1. It goes by the profile
// alone; the later steps have the rest of the authorisation.
func (c Call) isUrgent(ctx context.Context) bool {
	asked, _ := mcdata.UrgencyIn(c.Req.Info)
	alerts := IsAlert(c.Req)
	if !alerts && (asked == mcdata.Routine || c.Req.SIP.Method == sip.MESSAGE && !IsPriorityNotice(c.Req) || c.Info.PreEstablished == info.True || c.Info.Video) {
		return false
	}
	switch c.role {
	case mcdata.RoleOriginating:
		if bound, err := c.CallerIsBound(ctx); !bound || err != nil {
			return false
		}
	case mcdata.RoleControlling:
		if c.ReadCaller() != nil {
			return false
		}
	default:
		return true // the controlling function has judged it
	}
	profile, _ := c.ProfileOf(ctx, c.Caller) // a failed look-up allows nothing
	if alerts {
		return c.Info.Alert == info.True && profile.Allows(mcdata.AllowAlert) || c.Info.Alert == info.False && profile.MayCancelAlerts()
	}
	if c.Profile = profile; c.AdHoc {
		return c.mayRaise(asked)
	}
	return profile.MayRaise(asked, strings.HasPrefix(string(c.Info.RequestType), "group-"))
}

// ReadProfile gets the caller's.
func (c *Call) ReadProfile(ctx context.Context) (err error) {
	c.Profile, err = c.ProfileOf(ctx, c.Caller)
	return err
}

// MayRaiseUrgency is clauses 6.3.7.2.4 and 6.3.7.2.6, with the refusal of clause
// 6.3.7.2.7. Where the group's document is not at hand, it goes by the profile.
func (c *Call) MayRaiseUrgency(ctx context.Context) error {
	asked, _ := mcdata.UrgencyIn(&c.Info)
	if asked == mcdata.Routine {
		return nil
	}
	if err := c.ReadProfile(ctx); err != nil || c.mayRaise(asked) {
		return err
	}
	r := &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.EmergencyNotAuthorised, Info: new(info.Params)}
	if mcdata.Routine.Mark(r.Info, asked); asked == mcdata.ImminentPeril {
		r.Warning = warning.ImminentPerilNotAuthorised
	}
	return r
}

func (c *Call) mayRaise(u mcdata.Urgency) bool {
	if c.AdHoc {
		return u == mcdata.Routine || u == mcdata.ImminentPeril && c.Profile.Allows(mcdata.AllowAdHocImminentPeril) || u >= mcdata.Emergency && c.Profile.Allows(mcdata.AllowAdHocEmergency)
	}
	barred := c.Group.EmergencyBarred && u >= mcdata.Emergency || c.Group.ImminentPerilBarred && u == mcdata.ImminentPeril
	return !barred && c.Profile.MayRaise(u, c.ForGroup())
}

// indicatorsAgree is clause 6.3.7.1.9.
func indicatorsAgree(p *info.Params, adHoc bool) bool {
	switch {
	case p.ImminentPeril != info.Absent:
		return p.Emergency == info.Absent && p.Alert != info.True
	case p.Emergency == info.True:
		return p.Alert != info.Absent || adHoc // whose own indicator stands alone
	}
	return p.Emergency == info.Absent || p.Alert != info.True
}

// groupLevel is the highest urgency among the group's running communications.
func (c *Call) groupLevel() (level mcdata.Urgency) {
	if c.Env.Live != nil && c.ForGroup() {
		for _, s := range c.Env.Live.ByGroup(c.GroupID) {
			level = max(level, min(s.Urgency, mcdata.Emergency))
		}
	}
	return level
}

// rule is clause 6.3.7 for the request's indicators, in a communication that stands as it does.
func (c *Call) rule(ctx context.Context, at session.Situation) (session.Ruling, error) {
	if !indicatorsAgree(&c.Info, c.AdHoc) {
		return session.Ruling{}, &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.InvalidCombination}
	}
	inForce := at.InForce
	asked, _ := mcdata.UrgencyIn(&c.Info)
	if c.Info.Emergency != info.False && c.Info.Alert == info.False && inForce == mcdata.EmergencyWithAlert && uri.Same(cmp.Or(mcdata.UserID(c.Info.OriginatedBy), c.Caller), at.AlertOf) {
		if err := c.ReadProfile(ctx); err != nil || !c.Profile.MayCancelAlerts() {
			return session.Ruling{Urgency: inForce, Differs: true}, err
		}
		return session.Ruling{Urgency: mcdata.Emergency}, nil
	}
	if err := cmp.Or(c.MayRaiseUrgency(ctx), c.readProfileForAlert(ctx, asked)); err != nil {
		return session.Ruling{}, err
	}
	ruling, level := session.Ruling{Urgency: max(asked, inForce)}, max(inForce, c.groupLevel())
	switch {
	// The communication does not become an emergency of its own, which would outlast the group's.
	case asked == mcdata.ImminentPeril && level >= mcdata.Emergency:
		ruling = session.Ruling{Urgency: inForce, Differs: true, Superseded: true}
	case c.Info.Alert == info.True && (!c.mayAlert() || ruling.Urgency < mcdata.Emergency):
		ruling.Urgency, ruling.Differs = max(inForce, min(asked, mcdata.Emergency)), true
	case c.Info.Alert == info.True:
		ruling.Urgency = mcdata.EmergencyWithAlert
	case c.Info.Emergency == info.False && inForce >= mcdata.Emergency, c.Info.ImminentPeril == info.False && inForce == mcdata.ImminentPeril:
		return session.Ruling{}, c.mayCancel(ctx, inForce)
	}
	for u := max(ruling.Urgency, level) + 1; u <= mcdata.Emergency; u++ {
		priorities := c.Env.Service.ResourcePriorities
		claims := func(value string) bool { return strings.EqualFold(value, string(priorities.For(u))) }
		if priorities.For(u) != priorities.For(u-1) && slices.ContainsFunc(slices.Collect(sipmsg.Values(c.Req.SIP, "Resource-Priority")), claims) {
			return ruling, &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "Resource-Priority is that of " + u.String()}
		}
	}
	return ruling, nil
}

// readProfileForAlert is for <alert-ind> alone, with which MayRaiseUrgency reads none.
func (c *Call) readProfileForAlert(ctx context.Context, asked mcdata.Urgency) error {
	if asked == mcdata.Routine && c.Info.Alert == info.True {
		return c.ReadProfile(ctx)
	}
	return nil
}

func (c *Call) mayAlert() bool {
	if c.ForGroup() {
		return c.Profile.MayAlertGroup(c.Caller, c.GroupID, c.Group)
	}
	return c.Profile.MayAlertUser(c.Target)
}

// mayCancel is clauses 6.3.7.2.3 and 6.3.7.2.5. An alert ends with its emergency, and so 6.3.7.2.2 applies too.
func (c *Call) mayCancel(ctx context.Context, inForce mcdata.Urgency) error {
	if err := c.ReadProfile(ctx); err != nil || c.Profile.MayCancel(inForce, c.ForGroup()) && (inForce != mcdata.EmergencyWithAlert || c.Profile.MayCancelAlerts()) {
		return err
	}
	r := &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "the user may not cancel that", Info: new(info.Params)}
	inForce.Mark(r.Info, mcdata.Routine)
	return r
}

// judge returns what rules on the re-INVITEs of a communication in a group, or else one-to-one.
func judge(self mcdata.PSI, group mcdata.GroupID, adHoc bool) session.Judge {
	return func(ctx context.Context, req *mcdata.Request, from mcdata.UserID, at session.Situation, env *mcdata.Env) (ruling session.Ruling, err error) {
		isOther := func(u mcdata.UserID) bool { return u != from }
		out, err := Single(ctx, env, mcdata.Step{Clause: "6.3.7", Name: "rule on the urgency"}, func(c *Call, ctx context.Context) (err error) {
			c.receive(req, env)
			if c.Caller, c.GroupID, c.AdHoc = from, group, adHoc; c.HasDocument() {
				err = c.RetrieveGroup(ctx)
			} else if i := slices.IndexFunc(at.Participants, isOther); i >= 0 {
				c.Target = at.Participants[i]
			}
			if err == nil {
				ruling, err = c.rule(ctx, at)
			}
			if err != nil || !c.HasDocument() || ruling.Urgency == at.InForce {
				return err
			}
			return c.tellOtherMembers(ctx, self, at, ruling.Urgency)
		})
		ruling.Outcome = out
		return ruling, err
	}
}

// tellOtherMembers is clause 6.3.7.1.2 for those who are affiliated and take no part.
func (c *Call) tellOtherMembers(ctx context.Context, self mcdata.PSI, at session.Situation, u mcdata.Urgency) error {
	members, err := c.AffiliatedMembers(ctx)
	if err != nil {
		return err
	}
	c.Targets = slices.DeleteFunc(members, func(user mcdata.UserID) bool { return slices.Contains(at.Participants, user) })
	c.Info = info.Params{CallingUser: info.URI(c.Caller)}
	var parts []mime.Part
	switch u.Mark(&c.Info, at.InForce); {
	case at.InForce == mcdata.EmergencyWithAlert:
		c.Info.OriginatedBy = info.URI(at.AlertOf)
	case u != mcdata.EmergencyWithAlert:
		c.Info.Alert = info.Absent
	case c.Has(mime.TypeLocation):
		parts = []mime.Part{*c.Req.Body.First(mime.TypeLocation)}
	}
	return c.SendToReachable(ctx, self, Base, parts)
}
