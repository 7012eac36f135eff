package e2e_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/textproto"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/pgtest"
	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// system is what examples/kamailio/run.sh starts.
type system struct {
	t    *testing.T
	dir  string
	port int
}

func startSystem(t *testing.T) system {
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	for _, tool := range []string{"kamailio", "openssl", "curl"} {
		shared.Tool(t, tool)
	}
	pgtest.Control(t)
	dependOnSources(t)
	dir, err := os.MkdirTemp("", "mcdata-kamailio-") // not t.TempDir, which the database's user cannot enter
	require.NoError(t, err)
	require.NoError(t, os.Chmod(dir, 0o755))
	s := system{t: t, dir: filepath.Join(dir, "run")}
	for inRow := 0; inRow < 9; inRow++ {
		if freeAddress(t); nextPort != s.port+inRow {
			s.port, inRow = nextPort, 0
		}
	}
	t.Setenv("PORT", strconv.Itoa(s.port))
	t.Cleanup(func() {
		s.script("stop")
		require.NoError(t, os.RemoveAll(dir))
	})
	s.script("start")
	return s
}

func (s system) script(command string, parts ...string) {
	s.t.Helper()
	out, err := exec.Command("../../kamailio/run.sh", append([]string{command, s.dir}, parts...)...).CombinedOutput()
	require.NoError(s.t, err, "%s", out)
}

func (s system) as(user string, args ...string) *process {
	s.t.Helper()
	return runIn(s.t, s.dir, filepath.Join(s.dir, user), args...)
}

func (s system) read(name string) string {
	s.t.Helper()
	data, err := os.ReadFile(filepath.Join(s.dir, name))
	require.NoError(s.t, err)
	return strings.TrimSpace(string(data))
}

func (s system) address(offset int) string { return fmt.Sprint("127.0.0.1:", s.port+offset) }

func (s system) kill(node string) {
	s.t.Helper()
	id, err := strconv.Atoi(s.read(node + ".pid"))
	require.NoError(s.t, err)
	p, err := os.FindProcess(id)
	require.NoError(s.t, err)
	require.NoError(s.t, p.Kill())
}

// ask sends a request on a connection of its own, and returns the final status line. It meets a challenge as user, unless that is "".
func (s system) ask(address, user string, req *sip.Request) string {
	s.t.Helper()
	conn, err := net.DialTimeout("tcp", address, 20*time.Second)
	require.NoError(s.t, err)
	defer func() { _ = conn.Close() }()
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	_, err = conn.Write([]byte(req.String()))
	require.NoError(s.t, err)
	r := textproto.NewReader(bufio.NewReader(conn))
	line, err := r.ReadLine()
	require.NoError(s.t, err)
	header, err := r.ReadMIMEHeader()
	require.NoError(s.t, err)
	challenge, err := digest.FindChallenge(http.Header{"Www-Authenticate": header["Proxy-Authenticate"]})
	if err != nil || user == "" || req.GetHeader("Proxy-Authorization") != nil {
		return strings.TrimSpace(line + " " + header.Get("Warning"))
	}
	answer, err := digest.Digest(challenge, digest.Options{Method: string(req.Method), URI: req.Recipient.String(), Username: user, Password: s.read(user + ".password")})
	require.NoError(s.t, err)
	req.CSeq().SeqNo++
	req.Via().Params.Add("branch", sip.GenerateBranch())
	req.AppendHeader(sip.NewHeader("Proxy-Authorization", answer.String()))
	return s.ask(address, user, req)
}

func (s system) askByUDP(text string) string {
	s.t.Helper()
	conn, err := net.Dial("udp", s.address(0))
	require.NoError(s.t, err)
	defer func() { _ = conn.Close() }()
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	_, err = conn.Write([]byte(strings.Replace(text, "SIP/2.0/TCP", "SIP/2.0/UDP", 1)))
	require.NoError(s.t, err)
	line, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(s.t, err)
	return line
}

func TestThroughKamailioAndTwoNodesOnPostgreSQL(t *testing.T) {
	s := startSystem(t)
	s.as("alice", "send", "-to", "bob", "early").exits(1).prints("404 Not Found: 141")
	for _, user := range []string{"alice", "bob", "carol"} {
		s.as(user, "login").exits(0)
	}
	s.as("alice", "affiliate", "fire").exits(0)
	s.as("bob", "affiliate").exits(0).prints("affiliated to sip:fire@mcx.example")
	s.as("carol", "send", "-group", "fire", "may I?").exits(1).prints("403 Forbidden: 201")
	bob := s.as("bob", "listen").prints("listening")
	exchange := func(text string) {
		t.Helper()
		s.as("alice", "send", "-group", "fire", "-report", "delivery", text).exits(0).prints("DELIVERED by sip:bob@mcx.example")
		bob.prints("sip:alice@mcx.example to sip:fire@mcx.example: " + text)
	}

	t.Log("an SDS, a chat and files")
	exchange("through the core")
	for _, node := range []string{"node1", "node2"} {
		assert.EventuallyWithT(t, func(t *assert.CollectT) {
			assert.Regexp(t, `clause=(9\.2\.2\.4\.2|12\.2\.3) step=\S+ status=202`, s.read(node+".log"), "one has taken the message, and the other its report")
		}, 20*time.Second, 10*time.Millisecond)
	}
	s.as("alice", "chat", "-to", "bob", "-report", "read").types("a line\n").endsInput().exits(0).prints("READ by sip:bob@mcx.example")
	bob.prints("sip:alice@mcx.example: a line")
	s.as("alice", "send", "-pre-established", "-to", "bob", "-report", "delivery", "standing by").exits(0)
	for _, way := range []string{"http", "media"} {
		content := []byte(strings.Repeat(way+"\x00\r\n", 50_000))
		s.as("alice", "send-file", "-to", "bob", "-over", way, "-report", writeFile(t, way, content)).exits(0).prints("COMPLETED by sip:bob@mcx.example")
		saved, err := os.ReadFile(filepath.Join(s.dir, "mcdata-received", way))
		require.NoError(t, err)
		assert.Equal(t, content, saved)
	}

	t.Log("claims")
	from := func(name string) mt.Option { return mt.Header("From", "<sip:"+name+"@mcx.example>;tag=1") }
	claimsAlice, toBob := mt.Header("P-Asserted-Identity", "<sip:alice@mcx.example>"), mt.To(mt.Bob)
	core := s.address(0)
	assert.Contains(t, s.ask(core, "", mt.OneToOneSDS(fromClient, from("alice"), claimsAlice)), " 407 ")
	assert.Contains(t, s.ask(core, "carol", mt.OneToOneSDS(fromClient, from("alice"), claimsAlice)), "403 Not Your Identity")
	assert.Contains(t, s.ask(core, "carol", mt.OneToOneSDS(fromClient, from("carol"), claimsAlice, toBob)), " 202 ")
	bob.prints("sip:carol@mcx.example: Stage at the north gate")
	for _, role := range []mcdata.Role{mcdata.RoleControlling, mcdata.RoleTerminating, mcdata.RoleClient} {
		assert.Contains(t, s.ask(core, "carol", mt.OneToOneSDS(mt.At(role), from("carol"))), "403 Only The Participating Function")
	}
	assert.Regexp(t, `^SIP/2.0 404 .*"141 `, s.ask(s.address(3), "", mt.OneToOneSDS(fromClient, claimsAlice)), "past the core")
	assert.Contains(t, s.ask(s.address(3), "", mt.OneToOneSDS()), " 403 ")
	s.as("carol", "send", "-public-id", "sip:alice@mcx.example", "-to", "bob", "x").exits(1).prints("does not take that password")
	loneCR := strings.Replace(mt.OneToOneSDS(fromClient, from("carol")).String(), "\r\n\r\n", "\r\n\r", 1)
	assert.Contains(t, s.askByUDP(loneCR), "400 Lines Must End In CRLF")
	assert.Contains(t, s.askByUDP(strings.Replace(mt.OneToOneSDS(fromClient, from("carol")).String(), "Max-Forwards", "Subject: a\rb\r\nMax-Forwards", 1)), " 400 ")
	assert.Contains(t, s.askByUDP(mt.OneToOneSDS(fromClient, from("carol")).String()), " 407 ")
	assert.Len(t, regexp.MustCompile("north gate").FindAllString(bob.stdout.String(), -1), 1)

	for _, node := range []string{"node1", "node2"} {
		t.Log("without", node)
		s.kill(node)
		exchange("without " + node)
		s.script("start", node)
		// The core takes a node back at its next probe.
		require.Eventually(t, func() bool { return strings.Contains(s.read("core.log"), "is back") }, 20*time.Second, 10*time.Millisecond)
		require.NoError(t, os.Truncate(filepath.Join(s.dir, "core.log"), 0))
	}

	t.Log("without the database")
	s.script("stop", "database")
	s.as("alice", "send", "-to", "bob", "lost on nobody").exits(1).prints("500 Server Internal Error")
	assert.Contains(t, page(t, s.address(5), "/readyz"), "503 ")
	assert.Contains(t, page(t, s.address(5), "/healthz"), "200 ")
	s.script("start", "database")
	for _, offset := range []int{5, 8} {
		require.Eventually(t, func() bool { return strings.HasPrefix(page(t, s.address(offset), "/readyz"), "200") }, 20*time.Second, 50*time.Millisecond)
	}
	exchange("with the database again")
	assert.NotContains(t, bob.terminate().stdout.String(), "lost on nobody")
}
