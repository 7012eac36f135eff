package content

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Defaults for the zero fields of Config and Client.
const (
	DefaultIdleTimeout = 30 * time.Second
	DefaultUnsentFor   = time.Hour
)

// Config describes a Server. The first three fields are required.
type Config struct {
	// Env is the controlling function's, with the content server's URL. Its
	// State must be that function's store, which tells who was sent a file.
	Env     *mcdata.Env
	Storage Storage
	Tokens  mcdata.Tokens

	// IdleTimeout bounds each read from a client, and each write to one.
	IdleTimeout time.Duration
	// UnsentFor is how long after its upload a file can be sent for the first time.
	UnsentFor time.Duration
	Logger    *slog.Logger // nil: slog.Default()
}

// Server is a media storage function. It is an http.Handler for the path of
// Env.ContentServer and all below it, to be served over TLS, and it is the
// controlling function's mcdata.Files. Pass each fd.Released to Remove, and run Sweep now and then.
type Server struct {
	config Config
	env    atomic.Pointer[mcdata.Env]
	base   string // the URL and its path, without a last slash
	path   string

	mu        sync.Mutex
	downloads map[*paced]ID
}

// NewServer checks config, and returns its Server.
func NewServer(config Config) (*Server, error) {
	if config.Env == nil || config.Env.State == nil || config.Storage == nil || config.Tokens == nil {
		return nil, errors.New("content: an Env with a State, a Storage and Tokens are required")
	}
	base, err := parseURL(config.Env.ContentServer)
	if err != nil {
		return nil, err
	} else if base.RawQuery != "" || base.Fragment != "" {
		return nil, fmt.Errorf("the content server's URL %q must end with its path", base)
	}
	config.IdleTimeout, config.UnsentFor = cmp.Or(config.IdleTimeout, DefaultIdleTimeout), cmp.Or(config.UnsentFor, DefaultUnsentFor)
	config.Logger = cmp.Or(config.Logger, slog.Default())
	s := &Server{config: config, base: strings.TrimSuffix(base.String(), "/"), path: strings.TrimSuffix(base.Path, "/"), downloads: map[*paced]ID{}}
	s.env.Store(config.Env)
	return s, nil
}

// SetEnv gives the requests from now on another policy. The Server keeps its URL and State.
func (s *Server) SetEnv(env *mcdata.Env) {
	next := *env
	next.State = s.config.Env.State
	s.env.Store(&next)
}

func parseURL(raw mcdata.URL) (*url.URL, error) {
	u, err := url.Parse(string(raw))
	if err != nil || u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		return nil, fmt.Errorf("%.200q is not an https URL without a user name", raw)
	}
	return u, nil
}

func (s *Server) urlOf(id ID) mcdata.URL { return mcdata.URL(s.base + "/" + string(id)) }

// idIn takes only the spelling that we gave out, as the records of a file go by its URL.
func (s *Server) idIn(url mcdata.URL) (ID, bool) {
	id, ours := strings.CutPrefix(string(url), s.base+"/")
	return ID(id), ours && ID(id).valid()
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p := &paced{ResponseWriter: w, control: http.NewResponseController(w), idle: s.config.IdleTimeout, body: r.Body}
	w.Header().Set("Cache-Control", "private, no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	user, err := s.authenticate(p, r)
	if err == nil {
		err = s.serve(p, r, user)
	}
	if err == nil {
		return
	}
	refusal, refused := errors.AsType[*Error](err)
	if !refused {
		s.config.Logger.Error("the content server has failed", "method", r.Method, "user", user, "error", err)
		refusal = &Error{Status: http.StatusInternalServerError, Text: "the request could not be handled"}
	} else {
		s.config.Logger.Info("the content server refused", "method", r.Method, "user", user, "status", refusal.Status, "cause", refusal.Text)
	}
	p.refuse(r, refusal)
}

// authenticate is step 1 of clauses 10.2.2.2 and 10.2.3.2.
func (s *Server) authenticate(w http.ResponseWriter, r *http.Request) (mcdata.UserID, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); token == "" || !strings.EqualFold(scheme, "Bearer") {
		return "", &Error{http.StatusForbidden, "the request has no bearer token"}
	}
	user, err := s.config.Tokens.TokenUser(r.Context(), mcdata.AccessToken(token))
	if errors.Is(err, mcdata.ErrNotFound) || err == nil && user == "" {
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`) // RFC 6750 section 3
		return "", &Error{http.StatusUnauthorized, "the access token is not valid"}
	}
	return uri.Key(user), err
}

func (s *Server) serve(w *paced, r *http.Request, user mcdata.UserID) error {
	allow := "GET, HEAD"
	switch id, below := strings.CutPrefix(r.URL.Path, s.path+"/"); {
	case r.URL.Path == s.path, below && id == "":
		if allow = "POST"; r.Method == http.MethodPost {
			return s.upload(w, r, user)
		}
	case !below || !ID(id).valid():
		return errNoFile
	case r.Method == http.MethodGet, r.Method == http.MethodHead:
		return s.download(w, r, ID(id), user)
	}
	w.Header().Set("Allow", allow)
	return &Error{http.StatusMethodNotAllowed, "this URL takes " + allow}
}

// Error is a content server's refusal.
type Error struct {
	Status int // of HTTP
	Text   string
}

func (e *Error) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("%d %s: %s", e.Status, http.StatusText(e.Status), e.Text), ": ")
}

var errNoFile = &Error{http.StatusNotFound, "there is no such file, or no longer"}
