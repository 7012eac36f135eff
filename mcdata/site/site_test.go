package site_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
)

const psi = "psi: {participating: \"sip:p@x\"}\n"

func TestEveryKeyOfTheAcceptanceSite(t *testing.T) {
	s, err := site.Load(shared.Path(t, "acceptance/site.yaml"))
	require.NoError(t, err)
	c := s.Config()
	const alice, fire = "sip:alice@mcx.example", "sip:fire@mcx.example"
	assert.Equal(t, mcdata.PSIs{Participating: "sip:participating@mcx.example", Terminating: "sip:terminating@mcx.example", Controlling: "sip:controlling@mcx.example"}, c.PSI)
	assert.EqualValues(t, "sip:video-terminating@mcx.example", c.VideoPSI.Terminating)
	assert.Equal(t, []mcdata.URL{"https://127.0.0.1:8443/files", "https://127.0.0.1:8443/files/floor-plan"}, append([]mcdata.URL{c.ContentServer}, c.StoredFiles...))
	assert.Equal(t, mcdata.ServiceConfig{
		MaxSignallingSDS: mcdata.AtMost(1000), MaxSDS: mcdata.AtMost(500), MaxFD: mcdata.AtMost(10_000_000), AutoReceive: mcdata.AtMost(100_000),
		DefaultFileAvailability: 24 * time.Hour, MaxFileAvailability: 72 * time.Hour, AdHocSupported: true, MaxAdHocParticipants: mcdata.AtMost(50),
	}, c.Service)
	assert.Equal(t, site.User{
		ID: alice,
		Bindings: []mcdata.Binding{{
			User: alice, PublicID: "sip:+15550101@ims.example", Client: "urn:uuid:00000000-0000-4000-8000-00000000000a",
			Expires: time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC), Contact: "127.0.0.1:5071",
		}},
		Profile: mcdata.Profile{
			Allow: []mcdata.Permission{
				"transmit-data", "activate-emergency-alert", "cancel-emergency-alert", "emergency-private-call",
				"adhoc-group-data-comn", "adhoc-group-data-comn-participation",
			},
			MaxOneToOne: mcdata.AtMost(800), MaxAffiliations: mcdata.AtMost(16),
			GroupAlert:   mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.DedicatedGroup, Target: fire},
			PrivateAlert: mcdata.AlertEntry[mcdata.UserID]{Info: mcdata.LocallyDetermined},
			Video:        mcdata.VideoProfile{Allow: []mcdata.Permission{"adhoc-group-call", "adhoc-group-call-participation"}, MaxCalls: mcdata.AtMost(2)},
		},
		ActiveAliases: []mcdata.Alias{"sip:incident-commander@mcx.example"},
	}, c.Users[0])
	assert.True(t, c.Users[1].AdHocDenied)
	assert.Equal(t, site.Group{
		ID: fire, Affiliated: []mcdata.UserID{alice, "sip:bob@mcx.example", "sip:carol@mcx.example"},
		Document: mcdata.Group{
			Services: []mcdata.ICSI{mcdata.ServiceSDS, mcdata.ServiceFD}, AlertsAllowed: true,
			MaxSDS: mcdata.AtMost(400), MaxFD: mcdata.AtMost(5_000_000), AutoReceive: mcdata.AtMost(100_000),
			Members: []mcdata.Member{
				{User: alice, MayTransmit: true, MaxRequest: mcdata.AtMost(6_000_000)}, {User: "sip:bob@mcx.example", MayTransmit: true},
				{User: "sip:carol@mcx.example"}, {User: "sip:dave@mcx.example", MayTransmit: true},
			},
		},
	}, c.Groups[0])
	assert.True(t, c.Groups[1].Document.Disabled && c.Groups[1].Document.PreconfiguredOnly)
}

const sample = psi + `service: {aggregate-dispositions: yes, max-data-size-sds-bytes: 0}
timers: {tdp1: 1, tdc1: 2, tdu1: 0.25, retention: 3600}
limits: {message-size: 9_000, parts: 2, xml-depth: 3, list-entries: 4, redeliveries: 5}
users:
  - &base {id: "SIP:jörg@X", one-to-one-to: ["sip:b@X"], one-to-one-from: ["sip:c@x"]}
  - {<<: *base, id: "sip:b@x"}
groups:
  - {id: "sip:g@x", allow-short-data-service: false, allow-file-distribution: false, on-network-regrouped: true, members: }
`

func TestFileAsEditorsSaveIt(t *testing.T) {
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		s, err := unicode.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(sample, "\n", "\r\n"))
		require.NoError(t, err)
		return s
	}
	profile := mcdata.Profile{OneToOneTo: []mcdata.UserID{"sip:b@x"}, OneToOneFrom: []mcdata.UserID{"sip:c@x"}}
	want := site.Config{
		PSI: mcdata.PSIs{Participating: "sip:p@x"}, AggregateDispositions: true, Service: mcdata.ServiceConfig{MaxSDS: mcdata.AtMost(0)},
		Timers: mcdata.Timers{TDP1: time.Second, TDC1: 2 * time.Second, TDU1: 250 * time.Millisecond, Retention: time.Hour},
		Limits: mcdata.Limits{MessageSize: 9000, Body: mime.Limits{Parts: 2, XMLDepth: 3, ListEntries: 4}, Redeliveries: 5},
		Users:  []site.User{{ID: "sip:j%C3%B6rg@x", Profile: profile}, {ID: "sip:b@x", Profile: profile}},
		Groups: []site.Group{{ID: "sip:g@x", Document: mcdata.Group{SDSBarred: true, FDBarred: true, Regrouped: true}}},
	}
	for i, file := range []string{
		sample, "\ufeff" + sample, strings.ReplaceAll(sample, "\n", "\r\n"), "---\n" + sample + "---\n",
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		s, err := site.Parse([]byte(file))
		require.NoError(t, err, i)
		assert.Equal(t, want, s.Config(), i)
	}
}

func TestWrongFileIsRefusedWithItsLine(t *testing.T) {
	const user = psi + "users:\n  - id: sip:a@x\n"
	for file, want := range map[string]string{
		"":                                      "line 1: psi.participating: is required",
		"\n\npsi: {controlling: \"sip:c@x\"}":   "line 3: psi.participating: is required",
		"- a":                                   "line 1: want keys and values",
		psi + "usres: []":                       `line 2: unknown key "usres"; the keys here are adhoc-alert-groups, content-server,`,
		psi + psi:                               `line 2: key "psi" is already on line 1`,
		psi + "users: [\n\n":                    "line ",
		psi + "users:\n\t- id: a":               "line 3: ",
		psi + "# caf\xe9":                       "line 2: is not UTF-8",
		psi + "---\nusers: []":                  "line 2: a second YAML document",
		psi + "documents: [a.xml]":              "line 2: documents[0]: stat a.xml: no such file",
		psi + "content-server: files":           `line 2: content-server: "files" is not an http or https URL`,
		psi + "timers: {tdp1: 60s}":             `line 2: timers.tdp1: want a number of seconds above 0, not "60s"`,
		psi + "users:\n  - {}":                  "line 3: users[0].id: is required",
		psi + "users:\n  -\n":                   "line 3: users[0]: is empty",
		psi + "users:\n  - id: alice":           `line 3: users[0].id: "alice" is not a URI`,
		user + "  - id: SIP:a@X":                "line 4: users[1].id: sip:a@x is already users[0]",
		user + "    allow: [transmit]":          "line 4: users[0].allow[0]: want one of [transmit-data",
		user + "    allow: transmit-data":       "line 4: users[0].allow: want a list",
		user + "    max-data-1to1: -1":          `line 4: users[0].max-data-1to1: want a whole number from 0, not "-1"`,
		user + "    max-data-1to1: 1.000":       "line 4: users[0].max-data-1to1: want a whole number",
		user + "    bindings:\n      - {}":      "line 5: users[0].bindings[0].public-identity: is required",
		user + "    bindings: [{expires: May}]": "line 4: users[0].bindings[0].expires: want a time",

		"psi:\n  participating: sip:p@x\n  controlling: sip:p@X":                  "line 3: psi.controlling: sip:p@x is also psi.participating",
		user + "    bindings: [{public-identity: \"sip:p@x\"}]":                   "line 4: users[0].bindings[0].public-identity: sip:p@x is also psi.participating",
		user + "    bindings: [{public-identity: \"sip:i@x\", contact: 5071}]":    `line 4: users[0].bindings[0].contact: "5071" is not a host and port`,
		user + "    group-alert: {entry-info: DedicatedGroup}":                    "line 4: users[0].group-alert.uri: is required",
		psi + "groups:\n  - id: sip:g@x\n    members:\n      - affiliated: maybe": "line 5: groups[0].members[0].affiliated: want true or false",
	} {
		_, err := site.Parse([]byte(file))
		assert.ErrorContains(t, err, want, file)
	}
}

func TestGoValuesAreCheckedAndCopied(t *testing.T) {
	_, err := site.New(site.Config{Groups: []site.Group{{ID: "sip:g@x", Affiliated: []mcdata.UserID{"bob"}}}})
	require.ErrorContains(t, err, `groups[0].affiliated[0]: "bob" is not a URI`)

	config := site.Config{Users: []site.User{{ID: "sip:a@X", Bindings: []mcdata.Binding{{PublicID: "tel:+1-2"}}}}}
	s, err := site.New(config)
	require.NoError(t, err)
	assert.Empty(t, config.Users[0].Bindings[0].User)
	bindings, err := s.BindingsByPublicID(t.Context(), "tel:+12")
	require.NoError(t, err)
	assert.Equal(t, []mcdata.Binding{{User: "sip:a@x", PublicID: "tel:+12"}}, bindings)
	_, err = s.Profile(t.Context(), "sip:b@x")
	require.ErrorIs(t, err, mcdata.ErrNotFound)
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(sample))
	f.Add([]byte("&a {<<: *a, users: [*a]}"))
	f.Add([]byte("X\x00d< :<*\xff\xff"))
	located := regexp.MustCompile(`^(line \d+: |UTF-16 text)`)
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := site.Parse(data)
		if err != nil {
			require.Regexp(t, located, err.Error())
			return
		}
		again, err := site.New(s.Config())
		require.NoError(t, err)
		require.Equal(t, s.Config(), again.Config())
	})
}

func TestPastedTextIsExplained(t *testing.T) {
	for text, cause := range map[string]string{
		"psi:\n\tparticipating: sip:a@b":                        "line 2: is indented with a tab",
		"```yaml\npsi: {}\n```":                                 "line 1: is a Markdown fence",
		"psi:\n  participating:\u00a0sip:a@b\n  controlling: x": "line 2 has a no-break space",
	} {
		_, err := site.Parse([]byte(text))
		assert.ErrorContains(t, err, cause)
	}
}

func TestACharacterThatYAMLForbidsIsFoundByItsLine(t *testing.T) {
	with := func(r rune) []byte { return fmt.Appendf(nil, "psi: {participating: 'sip:p@x'}\n# it%c\n", r) }
	for _, r := range []rune{0xfffe, 0xffff} { // YAML 1.2 section 5.1
		assert.ErrorContains(t, parseError(with(r)), fmt.Sprintf("line 2: has the character %U", r))
	}
	for _, r := range []rune{0x7e, 0x85, 0x92, 0xa0, 0xd7ff, 0xe000, 0xfffd, 0x10000, 0x10ffff} {
		assert.NoError(t, parseError(with(r)), "%U", r)
	}
}

func parseError(data []byte) error {
	_, err := site.Parse(data)
	return err
}

func TestSessionKeysReachTheEnv(t *testing.T) {
	s, err := site.Parse([]byte(`psi: {participating: "sip:p@x"}
sessions: {expires: 600, min-expires: 120, ring: 20, max-duration: 3600, max-volume: 7, ends-with-initiator: true, relay-media: true}
limits: {media-sds: 8, media-queue: 9}`))
	require.NoError(t, err)
	assert.Equal(t, mcdata.SessionPolicy{
		Expires: 10 * time.Minute, MinExpires: 2 * time.Minute, Ring: 20 * time.Second,
		MaxDuration: time.Hour, MaxVolume: mcdata.AtMost(7), EndsWithInitiator: true, RelayMedia: true,
	}, s.Env().Sessions)
	assert.Equal(t, mcdata.Limits{MediaSDS: 8, MediaQueue: 9}, s.Env().Limits)
}
