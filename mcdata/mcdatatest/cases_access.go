package mcdatatest

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// accessCases are those of clauses 7.3 and 8.3.
func accessCases() []ladder { return append(authorisationCases(), affiliationCases()...) }

func expires(seconds string) bend { return with(Header("Expires", seconds)) }

var (
	unreadExpires = given("Expires is no number", direct(Header("Expires", "soon")))
	anHour        = given("Expires is an hour", direct(Header("Expires", "3600")))
	staleTag      = given("SIP-If-Match names no publication", with(Header("SIP-If-Match", "stale")))
	unreadClient  = given("the client ID has a space", saying(func(p *info.Params) { p.ClientID = "two words" }))
	forAnother    = given("it is about another user", saying(func(p *info.Params) { p.RequestURI = info.URI(Dave) }))
)

func authorisationCases() []ladder {
	newcomer := sender("new", unbind)
	credentials := rungs(
		refuse("3", given("no client ID", saying(func(p *info.Params) { p.ClientID = "" })), 400, 0).ours(),
		refuse("4", given("the token is refused", saying(func(p *info.Params) { p.AccessToken = "forged" })), 403, 101).ruled(),
		refuse("3a", given("the user may have no more clients", sender("crowded", func(u *site.User) { u.Profile.MaxAuthorisations = mcdata.AtMost(0) })), 486, 228),
	)
	// sendsAfter plays a message from the user after some of these requests.
	sendsAfter := func(clause mcdata.Clause, title string, request func(...Option) *sip.Request) ladder {
		step := func(options ...Option) bend {
			return after(0, func(s *scene) *sip.Request { return s.build(request, options...) })
		}
		return ladder{
			clause: clause, role: originating, title: "SDS after " + title, service: sdsService, sure: OneSource, request: OneToOneSDS,
			given: all(sender("by-"+string(request().Method), unbind), step()), success: toControlling(OneSource),
			rungs: rungs(also("", given("and after signing off", step(Header("Expires", "0"))), 404, 141)),
		}
	}
	implicit := yield("6", given("with an implicit group", notAffiliated.bend, func(s *scene) {
		sender("implicit", nil)(s)
		id := s.group()
		sender("implicit", func(u *site.User) { u.Profile.ImplicitGroups = []mcdata.GroupID{id} })(s)
		after(0, func(s *scene) *sip.Request { return s.build(s.ladder.request, Header("Expires", "0")) })(s)
	}), func(s *scene) Want { return s.tellsOwner(nil) }).only(Unconfirmed)
	tokenless := all(unbound.bend, saying(func(p *info.Params) { p.AccessToken = "" }))
	return []ladder{{
		clause: "7.3.2", role: originating, title: "third-party REGISTER", service: baseService, sure: OneSource, request: thirdPartyRegister, given: newcomer,
		success: func(*scene) Want { return Want{Status: 200} },
		rungs: slices.Concat(rungs(
			refuse("", overloaded, 500, 0),
			refuse("1", given("it is not the SIP core's", under(FromStranger)), 403, 0).ours(),
			unreadable("1", unreadExpires),
			unreadable("2", unreadClient),
			credentials[0].apart(),
		), credentials[1:], rungs(implicit)),
	}, {
		clause: "7.3.3", role: originating, title: "signing on", service: baseService, sure: OneSource, request: signOn, given: newcomer,
		success: func(*scene) Want { return Want{Status: 200, response: []need{has("SIP-ETag")}} },
		rungs: slices.Concat(rungs(
			refuse("", overloaded, 500, 0),
			refuse("1", given("no identity is asserted", with(Header(asserted))), 403, 101).ours(),
			unreadable("2", unreadExpires),
			unreadable("2", unreadClient),
			refuse("2", staleTag, 412, 0).ruled(),
		), credentials, rungs(
			also("", given("no token and no binding", tokenless), 404, 141).ours(),
			also("2", given(staleTag.name+", and no token and no binding", staleTag.bend, tokenless), 412, 0).ours(),
			implicit,
		)),
	}, sendsAfter("7.3.2", "a third-party REGISTER", thirdPartyRegister), sendsAfter("7.3.3", "signing on", signOn)}
}

// tellsOwner is 200, and clause 8.3.2.6 for the scene's group.
func (s *scene) tellsOwner(response []need) Want {
	w := Want{Status: 200, response: response}
	if !s.joined {
		w.requests = []onward{{
			step: mcdata.Step{Spec: mcdata.TS24282, Clause: "8.3.2.6"}, method: sip.PUBLISH, identity: is("<mcdata-request-uri>", s.group()),
			needs: within(Unconfirmed, is(dissect.RequestURI, Controlling), is("<mcdata-calling-user-id>", s.from()), is("Expires", forever), is("<affiliation client>", clientID)),
		}}
	}
	return w
}

func affiliationCases() []ladder {
	joiner := all(sender("joining", nil), notAffiliated.bend)
	published := func(sends int, options ...Option) bend {
		return after(sends, func(s *scene) *sip.Request { return s.build(affiliate, options...) })
	}
	strayDialog := with(Header("To", "<"+string(Participating)+">;tag=unknown"))
	tooBrief := func(step mcdata.StepNumber) rung { return refuse(step, anHour, 423, 0, is("Min-Expires", forever)) }
	notified := func(state string, needs ...need) func(*scene) Want {
		return func(*scene) Want {
			return Want{Status: 200, AnySuccess: true, requests: []onward{{method: sip.NOTIFY, identity: is("Subscription-State", state), needs: append(needs, is("Event", "presence"))}}}
		}
	}
	return []ladder{{
		clause: "8.3.2.3", role: originating, title: "affiliation", service: baseService, sure: OneSource, request: affiliate, given: joiner,
		rungs: rungs(
			refuse("", overloaded, 500, 0),
			unreadable("1", unreadClient),
			refuse("2", unbound, 404, 141).ours(),
			refuse("4", forAnother, 403, 0),
			tooBrief("5"),
			refuse("6", staleTag, 412, 0).ruled(),
			refuse("6", without(mime.TypePIDF), 403, 199).ours(),
			yield("", given("accepted", published(0, Header("Expires", "0"))), func(s *scene) Want { return s.tellsOwner([]need{has("SIP-ETag")}) }),
			yield("", given("withdrawn without a list", expires("0"), with(Part(mime.TypePIDF))), func(*scene) Want { return Want{Status: 200} }).ruled(),
		),
	}, {
		clause: "8.3.2.4", role: originating, title: "subscription", service: baseService, sure: OneSource, request: subscribe, given: sender("watching", nil),
		success: notified("active", carries(mime.TypePIDF)),
		rungs: rungs(
			refuse("", overloaded, 500, 0),
			unreadable("1", unreadExpires),
			unreadable("1", unreadClient),
			refuse("2", unbound, 404, 141).ours(),
			refuse("4", forAnother, 403, 0),
			also("", given("in a dialog that is unknown", strayDialog), 481, 0).only(Agreed),
			also("1", given("in a dialog that is unknown, and Expires is no number", strayDialog, unreadExpires.bend), 400, 0).ours(),
			also("", given("in a dialog that is unknown, and "+unreadClient.name, strayDialog, unreadClient.bend), 481, 0).ours(),
			yield("", given("ended", after(1, func(s *scene) *sip.Request { return s.build(subscribe) }), expires("0")), notified("terminated")),
		),
	}, {
		clause: "6.3.1", role: originating, title: "PUBLISH", service: baseService, sure: Agreed, request: affiliate,
		rungs: rungs(refuse("", given("the event package is unknown (RFC 3903)", with(Header("Event", "weather"))), 489, 0)),
	}, {
		clause: "6.3.1", role: originating, title: "SUBSCRIBE", service: baseService, sure: Agreed, request: subscribe,
		rungs: rungs(refuse("", given("the event package is unknown (RFC 6665)", with(Header("Event", "weather"))), 489, 0)),
	}, {
		clause: "8.3.3.3", role: controlling, title: "affiliation", service: baseService, sure: Unconfirmed, request: affiliate, given: all(joiner, direct()),
		success: func(*scene) Want { return Want{Status: 200, response: []need{has("SIP-ETag")}} },
		rungs: slices.Concat(rungs(
			refuse("", overloaded, 500, 0),
			refuse("1", noInfo, 403, 199).ours(),
			unreadable("2", noCaller),
			tooBrief("3"),
			refuse("3", without(mime.TypePIDF), 403, 199).ours(),
		), retrieval("4"), rungs(refuse("5", notMember, 403, 116).apart())),
	}, {
		clause: "8.3.3.3", role: controlling, title: "group SDS after affiliating", service: sdsService, sure: OneSource, request: GroupSDS,
		given: all(joiner, published(0)), success: accepted("9.2.2.4.1", Agreed),
		rungs: rungs(also("", given("and after withdrawing", published(0, Header("Expires", "0"))), 403, 120)),
	}}
}

const (
	forever  = "4294967295"
	clientID = "urn:uuid:00000000-0000-4000-8000-000000000001"
)

// event returns a request of an event package, whose bodies are the info and any others.
func event(method sip.RequestMethod, name string, fill func(*draft, *info.Params) []mime.Part, options []Option) *sip.Request {
	d := newDraft(draft{method: method, from: Alice, to: Bob, group: Fire}, append([]Option{
		Header("Event", name), Header("Expires", forever), Header("P-Asserted-Service", string(mcdata.ServiceMCData)), Header("Accept-Contact"),
	}, options...))
	var others []mime.Part
	d.editInfo = slices.Insert(d.editInfo, 0, func(p *info.Params) { others = fill(d, p) })
	d.editParts = slices.Insert(d.editParts, 0, func(parts []mime.Part) []mime.Part { return append(parts[:1], others...) })
	return d.request()
}

func asUser(d *draft, p *info.Params) []mime.Part {
	*p = info.Params{AccessToken: string(tokenOf(d.from)), ClientID: clientID}
	return nil
}

func signOn(options ...Option) *sip.Request {
	return event(sip.PUBLISH, "poc-settings", asUser, options)
}

func thirdPartyRegister(options ...Option) *sip.Request {
	d := newDraft(draft{from: Alice}, options)
	enclose := Parts(func(parts []mime.Part) []mime.Part {
		own := event(sip.REGISTER, "", asUser, []Option{From(d.from), Header("Event"), Parts(func([]mime.Part) []mime.Part { return parts })})
		return []mime.Part{{Type: mime.TypeSIP, Data: []byte(own.String())}}
	})
	user := "<" + string(PublicID(d.from)) + ">"
	return event(sip.REGISTER, "", asUser, slices.Concat([]Option{Header("Event"), Header("To", user), Header("Expires", "3600")}, options, []Option{enclose}))
}

func subscribe(options ...Option) *sip.Request {
	return event(sip.SUBSCRIBE, "presence", func(d *draft, p *info.Params) []mime.Part {
		*p = info.Params{RequestURI: info.URI(d.from)}
		return nil
	}, append([]Option{Header("Contact", "<sip:caller@"+Address+";transport=tcp>"), Header("Accept", string(mime.TypePIDF))}, options...))
}

// affiliate is a client's PUBLISH of its groups, or the participating function's of a user's clients in one.
func affiliate(options ...Option) *sip.Request {
	return event(sip.PUBLISH, "presence", func(d *draft, p *info.Params) []mime.Part {
		entity, tuple, attribute := string(d.group), string(d.from), `client="`+clientID+`"`
		if p.ClientID = ""; d.role == originating {
			p.RequestURI, entity, tuple, attribute = info.URI(d.from), string(d.from), clientID, `group="`+string(d.group)+`"`
		}
		return []mime.Part{{Type: mime.TypePIDF, Data: []byte(`<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:p="urn:3gpp:ns:mcdataPresInfo:1.0" entity="` + entity +
			`"><tuple id="` + tuple + `"><status><p:affiliation ` + attribute + `/></status></tuple><p:p-id>1</p:p-id></presence>`)}}
	}, options)
}
