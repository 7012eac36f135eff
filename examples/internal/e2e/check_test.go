package e2e_test

import (
	"bufio"
	"encoding/xml"
	"os"
	"path/filepath"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/sipwire"
)

type junit struct {
	Failures int `xml:"failures,attr"`
	Cases    []struct {
		Name    string `xml:"name,attr"`
		Failure string `xml:"failure"`
	} `xml:"testsuite>testcase"`
}

func readJUnit(t *testing.T, path string) (results junit) {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, xml.Unmarshal(data, &results))
	return results
}

func TestTheExampleServerPassesCheck(t *testing.T) {
	for _, roles := range []string{"controlling", "participating", "participating,controlling"} {
		site, results, target, hop := filepath.Join(t.TempDir(), "site.yaml"), filepath.Join(t.TempDir(), "junit.xml"), freeAddress(t), freeAddress(t)
		t.Run(roles, func(t *testing.T) {
			t.Parallel()
			start(t, "mcdata-oracle", "check", "-roles", roles, "-write-site", site).exits(0)
			defer start(t, "mcdata-server", "-site", site, "-roles", roles, "-listen", target, "-next-hop", hop).prints("listening").terminate()
			out := start(t, "mcdata-oracle", "check", "-roles", roles, "-target", target, "-listen", hop, "-junit", results).exits(0).prints("PASS TS 24.282 9.2.2.").stdout.String()
			assert.NotContains(t, out, "content server")
			got := readJUnit(t, results)
			assert.Zero(t, got.Failures)
			assert.Greater(t, len(got.Cases), 500)
		})
	}
}

// fakeServer answers each request with what status returns, unless that is 0.
func fakeServer(t *testing.T, status func(*sip.Request) int) string {
	t.Helper()
	l := listen(t)
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			for r := bufio.NewReader(conn); err == nil; {
				var f sipwire.Frame
				f, _, err = sipwire.Read(r, 1<<20)
				msg, _ := f.Parse(sipwire.Parser)
				if req, is := msg.(*sip.Request); is && !req.IsAck() && status(req) != 0 {
					_, err = conn.Write([]byte(sip.NewResponseFromRequest(req, status(req), "Fine", nil).String()))
				}
			}
			_ = conn.Close()
		}
	}()
	return l.Addr().String()
}

func TestAServerThatAcceptsEverythingFailsCheck(t *testing.T) {
	results := filepath.Join(t.TempDir(), "junit.xml")
	target := fakeServer(t, func(req *sip.Request) int { return map[bool]int{true: 202, false: 200}[req.Method == sip.MESSAGE] })
	start(t, "mcdata-oracle", "check", "-roles", "controlling", "-target", target, "-listen", freeAddress(t), "-junit", results, "-patience", "500ms").exits(1).
		prints("FAIL TS 24.282 9.2.2.4.2").prints("the answer: want 403 Forbidden with warning 218 (user not authorised for one-to-one SDS communications due to message size), got 202 Accepted")
	failures := map[string]string{}
	for _, c := range readJUnit(t, results).Cases {
		failures[c.Name] = c.Failure
	}
	assert.Contains(t, failures["TS 24.282 9.2.2.4.2 step 6b: group SDS: the group is disabled [text]"], "sent MESSAGE from sip:alice@ims.example for sip:fire-disabled@mcx.example\nthe answer: want 403 Forbidden with warning 115")
	assert.Contains(t, failures["TS 24.282 9.2.2.4.2: group SDS: accepted [text]"], "want MESSAGE with <mcdata-request-uri> sip:carol@mcx.example, got none")
}

func TestCheckStopsAtASilentTarget(t *testing.T) {
	check := func(target string, more ...string) *process {
		return start(t, "mcdata-oracle", append([]string{"check", "-roles", "controlling", "-target", target, "-listen", freeAddress(t), "-patience", "300ms"}, more...)...)
	}
	check(fakeServer(t, func(*sip.Request) int { return 0 })).exits(2).prints("0 passed, 2 failed").prints("has answered neither the last two cases nor OPTIONS")
	check(fakeServer(t, func(req *sip.Request) int { return map[bool]int{true: 200}[req.Method == sip.PUBLISH] })).exits(1).prints("skipped, as the run has stopped")
	check(freeAddress(t)).exits(2).prints("connection refused")
	check(freeAddress(t), "-run", "no such case").exits(2).prints("no case")
}

func TestWriteSiteSparesAnotherFile(t *testing.T) {
	start(t, "mcdata-oracle", "check", "-roles", "controlling", "-write-site", exampleSite(t)).exits(2).prints("holds something else")
}
