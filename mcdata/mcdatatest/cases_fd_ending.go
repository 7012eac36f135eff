package mcdatatest

import (
	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func terminationCases() []ladder {
	ending := func(kind tlv.Termination) func(...Option) *sip.Request {
		return func(options ...Option) *sip.Request { return Termination(kind, options...) }
	}
	// about is the news of this file for one user.
	about := func(s *scene, user mcdata.UserID, clause mcdata.Clause, sure Confidence, needs ...need) onward {
		return s.towards(user, clause, sure, append(needs, is("Message ID", s.id.String()), is("P-Asserted-Service", s.service.icsi))...)
	}
	const kind = "Termination information type"
	deleted := func(s *scene) []onward {
		gone := is("Notification type", "FILE DELETED UNAVAILABLE TO DOWNLOAD")
		return []onward{about(s, Bob, "12.4", OneSource, gone), about(s, Carol, "12.4", OneSource, gone)}
	}
	byCarol := given("from a member who has not sent the file", with(From(Carol)))
	unknown := given("of a transmission that is unknown", afresh)
	cut := given("without its IDs", direct(rewriting(mime.TypeSignalling, func(data []byte) []byte { return data[:1] })))
	rejectedBy := func(user mcdata.UserID) bend {
		return after(1, func(s *scene) *sip.Request { return s.build(reportingFile(tlv.DownloadRejected), From(user)) })
	}
	return []ladder{{
		clause: "10.2.4.4.2", role: controlling, title: "termination request", service: fdService, sure: Text, request: ending(tlv.TerminationRequest), given: afterGroupFile,
		success: func(s *scene) Want {
			response := about(s, s.from(), "10.2.4.4.2", Text, is(kind, "TERMINATION RESPONSE"), is("Release response type", "RELEASE SUCCESS"))
			response.step.Number, response.needs = "17b", distinct(append(response.needs[:len(response.needs)-1], s.backToCaller()...))
			return Want{Status: 202, requests: append(deleted(s), response)}
		},
		rungs: rungs(
			refuse("11a", cut, 403, 223).ruled(),
			also("7b", given("after all have rejected the file", rejectedBy(Bob), rejectedBy(Carol)), 403, 212).only(OneSource).ruled(),
			refuse("11b", unknown, 404, 224),
			refuse("17", byCarol, 403, 0).ours(),
		),
	}, {
		clause: "10.2.4.4.2", role: controlling, title: "intent to release", service: fdService, sure: OneSource, request: ending(tlv.IntentToTerminate),
		given: all(afterGroupFile, with(From(Dave))),
		success: func(s *scene) Want {
			return Want{Status: 202, requests: []onward{about(s, s.from(), "13.2.6", OneSource, is(kind, "INTENT TO RELEASE COMM OVER HTTP"))}}
		},
		rungs: rungs(refuse("11b", unknown, 404, 224).only(Text), refuse("18", byCarol, 403, 0)),
	}, passedOn("12.4", "network notification", fileExpired, false), passedOn("13.2", "end of a transmission", ending(tlv.TransmissionStopped), false)}
}

func reportingFile(d tlv.FDDisposition) func(...Option) *sip.Request {
	return func(options ...Option) *sip.Request { return FDNotification(d, options...) }
}

// fileExpired is the controlling function's word to a recipient.
func fileExpired(options ...Option) *sip.Request {
	return newDraft(draft{requestType: info.Notify, from: Alice, to: Bob, fd: func(d *draft) []byte {
		return must(tlv.FDNetworkNotification{Cause: tlv.FileExpired, Time: d.signalling.Time, Conversation: d.signalling.Conversation, ID: d.signalling.ID}.Marshal())
	}}, append(options, At(terminating))).request()
}
