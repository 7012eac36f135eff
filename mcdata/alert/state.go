package alert

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// MDEA is a client's emergency alert state.
type MDEA uint8

// Its values, which the standard numbers from 1.
const (
	NoAlert MDEA = iota
	ConfirmPending
	Initiated
	CancelPending
)

func (s MDEA) String() string {
	names := [...]string{"no-alert", "emergency-alert-confirm-pending", "emergency-alert-initiated", "emergency-alert-cancel-pending"}
	return fmt.Sprintf("MDEA %d: %s", s+1, names[min(s, CancelPending)])
}

// State is a client's state for its user's own alert.
type State struct {
	// Emergency is the MCData emergency state. While it is set, the
	// communications that the user starts are emergency ones.
	Emergency bool
	Alert     MDEA
	Group     mcdata.GroupID // of the last alert
}

type event uint8

const (
	raised event = iota
	accepted
	refused
	cancelAsked
	cancelled // at the user's own request
	cancelRefused
	cancelledByOther
	cleared // the user's own clearing of the emergency state
)

// after is clauses 16.2.1.1 to 16.2.1.3. An answer that a later request has overtaken changes nothing.
func (s State) after(e event) State {
	switch {
	case e == raised:
		s.Emergency, s.Alert = true, ConfirmPending
	case e == accepted && s.Alert == ConfirmPending, e == cancelRefused && s.Alert == CancelPending:
		s.Alert = Initiated
	case e == refused && s.Alert == ConfirmPending:
		s.Alert = NoAlert
	case e == cancelAsked && s.Alert != NoAlert:
		s.Alert = CancelPending
	case e == cancelled && s.Alert != ConfirmPending && s.Alert != Initiated:
		s.Emergency, s.Alert = false, NoAlert
	case e == cancelledByOther && s.Alert != ConfirmPending:
		s.Alert = NoAlert
	case e == cleared:
		s.Emergency = false
	}
	return s
}

// Changed is the mcdata.Indication of a new State.
type Changed struct{ State }

// Service implements mcdata.Indication.
func (Changed) Service() mcdata.ICSI { return mcdata.ServiceMCData }

func stateOf(ctx context.Context, c *proc.Call) (s State, err error) {
	_, err = proc.Load(ctx, c, c.OwnKey(proc.KindEmergency), &s)
	return s, err
}

// alerts is the State, which is about the last alert, and the groups of the user's alerts before it.
type alerts struct {
	State
	Earlier []mcdata.GroupID `json:",omitempty"`
}

// after applies an event about the alert to a group. When the last alert is over, the one before it takes its place.
func (a alerts) after(e event, group mcdata.GroupID) alerts {
	a.Earlier = slices.Clone(a.Earlier)
	ends := e == cancelled || e == cancelledByOther
	if ends || e == accepted && group == a.Group || e == refused && group != a.Group {
		a.Earlier = slices.DeleteFunc(a.Earlier, func(g mcdata.GroupID) bool { return g == group })
	}
	if e == raised {
		if a.Alert != NoAlert && !slices.Contains(a.Earlier, a.Group) && (a.Alert != ConfirmPending || a.Group != group) {
			a.Earlier = append(a.Earlier, a.Group)
		}
		a.Group = group
	}
	if e != cleared && a.Group != group {
		return a
	}
	next := a.State.after(e)
	if last := len(a.Earlier) - 1; next.Alert == NoAlert && last >= 0 {
		return alerts{State{a.Emergency, Initiated, a.Earlier[last]}, a.Earlier[:last]}
	}
	return alerts{next, a.Earlier}
}

func move(ctx context.Context, c *proc.Call, e event, group mcdata.GroupID) error {
	var before alerts
	key := c.OwnKey(proc.KindEmergency)
	stored, err := proc.Load(ctx, c, key, &before)
	next := before.after(e, group)
	if err != nil || next.State == before.State && slices.Equal(next.Earlier, before.Earlier) {
		return err
	}
	stored.Value = proc.Encoded(next)
	if c.Store(key, stored); next.State != before.State {
		c.Out.Indications = append(c.Out.Indications, Changed{next.State})
	}
	return nil
}

// ClearEmergency is the mcdata.Action by which the user clears the emergency
// state, which stays set when an alert is refused or another user cancels it.
func ClearEmergency(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "16.2.1.1", Name: "clear the emergency state"}, func(c *proc.Call, ctx context.Context) error {
		return move(ctx, c, cleared, "")
	})
}
