package mcdatatest

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
)

// The results that several clauses share. They take values from a case's request and site, and from nothing else.

// service is how one shows in a request.
type service struct {
	icsi mcdata.ICSI
	tag  string // the media feature tag, if it has one
	psi  mcdata.PSIs
}

var (
	dataPSIs     = mcdata.PSIs{Participating: Participating, Controlling: Controlling, Terminating: Terminating}
	baseService  = service{mcdata.ServiceMCData, "", dataPSIs}
	sdsService   = service{mcdata.ServiceSDS, "g.3gpp.mcdata.sds", dataPSIs}
	fdService    = service{mcdata.ServiceFD, "g.3gpp.mcdata.fd", dataPSIs}
	videoService = service{mcdata.ServiceVideo, "g.3gpp.mcvideo", mcdata.PSIs{Participating: videoParticipating, Controlling: VideoControlling, Terminating: videoTerminating}}
)

func (v service) icsiTag() string {
	return `+g.3gpp.icsi-ref="` + url.QueryEscape(string(v.icsi)) + `"`
}

// element returns the name of <mcdata-…>, or of its MCVideo twin.
func (v service) element(name string) string {
	if v == videoService {
		return "<mcvideo-" + name + ">"
	}
	return "<mcdata-" + name + ">"
}

func (v service) named() []need {
	needs := []need{is("P-Asserted-Service", v.icsi), is("Accept-Contact", "g.3gpp.icsi-ref="+v.icsi+";require;explicit")}
	if v.tag != "" {
		needs = append(needs, is("Accept-Contact", v.tag+";require;explicit"))
	}
	return needs
}

func (v service) focus() []need {
	return []need{is("Contact", v.tag), is("Contact", "g.3gpp.icsi-ref="+v.icsi), is("Contact", "isfocus")}
}

const (
	asserted = "P-Asserted-Identity"
	alias    = "<functional-alias-URI>"
)

// within gives a confidence to the needs that have none of their own.
func within(sure Confidence, needs ...need) []need {
	for i := range needs {
		needs[i].sure = cmp.Or(needs[i].sure, sure)
	}
	return needs
}

// unlessText marks a detail that the accounts of a clause leave out.
func (n need) unlessText(sure Confidence) need {
	if sure != Text {
		n.sure = Unconfirmed
	}
	return n
}

// copied requires these aspects of the request again, and all that its binary parts and its offer say.
func (s *scene) copied(aspects ...string) (needs []need) {
	aspects = append(aspects, "<request-type>", "<session-type>", "<alert-ind>", dissect.Media, "a=file-selector")
	for _, f := range dissect.FactsOf(s.request) {
		if slices.Contains(aspects, f.Aspect) {
			needs = append(needs, is(f.Aspect, f.Value))
		}
	}
	for _, part := range dissect.Of(s.request).Parts {
		for _, f := range part.Fields {
			if f.Octets != nil {
				needs = append(needs, is(f.Name, f.Value))
			}
		}
	}
	return needs
}

// actor returns who has sent the request, and whom it is for.
func (s *scene) actor() (from, to mcdata.UserID) {
	if s.reports {
		return s.to(), s.from()
	}
	return s.from(), s.to()
}

func (s *scene) forGroup() bool {
	return slices.ContainsFunc(dissect.FactsOf(s.request), func(f dissect.Fact) bool { return f.Value == string(s.group()) })
}

func (s *scene) onwardMethod() sip.RequestMethod {
	if s.request.Method == sip.REFER {
		return sip.INVITE
	}
	return s.request.Method
}

// relayed is the answer of a participating function that has one from further on.
func (s *scene) relayed(sure Confidence, o onward) Want {
	w := Want{Status: 200, AnySuccess: o.method == sip.MESSAGE, requests: []onward{o}}
	if s.refusal != nil {
		w.Status, w.Warning, w.AnySuccess = s.refusal.Status, s.refusal.Warning, false
	} else if s.request.IsInvite() {
		w.response = within(sure, has(dissect.Media), is("Contact", s.service.tag), is("Contact", "g.3gpp.icsi-ref="+s.service.icsi))
	}
	return w
}

// toControlling is the originating function's success. sure is that of what the request holds.
func toControlling(sure Confidence, more ...need) func(*scene) Want {
	return func(s *scene) Want {
		from, _ := s.actor()
		needs := append(s.copied(s.service.element("request-uri"), s.service.element("calling-group-id"), "Resource-Priority"),
			is(s.service.element("calling-user-id"), from), is("P-Asserted-Service", s.service.icsi))
		if !s.forGroup() || s.reports {
			needs = append(needs, s.copied(dissect.ListEntry)...)
		}
		if s.onwardMethod() == sip.INVITE {
			needs = append(needs, is("Supported", "timer"))
		}
		s.hidden = true // the controlling function's cases show it
		needs = within(sure, distinct(slices.Concat(needs, more, s.further))...)
		return s.relayed(sure, onward{method: s.onwardMethod(), identity: is(dissect.RequestURI, s.service.psi.Controlling), needs: needs})
	}
}

func distinct(needs []need) (unique []need) {
	for _, n := range needs {
		if !slices.Contains(unique, n) {
			unique = append(unique, n)
		}
	}
	return unique
}

// toClient is the terminating function's success.
func toClient(sure Confidence) func(*scene) Want {
	return func(s *scene) Want {
		_, to := s.actor()
		v := s.service
		needs := append(s.copied(v.element("request-uri"), v.element("calling-user-id"), v.element("calling-group-id"), "Accept-Contact"), s.further...)
		return s.relayed(sure, onward{method: s.request.Method, identity: is(dissect.RequestURI, PublicID(to)), needs: within(sure, needs...)})
	}
}

// towards is a request of the controlling function for one user, as a clause with that confidence describes it.
func (s *scene) towards(user mcdata.UserID, clause mcdata.Clause, sure Confidence, needs ...need) onward {
	route := is(dissect.RequestURI, s.service.psi.Terminating)
	if s.joined {
		route = is(dissect.RequestURI, PublicID(user))
	}
	return onward{
		step:   mcdata.Step{Spec: cmp.Or(s.spec, mcdata.TS24282), Clause: clause},
		method: s.request.Method, identity: is(s.service.element("request-uri"), user), needs: within(sure, append(slices.Clone(needs), route.unlessText(sure))...),
	}
}

// distributed is the request, for each of the users: by default the recipient, or the other affiliated members.
func (s *scene) distributed(clause mcdata.Clause, sure Confidence, users ...mcdata.UserID) (requests []onward) {
	from, to := s.actor()
	v := s.service
	needs := slices.Concat(s.copied(), v.named(), s.further, []need{is(v.element("calling-user-id"), from)})
	if s.forGroup() {
		needs = append(needs, is(v.element("calling-group-id"), s.group()))
	}
	if !s.joined {
		needs = append(needs, is(asserted, v.psi.Controlling))
	}
	if s.request.IsInvite() {
		needs = append(append(needs, v.focus()...), is("Referred-By", PublicID(from)), is("Supported", "timer").unlessText(sure))
	}
	if users == nil {
		if users = []mcdata.UserID{to}; s.forGroup() && !s.reports {
			users = []mcdata.UserID{Bob, Carol}
		}
	}
	for _, user := range users {
		requests = append(requests, s.towards(user, clause, sure, needs...))
	}
	return requests
}

// accepted is 202 and a MESSAGE for each target.
func accepted(clause mcdata.Clause, sure Confidence) func(*scene) Want {
	return func(s *scene) Want { return Want{Status: 202, requests: s.distributed(clause, sure)} }
}

// invited is an INVITE for each target, and the 200 that follows the first answer.
func invited(clause mcdata.Clause, sure Confidence, users ...mcdata.UserID) func(*scene) Want {
	return func(s *scene) Want {
		w := Want{Status: 200, requests: s.distributed(clause, sure, users...), response: append(s.service.focus(), has(dissect.Media))}
		if !s.joined {
			w.response = append(w.response, is("Require", "timer"), is("Session-Expires", "refresher=uac"), is(asserted, s.service.psi.Controlling))
		}
		if strings.Contains(string(s.request.Body()), "a=sendonly") {
			w.response = append(w.response, is(dissect.Direction, "recvonly").only(Agreed))
		}
		if s.refusal != nil {
			w.Status, w.Warning, w.response = s.refusal.Status, s.refusal.Warning, nil
		}
		return w
	}
}

// redirected names the holder of medicInCharge.
func redirected(*scene) Want {
	return Want{Status: 300, response: []need{is("<mcdata-request-uri>", Bob)}}
}

func carries(t mime.Type) need { return is(dissect.BodyPart, t) }

// The rungs that several clauses share.

// busy is the first step of nearly every clause.
var busy = refuse("1", overloaded, 500, 0)

// tooShort is RFC 4028 section 9, at the step that starts the session timer.
func tooShort(step mcdata.StepNumber) rung { return refuse(step, shortTimer, 422, 0).ruled() }

// unreadable is a request that no clause provides for.
func unreadable(step mcdata.StepNumber, f fault) rung { return refuse(step, f, 400, 0).ours() }

// asCaller is what the originating function does to the caller's own claims, and to the answer.
func asCaller(aliases, relaying Confidence) []rung {
	return []rung{
		pass(forgedCaller), pass(activeAlias, is(alias, Commander)).only(aliases), pass(inactiveAlias, lacks(alias)).only(aliases), pass(refusedOnward).only(relaying),
	}
}

// byAlias is a one-to-one request for a functional alias.
func byAlias(step mcdata.StepNumber, sure Confidence) []rung {
	return []rung{refuse(step, unheldAlias, 403, 145).only(sure), yield(step, heldAlias, redirected).only(sure)}
}

// retrieval is clause 6.3.3.
func retrieval(step mcdata.StepNumber) []rung {
	return []rung{refuse(step, unknownGroup, 404, 113).only(OneSource), also(step, groupsFail, 500, 114).only(Unconfirmed)}
}

func rungs(all ...rung) []rung { return all }
