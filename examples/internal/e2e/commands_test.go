package e2e_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDemo(t *testing.T) {
	out := start(t, "demo", "-scenario", "sds").exits(0).stdout.String()
	for _, row := range []string{
		"alice   OPF     CF    TPF    bob\n",
		`  |      |      |      |----->|  MESSAGE one-to-one-sds "Hydrant 12 is dry"`,
		"  |<-------------------|      |      |  MESSAGE DELIVERED by sip:carol@mcx.example",
		"  |<-----|      |  403 Forbidden: 120 user is not affiliated to this group",
	} {
		assert.Contains(t, out, row)
	}
}

func TestShortData(t *testing.T) {
	deployments(t, func(t *testing.T, d deployment) {
		bob, carol := d.client("listen", "bob").prints("listening"), d.client("listen", "carol", "-count", "1").prints("listening")

		d.client("send", "alice", "-to", "bob", "-report", "delivery", "héllo\n\x1b[2J", "世界").exits(0).prints("DELIVERED by sip:bob@mcx.example")
		d.client("send", "alice", "-group", "sip:fire@mcx.example", "-report", "read", "to", "-h", "group").exits(0).
			prints("READ by sip:bob@mcx.example").prints("READ by sip:carol@mcx.example")
		d.client("send", "alice", "-server", "udp://"+d.server, "-alias", "duty-officer", "--", "-on duty?").exits(0)
		d.client("send", "dave", "-group", "fire", "anyone?").exits(1).prints("refused by the server: 403 Forbidden: 120 user is not affiliated to this group")
		d.client("send", "dave", "-to", "bob", "anyone?").exits(1).prints("refused by this client: 403 Forbidden: 200 user not authorised to transmit data")
		d.client("send", "alice", "-to", "dave", "-report", "delivery", "-wait", "100ms", "anyone?").exits(1).prints("did not come")

		assert.Equal(t, "sip:alice@mcx.example to sip:fire@mcx.example: to -h group\n", carol.exits(0).stdout.String())
		assert.Equal(t, `sip:alice@mcx.example: héllo\n\x1b[2J 世界
sip:alice@mcx.example to sip:fire@mcx.example: to -h group
sip:alice@mcx.example to sip:duty-officer@mcx.example: -on duty?
`, bob.prints("on duty").terminate().stdout.String())
	})
}

func TestWrongArgumentsNameTheCause(t *testing.T) {
	site, bad := exampleSite(t), writeFile(t, "bad.yaml", []byte("\nusres: []"))
	for command, cause := range map[string]string{
		"demo -scenario none":                                                  "one of all, sds, sds-media, sds-session, fd-http, fd-media, alert, pre-established",
		"mcdata-server":                                                        "-site FILE is required",
		"mcdata-server -site BAD":                                              `bad.yaml: line 2: unknown key "usres"`,
		"mcdata-server -site SITE -roles all":                                  `"all" is not participating, controlling or both`,
		"mcdata-server -site SITE -route sip:a@b":                              "want PSI=HOST:PORT",
		"mcdata-server -site SITE -trust 127.0.0.1/33":                         "is not an address or a CIDR",
		"mcdata-server -site SITE -next-hop 5060":                              "is not a host and port",
		"mcdata-client send -site SITE -user zoe -to bob x":                    `the site file has no "zoe"; it has [sip:alice@`,
		"mcdata-client send -site SITE -user alice -to bob -as duty-officer x": "is not active for sip:alice@",
		"mcdata-server -site SITE -listen 5060":                                "-listen: \"5060\" is not a host and port",
		"mcdata-server -site SITE -tls-cert x":                                 "give both -tls-cert and -tls-key",
		"mcdata-client send -site SITE -user alice x":                          "give one of -to, -group, -alias",
		"mcdata-server -site SITE -data SITE":                                  "-data: mkdir",
		"mcdata-server -site SITE -store mysql://127.0.0.1":                    "-store: want postgres://",
		"mcdata-server -site SITE -jwt-keys SITE":                              "give all of -jwt-keys",
		"mcdata-client login -site SITE -user bob":                             "give -token",
		"mcdata-client affiliate -site SITE -user bob -none fire":              "give either groups or -none",
		"mcdata-oracle -site BAD SITE":                                         "line 2",
		"mcdata-oracle -site SITE SITE":                                        "site.yaml: not a SIP request",
		"mcdata-oracle -site SITE absent.sip":                                  "absent.sip: no such file",
	} {
		words := strings.Fields(command)
		for i, word := range words {
			words[i] = strings.NewReplacer("SITE", site, "BAD", bad).Replace(word)
		}
		assert.Contains(t, start(t, words[0], words[1:]...).exits(2).stderr.String(), cause)
	}
}
