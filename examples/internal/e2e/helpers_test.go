// Package e2e tests the example commands as separate processes.
package e2e_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var binaries string

func TestMain(m *testing.M) {
	if len(os.Args) == 4 && os.Args[1] == relayArgument {
		sipgoRelay(os.Args[2], os.Args[3])
	}
	var err error
	if binaries, err = os.MkdirTemp("", "mcdata-e2e"); err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(binaries) }()
	if out, err := exec.Command("go", "build", "-o", binaries, "../../...").CombinedOutput(); err != nil {
		log.Panicf("building the examples: %v\n%s", err, out)
	}
	m.Run()
}

// dependOnSources makes the test cache notice a change in the commands, which this package does not import.
func dependOnSources(t testing.TB) {
	t.Helper()
	require.NoError(t, filepath.WalkDir("../../..", func(path string, d os.DirEntry, err error) error {
		if err == nil && d.Name() == ".git" {
			return filepath.SkipDir
		}
		if err == nil && strings.HasSuffix(path, ".go") {
			_, err = os.Stat(path)
		}
		return err
	}))
}

// output is what a process has printed so far.
type output struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (o *output) Write(b []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.Write(b)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buf.String()
}

type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr output
}

func start(t testing.TB, name string, args ...string) *process {
	t.Helper()
	dependOnSources(t)
	return run(t, filepath.Join(binaries, name), args...)
}

func run(t testing.TB, path string, args ...string) *process {
	t.Helper()
	return runIn(t, "", path, args...)
}

func runIn(t testing.TB, dir, path string, args ...string) *process {
	t.Helper()
	limit := 2 * time.Minute
	if _, benchmark := t.(*testing.B); benchmark {
		limit *= 10
	}
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	p := &process{t: t, cmd: exec.CommandContext(ctx, path, args...)}
	// A generated certificate stays out of the user's own cache.
	p.cmd.Env = append(os.Environ(), "XDG_CACHE_HOME="+binaries, "HOME="+binaries, "LocalAppData="+binaries)
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = dir, &p.stdout, &p.stderr
	var err error
	p.stdin, err = p.cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, p.cmd.Start())
	t.Cleanup(func() { cancel(); _ = p.cmd.Wait() })
	return p
}

// exits waits for the process, and checks its status.
func (p *process) exits(status int) *process {
	p.t.Helper()
	_ = p.cmd.Wait()
	require.Equal(p.t, status, p.cmd.ProcessState.ExitCode(), "%s\n%s%s", p.cmd, &p.stdout, &p.stderr)
	return p
}

func (p *process) types(text string) *process {
	p.t.Helper()
	_, err := io.WriteString(p.stdin, text)
	require.NoError(p.t, err)
	return p
}

func (p *process) endsInput() *process {
	p.t.Helper()
	require.NoError(p.t, p.stdin.Close())
	return p
}

func (p *process) terminate() *process {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	return p.exits(0)
}

func (p *process) kill() {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Kill())
	p.exits(-1)
}

// prints waits until the process has printed text.
func (p *process) prints(text string) *process {
	p.t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !strings.Contains(p.stdout.String()+p.stderr.String(), text); time.Sleep(5 * time.Millisecond) {
		require.True(p.t, time.Now().Before(deadline), "%s did not print %q:\n%s%s", p.cmd, text, &p.stdout, &p.stderr)
	}
	return p
}

var nextPort = 20000 + os.Getpid()%100*100

// freeAddress returns a loopback address below the range that the system hands
// out, so that no outgoing connection takes it before its process starts.
func freeAddress(t testing.TB) string {
	t.Helper()
	for range 1000 {
		nextPort++
		address := fmt.Sprint("127.0.0.1:", nextPort)
		if l, err := net.Listen("tcp", address); err == nil {
			require.NoError(t, l.Close())
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// listen returns a listener on loopback that lasts as long as the test.
func listen(t testing.TB) net.Listener {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = l.Close() })
	return l
}

func writeFile(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// exampleSite returns examples/site.yaml with free ports for its contacts, and any more lines.
func exampleSite(t *testing.T, more ...string) string {
	t.Helper()
	data, err := os.ReadFile("../../site.yaml")
	require.NoError(t, err)
	data = append(data, strings.Join(more, "\n")...)
	return writeFile(t, "site.yaml", regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllFunc(data, func([]byte) []byte { return []byte(freeAddress(t)) }))
}

// deployment is running servers, and the site that their clients use.
type deployment struct {
	t            testing.TB
	site, server string
}

// deployments runs a test with the roles in one process, and in two.
func deployments(t *testing.T, test func(*testing.T, deployment), moreSite ...string) {
	t.Helper()
	for _, name := range []string{"one process", "two processes"} {
		t.Run(name, func(t *testing.T) {
			d, other := deployment{t, exampleSite(t, moreSite...), freeAddress(t)}, freeAddress(t)
			commands := [][]string{{"-listen", d.server}}
			if name == "two processes" {
				commands = [][]string{
					{"-listen", d.server, "-roles", "participating", "-route", "sip:controlling@mcx.example=" + other},
					{"-listen", other, "-roles", "controlling", "-route", "sip:terminating@mcx.example=" + d.server},
				}
			}
			for _, args := range commands {
				defer start(t, "mcdata-server", append(args, "-site", d.site)...).prints("listening").terminate()
			}
			test(t, d)
		})
	}
}

func (d deployment) client(command, user string, args ...string) *process {
	d.t.Helper()
	return start(d.t, "mcdata-client", append([]string{command, "-site", d.site, "-server", d.server, "-user", user}, args...)...)
}
