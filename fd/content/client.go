package content

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// ErrForeignURL is the error for a file URL that is not on the client's content server. It was not followed.
var ErrForeignURL = errors.New("the file's URL is not on the content server")

// Client is a media storage client. A content server's refusal is an *Error.
type Client struct {
	// Server is the content server's URL, as configured or from fd.Discover.
	Server mcdata.URL
	// AlsoFrom lists other URLs below which a file may be, as the token goes there.
	AlsoFrom []mcdata.URL

	User  mcdata.UserID
	Token mcdata.AccessToken

	Transport http.RoundTripper // nil: http.DefaultTransport
	// IdleTimeout bounds the time in which nothing moves.
	IdleTimeout time.Duration
}

// Send checks the file, protects it if Env.Client.Security is set, uploads it and announces it. do runs an action, as sipadapter.Node.Do does.
func (c *Client) Send(ctx context.Context, do func(context.Context, mcdata.Action) error, f fd.File, body mcdata.Stream) (fd.Transmission, error) {
	f.Conversation, f.ID = cmp.Or(f.Conversation, tlv.ConversationID(uuid.New())), cmp.Or(f.ID, tlv.MessageID(uuid.New()))
	t := fd.Transmission{Sender: c.User, Group: f.Group, Conversation: f.Conversation, ID: f.ID, Application: f.Application}
	err := do(ctx, f.Protect(body, func(ready fd.File, upload mcdata.Stream) { f, body = ready, upload }))
	if err == nil {
		t.URL, err = c.Upload(ctx, f.Group, body)
	}
	if err == nil {
		err = do(ctx, f.Announce(t.URL))
	}
	return t, err
}

// Upload stores a file for a group, or for one user if group is "", and returns its URL (clause 10.2.2.1).
func (c *Client) Upload(ctx context.Context, group mcdata.GroupID, body mcdata.Stream) (mcdata.URL, error) {
	server, err := parseURL(c.Server)
	if err != nil {
		return "", fmt.Errorf("the content server: %w", err)
	}
	w := c.watch(ctx)
	defer w.stop()
	file, err := body.Open(w.ctx)
	if err != nil {
		return "", err
	}
	contentType, before, after := c.envelope(group, body.Size())
	req := c.request(w, http.MethodPost, server)
	req.Header.Set("Content-Type", contentType)
	req.Body = &watched{w: w, Reader: io.MultiReader(bytes.NewReader(before), file, bytes.NewReader(after)), Closer: file}
	req.ContentLength = int64(len(before)+len(after)) + body.Size()
	res, err := c.exchange(w, req, http.StatusCreated)
	if err != nil {
		return "", err
	}
	_ = res.Body.Close() // all is in the header
	location, err := res.Location()
	if err != nil {
		return "", fmt.Errorf("the content server's 201: %w", err)
	}
	if _, err := c.own(mcdata.URL(location.String())); err != nil {
		return "", err
	}
	return mcdata.URL(location.String()), nil
}

// envelope returns what surrounds the file (steps 4 to 8).
func (c *Client) envelope(group mcdata.GroupID, size int64) (contentType string, before, after []byte) {
	params := info.Params{RequestType: info.OneToOneFD, CallingUser: info.URI(c.User)}
	if group != "" {
		params.RequestType, params.RequestURI = info.GroupFD, info.URI(group)
	}
	var b bytes.Buffer // which takes every write
	parts := multipart.NewWriter(&b)
	part, _ := parts.CreatePart(textproto.MIMEHeader{"Content-Type": {string(mime.TypeInfo)}})
	_, _ = part.Write(params.Marshal())
	_, _ = parts.CreatePart(textproto.MIMEHeader{"Content-Type": {"application/octet-stream"}, "Content-Length": {strconv.FormatInt(size, 10)}})
	file := b.Len()
	_ = parts.Close()
	return "multipart/mixed; boundary=" + parts.Boundary(), b.Bytes()[:file], b.Bytes()[file:]
}

// Fetch downloads an offered file, and opens it if it is protected. disk.Folder.Save checks the rest.
func (c *Client) Fetch(ctx context.Context, offer fd.Offer) (io.ReadCloser, error) {
	download, err := c.Download(ctx, offer.URL)
	if err != nil {
		return nil, err
	}
	return offer.Open(download)
}

// Download returns a file's content as it is stored (clause 10.2.3.1).
func (c *Client) Download(ctx context.Context, file mcdata.URL) (io.ReadCloser, error) {
	at, err := c.own(file)
	if err != nil {
		return nil, err
	}
	w := c.watch(ctx)
	res, err := c.exchange(w, c.request(w, http.MethodGet, at), http.StatusOK) //nolint:bodyclose // the caller's to close
	if err != nil {
		w.stop()
		return nil, err
	}
	return &watched{w: w, Reader: res.Body, Closer: res.Body, last: true}, nil
}

// own parses a URL that is below one of the client's.
func (c *Client) own(file mcdata.URL) (*url.URL, error) {
	u, err := parseURL(file)
	if err == nil && !climbs(u.Path) && slices.ContainsFunc(append([]mcdata.URL{c.Server}, c.AlsoFrom...), func(server mcdata.URL) bool {
		base, err := parseURL(server)
		return err == nil && strings.EqualFold(u.Hostname(), base.Hostname()) && cmp.Or(u.Port(), "443") == cmp.Or(base.Port(), "443") &&
			strings.HasPrefix(u.EscapedPath(), strings.TrimSuffix(base.EscapedPath(), "/")+"/")
	}) {
		return u, nil
	}
	return nil, fmt.Errorf("%w: %.200q", ErrForeignURL, file)
}

// climbs reports whether any server might read the path as leading upwards.
func climbs(path string) bool {
	return strings.Contains(path, "/..") || strings.Contains(path, `\`) || strings.Contains(strings.ToLower(path), "%2e")
}

func (c *Client) request(w *watchdog, method string, at *url.URL) *http.Request {
	header := http.Header{"Authorization": {"Bearer " + string(c.Token)}, "Accept-Encoding": {"identity"}}
	return (&http.Request{Method: method, URL: at, Header: header}).WithContext(w.ctx)
}

// exchange goes straight to the transport, which follows no redirection.
func (c *Client) exchange(w *watchdog, req *http.Request, want int) (*http.Response, error) {
	res, err := cmp.Or(c.Transport, http.DefaultTransport).RoundTrip(req)
	if err != nil {
		return nil, fmt.Errorf("the content server %s: %w", req.URL.Host, w.explain(err))
	}
	if res.Request = req; res.StatusCode != want {
		text, _ := io.ReadAll(io.LimitReader(res.Body, 256)) // the status can speak alone
		_ = res.Body.Close()
		return nil, &Error{res.StatusCode, strings.TrimSpace(string(text))}
	}
	return res, nil
}
