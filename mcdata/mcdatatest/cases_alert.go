package mcdatatest

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// alertCases are those of clause 16.2.
func alertCases() []ladder {
	own := group("alerted", nil) // an alert outlasts its case
	told := func(indicator info.Flag, needs ...need) func(*scene) Want {
		return func(s *scene) Want {
			s.further = append(s.further, needs...)
			acknowledgement := s.towards(s.from(), "6.3.7.1.5", OneSource, append(s.copied("<mcdata-client-id>"), is("<alert-ind>", indicator), is("<alert-ind-rcvd>", info.True))...)
			return Want{Status: 200, AnySuccess: s.joined, requests: append(s.distributed("6.3.7.1.3", OneSource), acknowledgement)}
		}
	}
	stays := func(indicator info.Flag) need { return is("<alert-ind>", indicator) }
	noGroup := given("no group is named", direct(Info(func(p *info.Params) { p.RequestURI = "" })))
	opening := func(resources, service mcdata.StepNumber) []rung {
		return rungs(refuse(resources, given(overloaded.name+" and the sender has no permission", overloaded.bend, mayNotAlert), 500, 0), refuse(service, noAccept, 403, 0))
	}
	ofGroup := func(step mcdata.StepNumber, sure Confidence) []rung {
		return slices.Concat(rungs(unreadable(step, noCaller)), retrieval(step), rungs(refuse(step, preconfigured, 403, 168).only(sure).apart()))
	}
	dedicated := func(name string, target mcdata.GroupID) bend {
		return sender(name, func(u *site.User) {
			u.Profile.GroupAlert = mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.DedicatedGroup, Target: target}
		})
	}
	full := given("the sender may be affiliated to no more groups", notAffiliated.bend,
		sender("full", func(u *site.User) { u.Profile.MaxAffiliations = mcdata.AtMost(0) }))
	return []ladder{{
		clause: "16.2.2.1", role: originating, title: "alert", service: baseService, sure: OneSource, request: Alert, given: own, success: toControlling(OneSource, carries(mime.TypeLocation)),
		rungs: append(rungs(
			opening("1", "")[0],
			refuse("2", unbound, 404, 141),
			refuse("2", noInfo, 403, 199).ours(),
			unreadable("2", noGroup),
			refuse("4", full, 486, 102).only(Unconfirmed),
			refuse("5", noControlling, 404, 142).only(Unconfirmed),
			pass(overloaded).only(Unconfirmed),
		), asCaller(OneSource, Unconfirmed)...),
	}, {
		clause: "16.2.2.1", role: originating, title: "cancellation", service: baseService, sure: OneSource, request: AlertCancellation, given: own, success: toControlling(OneSource),
		rungs: rungs(unreadable("2", noGroup), refuse("5", noControlling, 404, 142).only(Unconfirmed)),
	}, {
		clause: "16.2.2.2", role: terminating, title: "alert", service: baseService, sure: OneSource, request: Alert, success: toClient(OneSource),
		rungs: rungs(unreadable("2", noAddressee), refuse("3", recipientUnbound, 404, 0), pass(overloaded, carries(mime.TypeLocation)).only(Unconfirmed)),
	}, {
		clause: "16.2.2.2", role: terminating, title: "end of an emergency", service: baseService, sure: OneSource, success: toClient(OneSource),
		request: func(options ...Option) *sip.Request {
			return AlertCancellation(append(options, Indicators(info.False, info.Absent, info.Absent))...)
		},
		rungs: rungs(busy, unreadable("2", noAddressee)),
	}, {
		clause: "16.2.3.1", role: controlling, title: "alert", service: baseService, sure: OneSource, request: Alert, given: own, success: told(info.True, carries(mime.TypeLocation)),
		rungs: slices.Concat(opening("1", "2"), rungs(refuse("2A", noInfo, 403, 199).ours()), ofGroup("2A", Text), rungs(
			refuse("4a", given("the sender may not alert", mayNotAlert), 403, 0, stays(info.False)).only(Agreed),
			also("4a", given("the group allows no alerts", document("quiet", func(g *mcdata.Group) { g.AlertsAllowed = false })), 403, 0, stays(info.False)).only(Agreed),
			also("4a", given("the sender may alert only another group", dedicated("dedicated", keyGroup)), 403, 0, stays(info.False)).only(Agreed),
			refuse("4b i", notMember, 403, 120),
			pass(notAffiliated),
			pass(given("the sender may alert only this group", dedicated("devoted", "sip:fire-alerted-of-alice-devoted@mcx.example"))),
			pass(overloaded).only(Unconfirmed),
		)),
	}, {
		clause: "16.2.3.2", role: controlling, title: "cancellation", service: baseService, sure: OneSource, request: AlertCancellation, given: own, success: told(info.False),
		rungs: slices.Concat(opening("", ""), ofGroup("", OneSource), rungs(
			refuse("1a", given("the sender may not cancel", mayNotAlert), 403, 0, stays(info.True)),
			refuse("1b", notMember, 403, 120).ours(),
			pass(given("after the alert", after(3, func(s *scene) *sip.Request { return s.build(Alert) }))),
		)),
	}, {
		clause: "16.2.3.1", role: controlling, title: "group SDS after an alert", service: sdsService, sure: Agreed, request: GroupSDS, success: accepted("9.2.2.4.1", Agreed),
		given: all(own, notAffiliated.bend, after(3, func(s *scene) *sip.Request { return s.build(Alert) })),
	}, {
		clause: "16.2.3.3", role: controlling, title: "affiliation after an alert", service: baseService, sure: OneSource, request: affiliate,
		given: all(group("outstanding", nil), direct(From(Dave)),
			after(0, func(s *scene) *sip.Request { return s.build(affiliate, From(Dave), Header("Expires", "0")) }),
			after(3, func(s *scene) *sip.Request { return s.build(Alert) })),
		success: func(s *scene) Want {
			o := s.towards(Dave, "16.2.3.3", OneSource, is("<alert-ind>", info.True), is("<mcdata-calling-user-id>", s.from()), is("<mcdata-calling-group-id>", s.group()))
			o.method = sip.MESSAGE
			return Want{Status: 200, requests: []onward{o}}
		},
		rungs: rungs(yield("", given("which has been cancelled", after(3, func(s *scene) *sip.Request { return s.build(AlertCancellation) })),
			func(*scene) Want { return Want{Status: 200} })),
	}}
}

var mayNotAlert = sender("silent", func(u *site.User) {
	denying(mcdata.AllowAlert)(u)
	denying(mcdata.AllowCancelAlert)(u)
})
