package e2e_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAdHocDemos(t *testing.T) {
	out := start(t, "demo", "-scenario", "adhoc").exits(0).stdout.String()
	assert.Contains(t, out, "403 Forbidden: 241")
	assert.Regexp(t, `(?s)MSRP SEND "Meet at.*REFER adhoc-group-sds-session for each medic.*MSRP SEND "I am.*INVITE adhoc-group-fd-session.*SHA-256 at carol`, out)
	assert.Regexp(t, `(?s)INVITE adhoc.*183 Session Progress.*PRACK.*486 Busy Here: 103.*BYE \(User requested release.*REFER adhoc.*PRACK.*REFER \(User requested release`,
		start(t, "demo", "-scenario", "mcvideo-adhoc").exits(0).stdout.String())
}

func TestAdHocGroups(t *testing.T) {
	deployments(t, func(t *testing.T, d deployment) {
		bob, carol := d.client("listen", "bob", "-save", t.TempDir()).prints("listening"), d.client("listen", "carol", "-save", t.TempDir()).prints("listening")
		for _, c := range []*process{
			d.client("send", "alice", "-adhoc", "bob,carol", "-report", "delivery", "by list").exits(0),
			d.client("chat", "alice", "-criteria", "medic", "-report", "delivery").types("by criteria\n").endsInput().exits(0),
			d.client("send-file", "alice", "-criteria", "Medic", "-report", d.site).exits(0),
		} {
			c.prints(" by sip:bob@mcx.example").prints(" by sip:carol@mcx.example")
		}
		d.client("chat", "alice", "-adhoc", "dave").exits(1).prints("403 Forbidden: 241")
		d.client("send", "alice", "-criteria", "medic,pilot", "anyone?").exits(1).prints("403 Forbidden: 240")
		d.client("send", "dave", "-adhoc", "bob", "me?").exits(1).prints("403 Forbidden: 238")
		bob.prints("to sip:adhoc-").terminate()
		carol.terminate()
	})
}
