package e2e_test

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/go-mcdata/go-mcdata/internal/testcert"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
)

func TestFileDemos(t *testing.T) {
	for scenario, rows := range map[string][]string{
		"fd-http":  {"|  201 Created", "FILE EXPIRED UNAVAILABLE TO DOWNLOAD", "|  404 Not Found"},
		"fd-media": {"|============>|      |      |      |  MSRP SEND the file, 2000000 octets"},
	} {
		out := start(t, "demo", "-scenario", scenario).exits(0).stdout.String()
		for _, row := range append(rows, "COMPLETED by sip:bob@mcx.example", "COMPLETED by sip:carol@mcx.example") {
			assert.Contains(t, out, row)
		}
		assert.Equal(t, 3, strings.Count(out, regexp.MustCompile(`[0-9a-f]{64}`).FindString(out)))
	}
}

func TestFiles(t *testing.T) {
	name, data := `план "1" 100%25 地図.bin`, make([]byte, 3<<20)
	if _, _ = rand.Read(data); runtime.GOOS == "windows" {
		name = strings.ReplaceAll(name, `"`, "")
	}
	deployments(t, func(t *testing.T, d deployment) {
		for _, over := range []string{"http", "media"} {
			for _, content := range [][]byte{data, {}} {
				folders := []string{t.TempDir(), t.TempDir()}
				bob := d.client("listen", "bob", "-save", folders[0], "-count", "1").prints("listening")
				carol := d.client("listen", "carol", "-save", folders[1], "-count", "1").prints("listening")
				d.client("send-file", "alice", "-group", "fire", "-over", over, "-report", writeFile(t, name, content)).exits(0).
					prints("COMPLETED by sip:bob@mcx.example").prints("COMPLETED by sip:carol@mcx.example")
				for i, p := range []*process{bob, carol} {
					assert.NotContains(t, p.exits(0).prints("saved as").stderr.String(), "\x1b", "no bar without a terminal")
					got, err := os.ReadFile(filepath.Join(folders[i], name))
					require.NoError(t, err)
					require.True(t, string(content) == string(got))
				}
			}
		}
	})
}

func TestFilesThatAreNotTakenAtOnce(t *testing.T) {
	plan := writeFile(t, "plan.txt", []byte("abc"))
	deployments(t, func(t *testing.T, d deployment) {
		d.client("send-file", "dave", "-group", "fire", plan).exits(1).prints("refused by the server: 403 Forbidden: 120")

		bob := d.client("listen", "bob", "-files", "decline").prints("listening")
		d.client("send-file", "alice", "-to", "bob", "-report", plan).exits(1).prints("REJECTED by sip:bob").prints("no recipient has the file")
		d.client("send-file", "alice", "-to", "bob", "-over", "media", "-download", "optional", plan).exits(1).prints("480 Temporarily Unavailable: 110")
		bob.prints(`"plan.txt" declined`).terminate()

		bob = d.client("listen", "bob", "-files", "defer", "-count", "1").prints("listening")
		d.client("send-file", "alice", "-to", "bob", plan).exits(0)
		bob.exits(0).prints(`"plan.txt" deferred`)
		folder, stranger := t.TempDir(), writeFile(t, "ca.pem", testcert.PEM(t))
		d.client("listen", "bob", "-deferred", "-tls-ca", stranger, "-count", "1").exits(0).prints("not saved").prints("tries again")
		d.client("listen", "bob", "-deferred", "-save", folder, "-count", "1").exits(0).prints("deferred files: 1")
		assert.FileExists(t, filepath.Join(folder, "plan.txt"))
	})
}

func TestAUserWithATokenCannotBeNamedInstead(t *testing.T) {
	d := deployment{t, exampleSite(t), freeAddress(t)}
	site, err := os.ReadFile(d.site)
	require.NoError(t, err)
	withToken := writeFile(t, "site.yaml", []byte(strings.Replace(string(site), "    allow:", "    access-token: s3cret\n    allow:", 1)))
	folder, plan := t.TempDir(), writeFile(t, "plan.txt", []byte("abc"))
	defer start(t, "mcdata-server", "-site", withToken, "-listen", d.server, "-files", folder).prints("listening").terminate()
	d.client("send-file", "alice", "-to", "bob", plan).exits(1).prints("refused by the content server: 401")
	d.site = withToken
	d.client("send-file", "alice", "-to", "bob", plan).exits(0)
	stored, _ := os.ReadDir(folder)
	assert.Len(t, stored, 1)
}

func TestTheProgressBarOnATerminal(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("script's flags are those of Linux")
	}
	script, d := shared.Tool(t, "script"), deployment{t, exampleSite(t), freeAddress(t)}
	defer start(t, "mcdata-server", "-site", d.site, "-listen", d.server).prints("listening").terminate()
	command := []string{filepath.Join(binaries, "mcdata-client"), "send-file", "-site", d.site, "-server", d.server, "-user", "alice", "-to", "bob", writeFile(t, "plan.txt", []byte("abc"))}
	run(t, script, "-qec", "'"+strings.Join(command, "' '")+"'", os.DevNull).exits(0).prints("[================] 100% 0.0 MB plan.txt\r\x1b[Kaccepted")
}
