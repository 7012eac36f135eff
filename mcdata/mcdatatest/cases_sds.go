package mcdatatest

import (
	"slices"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

const (
	originating = mcdata.RoleOriginating
	controlling = mcdata.RoleControlling
	terminating = mcdata.RoleTerminating
)

var overSignallingLimit = given("too large for the signalling plane", sized(maxSignalling+1))

// sdsCases are those of clause 9.2.2.
func sdsCases() []ladder {
	fromClient := rungs(
		busy,
		refuse("3", unbound, 404, 141).only(Agreed),
		also("3", expired, 404, 141).only(Agreed),
		refuse("4", noInfo, 403, 199).ours(),
		unreadable("4", cutSignalling),
		refuse("5", noControlling, 404, 142).only(Unconfirmed),
	)
	threeBodies := func(sure Confidence) []rung {
		return rungs(
			busy,
			refuse("2", without(mime.TypePayload), 403, 199).only(sure).ruled(),
			also("2", without(mime.TypeSignalling), 403, 199).only(sure).ruled(),
			also("2", noInfo, 403, 199).only(sure).ruled(),
			also("2", given("none of the three bodies", direct(Part(mime.TypeInfo), Part(mime.TypeSignalling), Part(mime.TypePayload))), 403, 199).only(sure),
		)
	}
	atControlling := append(threeBodies(Text), unreadable("3", noCaller), also("3", cutSignalling, 400, 0).ours())
	atTerminating := append(threeBodies(Unconfirmed), unreadable("2", noCaller), refuse("3", recipientUnbound, 404, 0))
	return []ladder{{
		clause: "9.2.2.3.1", role: originating, title: "one-to-one SDS", service: sdsService, sure: OneSource, request: OneToOneSDS, success: toControlling(OneSource),
		rungs: slices.Concat(fromClient, rungs(
			refuse("7a", mayNotTransmit, 403, 200),
			refuse("7b", overUserLimit, 403, 202),
			refuse("7c", mayNotAddress, 403, 229),
			refuse("8", overSignallingLimit, 403, 203).only(Agreed),
			pass(atUserLimit).ruled(),
			pass(given("at the signalling plane's limit", sized(maxSignalling))).ruled(),
		), asCaller(OneSource, Unconfirmed)),
	}, {
		clause: "9.2.2.3.1", role: originating, title: "group SDS", service: sdsService, sure: OneSource, request: GroupSDS, success: toControlling(OneSource),
		rungs: slices.Concat(fromClient, rungs(
			refuse("8", overSignallingLimit, 403, 203).only(Agreed),
			pass(given("the sender may not transmit one-to-one", mayNotTransmit.bend)),
		)),
	}, {
		clause: "9.2.2.3.2", role: terminating, title: "one-to-one SDS", service: sdsService, sure: OneSource, request: OneToOneSDS, success: toClient(Unconfirmed),
		rungs: append(slices.Clip(atTerminating), refuse("3a", recipientRefuses, 403, 230), pass(recipientTakesAny), pass(refusedOnward)),
	}, {
		clause: "9.2.2.3.2", role: terminating, title: "group SDS", service: sdsService, sure: OneSource, request: GroupSDS, success: toClient(Unconfirmed),
		rungs: rungs(refuse("3", recipientUnbound, 404, 0), pass(recipientRefuses)),
	}, {
		clause: "9.2.2.4.2", role: controlling, title: "one-to-one SDS", service: sdsService, sure: Text, request: OneToOneSDS, success: accepted("9.2.2.4.1", Agreed),
		rungs: slices.Concat(atControlling, rungs(
			refuse("5a", given("over the service's limit", sized(maxSDS+1)), 403, 218),
			refuse("5b i", twoListed, 403, 204),
			also("5b i", noList, 403, 204),
			pass(given("at the service's limit", sized(maxSDS))).ruled(),
			pass(given("with a priority", saying(func(p *info.Params) { p.RequestedPriority = "7" })), is("<used-priority>", "7")).only(OneSource),
		), byAlias("5b ii", OneSource)),
	}, {
		clause: "9.2.2.4.2", role: controlling, title: "group SDS", service: sdsService, sure: Text, request: GroupSDS, success: accepted("9.2.2.4.1", Agreed),
		rungs: slices.Concat(atControlling, retrieval("6a"), rungs(
			refuse("6a1", preconfigured, 403, 167).apart(),
			refuse("6b", disabled, 403, 115),
			refuse("6b1", regrouped, 403, 148).only(Unconfirmed),
			refuse("6c", notMember, 403, 116),
			also("6b", given("the group is disabled, and the sender is no member", disabled.bend, notMember.bend), 403, 115),
			refuse("6d", sdsBarred, 403, 206),
			refuse("6e", onlyFD, 488, 207),
			also("6e", noService, 488, 207),
			refuse("6f i", mayNotTransmitInGroup, 403, 201),
			refuse("6f ii", overMemberLimit, 403, 208),
			refuse("6f iii", overGroupLimit, 403, 217),
			refuse("6g", notAffiliated, 403, 120),
			refuse("6i", nobodyElse, 403, 198).ruled(),
			also("6g", given("nobody at all is affiliated", notAffiliated.bend, nobodyElse.bend), 403, 120),
			pass(atGroupLimits).ruled(),
			pass(given("over the limit for one-to-one", sized(maxSDS+1))).only(Agreed),
		)),
	}}
}
