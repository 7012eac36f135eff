package site_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// loadWith reads a site whose folder "documents" has these as 0.xml, 1.xml and so on.
func loadWith(t testing.TB, yaml string, documents ...string) (*site.Site, error) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "documents"), 0o700))
	for i, text := range documents {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "documents", strconv.Itoa(i)+".xml"), []byte(text), 0o600))
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "site.yaml"), []byte(psi+"documents: [documents]\n"+yaml), 0o600))
	return site.Load(filepath.Join(dir, "site.yaml"))
}

func TestOtherImplementationsDocuments(t *testing.T) {
	s, err := site.Parse([]byte(psi + "documents: [" + strconv.Quote(shared.Path(t, "samples")) + "]"))
	require.NoError(t, err)
	c := s.Config()
	assert.Equal(t, mcdata.ServiceConfig{MaxSDS: mcdata.AtMost(20), MaxSignallingSDS: mcdata.AtMost(0), MaxFD: mcdata.AtMost(100)}, c.Service)
	assert.Equal(t, []site.Group{{ID: "tel:g101", Document: mcdata.Group{
		Services: []mcdata.ICSI{"urn:urn-7:3gpp-service.ims.icsi.mcptt", mcdata.ServiceVideo, mcdata.ServiceSDS},
		Members:  []mcdata.Member{{User: "tel:+82510002001", AlertsBarred: true}, {User: "tel:+82510002002", AlertsBarred: true}, {User: "tel:+82510002003", AlertsBarred: true}},
		FDBarred: true, MaxSDS: mcdata.AtMost(10_000), AutoReceive: mcdata.AtMost(1 << 20),
	}}}, c.Groups)
	assert.Equal(t, []site.User{
		{ID: "sip:d@x", Profile: mcdata.Profile{Allow: []mcdata.Permission{mcdata.AllowTransmitData}}},
		{ID: "sip:police_chief@organization.org", Profile: mcdata.Profile{
			Organization: "organization.org", MaxAffiliations: mcdata.AtMost(200), ImplicitGroups: []mcdata.GroupID{"sip:police_heads@organization.org"},
		}},
	}, c.Users)
	notes := strings.Join(s.Notes(), "\n")
	assert.Contains(t, notes, `mcop-mcptt-user-profile.xml: line 41: "police_heads@organization.org" has no scheme`)
	assert.Contains(t, notes, "streamwide-kms-init-response.xml: line")
}

const spaces = ` xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:g="urn:3gpp:ns:mcpttGroupInfo:1.0" xmlns:other="urn:vendor"`

// groupWith has ann, bea and cy, who is known to the rules by a telephone number too. Its line 2 is more.
func groupWith(more string) string {
	return `<group xmlns="urn:oma:xml:poc:list-service"` + spaces + `><list-service uri="sip:g@x"><list>` +
		`<entry uri="sip:ann@x"><g:mcdata-mcdata-id uri="sip:ann@x"/><g:mcdata-max-data-in-single-request>7</g:mcdata-max-data-in-single-request></entry>` +
		`<entry uri="sip:bea@y"><g:mcdata-mcdata-id uri="sip:bea@y"/></entry><entry uri="sip:voice-only@x"/>` +
		`<entry uri="tel:+1-555"><g:mcdata-mcdata-id uri="sip:cy@X"/></entry></list>` + "\n" + more + "\n</list-service></group>"
}

func rule(conditions, actions string) string {
	return "<cp:ruleset><cp:rule><cp:conditions>" + conditions + "</cp:conditions><cp:actions>" + actions + "</cp:actions></cp:rule></cp:ruleset>"
}

func element(name, content string) string { return "<" + name + ">" + content + "</" + name + ">" }

func validity(from, until string) string {
	return element("cp:validity", element("cp:from", from+"-01-01T00:00:00Z")+element("cp:until", until+"-01-01T00:00:00+02:00"))
}

func TestRulesAndConditions(t *testing.T) {
	const transmit = "g:mcdata-allow-transmit-data-in-this-group"
	yes, identity := element(transmit, "true"), func(s string) string { return element("cp:identity", s) }
	for rules, want := range map[string]string{
		"":                                                "",
		rule("", yes):                                     "ann bea cy",
		rule("<is-list-member/>", yes):                    "ann bea cy",
		rule("", element("anyExt", yes)):                  "ann bea cy",
		rule("", element(transmit, " 0 ")):                "",
		rule(validity("2001", "2999"), yes):               "ann bea cy",
		rule(validity("2001", "2002"), yes):               "",
		rule(validity("2998", "2999"), yes):               "",
		rule(`<cp:sphere value="work"/>`, yes):            "",
		rule(`<other:is-list-member/>`, yes):              "",
		rule("", strings.ReplaceAll(yes, "g:", "other:")): "",
		rule(identity(`<cp:one id="SIP:ann@X"/><cp:one id="tel:+1555"/>`), yes):                      "ann cy",
		rule(identity(`<cp:many domain="X"/>`), yes):                                                 "ann cy",
		rule(identity(`<cp:many><cp:except domain="y"/><cp:except id="tel:+1555"/></cp:many>`), yes): "ann",
		rule(identity(`<cp:one id="sip:bea@y"/>`)+validity("2001", "2002"), yes):                     "",
		rule(identity(`<cp:one id="sip:bea@y"/>`), yes) + rule("", element(transmit, "false")):       "bea",
	} {
		s, err := loadWith(t, "", groupWith(rules))
		require.NoError(t, err, rules)
		g, err := s.Group(t.Context(), "sip:g@x")
		require.NoError(t, err)
		var may []string
		for _, m := range g.Members {
			if m.MayTransmit {
				may = append(may, string(m.User[4:len(m.User)-2]))
			}
		}
		assert.Equal(t, want, strings.Join(may, " "), rules)
	}
}

func TestARuleIsJudgedAtEachLookUp(t *testing.T) {
	soon := element("cp:validity", element("cp:from", "2001-01-01T00:00:00Z")+element("cp:until", time.Now().Add(300*time.Millisecond).Format(time.RFC3339Nano)))
	s, err := loadWith(t, "", groupWith(rule(soon, element("g:mcdata-allow-emergency-alert", "true"))), profileWith("", rule(soon, element("allow-transmit-data", "1"))))
	require.NoError(t, err)
	assert.Eventually(t, func() bool {
		g, _ := s.Group(t.Context(), "sip:g@x")
		p, _ := s.Profile(t.Context(), "sip:ann@x")
		return !g.AlertsAllowed && p.Allow == nil
	}, 20*time.Second, 10*time.Millisecond)
}

func TestAGroupDocument(t *testing.T) {
	s, err := loadWith(t, `groups: [{id: "sip:g@x", members: [{id: "sip:bea@y", affiliated: true}]}]`, groupWith(
		`<g:on-network-disabled/><g:on-network-regrouped temporary-MCPTT-group-ID="sip:t@x"/>`+element("g:preconfigured-group-use-only", "1")+
			element("g:mcdata-allow-short-data-service", "false")+element("g:mcdata-on-network-max-data-size-for-FD", "9")+
			rule(`<cp:identity><cp:one id="sip:ann@x"/></cp:identity>`, element("g:allow-MCData-emergency-alert", "true"))))
	require.NoError(t, err)
	g := s.Config().Groups[0]
	assert.Equal(t, site.Group{ID: "sip:g@x", Affiliated: []mcdata.UserID{"sip:bea@y"}, Document: mcdata.Group{
		Disabled: true, Regrouped: true, PreconfiguredOnly: true, SDSBarred: true, AlertsAllowed: true, MaxFD: mcdata.AtMost(9),
		Members: []mcdata.Member{{User: "sip:ann@x", MaxRequest: mcdata.AtMost(7)}, {User: "sip:bea@y", AlertsBarred: true}, {User: "sip:cy@x", AlertsBarred: true}},
	}}, g)
	p := mcdata.Profile{Allow: []mcdata.Permission{mcdata.AllowAlert}, GroupAlert: mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.UseCurrentlySelectedGroup}}
	assert.True(t, p.MayAlertGroup("sip:ann@x", g.ID, g.Document))
	assert.False(t, p.MayAlertGroup("sip:bea@y", g.ID, g.Document))
}

func profileWith(attributes, more string) string {
	return `<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0" XUI-URI="sip:ann@x" ` + attributes + spaces + ">\n" + more + "\n</mcdata-user-profile>"
}

func entry(name, info, uri string) string {
	return "<" + name + ` entry-info="` + info + `">` + element("uri-entry", uri) + "</" + name + ">"
}

func TestProfiles(t *testing.T) {
	listed := func(uri string) string {
		return element("One-to-One-CommunicationListEntry", entry("MCData-ID", "", uri))
	}
	data := profileWith(`user-profile-index="3"`, "<Pre-selected-indication/>"+element("Common", element("MissionCriticalOrganization", "R&amp;D")+
		element("TxRxControl", element("MaxData1To1", "800"))+element("One-to-One-Communication", listed("sip:a@x")+listed("sip:b@x"))+
		element("GroupEmergencyAlert", entry("entry", "DedicatedGroup", "sip:old@x"))+
		element("anyExt", element("MCData-group-call", element("EmergencyAlert", entry("entry", "DedicatedGroup", "sip:g@x")))))+
		element("OnNetwork", element("MaxAffiliationsN2", "16")+element("ImplicitAffiliations", entry("entry", "", "sip:g@x"))+
			element("One-To-One-EmergencyAlert", entry("entry", "UsePreConfigured", "sip:a@x"))+
			element("anyExt", element("IncomingOne-to-OneCommunicationList", listed("sip:c@x"))+element("user-max-simultaneous-authorizations", "2")))+
		rule("", element("allow-transmit-data", "true")+element("allow-regroup", "false")+element("anyExt", element("allow-adhoc-group-call", "true"))))
	video := `<mcvideo-user-profile xmlns="urn:3gpp:ns:mcvideo:user-profile:1.0" XUI-URI="sip:ann@x"` + spaces + ">" +
		element("Common", element("MCVideo-group-call", element("MaxSimultaneousCallsN6", "2"))) + rule("", element("allow-adhoc-group-call", "true")) + "</mcvideo-user-profile>"
	disabled := profileWith(`user-profile-index="0"`, "<Status>false</Status><Pre-selected-indication/>")
	s, err := loadWith(t, `users: [{id: "sip:ann@x", access-token: t}]`, disabled, profileWith(`user-profile-index="1"`, ""), video, data)
	require.NoError(t, err)
	assert.Equal(t, []site.User{{ID: "sip:ann@x", AccessToken: "t", Profile: mcdata.Profile{
		Allow: []mcdata.Permission{mcdata.AllowTransmitData, mcdata.AllowAdHoc}, Organization: "R&D", MaxOneToOne: mcdata.AtMost(800),
		OneToOneTo: []mcdata.UserID{"sip:a@x", "sip:b@x"}, OneToOneFrom: []mcdata.UserID{"sip:c@x"},
		MaxAuthorisations: mcdata.AtMost(2), MaxAffiliations: mcdata.AtMost(16), ImplicitGroups: []mcdata.GroupID{"sip:g@x"},
		GroupAlert:   mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.DedicatedGroup, Target: "sip:g@x"},
		PrivateAlert: mcdata.AlertEntry[mcdata.UserID]{Info: mcdata.UsePreConfigured, Target: "sip:a@x"},
		Video:        mcdata.VideoProfile{Allow: []mcdata.Permission{mcdata.AllowAdHocCall}, MaxCalls: mcdata.AtMost(2)},
	}}}, s.Config().Users)

	s, err = loadWith(t, "", profileWith("", "<Status>false</Status>"+rule("", element("allow-transmit-data", "true"))))
	require.NoError(t, err)
	assert.Equal(t, mcdata.Profile{Disabled: true}, s.Config().Users[0].Profile)
}

func serviceWith(more string) string {
	return `<service-configuration-info xmlns="urn:3gpp:ns:mcdataServiceConfig:1.0"><service-configuration-params><on-network>` + "\n" + more +
		"</on-network></service-configuration-params></service-configuration-info>"
}

func TestTheServiceConfiguration(t *testing.T) {
	s, err := loadWith(t, "service: {max-no-participants: 5}", strings.ReplaceAll(serviceWith(""), "mcdata", "mcptt"), serviceWith(
		element("tx-and-rx-control", element("max-data-size-auto-recv-bytes", "3"))+
			element("file-availability", element("default-file-availability", "60")+element("max-file-availability", "120"))+
			element("anyExt", element("emergency-resource-priority", element("resource-priority-namespace", "mcpttq")+element("resource-priority-priority", "14"))+
				element("max-simultaneous-authorizations", "4")+
				element("adhoc-group-data-comn", element("allow-adhoc-group-data-comn-support", "true")+element("max-no-participants", "50")))))
	require.NoError(t, err)
	assert.Equal(t, mcdata.ServiceConfig{
		AutoReceive: mcdata.AtMost(3), DefaultFileAvailability: time.Minute, MaxFileAvailability: 2 * time.Minute, MaxAuthorisations: mcdata.AtMost(4),
		ResourcePriorities: mcdata.ResourcePriorities{Emergency: "mcpttq.14"}, AdHocSupported: true, MaxAdHocParticipants: mcdata.AtMost(5),
	}, s.Config().Service)
	assert.Contains(t, strings.Join(s.Notes(), "\n"), "1.xml: line 1: the keys under service in the site file come before")
}

func TestADocumentThatCannotBeUsedIsNamedWithItsLine(t *testing.T) {
	const sds = "g:mcdata-on-network-max-data-size-for-SDS"
	for cause, documents := range map[string][]string{
		"0.xml: line 3: element <open> closed by </list-service>":                                           {groupWith("<open>")},
		"0.xml: line 2: a DOCTYPE is not allowed":                                                           {"\n<!DOCTYPE group>" + groupWith("")},
		"0.xml: line 1: no root element":                                                                    {""},
		`0.xml: line 2: <mcdata-on-network-max-data-size-for-SDS>: want a whole number from 0, not "10 kB"`: {groupWith(element(sds, "10 kB"))},
		"0.xml: line 3: <mcdata-on-network-max-data-size-for-SDS> is already on line 2":                     {groupWith(element(sds, "1") + "\n" + element(sds, "2"))},
		`0.xml: line 2: the prefix "gi" of <on-network-disabled> is not declared`:                           {groupWith("<gi:on-network-disabled/>")},
		"0.xml: line 2: <on-network-disabled> disables the group by being there":                            {groupWith(element("g:on-network-disabled", "false"))},
		"0.xml: line 2: sip:ann@x is already a member on line 1":                                            {groupWith(`<list><entry><g:mcdata-mcdata-id uri="sip:ann@X"/></entry></list>`)},
		"0.xml: line 2: <external> is not followed":                                                         {groupWith(`<list><external anchor="http://x"/></list>`)},
		"0.xml: line 2: <one> has no URI":                                                                   {groupWith(rule("<cp:identity><cp:one/></cp:identity>", ""))},
		"0.xml: line 2: <from>: want a time with its zone":                                                  {groupWith(rule(validity("then", "2002"), ""))},
		"1.xml: line 1: the group sip:g@x is already in":                                                    {groupWith(""), groupWith("")},
		`0.xml: line 2: <allow-transmit-data>: want true or false, not "yes"`:                               {profileWith("", rule("", element("allow-transmit-data", "yes")))},
		"1.xml: line 1: profile 0 of sip:ann@x is already in":                                               {profileWith("", ""), profileWith("", "")},
		"1.xml: line 1: the service configuration is already in":                                            {serviceWith(""), serviceWith("")},
		"0.xml: line 2: <normal-resource-priority>:":                                                        {serviceWith("<normal-resource-priority/>")},
	} {
		_, err := loadWith(t, "", documents...)
		assert.ErrorContains(t, err, cause)
	}
	for yaml, cause := range map[string]string{
		`users: [{id: "sip:ann@x", allow: [transmit-data]}]`:      "line 3: users[0].allow: is decided by",
		`groups: [{id: "sip:g@x", services: [sds]}]`:              "line 3: groups[0].services: is decided by",
		`groups: [{id: "sip:g@x", members: [{id: "sip:zoe@x"}]}]`: "line 3: groups[0].members[0]: sip:zoe@x is no member in",
	} {
		_, err := loadWith(t, yaml, groupWith(""), profileWith("", ""))
		assert.ErrorContains(t, err, cause)
	}
	other := filepath.Join(t.TempDir(), "other.xml")
	require.NoError(t, os.WriteFile(other, []byte("<html/>"), 0o600))
	_, err := site.Parse([]byte(psi + "documents: [" + strconv.Quote(other) + "]"))
	assert.ErrorContains(t, err, `other.xml: line 1: <html> in "" is not a group document`)
}

func FuzzDocument(f *testing.F) {
	examples, _ := filepath.Glob("../../examples/kamailio/documents/*.xml")
	require.NotEmpty(f, examples)
	for _, path := range examples {
		data, err := os.ReadFile(path)
		require.NoError(f, err)
		f.Add(string(data))
	}
	f.Fuzz(func(t *testing.T, document string) {
		if _, err := loadWith(t, "", document); err != nil {
			require.Contains(t, err.Error(), "0.xml: line ")
		}
	})
}
