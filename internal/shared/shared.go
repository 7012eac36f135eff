// Package shared gives tests the reference material that lies beside the
// checkout, in ../shared: other people's messages and the acceptance requests.
package shared

import (
	"encoding/hex"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"testing"

	"github.com/emiago/sipgo/sip"
)

// Path returns the path of a reference file. Without the file the test is
// skipped, or fails in CI.
func Path(t testing.TB, name string) string {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(here), "..", "..", "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "../shared/"+name)
	}
	return path
}

// Read returns the content of a reference file.
func Read(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// Tool returns the path of a program. Without it the test is skipped, or fails in CI.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// Missing skips a test that lacks something it needs, or fails it in CI.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Request returns a reference file as sipgo parses it.
func Request(t testing.TB, name string) *sip.Request {
	t.Helper()
	msg, err := sip.ParseMessage(Read(t, name))
	req, ok := msg.(*sip.Request)
	if err != nil || !ok {
		t.Fatalf("%s is not a SIP request: %v", name, err)
	}
	return req
}

// Vectors returns the lines "name = hex" of a reference file.
func Vectors(t testing.TB, name string) map[string][]byte {
	t.Helper()
	values := map[string][]byte{}
	for _, line := range regexp.MustCompile(`(?m)^(\w+) = ((?:[0-9A-F]{2})+)\r?$`).FindAllStringSubmatch(string(Read(t, name)), -1) {
		values[line[1]], _ = hex.DecodeString(line[2]) // the pattern has checked it
	}
	return values
}
