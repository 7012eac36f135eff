package mcdatatest

import (
	"slices"

	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

func fileInviteCases() []ladder {
	opening := slices.Concat(rungs(
		busy,
		refuse("3", badOffer, 488, 0),
		refuse("4", without(mime.TypeSignalling), 403, 199).ruled(),
		unreadable("4", noCaller),
		refuse("4", twoSignalling, 403, 209).ours(),
	), serviceTags("5"), rungs(tooShort("7")))
	return []ladder{{
		clause: "10.2.5.3.3", role: originating, title: "one-to-one file", service: fdService, sure: Agreed, request: inviting(info.OneToOneFD), success: toControlling(Agreed),
		rungs: append(rungs(
			busy,
			refuse("3", unbound, 404, 141),
			refuse("4", noInfo, 403, 199).ours(),
			unreadable("4", unreadList),
			refuse("5", noControlling, 404, 142),
			refuse("7", mayNotTransmit, 403, 200),
			refuse("7", mayNotAddress, 403, 229).only(OneSource),
			tooShort("10"),
			refuse("15", badOffer, 488, 0).ours(),
			refuse("15", overUserLimit, 403, 202).only(OneSource),
			pass(atUserLimit),
		), asCaller(OneSource, Agreed)...),
	}, {
		clause: "10.2.5.3.3", role: originating, title: "group file", service: fdService, sure: Agreed, request: inviting(info.GroupFD), success: toControlling(Agreed),
		rungs: rungs(refuse("5", noControlling, 404, 142), tooShort("10"), pass(mayNotTransmit).only(OneSource)),
	}, {
		clause: "10.2.5.3.4", role: terminating, title: "one-to-one file", service: fdService, sure: Agreed, request: inviting(info.OneToOneFD), success: toClient(Agreed),
		rungs: invitee(without(mime.TypeSignalling), Agreed),
	}, {
		clause: "10.2.5.3.4", role: terminating, title: "group file", service: fdService, sure: Agreed, request: inviting(info.GroupFD), success: toClient(Agreed),
		rungs: rungs(refuse("4", recipientUnbound, 404, 0).only(OneSource), tooShort("6")),
	}, {
		clause: "10.2.5.4.4", role: controlling, title: "one-to-one file", service: fdService, sure: Text, request: inviting(info.OneToOneFD), success: invited("10.2.5.4.3", Agreed),
		rungs: slices.Concat(opening, rungs(
			refuse("8a", overFileLimit, 403, 220),
			refuse("8b i", twoListed, 403, 205),
			also("8b i", noList, 403, 205),
			pass(given("at the service's limit", sized(maxFile))),
		), byAlias("8b ii", Unconfirmed), urgency("8b ii")),
	}, {
		clause: "10.2.5.4.4", role: controlling, title: "group file", service: fdService, sure: Text, request: inviting(info.GroupFD), success: invited("10.2.5.4.3", Agreed),
		rungs: slices.Concat(opening, groupTakesFile("9", 219), urgency("9j")),
	}}
}
