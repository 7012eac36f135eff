package e2e_test

import (
	"path/filepath"
	"testing"

	"github.com/emiago/sipgo/sip"
)

func TestTheLoadGenerator(t *testing.T) {
	s, site := newLoaded(t), filepath.Join(t.TempDir(), "load.yaml")
	start(t, "mcdata-load", "-write-site", site, "-listen", s.listen.String()).exits(0)
	send := func(target string, args ...string) *process {
		return start(t, "mcdata-load", append(args, "-target", target, "-listen", s.listen.String(), "-for", "200ms", "-rate", "100")...)
	}
	send(s.target.String()).exits(2).prints("nothing was sent")
	defer start(t, "mcdata-server", "-site", site, "-listen", s.target.String()).prints("listening").terminate()
	for _, mix := range []string{"one-to-one", "group", "reported", "alert", "session", "file"} {
		send(s.target.String(), "-mix", mix).exits(0).prints("accepted a second")
	}
	send(fakeServer(t, func(*sip.Request) int { return 202 }), "-patience", "200ms").exits(1).prints("lost or doubled")
	start(t, "mcdata-load", "-write-site", exampleSite(t)).exits(2).prints("holds something else")
}
