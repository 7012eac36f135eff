package e2e_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/prometheus/procfs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/load"
	"github.com/go-mcdata/go-mcdata/internal/shared"
)

// loaded is a server, or a baseline in its place, with the addresses for a load.
type loaded struct {
	*process
	target, listen      netip.AddrPort
	http, msrp, content string
	atRest              float64 // goroutines
	isRelay             bool
}

func newLoaded(tb testing.TB) *loaded {
	s := &loaded{process: &process{t: tb}, target: netip.MustParseAddrPort(freeAddress(tb))}
	for next := s.listen; next.Port() != s.listen.Port()+1; { // the load takes two ports in a row
		s.listen, next = netip.MustParseAddrPort(freeAddress(tb)), netip.MustParseAddrPort(freeAddress(tb))
	}
	return s
}

// startLoaded runs mcdata-server on the load's site.
func startLoaded(tb testing.TB, args ...string) *loaded {
	return newLoaded(tb).start("", func(site string) string { return site }, args...)
}

// memoryCap is the most data that a watched server can map, in KiB. Past it, the process dies.
// Threads count, so it gets two processors on any machine.
const memoryCap = 512 << 10

// startWatched is startLoaded with metrics, a content server, memoryCap, and any edit of the site.
func startWatched(tb testing.TB, edit func(string) string, args ...string) *loaded {
	return startUnder(tb, memoryCap, edit, args...)
}

func startUnder(tb testing.TB, memoryCap int, edit func(string) string, args ...string) *loaded {
	s := newLoaded(tb)
	s.http, s.msrp, s.content = freeAddress(tb), freeAddress(tb), freeAddress(tb)
	s.start(fmt.Sprint("ulimit -d ", memoryCap, " && export GOMAXPROCS=2 &&"), func(site string) string {
		if site += "content-server: https://" + s.content + "/files\n"; edit != nil {
			return edit(site)
		}
		return site
	}, append(args, "-http", s.http, "-pprof", "-msrp-listen", s.msrp, "-files", tb.TempDir())...)
	awaitListener(tb, s.http)
	s.atRest = s.gauge("go_goroutines")
	return s
}

func (s *loaded) start(before string, edit func(string) string, args ...string) *loaded {
	tb := s.t
	dependOnSources(tb)
	args = append(args, "-site", writeFile(tb, "site.yaml", []byte(edit(string(load.Site(s.listen))))), "-listen", s.target.String())
	s.process = runLogging(tb, before, filepath.Join(binaries, "mcdata-server"), args...)
	awaitListener(tb, s.target.String())
	return s
}

// runLogging sends the log to a file, as a deployment would.
func runLogging(tb testing.TB, before, path string, args ...string) *process {
	file := filepath.Join(tb.TempDir(), "log")
	tb.Cleanup(func() {
		if tb.Failed() {
			text, _ := os.ReadFile(file) // none, if it never started
			tb.Logf("%s logged: %s", path, regexp.MustCompile(`(?m)^(fatal error|panic|runtime):.*\n|level=ERROR.*\n`).FindAll(text, 10))
		}
	})
	return run(tb, shared.Tool(tb, "sh"), append([]string{"-c", before + ` exec "$@" 2>"$0"`, file, path}, args...)...)
}

func (s *loaded) gauge(name string) float64 {
	_, rest, found := strings.Cut(page(s.t, s.http, "/metrics"), "\n"+name+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	assert.True(s.t, found && err == nil, name)
	return value
}

// live returns the MB that are resident, and those of heap and stacks after a collection.
func (s *loaded) live() (resident, live float64) {
	page(s.t, s.http, "/debug/pprof/heap?gc=1")
	resident, _ = s.memory()
	return resident, (s.gauge("go_memstats_heap_alloc_bytes") + s.gauge("go_memstats_stack_inuse_bytes")) / 1e6
}

// comesToRest waits until the server has nothing in hand.
func (s *loaded) comesToRest() {
	const spare = 64 + 10 // idle workers, and a few connections
	require.EventuallyWithT(s.t, func(t *assert.CollectT) {
		assert.Zero(t, s.gauge("mcdata_requests_in_hand")+s.gauge("mcdata_requests_onward")+s.gauge("mcdata_session_dialogs"))
		assert.LessOrEqual(t, s.gauge("go_goroutines"), s.atRest+spare)
	}, 90*time.Second, 200*time.Millisecond)
}

const relayArgument = "sipgo-relay"

func startSipgoRelay(tb testing.TB) *loaded {
	s := newLoaded(tb)
	self, err := os.Executable()
	require.NoError(tb, err)
	s.isRelay = true
	s.process = runLogging(tb, "", self, relayArgument, s.target.String(), s.listen.String())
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
	s.isRelay = true
	s.process = runLogging(tb, "", shared.Tool(tb, "kamailio"), "-DD", "-E", "-x", "tlsf", "-X", "tlsf", "-m", "3072", "-f", config, "-Y", dir, "-w", dir,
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
	c.Target, c.Listen, c.Patience, c.Relayed = s.target, s.listen, 10*time.Second, s.isRelay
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
