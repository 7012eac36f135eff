package proctest

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// ErrDown is a failed look-up.
var ErrDown = errors.New("the database is down")

// Flaky answers as Inner does, but one look-up returns Err beside its good value.
type Flaky struct {
	Inner  mcdata.Env
	FailAt int
	Err    error
	Calls  []string
}

// Env returns Inner with f for all its policy and state.
func (f *Flaky) Env() *mcdata.Env {
	e := f.Inner
	e.Profiles, e.Groups, e.Affiliations, e.Bindings, e.Aliases, e.Routing, e.State = f, f, f, f, f, f, f
	return &e
}

func (f *Flaky) call(name string, err error) error {
	if f.Calls = append(f.Calls, name); len(f.Calls) == f.FailAt {
		return f.Err
	}
	return err
}

// Profile is a look-up.
func (f *Flaky) Profile(ctx context.Context, u mcdata.UserID) (mcdata.Profile, error) {
	v, err := f.Inner.Profiles.Profile(ctx, u)
	return v, f.call("profile", err)
}

// Group is a look-up.
func (f *Flaky) Group(ctx context.Context, g mcdata.GroupID) (mcdata.Group, error) {
	v, err := f.Inner.Groups.Group(ctx, g)
	return v, f.call("group", err)
}

// Affiliations is a look-up.
func (f *Flaky) Affiliations(ctx context.Context, g mcdata.GroupID) ([]mcdata.Affiliation, error) {
	v, err := f.Inner.Affiliations.Affiliations(ctx, g)
	return v, f.call("affiliations", err)
}

// BindingsByPublicID is a look-up.
func (f *Flaky) BindingsByPublicID(ctx context.Context, id mcdata.PublicID) ([]mcdata.Binding, error) {
	v, err := f.Inner.Bindings.BindingsByPublicID(ctx, id)
	return v, f.call("bindings", err)
}

// BindingsByUser is a look-up.
func (f *Flaky) BindingsByUser(ctx context.Context, u mcdata.UserID) ([]mcdata.Binding, error) {
	v, err := f.Inner.Bindings.BindingsByUser(ctx, u)
	return v, f.call("bindings", err)
}

// AliasHolders is a look-up.
func (f *Flaky) AliasHolders(ctx context.Context, a mcdata.Alias) ([]mcdata.UserID, error) {
	v, err := f.Inner.Aliases.AliasHolders(ctx, a)
	return v, f.call("alias", err)
}

// ControllingForGroup is a look-up.
func (f *Flaky) ControllingForGroup(context.Context, mcdata.GroupID) (mcdata.PSI, error) {
	return "sip:group-owner@mcx.example", f.call("routing", nil)
}

// ControllingForUser is a look-up.
func (f *Flaky) ControllingForUser(_ context.Context, u mcdata.UserID) (mcdata.PSI, error) {
	return mcdata.PSI("sip:cf-" + u[4:]), f.call("routing", nil)
}

// TerminatingForUser is a look-up.
func (f *Flaky) TerminatingForUser(_ context.Context, u mcdata.UserID) (mcdata.PSI, error) {
	return mcdata.PSI("sip:tpf-" + u[4:]), f.call("routing", nil)
}

// Get is a look-up.
func (f *Flaky) Get(ctx context.Context, key store.Key) (store.Record, error) {
	v, err := f.Inner.State.Get(ctx, key)
	return v, f.call("state", err)
}

// FailEachLookUp checks that a request makes these look-ups, and that the failure of any one stops it.
func FailEachLookUp(t *testing.T, run Procedure, req *sip.Request, env *mcdata.Env, lookUps string) {
	t.Helper()
	sound := &Flaky{Inner: *env}
	require.Nil(t, Decide(t, run, req, sound.Env()).Rejection)
	require.Equal(t, lookUps, fmt.Sprint(sound.Calls))

	for i, name := range sound.Calls {
		out, err := run(t.Context(), req, (&Flaky{Inner: *env, FailAt: i + 1, Err: ErrDown}).Env())
		if name == "group" {
			require.NoError(t, err)
			mt.Rejected(t, out, 500, 114)
			assert.NotContains(t, out.Response.String(), ErrDown.Error())
			err = out.Rejection
		} else {
			assert.Zero(t, out)
		}
		require.ErrorIs(t, err, ErrDown, "%s of %s", name, lookUps)
	}
}
