package sds_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

func TestEachFailedLookUpStopsTheRequest(t *testing.T) {
	asking, asCommander := mt.Asking(tlv.RequestDelivery), mt.Info(func(p *info.Params) { p.Alias = info.URI(mt.Commander) })
	originating, terminating := mt.At(mcdata.RoleOriginating), mt.At(mcdata.RoleTerminating)
	for lookUps, req := range map[string]*sip.Request{
		"[state bindings routing profile alias]":           mt.OneToOneSDS(originating, asCommander),
		"[state bindings routing]":                         mt.GroupSDS(originating),
		"[group affiliations state routing routing state]": mt.GroupSDS(asking),
		"[routing state]":                                  mt.OneToOneSDS(asking),
		"[alias]":                                          mt.OneToOneSDS(toAlias, mt.From(mt.Bob), mt.To(mcdata.UserID(mt.Commander))),
		"[bindings state profile state]":                   mt.OneToOneSDS(terminating, asking),
		"[state bindings routing state]":                   groupNotification(originating),
		"[state group routing]":                            groupNotification(),
		"[bindings state]":                                 groupNotification(terminating),
		"[state bindings routing profile]":                 mt.Invite(info.OneToOneSDS, originating),
		"[group affiliations state routing routing]":       mt.Invite(info.GroupSDSSession),
		"[bindings state profile]":                         mt.Invite(info.OneToOneSDSSession, terminating),
	} {
		env := mt.Env()
		afterGroupSDS(t, env)
		pt.FailEachLookUp(t, routed, req, env, lookUps)
	}
}

func TestGroupLookUpStatus(t *testing.T) {
	for got, want := range map[mcdata.Status]mcdata.Status{503: 503, 403: 403, 200: 500, 0: 500} {
		env := (&pt.Flaky{Inner: *mt.Env(), FailAt: 1, Err: fmt.Errorf("xcap: %w", &mcdata.LookupError{Status: got})}).Env()
		mt.Rejected(t, pt.Decide(t, routed, mt.GroupSDS(), env), want, 114)
	}
}

func TestMissingPolicyIsAnError(t *testing.T) {
	_, err := sds.ControllingMessage(t.Context(), mt.GroupSDS(), &mcdata.Env{})
	require.ErrorContains(t, err, "step 6a: Env.Groups is nil")
}

func TestRouting(t *testing.T) {
	try := func(req *sip.Request, notFoundAt int) mcdata.Outcome {
		env := mt.Env()
		pt.WithState(t, env)
		return pt.Decide(t, routed, req, (&pt.Flaky{Inner: *env, FailAt: notFoundAt, Err: mcdata.ErrNotFound}).Env())
	}
	originating := mt.At(mcdata.RoleOriginating)
	mt.Forwarded(t, try(mt.GroupSDS(originating), 0), mcdata.PSI("sip:group-owner@mcx.example"))
	mt.Forwarded(t, try(mt.OneToOneSDS(originating), 0), mcdata.PSI("sip:cf-alice@mcx.example"))
	mt.Forwarded(t, try(mt.Notification(tlv.Read, originating), 0), mcdata.PSI("sip:cf-alice@mcx.example"))
	mt.Rejected(t, try(mt.GroupSDS(originating), 3), 404, 142)
	mt.Rejected(t, try(mt.OneToOneSDS(), 1), 404, 0)

	out := try(mt.GroupSDS(), 4)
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
		return pt.Decide(t, routed, mt.GroupSDS(mt.Info(func(p *info.Params) { p.ClientID = "urn:uuid:0A" })), env)
	}
	others := []mcdata.Affiliation{
		{User: "SIP:bob@MCX.example", Client: "one"}, {User: mt.Bob, Client: "two"},
		{User: mt.Carol, Expires: mt.Now()}, {User: stranger}, {User: mt.Alice, Client: "her other client"},
	}
	mt.Rejected(t, try(others...), 403, 120)
	mt.Rejected(t, try(append(others, mcdata.Affiliation{User: mt.Alice, Expires: mt.Now()})...), 403, 120)
	mt.SentTo(t, try(append(others, mcdata.Affiliation{User: mt.Alice, Client: "urn:uuid:0a", Expires: mt.Now().Add(time.Second)})...), mt.Bob)
}
