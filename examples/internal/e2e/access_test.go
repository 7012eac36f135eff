package e2e_test

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAffiliationDemo(t *testing.T) {
	out := start(t, "demo", "-scenario", "affiliation").exits(0).stdout.String()
	assert.Regexp(t, `(?s)404 Not Found: 141.*PUBLISH poc-settings.*403 Forbidden: 120.*NOTIFY presence sip:fire@mcx.example affiliated.*202 Accepted`, out)
}

func TestLoginAndAffiliate(t *testing.T) {
	deployments(t, func(t *testing.T, d deployment) {
		d.client("send", "erin", "-group", "fire", "early").exits(1).prints("404 Not Found: 141")
		d.client("login", "erin", "-token", "a-guess").exits(1).prints("403 Forbidden: 101")
		var devices []*process
		for _, name := range []string{"radio", "tablet"} {
			own := []string{"-device", name, "-listen", freeAddress(t)}
			d.client("login", "erin", own...).exits(0).prints("signed on")
			devices = append(devices, d.client("listen", "erin", append(own, "-count", "1")...).prints("listening"))
		}
		d.client("affiliate", "erin", "-device", "radio", "fire", "sip:none@mcx.example").exits(1).
			prints("affiliated to sip:fire@mcx.example").prints("not affiliated to sip:none@mcx.example")
		d.client("affiliate", "erin", "-device", "tablet").exits(0).prints("affiliated to no group")
		d.client("send", "erin", "-device", "tablet", "-group", "fire", "not from here").exits(1).prints("403 Forbidden: 120")
		d.client("send", "erin", "-device", "radio", "-group", "fire", "on duty").exits(0)
		d.client("send", "alice", "-to", "erin", "welcome").exits(0)
		for _, device := range devices {
			device.exits(0).prints("sip:alice@mcx.example: welcome")
		}
		d.client("affiliate", "erin", "-device", "radio", "-none").exits(0).prints("affiliated to no group")
		d.client("send", "erin", "-device", "radio", "-group", "fire", "off duty").exits(1).prints("403 Forbidden: 120")
		d.client("login", "erin", "-device", "radio", "-off").exits(0).prints("signed off")
		d.client("send", "erin", "-device", "radio", "-to", "bob", "late").exits(1).prints("404 Not Found: 141")
	})
}

// page returns the status and the body of one of -http.
func page(t testing.TB, address, path string) string {
	t.Helper()
	res, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + address + path)
	require.NoError(t, err)
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())
	return res.Status + " " + string(body)
}

func TestReloadMetricsAndLog(t *testing.T) {
	d, web := deployment{t, exampleSite(t), freeAddress(t)}, freeAddress(t)
	original, err := os.ReadFile(d.site)
	require.NoError(t, err)
	own := writeFile(t, "server.yaml", original) // the clients keep theirs
	server := start(t, "mcdata-server", "-site", own, "-listen", d.server, "-http", web, "-log-json").prints("serving metrics")
	reload := func(from, to, outcome string) {
		require.NoError(t, os.WriteFile(own, []byte(strings.Replace(string(original), from, to, 1)), 0o600))
		require.NoError(t, server.cmd.Process.Signal(syscall.SIGHUP))
		server.prints(outcome)
	}
	assert.Equal(t, "200 OK ready\n", page(t, web, "/readyz"))
	assert.Equal(t, "200 OK alive\n", page(t, web, "/healthz"))
	d.client("login", "erin").exits(0)
	d.client("send", "alice", "-group", "fire", "classified").exits(0)

	reload("services: [sds, fd]", "services: [sds, fd]\n    on-network-disabled: true", `"msg":"reloaded"`)
	d.client("send", "alice", "-group", "fire", "classified").exits(1).prints("403 Forbidden: 115")
	d.client("send-file", "alice", "-group", "fire", own).exits(1).prints("refused by the content server: 403")
	reload("services:", "servies:", `unknown key \"servies\"`)
	reload("sip:controlling@mcx", "sip:other@mcx", "needs a restart")
	d.client("send", "erin", "-group", "fire", "classified").exits(1).prints("403 Forbidden: 115")

	metrics := page(t, web, "/metrics")
	for _, line := range []string{
		`mcdata_decisions_total{clause="9.2.2.4.2",method="MESSAGE",status="202",warning="0"} 1`,
		`mcdata_decisions_total{clause="9.2.2.4.2",method="MESSAGE",status="403",warning="115"} 2`,
		`mcdata_decision_seconds_count{clause="9.2.2.3.1"} 3`, "mcdata_reload_successful 0", "mcdata_session_dialogs 0", "mcdata_requests_in_hand 0",
	} {
		assert.Contains(t, metrics, "\n"+line+"\n")
	}
	log := server.terminate().stderr.String()
	var statuses []int
	for line := range strings.Lines(log) {
		var entry struct {
			Msg, Clause string
			Status      int
		}
		require.NoError(t, json.Unmarshal([]byte(line), &entry), line)
		if entry.Msg == "decision" && entry.Clause == "9.2.2.4.2" {
			statuses = append(statuses, entry.Status)
		}
	}
	assert.Equal(t, []int{202, 403, 403}, statuses)
	assert.NotRegexp(t, "classified|erin-example-token", log)
}
