package content_test

import (
	"context"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// mock is a transport that answers in memory.
type mock http.HandlerFunc

func (m mock) RoundTrip(req *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	m(w, req)
	return w.Result(), nil
}

func mocked(m mock) *content.Client {
	return &content.Client{Server: "https://msf.example/files", User: mt.Alice, Token: "secret", Transport: m}
}

func TestWhatAnUploadHolds(t *testing.T) {
	url, err := mocked(func(w http.ResponseWriter, req *http.Request) {
		assert.Equal(t, "POST https://msf.example/files Bearer secret", req.Method+" "+req.URL.String()+" "+req.Header.Get("Authorization"))
		kind, params, _ := mime.ParseMediaType(req.Header.Get("Content-Type"))
		assert.Equal(t, "multipart/mixed", kind)
		body, _ := io.ReadAll(req.Body)
		assert.Len(t, body, int(req.ContentLength))
		parts := multipart.NewReader(strings.NewReader(string(body)), params["boundary"])
		next := func() (http.Header, string) {
			part, err := parts.NextPart()
			require.NoError(t, err)
			data, _ := io.ReadAll(part)
			return http.Header(part.Header), string(data)
		}
		header, data := next()
		assert.Equal(t, "application/vnd.3gpp.mcdata-info+xml", header.Get("Content-Type"))
		assert.Regexp(t, `(?s)<request-type>group-fd<.*<mcdata-request-uri.*>sip:fire@mcx.example<.*<mcdata-calling-user-id.*>sip:alice@mcx.example<`, data)
		header, data = next()
		assert.Equal(t, http.Header{"Content-Type": {"application/octet-stream"}, "Content-Length": {"4"}}, header)
		assert.Equal(t, "plan", data)
		w.Header().Set("Location", "/files/1")
		w.WriteHeader(http.StatusCreated)
	}).Upload(t.Context(), mt.Fire, mt.Stream("plan"))
	require.NoError(t, err)
	assert.Equal(t, mcdata.URL("https://msf.example/files/1"), url)
}

func TestTheTokenGoesOnlyToTheContentServer(t *testing.T) {
	var asked []string
	c := mocked(func(w http.ResponseWriter, req *http.Request) {
		asked = append(asked, req.URL.String())
		w.Header().Set("Location", "https://other.example/files/1")
		w.WriteHeader(map[string]int{"GET": http.StatusFound, "POST": http.StatusCreated}[req.Method])
	})
	for _, url := range []mcdata.URL{
		"", "/files/1", "http://msf.example/files/1", "https://other.example/files/1", "https://msf.example:444/files/1",
		"https://msf.example.other.example/files/1", "https://msf.example@other.example/files/1", "https://a@msf.example/files/1",
		"https://msf.example/files2/1", "https://msf.example/files/../admin", "https://msf.example/files/%2e%2e/admin",
		"https://msf.example/files/%252e%252e/admin", `https://msf.example/files/a\..\..\admin`, "https://msf.example/files%2f1",
	} {
		_, err := c.Download(t.Context(), url)
		require.ErrorIs(t, err, content.ErrForeignURL, url)
	}
	_, err := c.Download(t.Context(), "https://MSF.example:443/files/1")
	assert.Equal(t, &content.Error{Status: 302}, err)
	_, err = c.Upload(t.Context(), "", mt.Stream("a"))
	require.ErrorIs(t, err, content.ErrForeignURL)
	assert.Equal(t, []string{"https://MSF.example:443/files/1", "https://msf.example/files"}, asked)

	c.Server = "http://msf.example/files"
	_, err = c.Upload(t.Context(), "", mt.Stream("a"))
	require.ErrorContains(t, err, "not an https URL")
}

func TestAServerThatStalls(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		_, _ = io.WriteString(w, "a")
		_ = http.NewResponseController(w).Flush()
		<-req.Context().Done()
	}))
	defer server.Close()
	c := content.Client{Server: mcdata.URL(server.URL), Transport: server.Client().Transport, IdleTimeout: 500 * time.Millisecond}
	body, err := c.Download(t.Context(), c.Server+"/1")
	if err == nil {
		_, err = io.ReadAll(body)
		require.NoError(t, body.Close())
	}
	require.ErrorContains(t, err, "nothing has moved for 500ms")
}

func TestSend(t *testing.T) {
	b := newBench(t)
	alice, bob := b.net.Client(mt.Alice), b.net.Client(mt.Bob)
	do := func(_ context.Context, action mcdata.Action) error { return alice.Do(action) }
	_, err := b.client("alice").Send(t.Context(), do, fd.File{To: mt.Bob}, mt.Stream("12345"))
	require.ErrorContains(t, err, "220")
	assert.Zero(t, b.stored())

	sent, err := b.client("alice").Send(t.Context(), do, fd.File{To: mt.Bob}, mt.Stream("1234"))
	require.NoError(t, err)
	assert.Equal(t, sent, mt.Hears[fd.Offer](bob).Transmission())
	assert.Equal(t, "200 1234", b.get(sent.URL, "bob"))

	_, err = b.client("bob").Upload(t.Context(), mt.Fire, make(mt.Stream, 16<<20))
	assert.Equal(t, &content.Error{Status: 413, Text: "the file is over the limit of 3 octets"}, err)
}
