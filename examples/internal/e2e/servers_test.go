package e2e_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/procfs"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/load"
	"github.com/go-mcdata/go-mcdata/internal/shared"
)

// loaded is a server, or a baseline in its place, with the addresses for a load.
type loaded struct {
	*process
	target, listen netip.AddrPort
	http, msrp     string
}

func newLoaded(tb testing.TB) *loaded {
	s := &loaded{target: netip.MustParseAddrPort(freeAddress(tb)), http: freeAddress(tb), msrp: freeAddress(tb)}
	for next := s.listen; next.Port() != s.listen.Port()+1; { // the load takes two ports in a row
		s.listen, next = netip.MustParseAddrPort(freeAddress(tb)), netip.MustParseAddrPort(freeAddress(tb))
	}
	return s
}

// startLoaded runs mcdata-server on the load's site and any more lines. Its log goes to a file, as a deployment's would.
func startLoaded(tb testing.TB, moreSite string, args ...string) *loaded {
	s := newLoaded(tb)
	args = append(args, "-site", writeFile(tb, "site.yaml", append(load.Site(s.listen), moreSite...)), "-listen", s.target.String(), "-msrp-listen", s.msrp)
	dependOnSources(tb)
	s.process = runLogging(tb, filepath.Join(binaries, "mcdata-server"), args...)
	awaitListener(tb, s.target.String())
	return s
}

func runLogging(tb testing.TB, path string, args ...string) *process {
	return run(tb, shared.Tool(tb, "sh"), append([]string{"-c", `exec "$@" 2>"$0"`, filepath.Join(tb.TempDir(), "log"), path}, args...)...)
}

const relayArgument = "sipgo-relay"

func startSipgoRelay(tb testing.TB) *loaded {
	s := newLoaded(tb)
	self, err := os.Executable()
	require.NoError(tb, err)
	s.process = runLogging(tb, self, relayArgument, s.target.String(), s.listen.String())
	awaitListener(tb, s.target.String())
	return s
}

// sipgoRelay sends each MESSAGE on in a transaction, and relays the status. It reads no body.
func sipgoRelay(listen, sink string) {
	ua, _ := sipgo.NewUA()
	server, _ := sipgo.NewServer(ua)
	client, _ := sipgo.NewClient(ua, sipgo.WithClientHostname("127.0.0.1"))
	server.OnMessage(func(req *sip.Request, tx sip.ServerTransaction) {
		onward := req.Clone()
		onward.SetDestination(sink)
		status := sip.StatusServiceUnavailable
		if res, err := client.Do(context.Background(), onward, sipgo.ClientRequestAddVia); err == nil && res != nil {
			status = res.StatusCode
		}
		_ = tx.Respond(sip.NewResponseFromRequest(req, status, "Relayed", nil)) // the load counts what is not answered
	})
	log.Fatal(server.ListenAndServe(context.Background(), "tcp", listen))
}

func startKamailioRelay(tb testing.TB) *loaded {
	s, dir := newLoaded(tb), tb.TempDir()
	tb.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	config, err := filepath.Abs("testdata/relay.cfg")
	require.NoError(tb, err)
	s.process = runLogging(tb, shared.Tool(tb, "kamailio"), "-DD", "-E", "-x", "tlsf", "-X", "tlsf", "-m", "3072", "-f", config, "-Y", dir, "-w", dir,
		"-A", "SOCKET=tcp:"+s.target.String(), "-A", fmt.Sprintf(`SINK="sip:%s;transport=tcp"`, s.listen))
	tb.Cleanup(func() { // SIGKILL would leave its workers
		_ = s.cmd.Process.Signal(syscall.SIGTERM)
		_ = s.cmd.Wait()
	})
	awaitListener(tb, s.target.String())
	return s
}

// play runs a load, and requires that nothing is refused, lost or doubled.
func (s *loaded) play(c load.Config) load.Result {
	s.t.Helper()
	c.Target, c.Listen, c.Patience = s.target, s.listen, 10*time.Second
	result, err := load.Run(s.t.Context(), c)
	require.NoError(s.t, err)
	require.NotZero(s.t, result.All.Accepted)
	require.Zero(s.t, result.All.Faults(), "%+v", result)
	return result
}

// cpu returns the user and system time of the process and its children.
func (p *process) cpu() (seconds float64) {
	all, err := procfs.AllProcs()
	if err != nil {
		shared.Missing(p.t, "/proc")
	}
	for _, one := range all {
		if stat, err := one.Stat(); err == nil && (stat.PID == p.cmd.Process.Pid || stat.PPID == p.cmd.Process.Pid) {
			seconds += stat.CPUTime()
		}
	}
	return seconds
}

// memory returns what is resident, and the most that has been, in MB.
func (p *process) memory() (now, peak float64) {
	own, err := procfs.NewProc(p.cmd.Process.Pid)
	if err != nil {
		shared.Missing(p.t, "/proc")
	}
	status, err := own.NewStatus()
	require.NoError(p.t, err)
	return float64(status.VmRSS) / 1e6, float64(status.VmHWM) / 1e6
}
