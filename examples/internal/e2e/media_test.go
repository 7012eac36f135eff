package e2e_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMediaDemos(t *testing.T) {
	for scenario, rows := range map[string][]string{
		"sds-media":   {"  |      |      |===================>|  MSRP SEND 200000 octets", "  |----->|      |      |      |      |  BYE (transmission succeeded)"},
		"sds-session": {"  |      |      |      |<------------|  BYE\n", `  |<============|      |      |      |  MSRP SEND "I will fetch it."`},
	} {
		out := start(t, "demo", "-scenario", scenario).exits(0).stdout.String()
		for _, row := range rows {
			assert.Contains(t, out, row)
		}
	}
}

func mediaDeployments(t *testing.T, test func(*testing.T, deployment)) {
	t.Helper()
	deployments(t, test)
	t.Run("in the media path", func(t *testing.T) { deployments(t, test, "sessions: {relay-media: true}") })
}

func TestLargeMessage(t *testing.T) {
	data := make([]byte, 200_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	mediaDeployments(t, func(t *testing.T, d deployment) {
		listeners := map[string]*process{}
		for _, user := range []string{"bob", "carol"} {
			folder := t.TempDir()
			listeners[folder] = d.client("listen", user, "-count", "1", "-save", folder).prints("listening")
		}
		d.client("send", "alice", "-group", "fire", "-report", "delivery", "-body", writeFile(t, "plan", data)).exits(0).
			prints("DELIVERED by sip:bob@mcx.example").prints("DELIVERED by sip:carol@mcx.example")
		for folder, listener := range listeners {
			listener.exits(0)
			files, _ := filepath.Glob(filepath.Join(folder, "*"))
			require.Len(t, files, 1)
			saved, err := os.ReadFile(files[0])
			require.NoError(t, err)
			assert.True(t, string(saved) == string(data))
		}

		text := strings.Repeat("Größe ", 20_000)
		bob := d.client("listen", "bob", "-count", "1").prints("listening")
		d.client("send", "alice", "-to", "bob", "-body", "-").types(text).endsInput().exits(0)
		assert.True(t, bob.exits(0).stdout.String() == "sip:alice@mcx.example: "+text+"\n")
		d.client("send", "dave", "-group", "fire", text[:2000]).exits(1).prints("refused by the server: 403 Forbidden: 120 ")
	})
}

func TestChat(t *testing.T) {
	mediaDeployments(t, func(t *testing.T, d deployment) {
		bob, carol := d.client("chat", "bob").prints("listening"), d.client("chat", "carol").prints("listening")
		alice := d.client("chat", "alice", "-group", "fire", "-report", "read").types("Who has the ladder?\n")
		alice.prints("READ by sip:bob@mcx.example").prints("READ by sip:carol@mcx.example")
		carol.types("Engine 2\n").endsInput().exits(0)
		bob.prints("Engine 2").types("\nOn my way\n")
		alice.prints("sip:bob@mcx.example to sip:fire@mcx.example: On my way").endsInput().exits(0)

		assert.Equal(t, `in a session with sip:fire@mcx.example
sip:alice@mcx.example to sip:fire@mcx.example: Who has the ladder?
sip:carol@mcx.example to sip:fire@mcx.example: Engine 2
the session has ended: no other participant remains
`, bob.exits(0).stdout.String())
		assert.NotContains(t, carol.stdout.String(), "On my way")
		d.client("chat", "dave", "-to", "bob").exits(1).prints("refused by this client: 403 Forbidden: 221 ")
	})
}

func TestChatTellsWhatWentWrong(t *testing.T) {
	deployments(t, func(t *testing.T, d deployment) {
		bob := d.client("listen", "bob").prints("listening")
		d.client("chat", "alice", "-to", "bob", "-report", "delivery").types("one\n" + strings.Repeat("x", 2<<20) + "\nthree").endsInput().exits(1).
			prints("line 2 was not sent: refused by this client: 413").prints("DELIVERED by sip:bob@mcx.example")
		bob.prints(": three")
		d.client("chat", "alice", "-to", "bob").types(strings.Repeat("word\n", 100)).endsInput().exits(1).prints("the volume limit is reached")
		bob.terminate()

		folder := filepath.Join(t.TempDir(), "gone")
		bob = d.client("listen", "bob", "-save", folder).prints("listening")
		require.NoError(t, os.Remove(folder))
		d.client("send", "alice", "-to", "bob", strings.Repeat("x", 1001)).exits(1).prints("480")
		bob.prints("a message was refused")
	}, "sessions: {max-volume: 3000}")
}
