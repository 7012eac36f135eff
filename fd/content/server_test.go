package content_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// bench is a content server on loopback, beside a controlling function without sockets. A user's token is its name.
type bench struct {
	t      testing.TB
	net    *mt.Network
	server *content.Server
	http   *httptest.Server
	folder string
}

func newBench(t testing.TB, edits ...func(*content.Config)) *bench {
	b := &bench{t: t, http: httptest.NewUnstartedServer(nil), folder: t.TempDir()}
	env := mt.Env(func(c *site.Config) {
		c.ContentServer = mcdata.URL("https://" + b.http.Listener.Addr().String() + "/files")
		for i, name := range []mcdata.AccessToken{"alice", "bob", "carol", "dave"} {
			c.Users[i].AccessToken = name
		}
		pt.Fire(c).Members[2].MayTransmit, c.Users[2].Profile.Allow = false, nil
		pt.Fire(c).Members[1].MaxRequest, c.Service.MaxFD = mcdata.AtMost(3), mcdata.AtMost(4)
	})
	env.Now = nil // as a file's time is the system's
	b.net = mt.NewNetwork(t, env, fd.Routes())
	config := content.Config{Env: b.net.Server.Env, Storage: content.Directory(b.folder), Tokens: env.Profiles.(*site.Site), Logger: slog.New(slog.DiscardHandler)}
	for _, edit := range edits {
		edit(&config)
	}
	var err error
	b.server, err = content.NewServer(config)
	require.NoError(t, err)
	b.net.Server.Env.Files, b.http.Config.Handler = b.server, b.server
	b.http.StartTLS()
	t.Cleanup(b.http.Close)
	return b
}

func (b *bench) client(name string) *content.Client {
	user := mcdata.UserID("sip:" + name + "@mcx.example")
	return &content.Client{Server: b.net.Server.Env.ContentServer, User: user, Token: mcdata.AccessToken(name), Transport: b.http.Client().Transport}
}

func (b *bench) upload(data string) mcdata.URL {
	b.t.Helper()
	url, err := b.client("alice").Upload(b.t.Context(), mt.Fire, mt.Stream(data))
	require.NoError(b.t, err)
	return url
}

func (b *bench) announce(url mcdata.URL) error {
	return b.net.Client(mt.Alice).Do(fd.File{Group: mt.Fire, Conversation: tlv.ConversationID{1}, ID: tlv.MessageID{1}}.Announce(url))
}

// ask returns the status and the body, and the header.
func (b *bench) ask(method string, url mcdata.URL, token, body string, header ...string) (string, http.Header) {
	b.t.Helper()
	req, err := http.NewRequestWithContext(b.t.Context(), method, string(url), strings.NewReader(body))
	require.NoError(b.t, err)
	for header = append([]string{"Authorization", "Bearer " + token, "Content-Type", "multipart/mixed;boundary=b"}, header...); len(header) > 0; header = header[2:] {
		req.Header.Set(header[0], header[1])
	}
	res, err := b.http.Client().Do(req)
	require.NoError(b.t, err)
	data, err := io.ReadAll(res.Body)
	require.NoError(b.t, err)
	require.NoError(b.t, res.Body.Close())
	return strings.TrimSpace(fmt.Sprint(res.StatusCode, " ", string(data))), res.Header
}

func (b *bench) get(url mcdata.URL, token string, header ...string) string {
	b.t.Helper()
	answer, _ := b.ask("GET", url, token, "", header...)
	return answer
}

func (b *bench) stored() int {
	entries, err := os.ReadDir(b.folder)
	require.NoError(b.t, err)
	return len(entries)
}

func infoPart(elements string) string {
	return "--b\r\nContent-Type: application/vnd.3gpp.mcdata-info+xml\r\n\r\n<mcdatainfo><mcdata-Params>" + elements + "</mcdata-Params></mcdatainfo>\r\n"
}

func filePart(data string, header ...string) string {
	return "--b\r\n" + strings.Join(append(header, "Content-Type: application/octet-stream"), "\r\n") + "\r\n\r\n" + data + "\r\n"
}

const end = "--b--\r\n"

var (
	forGroup = infoPart("<request-type>group-fd</request-type><mcdata-request-uri>sip:fire@mcx.example</mcdata-request-uri>")
	forUser  = infoPart("<request-type>one-to-one-fd</request-type>")
)

func TestUploadsThatAreStored(t *testing.T) {
	b, seen := newBench(t), map[string]bool{}
	large := strings.Repeat("\x00\r\n--a", 100_000)
	for body, want := range map[string]string{
		forGroup + filePart("a\r\n\x00", "Content-Length: 4") + end:               "a\r\n\x00",
		"preamble\r\n" + filePart(large) + forGroup + end:                         large,
		forUser + filePart("") + end:                                              "",
		forUser + filePart("YWJjZA==", "Content-Transfer-Encoding: base64") + end: "abcd",
	} {
		answer, header := b.ask("POST", b.net.Server.Env.ContentServer, "alice", body)
		require.Equal(t, "201", answer)
		location := header.Get("Location")
		assert.Regexp(t, `^https://127\.0\.0\.1:\d+/files/[A-Z2-7]{26}$`, location)
		assert.Equal(t, strings.TrimSpace("200 "+want), b.get(mcdata.URL(location), "alice"))
		seen[location] = true
	}
	assert.Len(t, seen, 4)
}

func TestUploadsThatAreRefusedLeaveNothing(t *testing.T) {
	b, sound := newBench(t), forGroup+filePart("abcd")+end
	for _, c := range [][3]string{
		{"403 the request has no bearer token", "", sound},
		{"401 the access token is not valid", "mallory", sound},
		{"403 201 user not authorised to transmit data on this group", "carol", sound},
		{"403 201 user not authorised to transmit data on this group", "carol", filePart("abcd") + forGroup + end},
		{"403 200 user not authorised to transmit data", "carol", forUser + filePart("") + end},
		{"403 113 group document does not exist", "alice", strings.Replace(sound, "fire", "police", 1)},
		{"403 <mcdata-calling-user-id> is not the user", "alice", infoPart("<mcdata-calling-user-id>sip:bob@mcx.example</mcdata-calling-user-id>") + filePart("") + end},
		{"413 the file is over the limit of 3 octets", "bob", sound},
		{"413 the file is over the limit of 3 octets", "bob", filePart("abcd") + forGroup + end},
		{"413 the file is over the limit of 4 octets", "bob", forUser + filePart("", "Content-Length: 5") + end},
		{"413 what surrounds the file", "alice", strings.Repeat("x\r\n", 50_000) + sound},
		{"400 <request-type> is", "alice", infoPart("") + filePart("") + end},
		{"400 the upload cannot be read: it needs", "alice", filePart("abcd") + end},
		{"400 the upload cannot be read: it needs", "alice", forGroup + end},
		{"400 the upload cannot be read: it has a second", "alice", forGroup + filePart("a") + filePart("b") + end},
		{"400 the upload cannot be read: the file has 1 octets", "alice", forGroup + filePart("a", "Content-Length: 2") + end},
		{"400 the upload cannot be read", "alice", forGroup + filePart("abcd")},
		{"400 the upload cannot be read", "alice", forGroup + filePart("abcd") + "--b"},
	} {
		answer, _ := b.ask("POST", b.net.Server.Env.ContentServer, c[1], c[2])
		assert.True(t, strings.HasPrefix(answer, c[0]), "want %s, got %s", c[0], answer)
		assert.Zero(t, b.stored(), c[0])
	}
	answer, _ := b.ask("POST", b.net.Server.Env.ContentServer, "alice", "abcd", "Content-Type", "text/plain")
	assert.Contains(t, answer, "415")
}

func TestAnUploadThatBreaksOrStallsLeavesNothing(t *testing.T) {
	for _, stalls := range []bool{false, true} {
		b := newBench(t, func(c *content.Config) { c.IdleTimeout = time.Second })
		conn, err := (&tls.Dialer{Config: b.http.Client().Transport.(*http.Transport).TLSClientConfig}).DialContext(t.Context(), "tcp", b.http.Listener.Addr().String())
		require.NoError(t, err)
		fmt.Fprint(conn, "POST /files HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer alice\r\nContent-Type: multipart/mixed;boundary=b\r\nContent-Length: 9999\r\n\r\n"+forGroup+filePart("abcd"))
		require.Eventually(t, func() bool { return b.stored() == 1 }, 20*time.Second, time.Millisecond)
		if !stalls {
			require.NoError(t, conn.Close())
		}
		require.Eventually(t, func() bool { return b.stored() == 0 }, 20*time.Second, time.Millisecond)
		_ = conn.Close()
	}
}

func TestDownloadIsForThoseWhoWereSentTheFile(t *testing.T) {
	b := newBench(t)
	url := b.upload("0123456789")
	assert.Contains(t, b.get(url, "bob"), "403")
	require.NoError(t, b.announce(url))
	assert.Equal(t, "200 0123456789", b.get(url, "bob"))
	assert.Equal(t, "206 789", b.get(url, "carol", "Range", "bytes=7-"))
	assert.Contains(t, b.get(url, "carol", "Range", "bytes=10-"), "416")
	assert.Equal(t, "403 the file was not sent to this user", b.get(url, "dave"))
	answer, header := b.ask("HEAD", url, "bob", "")
	assert.Equal(t, []string{"200", "10"}, []string{answer, header.Get("Content-Length")})
	answer, header = b.ask("DELETE", url, "alice", "")
	assert.Equal(t, []string{"405", "GET, HEAD"}, []string{answer[:3], header.Get("Allow")})
	for _, other := range []mcdata.URL{url + "A", url + "/", url[:len(url)-26] + "..%2f" + url[len(url)-26:], "https://127.0.0.1:1/files/" + url[len(url)-26:]} {
		require.ErrorContains(t, b.announce(other), "212")
		if strings.HasPrefix(string(other), b.http.URL) {
			assert.Contains(t, b.get(other, "alice"), "404")
		}
	}

	b.net.Wait(24 * time.Hour)
	assert.Contains(t, b.get(url, "alice"), "404", "even before it is removed")
	require.NoError(t, b.server.Remove(t.Context(), mt.Hears[fd.Released](b.net.Server).URL))
	assert.Zero(t, b.stored())
}

func TestRemovalBreaksOffADownload(t *testing.T) {
	b := newBench(t)
	url := b.upload(strings.Repeat("x", 32<<20))
	body, err := b.client("alice").Download(t.Context(), url)
	require.NoError(t, err)
	require.NoError(t, b.server.Remove(t.Context(), url))
	_, err = io.Copy(io.Discard, body)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	require.NoError(t, body.Close())
}

func TestSweep(t *testing.T) {
	b := newBench(t)
	sent, unsent := b.upload("a"), b.upload("b")
	require.NoError(t, b.announce(sent))
	for _, name := range []string{"notes.txt", ".mcdata-partial-1"} {
		require.NoError(t, os.WriteFile(filepath.Join(b.folder, name), nil, 0o600))
	}
	after := func(d time.Duration) int {
		b.net.Wait(d)
		require.NoError(t, b.server.Sweep(t.Context()))
		return b.stored()
	}
	assert.Equal(t, 4, after(59*time.Minute))
	require.NoError(t, os.Chtimes(filepath.Join(b.folder, ".mcdata-partial-1"), time.Time{}, time.Now().Add(-time.Hour)))
	assert.Equal(t, 2, after(time.Hour))
	require.ErrorContains(t, b.announce(unsent), "212")
	assert.Equal(t, 1, after(24*time.Hour))
	assert.FileExists(t, filepath.Join(b.folder, "notes.txt"))
}

func TestTheStoredFormat(t *testing.T) {
	const id = "AAAAAAAAAAAAAAAAAAAAAAAAAA"
	folder := t.TempDir()
	open := func(stored string) (io.ReadSeekCloser, content.Entry, error) {
		require.NoError(t, os.WriteFile(filepath.Join(folder, id), []byte(stored), 0o600))
		return content.Directory(folder).Open(t.Context(), id)
	}
	body, entry, err := open("go-mcdata-file 1 \"sip:alice@mcx.example\"\n\nabc")
	require.NoError(t, err)
	data, _ := io.ReadAll(body)
	require.NoError(t, body.Close())
	assert.Equal(t, content.Entry{ID: id, Owner: mt.Alice, Size: 4, Stored: entry.Stored}, entry)
	assert.Equal(t, "\nabc", string(data))

	_, _, err = open("go-mcdata-file 2 {}\n")
	require.ErrorContains(t, err, "it has format 2; this release reads 1")
	_, _, err = open("go-mcdata-file 1 \"sip:alice@mcx.example\"")
	require.ErrorContains(t, err, "damaged")
}

func FuzzUpload(f *testing.F) {
	f.Add(forGroup + filePart("abcd", "Content-Length: 4") + end)
	f.Add(filePart("YQ==", "Content-Transfer-Encoding: base64") + forUser + end)
	b := newBench(f)
	f.Fuzz(func(t *testing.T, body string) {
		req, w := httptest.NewRequestWithContext(t.Context(), "POST", "/files", strings.NewReader(body)), httptest.NewRecorder()
		req.Header = http.Header{"Authorization": {"Bearer alice"}, "Content-Type": {"multipart/mixed;boundary=b"}}
		b.server.ServeHTTP(w, req)
		require.Less(t, w.Code, 500)
		require.NoError(t, b.server.Remove(t.Context(), mcdata.URL(w.Header().Get("Location"))))
		entries, _ := os.ReadDir(b.folder)
		require.Empty(t, entries)
	})
}
