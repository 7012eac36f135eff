package mcdatatest

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

func withFile(s *scene) { s.hasFile = true }

func filePayloads(edit func([]tlv.Payload) []tlv.Payload) bend {
	return with(FileSignalling(func(s *tlv.FDSignalling) { s.Payloads = edit(slices.Clone(s.Payloads)) }))
}

var (
	overFileLimit = given("over the service's limit", sized(maxFile+1))
	twoSignalling = given("two signalling bodies", direct(Parts(func(parts []mime.Part) []mime.Part {
		if part := (&mime.Body{Parts: parts}).First(mime.TypeSignalling); part != nil {
			parts = append(parts, *part)
		}
		return parts
	})))
	// afterGroupFile has the sender's file go to the two other members.
	afterGroupFile = all(withFile, after(2, func(s *scene) *sip.Request { return s.build(GroupFD) }))
)

// fdCases are those of clause 10.2.
func fdCases() []ladder {
	return slices.Concat(discoveryCases(), httpCases(), terminationCases(), fileInviteCases())
}

// groupTakesFiles is the run of checks that clauses 10.2.1.3.4, 10.2.4.4.2 and 10.2.5.4.4 share.
func groupTakesFiles(step mcdata.StepNumber) []rung {
	return append(retrieval(step+"a"),
		refuse(step+"b", disabled, 403, 115).apart(),
		refuse(step+"b1", preconfigured, 403, 167),
		refuse(step+"b2", regrouped, 403, 148).only(Unconfirmed),
		refuse(step+"c", notMember, 403, 116),
		also(step+"b1", given("the group is for preconfigured use only, and the sender is no member", preconfigured.bend, notMember.bend), 403, 167),
		refuse(step+"d", fdBarred, 403, 213),
		refuse(step+"e", onlySDS, 488, 214),
		also(step+"e", noService, 488, 214),
	)
}

func groupTakesFile(step mcdata.StepNumber, tooLarge warning.Code) []rung {
	return append(groupTakesFiles(step),
		refuse(step+"f i", mayNotTransmitInGroup, 403, 201),
		refuse(step+"f ii", overMemberLimit, 403, 208),
		refuse(step+"f iii", overGroupLimit, 403, tooLarge),
		refuse(step+"g", notAffiliated, 403, 120),
		refuse(step+"i", nobodyElse, 403, 198).ruled(),
		pass(atGroupLimits),
	)
}

// backToCaller is what 10.2.1.3.4 step 7 and 10.2.4.4.2 step 17b ask of a request for the caller. The first is its Request-URI.
func (s *scene) backToCaller() []need {
	v := s.service
	needs := []need{is(dissect.RequestURI, PublicID(s.from())), is("P-Asserted-Service", v.icsi), is("Accept-Contact", "g.3gpp.icsi-ref="+v.icsi+";require;explicit")}
	if !s.joined {
		needs[0] = need{aspect: dissect.RequestURI, value: string(v.psi.Terminating), or: string(v.psi.Participating)} // which of the two is not said
		needs = append(needs, is(asserted, PublicID(s.from())))
	}
	return needs
}

func discoveryCases() []ladder {
	oneToOne := func(options ...Option) *sip.Request { return Discovery(append(options, InGroup(""))...) }
	found := func(s *scene) Want {
		needs := append(s.backToCaller(), is("<request-type>", "msf-disc-res"), has("<mcdata-controller-psi>"), is("<mcdata-calling-user-id>", s.from()).only(OneSource))
		return Want{Status: 200, AnySuccess: s.joined, requests: []onward{{method: sip.MESSAGE, identity: needs[0], needs: needs[1:]}}}
	}
	noServer := refuse("7b", given("there is no content server", settings(func(c *site.Config) { c.ContentServer, c.StoredFiles = "", nil })), 404, 0).ours()
	opening := rungs(busy, refuse("2", given("no body", direct(Part(mime.TypeInfo))), 403, 199), unreadable("3", noCaller))
	answer := func(options ...Option) *sip.Request {
		return oneToOne(append(options, Info(func(p *info.Params) { p.RequestType, p.ControllerPSI = info.DiscoveryResponse, info.URI(ContentServer) }))...)
	}
	return []ladder{{
		clause: "10.2.1.3.3", role: originating, title: "discovery", service: fdService, sure: OneSource, request: oneToOne, success: toControlling(OneSource),
		rungs: rungs(
			busy,
			refuse("3", unbound, 404, 141),
			unreadable("4", given("the group's ID is no URI", saying(func(p *info.Params) { p.CallingGroup = "fire" }))),
			refuse("5", noControlling, 404, 142).only(Unconfirmed),
			refuse("7", mayNotTransmit, 403, 200),
			pass(forgedCaller),
		),
	}, {
		clause: "10.2.1.3.3", role: originating, title: "discovery for a group", service: fdService, sure: OneSource, request: Discovery, success: toControlling(OneSource),
		rungs: rungs(pass(mayNotTransmit)),
	}, passedOn("10.2.1.3.3", "the content server's address", answer, true), {
		clause: "10.2.1.3.4", role: controlling, title: "discovery", service: fdService, sure: Text, request: oneToOne, success: found,
		rungs: append(slices.Clip(opening), noServer),
	}, {
		clause: "10.2.1.3.4", role: controlling, title: "discovery for a group", service: fdService, sure: Text, request: Discovery, success: found,
		rungs: slices.Concat(opening, groupTakesFiles("4"), rungs(refuse("4f i", mayNotTransmitInGroup, 403, 201).ruled(), refuse("4f ii", notAffiliated, 403, 120), noServer)),
	}}
}

// passedOn is the terminating function's part in news of a file, for its sender or else its recipient.
func passedOn(clause mcdata.Clause, title string, request func(...Option) *sip.Request, toSender bool) ladder {
	l := ladder{clause: clause, role: terminating, title: title, service: fdService, sure: Unconfirmed, request: request, success: toClient(Unconfirmed)}
	absent := recipientUnbound
	if toSender {
		l.given, absent.bend = reporting, unbound.bend
	}
	l.rungs = rungs(refuse("", overloaded, 500, 0), unreadable("", noAddressee), refuse("", absent, 404, 0))
	return l
}

func httpCases() []ladder {
	opening := rungs(
		busy,
		yield("2", given("the server queues it", under(FilesWait)), func(*scene) Want { return Want{Status: 202, Warning: 215} }),
		refuse("3", without(mime.TypeSignalling), 403, 199).ruled(),
		also("3", noInfo, 403, 199).ruled(),
		unreadable("4", noCaller),
		refuse("5", twoSignalling, 403, 209).ruled(),
		also("5", given("the message is an SDS SIGNALLING PAYLOAD", direct(rewriting(mime.TypeSignalling, func([]byte) []byte {
			return must(tlv.SDSSignalling{Time: Now()}.Marshal())
		}))), 403, 209),
		refuse("6", given("two Payload IEs", filePayloads(func(p []tlv.Payload) []tlv.Payload { return append(p, p[0]) })), 403, 210),
		also("6", given("no Payload IE", filePayloads(func([]tlv.Payload) []tlv.Payload { return nil })), 403, 210),
		refuse("7a", given("the payload is text", filePayloads(func(p []tlv.Payload) []tlv.Payload { p[0].Type = tlv.ContentText; return p })), 403, 211),
		refuse("7b", given("the file does not exist", func(s *scene) { s.file += "-not" }), 403, 212),
	)
	mandatory := is("Mandatory download", "MANDATORY DOWNLOAD")
	autoReceive := document("auto", func(g *mcdata.Group) { g.AutoReceive = mcdata.AtMost(tight) })
	return []ladder{{
		clause: "10.2.4.3.1", role: originating, title: "one-to-one file", service: fdService, sure: OneSource, request: OneToOneFD, success: toControlling(OneSource),
		rungs: append(rungs(
			busy,
			refuse("3", unbound, 404, 141),
			refuse("4", noInfo, 403, 199).ours(),
			unreadable("4", cutSignalling),
			refuse("5", noControlling, 404, 142).only(Unconfirmed),
			refuse("7", mayNotTransmit, 403, 200),
			refuse("7", overUserLimit, 403, 202),
			refuse("7", mayNotAddress, 403, 229),
			pass(atUserLimit),
		), asCaller(OneSource, Unconfirmed)...),
	}, {
		clause: "10.2.4.3.1", role: originating, title: "group file", service: fdService, sure: OneSource, request: GroupFD, success: toControlling(OneSource),
		rungs: rungs(pass(mayNotTransmit)),
	}, {
		clause: "10.2.4.3.2", role: terminating, title: "one-to-one file", service: fdService, sure: OneSource, request: OneToOneFD, success: toClient(Unconfirmed),
		rungs: rungs(
			busy,
			refuse("2", without(mime.TypeSignalling), 403, 199).ours(),
			unreadable("2", noCaller),
			refuse("4", recipientUnbound, 404, 0),
			refuse("5A", recipientRefuses, 403, 230),
		),
	}, {
		clause: "10.2.4.3.2", role: terminating, title: "group file", service: fdService, sure: OneSource, request: GroupFD, success: toClient(Unconfirmed),
		rungs: rungs(pass(recipientRefuses)),
	}, {
		clause: "10.2.4.4.2", role: controlling, title: "one-to-one file", service: fdService, sure: Text, request: OneToOneFD, given: withFile, success: accepted("10.2.4.4.1", OneSource),
		rungs: slices.Concat(opening, rungs(
			refuse("10a", twoListed, 403, 205),
			also("10a", noList, 403, 205),
			refuse("10a1", overFileLimit, 403, 220).only(Unconfirmed),
			refuse("10a2", given(overUserLimit.name, overUserLimit.bend, direct()), 403, 202).ours(),
			pass(given("at the service's limit", sized(maxFile))),
		), byAlias("10b", Unconfirmed)),
	}, {
		clause: "10.2.4.4.2", role: controlling, title: "group file", service: fdService, sure: Text, request: GroupFD, given: withFile, success: accepted("10.2.4.4.1", OneSource),
		rungs: slices.Concat(opening, groupTakesFile("12", 208), rungs(
			pass(given("at the size for auto-receive", autoReceive, sized(tight)), mandatory).only(Agreed),
			pass(given("over the size for auto-receive", autoReceive, sized(tight+1)), lacks(mandatory.aspect)).only(Agreed),
		)),
	}}
}
