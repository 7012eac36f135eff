// Package pgtest gives a test a PostgreSQL server of its own, on loopback.
package pgtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
)

// Server is a running cluster, which ends with its test.
type Server struct {
	t            testing.TB
	control, dir string
	port         int
}

// Control returns the path of pg_ctl. Without it the test is skipped, or fails in CI.
func Control(t testing.TB) string {
	t.Helper()
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_ctl"); len(debian) > 0 {
		return debian[len(debian)-1]
	}
	return shared.Tool(t, "pg_ctl")
}

// New makes an empty cluster, and starts it.
func New(t testing.TB) *Server {
	t.Helper()
	s := &Server{t: t, control: Control(t)}
	l, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	s.port = l.Addr().(*net.TCPAddr).Port
	s.dir, err = os.MkdirTemp("", "mcdata-postgres-") // not t.TempDir, which another user cannot enter
	require.NoError(t, err)
	t.Cleanup(func() {
		_ = s.command("stop", "-m", "immediate").Run() // the test may have stopped it
		require.NoError(t, os.RemoveAll(s.dir))
	})
	if os.Geteuid() == 0 {
		require.NoError(t, exec.Command("chown", "nobody", s.dir).Run())
	}
	s.run("init", "-o", "--username=mcdata --auth=trust --no-sync --locale=C")
	require.NoError(t, l.Close())
	s.Start()
	return s
}

func (s *Server) command(args ...string) *exec.Cmd {
	args = append([]string{s.control, "-D", filepath.Join(s.dir, "data")}, args...)
	if os.Geteuid() == 0 { // as whom PostgreSQL does not run
		args = append([]string{"setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = s.dir
	return cmd
}

func (s *Server) run(args ...string) {
	s.t.Helper()
	out, err := s.command(args...).CombinedOutput()
	require.NoError(s.t, err, "%s", out)
}

// Start returns when the server takes connections.
func (s *Server) Start() {
	s.t.Helper()
	s.run("start", "-l", filepath.Join(s.dir, "log"), "-o", fmt.Sprint("-h 127.0.0.1 -k '' -p ", s.port))
}

// Crash stops the server without a checkpoint.
func (s *Server) Crash() {
	s.t.Helper()
	s.run("stop", "-m", "immediate")
}

// URL returns that of one of its databases.
func (s *Server) URL(database string) string {
	return fmt.Sprintf("postgres://mcdata@127.0.0.1:%d/%s?sslmode=disable", s.port, database)
}
