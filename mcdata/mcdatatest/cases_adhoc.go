package mcdatatest

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

var (
	deniedByPolicy = given("local policy denies it", sender("denied", func(u *site.User) { u.AdHocDenied = true }))
	mayNotInitiate = given("the profile does not allow it", sender("follower", func(u *site.User) {
		denying(mcdata.AllowAdHoc)(u)
		denying(mcdata.AllowAdHocCall)(u)
	}))
	mayNotParticipate = given("the recipient may not take part", recipient("apart", func(u *site.User) {
		denying(mcdata.AllowAdHocParticipation)(u)
		denying(mcdata.AllowAdHocCallParticipation)(u)
	}))
	// inAdHocGroup is as the controlling function addresses a request.
	inAdHocGroup = saying(func(p *info.Params) { p.CallingGroup = "sip:adhoc-1@mcx.example" })
)

func criteria(c mcdata.Criterion) bend {
	return saying(func(p *info.Params) { p.Criteria = string(c) })
}

// adHocCodes are the warnings that MCData and MCVideo number differently.
type adHocCodes struct{ notAuthorised, notSupported, tooMany, undetermined warning.Code }

// forming is the steps that make an ad hoc group, whose numbers are in their order but for the last, which names the group.
func forming(codes adHocCodes, result func(...mcdata.UserID) func(*scene) Want, steps ...mcdata.StepNumber) []rung {
	endToEnd := saying(func(p *info.Params) { p.EndToEnd = info.True })
	noKeys := settings(func(c *site.Config) { c.Service.AdHocPreconfiguredGroup, c.Groups = "", c.Groups[1:] })
	alertGroup := func(id mcdata.GroupID) bend {
		return all(noList.bend, saying(func(p *info.Params) { p.AlertGroup, p.RequestURI = info.True, info.URI(id) }))
	}
	return rungs(
		refuse(steps[0], mayNotInitiate, 403, codes.notAuthorised),
		refuse(steps[1], given("the service has no ad hoc groups", settings(func(c *site.Config) { c.Service.AdHocSupported = false })), 403, codes.notSupported),
		refuse(steps[2], given("too many are listed", listing(Carol, Dave)), 403, codes.tooMany),
		refuse(steps[3], given("both a list and criteria", criteria(Medic)), 403, codes.undetermined),
		also(steps[3], given("neither a list nor criteria", noList.bend), 403, codes.undetermined),
		refuse(steps[4], given("the alert's group is unknown", alertGroup("sip:forgotten@mcx.example")), 403, codes.undetermined).only(Unconfirmed).apart(),
		refuse(steps[6], given("there is no group for end-to-end security", endToEnd, noKeys), 403, 0).ours(),
		also(steps[3], given("both a list and criteria, and no such group", criteria(Medic), endToEnd, noKeys), 403, codes.undetermined).ours(),
		refuse(steps[5], unheldAlias, 403, 145),
		also(steps[5], given("nobody meets the criteria", noList.bend, criteria("diver")), 403, codes.undetermined),
		also(steps[5], given("too many meet the criteria", noList.bend, criteria(responder)), 403, codes.tooMany),
		yield("", given("as many are listed as may be", listing(Carol)), result(Bob, Carol)),
		yield("", given("by criteria", noList.bend, criteria(Medic)), result(Bob, Carol)),
		yield("", given("to an alert's group", alertGroup(Incident)), result(Bob, Carol)),
		pass(heldAlias, is("<called-functional-alias-URI>", medicInCharge)),
		pass(given("with end-to-end security", endToEnd), is("<preconfigured-group-id>", keyGroup)),
	)
}

// namingGroup requires the new group's identity in the answer and in each request.
func namingGroup(result func(*scene) Want) func(*scene) Want {
	return func(s *scene) Want {
		named := has(s.service.element("calling-group-id"))
		s.further = append(s.further, named)
		w := result(s)
		w.response = append(w.response, named.only(OneSource))
		return w
	}
}

func adHocInvites(l ladder, sends mcdata.Clause, codes adHocCodes, steps ...mcdata.StepNumber) ladder {
	result := func(users ...mcdata.UserID) func(*scene) Want { return namingGroup(invited(sends, Text, users...)) }
	l.role, l.sure, l.success = controlling, OneSource, result(Bob)
	l.rungs = slices.Concat(rungs(
		busy,
		refuse("2", badOffer, 488, 0).only(Unconfirmed),
		refuse("3", noFeatureTag, 403, 0).only(Unconfirmed),
		tooShort("3A"),
		unreadable("3A", noCaller),
	), forming(codes, result, steps...))
	if l.service != fdService {
		l.rungs = append(l.rungs, also("3B", given("one who was not invited rejoins", after(1, func(s *scene) *sip.Request { return s.build(s.ladder.request) }), direct(From(Dave))), 403, 116).ours())
	}
	return l
}

func adHocInvitee(l ladder, mayNot warning.Code) ladder {
	l.role, l.given, l.success = terminating, inAdHocGroup, toClient(Unconfirmed)
	l.rungs = rungs(
		busy,
		refuse("2", noFocus, 403, 104).only(Unconfirmed),
		unreadable("3", noCaller),
		refuse("4", recipientUnbound, 404, 0),
		refuse("5", mayNotParticipate, 403, mayNot),
		tooShort("6"),
		refuse("13", badOffer, 488, 0).ours(),
	)
	return l
}

// adHocCases are those of clause 24, and of TS 24.281 clause 22.
func adHocCases() []ladder {
	codes := adHocCodes{238, 239, 242, 240}
	authorised := rungs(refuse("4", deniedByPolicy, 403, 237), refuse("6", noControlling, 404, 142), refuse("7", mayNotInitiate, 403, 238))
	bound := rungs(busy, refuse("3", unbound, 404, 141), also("3", expired, 404, 141))
	invite := func(title string, v service, t info.RequestType) ladder {
		return ladder{
			clause: "24.3.2.1.1", role: originating, title: title, service: v, sure: Text, request: inviting(t), success: asParticipating,
			rungs: slices.Concat(bound, authorised, rungs(tooShort("11"), unreadable("12", unreadList), refuse("17", badOffer, 488, 0).ours(), pass(withPriority)), asCaller(Text, Text)),
		}
	}
	toMembers := func(users ...mcdata.UserID) func(*scene) Want {
		return namingGroup(func(s *scene) Want {
			return Want{Status: 202, requests: s.distributed("9.2.2.4.1", OneSource, users...)}
		})
	}
	return append([]ladder{invite("ad hoc SDS session", sdsService, info.AdHocSDSSession), invite("ad hoc file", fdService, info.AdHocFD), {
		clause: "24.3.2.2.1", role: originating, title: "ad hoc REFER", service: sdsService, sure: Text, request: referring(info.AdHocSDSSession), given: inStanding, success: toControlling(Text),
		rungs: slices.Concat(rungs(busy, refuse("3", unboundReferrer, 404, 141), refuse("3A", noStanding, 404, 0).ours()), authorised,
			rungs(refuse("11", badOffer, 488, 0).ours(), pass(withPriority), referredToAlert("11a")), asCaller(OneSource, Text)),
	},
		adHocInvitee(ladder{clause: "24.3.2.1.2", title: "ad hoc SDS session", service: sdsService, sure: OneSource, request: inviting(info.AdHocSDSSession)}, 241),
		adHocInvites(ladder{clause: "24.4.2.2", title: "ad hoc SDS session", service: sdsService, request: inviting(info.AdHocSDSSession)}, "24.4.2.1.1", codes, "6", "7", "8", "9", "9A", "15b", "13"),
		adHocInvites(ladder{clause: "24.4.2.2", title: "ad hoc file", service: fdService, request: inviting(info.AdHocFD)}, "24.4.2.1.1", codes, "6", "7", "8", "9", "9A", "15b", "13"),
		{
			clause: "9.2.2.3.1", role: originating, title: "ad hoc SDS", service: sdsService, sure: Unconfirmed, request: AdHocSDS, success: toControlling(Unconfirmed),
			rungs: slices.Concat(bound, authorised, rungs(
				unreadable("8", cutSignalling), unreadable("8", unreadList), refuse("8", overSignallingLimit, 403, 203),
			), asCaller(Unconfirmed, Unconfirmed)),
		}, {
			clause: "9.2.2.3.2", role: terminating, title: "ad hoc SDS", service: sdsService, sure: Unconfirmed, request: AdHocSDS, given: inAdHocGroup, success: toClient(Unconfirmed),
			rungs: rungs(
				busy, refuse("2", without(mime.TypePayload), 403, 199).ours(), unreadable("2", noCaller),
				refuse("3", recipientUnbound, 404, 0), refuse("3a", mayNotParticipate, 403, 241), unreadable("4", cutSignalling),
			),
		}, {
			clause: "9.2.2.4.2", role: controlling, title: "ad hoc SDS", service: sdsService, sure: OneSource, request: AdHocSDS, success: toMembers(Bob),
			rungs: slices.Concat(rungs(busy, refuse("2", without(mime.TypePayload), 403, 199).ruled(), unreadable("3", cutSignalling), unreadable("3", noCaller)),
				forming(codes, toMembers, "6A", "6A", "6A", "6A", "6A", "6A", "6A"),
				rungs(refuse("6A", given("over the service's limit", sized(maxSDS+1)), 403, 218).ours(),
					also("6A", given("too many meet the criteria, and over the service's limit", noList.bend, criteria(responder), sized(maxSDS+1)), 403, 242).ours())),
		},
	}, videoCases()...)
}

// referredToAlert has the list's entry become the group.
func referredToAlert(step mcdata.StepNumber) rung {
	return yield(step, given("to an alert's group", with(Listing(Incident)), saying(func(p *info.Params) { p.AlertGroup = info.True })), func(s *scene) Want {
		w := toControlling(Text, is(s.service.element("request-uri"), Incident))(s)
		w.requests[0].needs = slices.DeleteFunc(w.requests[0].needs, func(n need) bool { return n.aspect == dissect.ListEntry })
		return w
	})
}

// asParticipating is the originating function's success where it asserts its own identity.
func asParticipating(s *scene) Want {
	self := is(asserted, s.service.psi.Participating)
	if s.service == videoService {
		self = self.only(Unconfirmed) // clause 6.3.2.1.3 has the request's headers
	}
	w := toControlling(Text, self)(s)
	if s.refusal == nil {
		w.response = append(w.response, is(asserted, s.service.psi.Participating), is("Contact", "isfocus"))
	}
	return w
}

func videoCases() []ladder {
	tooManyCalls := given("the sender may have no more calls", sender("engaged", func(u *site.User) { u.Profile.Video.MaxCalls = mcdata.AtMost(0) }))
	located := Parts(func(parts []mime.Part) []mime.Part {
		return append(parts, mime.Part{Type: mime.TypeVideoLocation, Data: []byte(`<location-info xmlns="urn:3gpp:ns:mcvideoLocationInfo:1.0"><Report ReportType="NonEmergency"/></location-info>`)})
	})
	variations := append(asCaller(Text, Text),
		pass(withPriority),
		pass(given("with an answer mode", with(Header("Answer-Mode", "Auto"), Header("Priv-Answer-Mode", "Auto"))), lacks("Answer-Mode"), lacks("Priv-Answer-Mode")),
		pass(given("with a location and an implicit transmit request", with(located, replacing(mime.TypeSDP, "mc_queueing", "mc_queueing;mc_implicit_request"))), carries(mime.TypeVideoLocation)),
		pass(given("with a location alone", with(located)), lacksValue("body", mime.TypeVideoLocation)).ruled(),
	)
	call := func(clause mcdata.Clause, request func(info.RequestType) func(...Option) *sip.Request) ladder {
		return ladder{spec: mcdata.TS24281, clause: clause, role: originating, title: "ad hoc call", service: videoService, sure: Text, request: request(info.AdHocVideo)}
	}
	invite, refer, invitee := call("22.3.2.1.1", inviting), call("22.3.2.2.1", referring), call("22.3.2.1.2", inviting)
	invite.success, invite.rungs = asParticipating, append(rungs(
		busy,
		refuse("3", unbound, 404, 141),
		refuse("4", deniedByPolicy, 403, 184),
		refuse("5", badOffer, 488, 0),
		refuse("6", tooManyCalls, 486, 103),
		refuse("8", noControlling, 404, 142),
		refuse("9", mayNotInitiate, 403, 185),
		tooShort("10"),
		unreadable("10", unreadList),
	), variations...)
	refer.given, refer.success, refer.rungs = inStanding, toControlling(Text), append(rungs(
		busy,
		refuse("3", unboundReferrer, 404, 141),
		refuse("3A", noStanding, 404, 0).ours(),
		refuse("4", deniedByPolicy, 403, 184),
		refuse("5", tooManyCalls, 486, 103),
		refuse("7", noControlling, 404, 142),
		refuse("8", mayNotInitiate, 403, 185),
		refuse("12", badOffer, 488, 0).ours(),
		referredToAlert("12a"),
	), variations...)
	invitee.sure = Unconfirmed
	return []ladder{
		setUpLadder(mcdata.TS24281, "8.2.2", videoService, Unconfirmed), invite, refer, adHocInvitee(invitee, 188),
		adHocInvites(call("22.4.2.2", inviting), "22.4.2.1.1", adHocCodes{185, 186, 189, 187}, "4", "5", "6", "7", "7A", "12b", "10"),
	}
}
