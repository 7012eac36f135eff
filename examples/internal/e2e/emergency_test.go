package e2e_test

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEmergencyDemos(t *testing.T) {
	assert.Regexp(t, `(?s)MESSAGE alert at 48.8584, 2.2945.*MESSAGE alert acknowledged.*MESSAGE alert cancelled.*403 Forbidden: 168`,
		start(t, "demo", "-scenario", "alert").exits(0).stdout.String())
	out := start(t, "demo", "-scenario", "pre-established").exits(0).stdout.String()
	assert.Regexp(t, `(?s)REFER one-to-one-sds.*MSRP SEND "Hydrant.*REFER group-sds.*MSRP SEND "Use the.*200 OK: 149.*INFO.*establish-success.*MSRP SEND "Floor`, out)
	assert.Len(t, regexp.MustCompile(`INVITE pre-established`).FindAllString(out, -1), 2)
}

func TestAlerts(t *testing.T) {
	deployments(t, func(t *testing.T, d deployment) {
		bob := d.client("listen", "bob").prints("listening")
		d.client("alert", "alice", "-at", "-33.8568,151.2153").exits(0).prints("the alert is acknowledged")
		d.client("alert", "dave", "-group", "fire").exits(1).prints("refused by this client: 403")
		d.client("alert", "bob", "-cancel", "-of", "alice").exits(0).prints("any alert of sip:alice@mcx.example to sip:fire@")
		d.client("alert", "alice", "-cancel").exits(0).prints("the cancellation is acknowledged")
		assert.Equal(t, `EMERGENCY ALERT from sip:alice@mcx.example to sip:fire@mcx.example (Fire brigade) at -33.8568, 151.2153
the cancellation is acknowledged
the alert of sip:alice@mcx.example to sip:fire@mcx.example is cancelled by sip:alice@mcx.example
`, bob.prints("is cancelled by").terminate().stdout.String())
	})
}

func TestAnEmergencyInPreEstablishedSessions(t *testing.T) {
	deployments(t, func(_ *testing.T, d deployment) {
		bob := d.client("listen", "bob", "-pre-established", "-count", "1").prints("listening")
		d.client("send", "alice", "-pre-established", "-to", "bob", "-urgency", "emergency-alert", "-at", "45,90", "help").exits(0)
		bob.exits(0).prints("EMERGENCY WITH ALERT by sip:alice@mcx.example at 45.0000, 90.0000\nsip:alice@mcx.example: help\n")
	})
}
