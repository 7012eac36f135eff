package sds_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var errDown = errors.New("the database is down")

// flaky answers as inner does, but one look-up returns err beside its good value.
type flaky struct {
	inner  mcdata.Env
	failAt int
	err    error
	calls  []string
}

func (f *flaky) env() *mcdata.Env {
	e := f.inner
	e.Profiles, e.Groups, e.Affiliations, e.Bindings, e.Aliases, e.Routing, e.State = f, f, f, f, f, f, f
	return &e
}

func (f *flaky) call(name string, err error) error {
	if f.calls = append(f.calls, name); len(f.calls) == f.failAt {
		return f.err
	}
	return err
}

func (f *flaky) Profile(ctx context.Context, u mcdata.UserID) (mcdata.Profile, error) {
	v, err := f.inner.Profiles.Profile(ctx, u)
	return v, f.call("profile", err)
}

func (f *flaky) Group(ctx context.Context, g mcdata.GroupID) (mcdata.Group, error) {
	v, err := f.inner.Groups.Group(ctx, g)
	return v, f.call("group", err)
}

func (f *flaky) Affiliations(ctx context.Context, g mcdata.GroupID) ([]mcdata.Affiliation, error) {
	v, err := f.inner.Affiliations.Affiliations(ctx, g)
	return v, f.call("affiliations", err)
}

func (f *flaky) BindingsByPublicID(ctx context.Context, id mcdata.PublicID) ([]mcdata.Binding, error) {
	v, err := f.inner.Bindings.BindingsByPublicID(ctx, id)
	return v, f.call("bindings", err)
}

func (f *flaky) BindingsByUser(ctx context.Context, u mcdata.UserID) ([]mcdata.Binding, error) {
	v, err := f.inner.Bindings.BindingsByUser(ctx, u)
	return v, f.call("bindings", err)
}

func (f *flaky) AliasHolders(ctx context.Context, a mcdata.Alias) ([]mcdata.UserID, error) {
	v, err := f.inner.Aliases.AliasHolders(ctx, a)
	return v, f.call("alias", err)
}

func (f *flaky) ControllingForGroup(context.Context, mcdata.GroupID) (mcdata.PSI, error) {
	return "sip:group-owner@mcx.example", f.call("routing", nil)
}

func (f *flaky) ControllingForUser(_ context.Context, u mcdata.UserID) (mcdata.PSI, error) {
	return mcdata.PSI("sip:cf-" + u[4:]), f.call("routing", nil)
}

func (f *flaky) TerminatingForUser(_ context.Context, u mcdata.UserID) (mcdata.PSI, error) {
	return mcdata.PSI("sip:tpf-" + u[4:]), f.call("routing", nil)
}

func (f *flaky) Get(ctx context.Context, key store.Key) (store.Record, error) {
	v, err := f.inner.State.Get(ctx, key)
	return v, f.call("state", err)
}

func TestEachFailedLookUpStopsTheRequest(t *testing.T) {
	asking, asCommander := mt.Asking(tlv.RequestDelivery), mt.Info(func(p *info.Params) { p.Alias = info.URI(mt.Commander) })
	originating, terminating := mt.At(mcdata.RoleOriginating), mt.At(mcdata.RoleTerminating)
	for lookUps, req := range map[string]*sip.Request{
		"[bindings routing profile alias]":           mt.OneToOneSDS(originating, asCommander),
		"[bindings routing]":                         mt.GroupSDS(originating),
		"[group affiliations routing routing state]": mt.GroupSDS(asking),
		"[routing state]":                            mt.OneToOneSDS(asking),
		"[alias]":                                    mt.OneToOneSDS(toAlias, mt.From(mt.Bob), mt.To(mcdata.UserID(mt.Commander))),
		"[bindings profile state]":                   mt.OneToOneSDS(terminating, asking),
		"[bindings routing state]":                   groupNotification(originating),
		"[state group routing]":                      groupNotification(),
		"[bindings]":                                 groupNotification(terminating),
		"[bindings routing profile]":                 mt.Invite(info.OneToOneSDS, originating),
		"[group affiliations routing routing]":       mt.Invite(info.GroupSDSSession),
		"[bindings profile]":                         mt.Invite(info.OneToOneSDSSession, terminating),
	} {
		env := mt.Env()
		afterGroupSDS(t, env)
		sound := &flaky{inner: *env}
		require.Nil(t, decide(t, routed, req, sound.env()).Rejection)
		require.Equal(t, lookUps, fmt.Sprint(sound.calls))

		for i, name := range sound.calls {
			out, err := routed(t.Context(), req, (&flaky{inner: *env, failAt: i + 1, err: errDown}).env())
			if name == "group" {
				require.NoError(t, err)
				mt.Rejected(t, out, 500, 114)
				assert.NotContains(t, out.Response.String(), errDown.Error())
				err = out.Rejection
			} else {
				assert.Zero(t, out)
			}
			require.ErrorIs(t, err, errDown, "%s of %s", name, lookUps)
		}
	}
}

func TestGroupLookUpStatus(t *testing.T) {
	for got, want := range map[mcdata.Status]mcdata.Status{503: 503, 403: 403, 200: 500, 0: 500} {
		env := (&flaky{inner: *mt.Env(), failAt: 1, err: fmt.Errorf("xcap: %w", &mcdata.LookupError{Status: got})}).env()
		mt.Rejected(t, decide(t, routed, mt.GroupSDS(), env), want, 114)
	}
}

func TestMissingPolicyIsAnError(t *testing.T) {
	_, err := sds.ControllingMessage(t.Context(), mt.GroupSDS(), &mcdata.Env{})
	require.ErrorContains(t, err, "step 6a: Env.Groups is nil")
}

func TestRouting(t *testing.T) {
	try := func(req *sip.Request, notFoundAt int) mcdata.Outcome {
		env := mt.Env()
		withState(t, env)
		return decide(t, routed, req, (&flaky{inner: *env, failAt: notFoundAt, err: mcdata.ErrNotFound}).env())
	}
	originating := mt.At(mcdata.RoleOriginating)
	mt.Forwarded(t, try(mt.GroupSDS(originating), 0), mcdata.PSI("sip:group-owner@mcx.example"))
	mt.Forwarded(t, try(mt.OneToOneSDS(originating), 0), mcdata.PSI("sip:cf-alice@mcx.example"))
	mt.Forwarded(t, try(mt.Notification(tlv.Read, originating), 0), mcdata.PSI("sip:cf-alice@mcx.example"))
	mt.Rejected(t, try(mt.GroupSDS(originating), 2), 404, 142)
	mt.Rejected(t, try(mt.OneToOneSDS(), 1), 404, 0)

	out := try(mt.GroupSDS(), 3)
	mt.SentTo(t, out, mt.Carol)
	assert.Equal(t, "sip:tpf-carol@mcx.example", out.Requests[0].Recipient.String())
}

type affiliations []mcdata.Affiliation

func (a affiliations) Affiliations(context.Context, mcdata.GroupID) ([]mcdata.Affiliation, error) {
	return a, nil
}

func TestAffiliationIsPerClientAndExpires(t *testing.T) {
	try := func(all ...mcdata.Affiliation) mcdata.Outcome {
		env := mt.Env(func(c *site.Config) { c.Groups[0].Affiliated = nil })
		env.Affiliations = affiliations(all)
		return decide(t, routed, mt.GroupSDS(mt.Info(func(p *info.Params) { p.ClientID = "urn:uuid:0A" })), env)
	}
	others := []mcdata.Affiliation{
		{User: "SIP:bob@MCX.example", Client: "one"}, {User: mt.Bob, Client: "two"},
		{User: mt.Carol, Expires: mt.Now()}, {User: stranger}, {User: mt.Alice, Client: "her other client"},
	}
	mt.Rejected(t, try(others...), 403, 120)
	mt.Rejected(t, try(append(others, mcdata.Affiliation{User: mt.Alice, Expires: mt.Now()})...), 403, 120)
	mt.SentTo(t, try(append(others, mcdata.Affiliation{User: mt.Alice, Client: "urn:uuid:0a", Expires: mt.Now().Add(time.Second)})...), mt.Bob)
}
