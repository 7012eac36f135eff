// Package group holds the steps that ad hoc groups have in MCData (TS 24.282
// clause 24) and in MCVideo (TS 24.281 clause 22) alike.
package group

import (
	"cmp"
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Kind is what tells the two specifications apart.
type Kind struct {
	Spec mcdata.Spec
	// Medium returns the service of a request type.
	Medium func(info.RequestType) medium.Medium
	// Permissions returns those of a profile, among which are the next two.
	Permissions           func(mcdata.Profile) []mcdata.Permission
	Initiate, Participate mcdata.Permission

	NotAuthorised, NotSupported, TooMany, NoParticipants, MayNotParticipate warning.Code
}

// Call is a procedure's state.
type Call struct {
	proc.Call
	kind  *Kind
	media session.Service
}

// Procedure returns one of this kind.
func (k *Kind) Procedure(clause mcdata.Clause, role mcdata.Role, steps ...proc.Step[*Call]) *proc.Procedure[*Call] {
	return &proc.Procedure[*Call]{
		Spec: k.Spec, Clause: clause, Role: role, Steps: steps,
		New: func() *Call { return &Call{Call: proc.Call{AdHoc: true}, kind: k} },
	}
}

func (c *Call) medium() medium.Medium { return c.kind.Medium(c.Info.RequestType) }

// LocalPolicyAllows is the participating function's own check.
func (c *Call) LocalPolicyAllows(ctx context.Context) (bool, error) {
	return c.PolicyAllows(ctx, mcdata.FeatureAdHoc)
}

func (c *Call) rejoins() bool {
	return c.Req.SIP.IsInvite() && mcdata.IsSessionIdentity(c.Req.SIP, c.Env)
}

// FindFunction finds the controlling function of the caller, or that of the session which the caller rejoins.
func (c *Call) FindFunction(ctx context.Context) (bool, error) {
	if !c.rejoins() {
		return c.FindOwnControlling(ctx)
	}
	m, err := session.Mapped(ctx, mcdata.PSI(sipmsg.Target(c.Req.SIP)), c.Env)
	c.Controlling, c.Session = m.Controlling, m.Focus
	return m.User == c.Caller, err
}

// MayInitiate is the profile's permission. One who rejoins initiates nothing, and needs the other.
func (c *Call) MayInitiate(ctx context.Context) (bool, error) {
	err := c.ReadProfile(ctx)
	allowed := c.kind.Permissions(c.Profile)
	return slices.Contains(allowed, c.kind.Initiate) || c.rejoins() && slices.Contains(allowed, c.kind.Participate), err
}

// ReadParticipants reads the list. An alert's group goes into the info in its place (step 11a of clause 24.3.2.2.1).
func (c *Call) ReadParticipants(context.Context) error {
	if err := c.ReadList(); err != nil || c.Info.AlertGroup != info.True || c.Req.SIP.Method != sip.REFER {
		return err
	}
	err := c.TakeListedGroup()
	c.GroupID = ""
	return err
}

// Offer returns the step that reads the offer.
func Offer(number mcdata.StepNumber, role mcdata.Role) proc.Step[*Call] {
	return proc.Do(number, "the offer has acceptable media", func(c *Call, _ context.Context) (err error) {
		c.media, err = c.medium().ReadOffer(&c.Call, role)
		return err
	})
}

// InviteControlling sends the INVITE on, in the name of the participating function.
func (c *Call) InviteControlling(context.Context) error {
	return c.RelayToControlling(c.medium().Service, c.media)
}

// ReadForTarget reads what the controlling function says.
func (c *Call) ReadForTarget(context.Context) error {
	return cmp.Or(c.ReadTarget(), c.ReadCaller(), c.ReadCallingGroup())
}

// MayParticipate is step 5 of clause 24.3.2.1.2.
func (k *Kind) MayParticipate(number mcdata.StepNumber) proc.Step[*Call] {
	return proc.Ask(number, "the invitee may take part", func(c *Call, ctx context.Context) (bool, error) {
		profile, err := c.ProfileOf(ctx, c.Target)
		return slices.Contains(k.Permissions(profile), k.Participate), err
	}, proc.Else(403, k.MayNotParticipate))
}

// Terminating returns the procedure of the invitee's participating function.
func (k *Kind) Terminating(clause mcdata.Clause) *proc.Procedure[*Call] {
	return k.Procedure(clause, mcdata.RoleTerminating,
		proc.Do("1", "there are resources", (*Call).HasResources),
		proc.Check("2", "the Contact has isfocus", (*Call).ComesFromFocus, proc.Else(403, warning.IsfocusNotAssigned)),
		proc.Do("3", "decode the bodies", (*Call).ReadForTarget),
		proc.Ask("4", "the invitee has a binding", (*Call).TargetIsBound, proc.NoBinding),
		k.MayParticipate("5"),
		proc.Do("6", "the dialog and its session timer are acceptable", (*Call).CanMakeSession),
		Offer("13", mcdata.RoleTerminating),
		proc.Do("14", "invite the user's clients", func(c *Call, _ context.Context) error { return c.RelayToClients(c.medium().Service, c.media) }),
	)
}

// Release returns the action that ends a communication for all (TS 24.282 clause 13.2.2.2.4.3 step 3A).
func Release(dialog mcdata.DialogID) mcdata.Action {
	return func(context.Context, *mcdata.Env) (mcdata.Outcome, error) {
		step := mcdata.Step{Spec: mcdata.TS24282, Clause: "13.2.2", Name: "release the communication"}
		return mcdata.Outcome{Step: step, Directives: []mcdata.Directive{&mcdata.Command{Dialog: dialog, ForAll: true}}}, nil
	}
}
