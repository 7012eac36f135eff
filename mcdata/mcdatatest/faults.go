package mcdatatest

import (
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
)

// The faults and variations that several clauses share.

func unbind(u *site.User) { u.Bindings = nil }

func denying(p mcdata.Permission) func(*site.User) {
	return func(u *site.User) {
		is := func(allowed mcdata.Permission) bool { return allowed == p }
		u.Profile.Allow, u.Profile.Video.Allow = slices.DeleteFunc(u.Profile.Allow, is), slices.DeleteFunc(u.Profile.Video.Allow, is)
	}
}

func document(name string, edit func(*mcdata.Group)) bend {
	return group(name, func(g *site.Group) { edit(&g.Document) })
}

// member edits the sender's entry, if there is one.
func member(name string, edit func(*mcdata.Member)) bend {
	return document(name, func(g *mcdata.Group) {
		if strings.HasPrefix(string(g.Members[0].User), "sip:alice") {
			edit(&g.Members[0])
		}
	})
}

func unaffiliate(g *site.Group, prefixes ...string) {
	g.Affiliated = slices.DeleteFunc(g.Affiliated, func(user mcdata.UserID) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(string(user), "sip:"+prefix) })
	})
}

func without(t mime.Type) fault {
	return given("no "+strings.TrimSuffix(string(t[strings.LastIndexAny(string(t), "./")+1:]), "+xml")+" body", direct(Part(t)))
}

func saying(edit func(*info.Params)) bend { return with(Info(edit)) }

// listing adds to the list, which an earlier fault may have removed.
func listing(entries ...mcdata.UserID) bend {
	return with(Parts(func(parts []mime.Part) []mime.Part {
		if part := (&mime.Body{Parts: parts}).First(mime.TypeResourceLists); part != nil {
			list := must(resourcelists.Parse(part.Data, mime.Limits{}))
			for _, user := range entries {
				list = append(list, resourcelists.Entry{URI: resourcelists.URI(user)})
			}
			*part = list.Part()
		}
		return parts
	}))
}

// rewriting edits the parts of one type, which an earlier fault may have removed.
func rewriting(t mime.Type, edit func([]byte) []byte) Option {
	return Parts(func(parts []mime.Part) []mime.Part {
		for i := range parts {
			if parts[i].Type == t {
				parts[i].Data = edit(parts[i].Data)
			}
		}
		return parts
	})
}

func replacing(t mime.Type, old, with string) Option {
	return rewriting(t, func(data []byte) []byte { return []byte(strings.ReplaceAll(string(data), old, with)) })
}

// Of the server.
var (
	overloaded    = given("the server is overloaded", under(Overloaded))
	noControlling = given("no controlling function is known", settings(func(c *site.Config) { c.PSI.Controlling, c.VideoPSI.Controlling = "", "" }))
	refusedOnward = given("the next function refuses", func(s *scene) { s.refusal, s.direct = &mcdata.Rejection{Status: 403, Warning: 120}, true })
)

// Of the sender and the recipient.
var (
	unbound = given("the sender has no binding", sender("unbound", unbind))
	expired = given("the sender's binding has expired", sender("expired", func(u *site.User) {
		u.Bindings[0].Expires = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)
	}))
	mayNotTransmit = given("the sender may not transmit", sender("mute", denying(mcdata.AllowTransmitData)))
	userLimit      = sender("limited", func(u *site.User) { u.Profile.MaxOneToOne = mcdata.AtMost(tight) })
	overUserLimit  = given("over the sender's limit", userLimit, sized(tight+1))
	atUserLimit    = given("at the sender's limit", userLimit, sized(tight))
	mayNotAddress  = given("the sender may address only another", sender("picky", func(u *site.User) { u.Profile.OneToOneTo = []mcdata.UserID{Carol} }))
	forgedCaller   = given("the sender names another as the caller", saying(func(p *info.Params) { p.CallingUser = info.URI(Dave) }))
	inactiveAlias  = given("the sender names an alias of another", saying(func(p *info.Params) { p.Alias = info.URI(medicInCharge) }))
	activeAlias    = given("the sender names an active alias", saying(func(p *info.Params) { p.Alias = info.URI(Commander) }))

	recipientUnbound  = given("the recipient has no binding", recipient("unbound", unbind))
	takesOnlyCarol    = recipient("picky", func(u *site.User) { u.Profile.OneToOneFrom = []mcdata.UserID{Carol} })
	recipientRefuses  = given("the recipient takes only another", takesOnlyCarol)
	recipientTakesAny = given("the recipient lists another, but takes anybody", takesOnlyCarol,
		recipient("open", func(u *site.User) { u.Profile.Allow = append(u.Profile.Allow, mcdata.AllowOneToOneFromAny) }))
)

// Of the group.
var (
	unknownGroup  = given("the group is unknown", group("unknown", func(g *site.Group) { g.ID = "" }))
	groupsFail    = given("the group cannot be retrieved", under(GroupsFail))
	preconfigured = given("the group is for preconfigured use only", document("preconfigured", func(g *mcdata.Group) { g.PreconfiguredOnly = true }))
	disabled      = given("the group is disabled", document("disabled", func(g *mcdata.Group) { g.Disabled = true }))
	regrouped     = given("the group is regrouped", document("regrouped", func(g *mcdata.Group) { g.Regrouped = true }))
	notMember     = given("the sender is no member", group("closed", func(g *site.Group) {
		g.Document.Members = g.Document.Members[1:]
		unaffiliate(g, "alice")
	}))
	mayNotTransmitInGroup = given("the sender may not transmit in the group", member("mute", func(m *mcdata.Member) { m.MayTransmit = false }))
	memberLimit           = member("rationed", func(m *mcdata.Member) { m.MaxRequest = mcdata.AtMost(tight) })
	groupLimit            = document("limited", func(g *mcdata.Group) { g.MaxSDS, g.MaxFD = mcdata.AtMost(tight), mcdata.AtMost(tight) })
	overMemberLimit       = given("over the member's limit", memberLimit, sized(tight+1))
	overGroupLimit        = given("over the group's limit", groupLimit, sized(tight+1))
	atGroupLimits         = given("at the member's and the group's limit", memberLimit, groupLimit, sized(tight))
	notAffiliated         = given("the sender is not affiliated", group("unaffiliated", func(g *site.Group) { unaffiliate(g, "alice") }))
	nobodyElse            = given("nobody else is affiliated", group("deserted", func(g *site.Group) { unaffiliate(g, "bob", "carol") }))

	sdsBarred = given("the group bars SDS", document("nosds", func(g *mcdata.Group) { g.SDSBarred = true }))
	fdBarred  = given("the group bars FD", document("nofd", func(g *mcdata.Group) { g.FDBarred = true }))
	onlyFD    = given("the group supports only FD", document("fdonly", func(g *mcdata.Group) { g.Services = []mcdata.ICSI{mcdata.ServiceFD} }))
	noService = given("the group lists no service", document("noservice", func(g *mcdata.Group) { g.Services = nil }))
	onlySDS   = given("the group supports only SDS", document("sdsonly", func(g *mcdata.Group) { g.Services = []mcdata.ICSI{mcdata.ServiceSDS} }))
)

// Of the request.
var (
	noInfo        = without(mime.TypeInfo)
	noList        = given("no resource list", with(Part(mime.TypeResourceLists)))
	twoListed     = given("two users are listed", listing(Carol))
	unreadList    = given("the list is no XML", direct(rewriting(mime.TypeResourceLists, func([]byte) []byte { return []byte("<") })))
	cutSignalling = given("the signalling is cut short", direct(rewriting(mime.TypeSignalling, func(data []byte) []byte { return data[:min(20, len(data))] })))
	noCaller      = given("no calling user", direct(Info(func(p *info.Params) { p.CallingUser = "" })))
	noAddressee   = given("nobody is named in the request URI element", direct(Info(func(p *info.Params) { p.RequestURI, p.CallingUser = "", "" })))
	noAccept      = given("no Accept-Contact", direct(Header("Accept-Contact")))
	noFeatureTag  = given("Accept-Contact lacks the feature tag", func(s *scene) { direct(Header("Accept-Contact", "*;"+s.service.icsiTag()+";require;explicit"))(s) })
	noICSI        = given("Accept-Contact lacks the service identifier", func(s *scene) { direct(Header("Accept-Contact", "*;+"+s.service.tag+";require;explicit"))(s) })
	badOffer      = given("the offer has no such media", direct(
		replacing(mime.TypeSDP, "m=message 7394 TCP/MSRP *", "m=audio 7394 RTP/AVP 0"), replacing(mime.TypeSDP, "H264", "VP8")))
	shortTimer = given("Session-Expires is below 90 seconds", direct(Header("Session-Expires", "60")))
	noFocus    = given("Contact lacks isfocus", func(s *scene) {
		direct(Header("Contact", "<sip:caller@"+Address+";transport=tcp>;+"+s.service.tag+";"+s.service.icsiTag()))(s)
	})
	withPriority = given("with Resource-Priority", with(Header("Resource-Priority", "mcpttp.0")))

	toAlias     = saying(func(p *info.Params) { p.CallToAlias = info.True })
	heldAlias   = given("to a functional alias", toAlias, with(Listing(medicInCharge)))
	unheldAlias = given("to a functional alias that nobody holds", toAlias, with(replacing(mime.TypeResourceLists, "sip:bob", "sip:nobody")))
	inEmergency = Indicators(info.True, info.Absent, info.False)
	inPeril     = Indicators(info.Absent, info.True, info.Absent)
	noEmergency = given("an emergency that the sender may not raise", with(inEmergency), sender("calm", func(u *site.User) {
		denying(mcdata.AllowGroupEmergency)(u)
		denying(mcdata.AllowPrivateEmergency)(u)
	}))
	noPeril = given("an imminent peril that the sender may not raise", with(inPeril), sender("safe", denying(mcdata.AllowImminentPeril)))
)
