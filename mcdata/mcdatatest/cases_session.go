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

func inviting(t info.RequestType) func(...Option) *sip.Request {
	return func(options ...Option) *sip.Request { return Invite(t, options...) }
}

func referring(t info.RequestType) func(...Option) *sip.Request {
	return func(options ...Option) *sip.Request { return Refer(t, options...) }
}

// sessionCases are those of SDS over the media plane: clauses 9.2.3 to 9.2.5, and 18.3.
func sessionCases() []ladder {
	return slices.Concat(
		relayedInvites("9.2.3.3.3", "9.2.3.3.4", "standalone SDS", info.OneToOneSDS, info.GroupSDS, 200),
		relayedInvites("9.2.4.3.3", "9.2.4.3.4", "SDS session", info.OneToOneSDSSession, info.GroupSDSSession, 221),
		controlledInvites(), preEstablishedCases(),
	)
}

func relayedInvites(from, to mcdata.Clause, title string, oneToOne, group info.RequestType, mayNot warning.Code) []ladder {
	transmit := refuse("7", mayNotTransmit, 403, mayNot)
	if mayNot == 221 {
		transmit = transmit.only(Unconfirmed)
	}
	// Without mcdata-info, a request is not known to be for a session.
	ofClause := func(all []rung) []rung {
		return slices.DeleteFunc(all, func(r rung) bool { return r.fault.name == noInfo.name && oneToOne != info.OneToOneSDS })
	}
	return []ladder{{
		clause: from, role: originating, title: "one-to-one " + title, service: sdsService, sure: OneSource, request: inviting(oneToOne), success: toControlling(Unconfirmed),
		rungs: append(ofClause(rungs(
			busy,
			refuse("3", unbound, 404, 141).only(Agreed),
			refuse("4", noInfo, 403, 199).ours(),
			unreadable("4", unreadList),
			refuse("5", noControlling, 404, 142).only(Unconfirmed),
			transmit,
			refuse("7A", mayNotAddress, 403, 229),
			tooShort("10"),
			refuse("15", badOffer, 488, 0).ours(),
		)), asCaller(OneSource, Unconfirmed)...),
	}, {
		clause: from, role: originating, title: "group " + title, service: sdsService, sure: OneSource, request: inviting(group), success: toControlling(Unconfirmed),
		rungs: rungs(refuse("5", noControlling, 404, 142).only(Unconfirmed), tooShort("10"), pass(mayNotTransmit)),
	}, {
		clause: to, role: terminating, title: "one-to-one " + title, service: sdsService, sure: OneSource, request: inviting(oneToOne), success: toClient(Unconfirmed),
		rungs: ofClause(invitee(noInfo, Unconfirmed)),
	}, {
		clause: to, role: terminating, title: "group " + title, service: sdsService, sure: OneSource, request: inviting(group), success: toClient(Unconfirmed),
		rungs: rungs(refuse("4", recipientUnbound, 404, 0), tooShort("6"), pass(recipientRefuses)),
	}}
}

// invitee is the terminating function's rungs for an INVITE.
func invitee(lacksBody fault, focus Confidence) []rung {
	return rungs(
		busy,
		refuse("2", noFocus, 403, 104).only(focus),
		refuse("3", lacksBody, 403, 199).ours(),
		unreadable("3", noCaller),
		refuse("4", recipientUnbound, 404, 0).only(OneSource),
		refuse("4A", recipientRefuses, 403, 230).only(OneSource),
		tooShort("6"),
		refuse("13", badOffer, 488, 0).ours(),
		pass(refusedOnward).only(focus),
	)
}

func serviceTags(step mcdata.StepNumber) []rung {
	return rungs(refuse(step, noFeatureTag, 403, 0), also(step, noICSI, 403, 0))
}

// urgency is clause 6.3.7, which follows a controlling function's own checks.
func urgency(step mcdata.StepNumber) []rung {
	own := group("urgent", nil) // a group's emergency outlasts its case
	return rungs(
		refuse(step, noEmergency, 403, 233, is("<emergency-ind>", info.False)).only(Unconfirmed),
		also(step, noPeril, 403, 236, is("<imminentperil-ind>", info.False)).only(OneSource),
		also(step, given("both emergency and imminent peril", with(Indicators(info.True, info.True, info.False))), 403, 150).only(OneSource),
		pass(given("an emergency", own, with(inEmergency)), is("<emergency-ind>", info.True), has("Resource-Priority")).only(OneSource),
		pass(refusedOnward).only(Unconfirmed).ruled(),
	)
}

func controlledInvites() []ladder {
	standalone := slices.Concat(rungs(refuse("2", badOffer, 488, 0)), serviceTags("3"), rungs(tooShort("5"), refuse("6", noInfo, 403, 199).ours(), unreadable("6", noCaller)))
	session := slices.Concat(rungs(busy, refuse("2", badOffer, 488, 0)), serviceTags("3"), rungs(tooShort("6"), unreadable("7", noCaller)))
	return []ladder{{
		clause: "9.2.3.4.4", role: controlling, title: "one-to-one standalone SDS", service: sdsService, sure: Text, request: inviting(info.OneToOneSDS), success: invited("9.2.3.4.3", Agreed),
		rungs: slices.Concat(rungs(busy), standalone, rungs(refuse("6a", twoListed, 403, 204), also("6a", noList, 403, 204)), byAlias("6b", Unconfirmed), urgency("6b")),
	}, {
		clause: "9.2.3.4.4", role: controlling, title: "group standalone SDS", service: sdsService, sure: Text, request: inviting(info.GroupSDS), success: invited("9.2.3.4.3", Agreed),
		rungs: slices.Concat(rungs(
			busy,
			refuse("1A", preconfigured, 403, 167),
			also("1A", given("the group is for preconfigured use only, and disabled", preconfigured.bend, disabled.bend), 403, 167),
		), standalone, retrieval("7a"), rungs(
			refuse("7b", disabled, 403, 115).apart(),
			refuse("7b1", regrouped, 403, 148).only(Unconfirmed),
			refuse("7c", notMember, 403, 116),
			also("7b", given("the group is disabled, and the sender is no member", disabled.bend, notMember.bend), 403, 115),
			refuse("7d", sdsBarred, 403, 206),
			refuse("7e", onlyFD, 488, 207),
			also("7e", noService, 488, 207),
			refuse("7f", mayNotTransmitInGroup, 403, 201),
			refuse("7g", notAffiliated, 403, 120),
			refuse("7i", nobodyElse, 403, 198).ruled(),
		), urgency("7j")),
	}, {
		clause: "9.2.4.4.4", role: controlling, title: "one-to-one SDS session", service: sdsService, sure: Text, request: inviting(info.OneToOneSDSSession), success: invited("9.2.4.4.3", Agreed),
		rungs: slices.Concat(session, rungs(refuse("7a", twoListed, 403, 204), also("7a", noList, 403, 204)), byAlias("7b", Unconfirmed), urgency("7b")),
	}, {
		clause: "9.2.4.4.4", role: controlling, title: "group SDS session", service: sdsService, sure: Text, request: inviting(info.GroupSDSSession), success: invited("9.2.4.4.3", Agreed),
		rungs: slices.Concat(session, retrieval("8a"), rungs(
			refuse("8b", disabled, 403, 115).apart(),
			refuse("8b1", preconfigured, 403, 167),
			refuse("8b2", regrouped, 403, 148).only(Unconfirmed),
			refuse("8c", notMember, 403, 116),
			also("8b1", given("the group is for preconfigured use only, and the sender is no member", preconfigured.bend, notMember.bend), 403, 167),
			refuse("8d", sdsBarred, 403, 206),
			refuse("8e", onlyFD, 488, 207),
			also("8e", noService, 488, 207),
			refuse("8f", mayNotTransmitInGroup, 403, 222),
			refuse("8g", notAffiliated, 403, 120),
			refuse("8i", nobodyElse, 403, 198).ruled(),
		), urgency("8j")),
	}}
}

// settingUp returns the INVITE for a service's pre-established session.
func settingUp(v service) func(...Option) *sip.Request {
	if v != videoService {
		return PreEstablish
	}
	return func(options ...Option) *sip.Request {
		return Invite(info.AdHocVideo, append([]Option{Part(mime.TypeResourceLists), Info(func(p *info.Params) { p.RequestType = "" })}, options...)...)
	}
}

var (
	inStanding = after(0, func(s *scene) *sip.Request { return s.build(settingUp(s.service)) })
	noStanding = given("there is no such pre-established session", afresh)
	// One who has no binding cannot have set a session up.
	unboundReferrer = given(unbound.name, afresh, unbound.bend)
)

func setUpLadder(spec mcdata.Spec, clause mcdata.Clause, v service, sure Confidence) ladder {
	return ladder{
		spec: spec, clause: clause, role: originating, title: "pre-established session", service: v, sure: sure, request: settingUp(v),
		success: func(*scene) Want {
			return Want{Status: 200, response: []need{is(asserted, v.psi.Participating), is("Supported", "norefersub"), has(dissect.Media)}}
		},
		rungs: rungs(
			refuse("2", unbound, 404, 141).only(Unconfirmed),
			refuse("2", given("local policy denies it", sender("unserved", func(u *site.User) { u.PreEstablishedDenied = true })), 403, 225).only(Unconfirmed),
			refuse("3", given("resources cannot be shared", settings(func(c *site.Config) { c.Sessions.NoResourceSharing = true })), 403, 226),
			refuse("6", badOffer, 488, 0),
			refuse("7", overloaded, 500, 0),
			tooShort("8"),
		),
	}
}

func preEstablishedCases() []ladder {
	opening := rungs(busy, refuse("3", unboundReferrer, 404, 141), refuse("3A", noStanding, 404, 0).ours())
	noReferral := given("Refer-To points to no list", with(Header("Refer-To", "<sip:bob@mcx.example>")))
	closing := rungs(
		refuse("7i", noControlling, 404, 142),
		refuse("11", badOffer, 488, 0).ours(),
		pass(forgedCaller), pass(activeAlias, is(alias, Commander)), pass(inactiveAlias, lacks(alias)),
	)
	leaving := func(options ...Option) *sip.Request {
		return Refer(info.OneToOneSDS, append([]Option{Header("Refer-To", "<sip:ended@mcx.example;method=BYE>"), Header("Content-ID"), Parts(func([]mime.Part) []mime.Part { return nil })}, options...)...)
	}
	return []ladder{setUpLadder(mcdata.TS24282, "18.3.2.2", sdsService, OneSource), {
		clause: "9.2.5.2.2.1", role: originating, title: "one-to-one REFER", service: sdsService, sure: Text, request: referring(info.OneToOneSDSSession), given: inStanding, success: toControlling(OneSource),
		rungs: slices.Concat(opening, rungs(
			refuse("4i", mayNotTransmit, 403, 200),
			refuse("4ii", noEmergency, 403, 233).ruled(),
			refuse("5", noList, 403, 145),
			also("5", noReferral, 403, 145),
			refuse("6", mayNotAddress, 403, 229).ours(),
		), closing),
	}, {
		clause: "9.2.5.3.2.1", role: originating, title: "group REFER", service: sdsService, sure: OneSource, request: referring(info.GroupSDSSession), given: inStanding, success: toControlling(OneSource),
		rungs: slices.Concat(opening, rungs(
			refuse("5", given("two groups are listed", with(Listing(Fire, keyGroup))), 403, 145).ours(),
			refuse("6", noEmergency, 403, 233),
		), closing),
	}, {
		clause: "9.2.5.4", role: originating, title: "REFER to leave", service: sdsService, sure: Unconfirmed, request: leaving, given: inStanding,
		rungs: rungs(
			refuse("", unboundReferrer, 404, 141),
			refuse("", noStanding, 404, 0).ours(),
			yield("", given("accepted", hidden, after(2, func(s *scene) *sip.Request { return s.build(referring(info.OneToOneSDSSession)) })), func(*scene) Want {
				return Want{Status: 200, AnySuccess: true, requests: []onward{{method: sip.BYE, identity: is(dissect.Method, sip.BYE)}}}
			}),
		),
	}}
}
