package e2e_test

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// sipp plays one call of a scenario, on loopback alone. It exits with 0 only if every step and check held.
func sipp(t *testing.T, scenario, address string, args ...string) *process {
	t.Helper()
	port := func(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }
	path, errors := filepath.Join("testdata", scenario+".xml"), filepath.Join(t.TempDir(), "errors")
	_, err := os.Stat(path) // the test cache must notice a change
	require.NoError(t, err)
	t.Cleanup(func() {
		if log, err := os.ReadFile(errors); err == nil && t.Failed() {
			t.Logf("%s:\n%s", scenario, log)
		}
	})
	media := freeAddress(t)
	nextPort += 3 // SIPp takes a video port too
	return run(t, shared.Tool(t, "sipp"), append([]string{
		"-sf", path, "-m", "1", "-nostdin", "-timeout", "20s", "-timeout_error", "-trace_err", "-error_file", errors,
		"-i", "127.0.0.1", "-bind_local", "-p", port(address), "-ci", "127.0.0.1", "-cp", port(freeAddress(t)), "-mi", "127.0.0.1", "-mp", port(media),
	}, args...)...)
}

func TestSIPpCallsAndIsInvited(t *testing.T) {
	shared.Tool(t, "sipp")
	deployments(t, func(t *testing.T, d deployment) {
		s, err := site.Load(d.site)
		require.NoError(t, err)
		contact := string(s.Config().Users[1].Bindings[0].Contact)
		for _, c := range []struct{ scenario, transport string }{{"session", "t1"}, {"session", "u1"}, {"cancel", "t1"}} {
			bob := sipp(t, c.scenario+"-invitee", contact, "-t", "t1")
			awaitListener(t, contact)
			sipp(t, c.scenario+"-caller", freeAddress(t), "-t", c.transport, d.server).exits(0)
			bob.exits(0)
		}
	})
}

// awaitListener keeps its connection to the end, since SIPp takes a closed one for a failure.
func awaitListener(t testing.TB, address string) {
	t.Helper()
	require.Eventually(t, func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
		if err == nil {
			t.Cleanup(func() { _ = conn.Close() })
		}
		return err == nil
	}, 20*time.Second, 10*time.Millisecond)
}
