package mcdatatest

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// reporting says that the request goes from the scene's recipient to its sender.
func reporting(s *scene) { s.reports = true }

// notificationCases are those of clauses 11.3 and 12.2.
func notificationCases() []ladder {
	report := func(d tlv.Disposition) func(...Option) *sip.Request {
		return func(options ...Option) *sip.Request { return Notification(d, options...) }
	}
	groupReport := func(options ...Option) *sip.Request {
		return Notification(tlv.Delivered, append([]Option{InGroup(Fire)}, options...)...)
	}
	fileReport := reportingFile(tlv.DownloadAccepted)
	sent := func(copies int, request func(...Option) *sip.Request, options ...Option) bend {
		return all(reporting, after(copies, func(s *scene) *sip.Request { return s.build(request, append(options, Asking(tlv.RequestDelivery))...) }))
	}
	fromClient := rungs(
		busy,
		refuse("3", given("the notifier has no binding", afresh, recipientUnbound.bend), 404, 141),
		unreadable("4", unreadList),
		refuse("4", given(noControlling.name, afresh, noControlling.bend), 404, 142).only(Unconfirmed),
	)
	atControlling := rungs(
		busy,
		refuse("2", noAccept, 403, 0).only(OneSource),
		unreadable("3", noCaller),
		refuse("3", twoListed, 403, 145),
		also("3", noList, 403, 145),
		refuse("5", given("nothing was sent with these IDs", afresh), 403, 216),
		also("5", given("the notifier was no recipient", with(From(Dave))), 403, 216).ruled(),
	)
	inGroup := append(slices.Clip(atControlling),
		refuse("15a", given("the group has been deleted", under(GroupDeleted)), 404, 113).only(OneSource),
		refuse("15b", given("the notifier is no longer a member", under(MembersLeft)), 403, 116).apart(),
	)
	toSender := func(s *scene) Want {
		return Want{Status: 202, AnySuccess: true, requests: s.distributed("12.2.3", Agreed)}
	}
	return []ladder{deferredListCases(), {
		clause: "12.2.2.1", role: originating, title: "SDS notification", service: sdsService, sure: Agreed, request: report(tlv.Delivered), given: reporting, success: toControlling(Agreed),
		rungs: append(slices.Clip(fromClient), pass(forgedCaller)),
	}, {
		clause: "12.2.2.1", role: originating, title: "UNDELIVERED", service: sdsService, sure: Agreed, request: report(tlv.Undelivered),
		given:   func(s *scene) { sent(1, OneToOneSDS, s.onArrival()...)(s) },
		success: func(*scene) Want { return Want{Status: 200, AnySuccess: true} },
		rungs: append(slices.Clip(fromClient[len(fromClient)-1:]),
			refuse("5", given("nothing was sent with these IDs", afresh), 403, 216).ours(),
			also("5", given("after DELIVERED", after(1, func(s *scene) *sip.Request { return s.build(report(tlv.Delivered)) })), 403, 216).ours(),
		),
	}, {
		clause: "12.2.2.1", role: originating, title: "FD notification", service: fdService, sure: Agreed, request: fileReport, given: reporting, success: toControlling(Agreed),
		rungs: append(slices.Clip(fromClient), pass(forgedCaller)),
	}, {
		clause: "12.2.2.2", role: terminating, title: "SDS notification", service: sdsService, sure: Unconfirmed, request: report(tlv.Delivered), given: reporting, success: toClient(Unconfirmed),
		rungs: rungs(busy, unreadable("2", noAddressee), refuse("3", given(recipientUnbound.name, unbound.bend), 404, 0)),
	}, passedOn("12.2.2.2", "FD notification", fileReport, true), {
		clause: "12.2.3", role: controlling, title: "SDS notification", service: sdsService, sure: Agreed, request: report(tlv.Delivered), given: sent(1, OneToOneSDS), success: toSender,
		rungs: atControlling,
	}, {
		clause: "12.2.3", role: controlling, title: "SDS notification in a group", service: sdsService, sure: Agreed, request: groupReport, given: sent(2, GroupSDS), success: toSender,
		rungs: append(slices.Clip(inGroup), yield("15c", given("the server aggregates them", settings(func(c *site.Config) { c.AggregateDispositions = true })),
			func(*scene) Want { return Want{Status: 202, AnySuccess: true} }).only(OneSource)),
	}, {
		clause: "12.2.3", role: controlling, title: "FD notification in a group", service: fdService, sure: Agreed, request: fileReport, given: all(reporting, afterGroupFile), success: toSender,
		rungs: inGroup,
	}}
}

// onArrival makes a request reach its recipient through a participating function.
func (s *scene) onArrival() []Option {
	if s.joined {
		return nil
	}
	return []Option{At(terminating)}
}

func deferredListCases() ladder {
	request := func(options ...Option) *sip.Request {
		return OneToOneFD(append([]Option{Part(mime.TypeResourceLists), Part(mime.TypeInfo), Part(mime.TypeSignalling, []byte{byte(tlv.TypeDeferredListRequest)})}, options...)...)
	}
	deferred := func(s *scene) {
		s.hasFile = s.joined
		after(1, func(s *scene) *sip.Request { return s.build(OneToOneFD, s.onArrival()...) })(s)
		after(1, func(s *scene) *sip.Request { return s.build(reportingFile(tlv.DownloadDeferred), InGroup("")) })(s)
		with(From(s.to()))(s)
	}
	list := func(user func(*scene) mcdata.UserID, needs ...need) func(*scene) Want {
		return func(s *scene) Want {
			return Want{Status: 200, requests: []onward{{
				method: sip.MESSAGE, identity: is(dissect.RequestURI, PublicID(user(s))), needs: append(needs, is("Message type", "DEFERRED LIST ACCESS RESPONSE")),
			}}}
		}
	}
	const entry = "Deferred FD signalling payload"
	return ladder{
		clause: "11.3", role: originating, title: "deferred list", service: fdService, sure: Unconfirmed, request: request, success: list((*scene).from),
		rungs: rungs(
			refuse("", overloaded, 500, 0),
			refuse("", unbound, 404, 141),
			yield("", given("after a file was deferred", recipient("deferring", nil), deferred), list((*scene).to, has(entry))),
			yield("", given("after that file has expired", recipient("late", nil), deferred, hidden, after(1, func(s *scene) *sip.Request { return s.build(fileExpired) })),
				list((*scene).to, lacks(entry))),
		),
	}
}
