package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"

	"github.com/go-mcdata/go-mcdata/mcdata/session"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/examples/internal/contentserver"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/internal/selfsigned"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

const (
	fire     mcdata.GroupID = "sip:fire@mcx.example"
	template mcdata.GroupID = "sip:template@mcx.example" // for preconfigured use only
)

var psi = mcdata.PSIs{
	Participating: "sip:participating@mcx.example",
	Controlling:   "sip:controlling@mcx.example",
	Terminating:   "sip:terminating@mcx.example",
}

var videoPSI = mcdata.PSIs{
	Participating: "sip:participating@video.mcx.example",
	Controlling:   "sip:controlling@video.mcx.example",
	Terminating:   "sip:terminating@video.mcx.example",
}

// stage is a participating server, a controlling server, its content server and
// four clients, each on its own socket. All four users are in the group; dave is not affiliated.
type stage struct {
	alice, bob, carol, dave *user

	security    mcdata.Security // the clients', if any
	daveSignsOn bool            // he has no binding at first

	ladder    ladder
	tap       tap
	nodes     []*sipadapter.Node
	listeners []net.Listener
	files     *contentserver.Running
	folder    string // of everybody's files
}

type user struct {
	name     string
	id       mcdata.UserID
	token    mcdata.AccessToken
	node     *sipadapter.Node
	inbox    chan mcdata.Indication
	session  sds.Session
	standing session.PreEstablished
	storage  *content.Client
	folder   string
}

func newUser(name string) *user {
	return &user{name: name, id: mcdata.UserID("sip:" + name + "@mcx.example"), token: mcdata.AccessToken(rand.Text()), inbox: make(chan mcdata.Indication, 64)}
}

func (u *user) publicID() mcdata.PublicID { return mcdata.PublicID("sip:" + u.name + "@ims.example") }

func (s *stage) open(ctx context.Context, log io.Writer) (err error) {
	s.alice, s.bob, s.carol, s.dave = newUser("alice"), newUser("bob"), newUser("carol"), newUser("dave")
	users := []*user{s.alice, s.bob, s.carol, s.dave}
	secure, err := selfsigned.New("127.0.0.1")
	if err == nil {
		s.folder, err = os.MkdirTemp("", "mcdata-demo-")
	}
	if err != nil {
		return err
	}
	// The sockets come first, since everybody's configuration names the others.
	var at []sipadapter.Hop
	for range len(users) + 3 {
		l, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		s.listeners, at = append(s.listeners, l), append(at, sipadapter.Hop{Address: mcdata.Address(l.Addr().String())})
	}
	participating, controlling := at[len(users)], at[len(users)+1]
	policy, err := site.New(s.siteOf(users, at))
	if err != nil {
		return err
	}
	logger := slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	start := func(role mcdata.Role, config sipadapter.Config) *sipadapter.Node {
		config.Router, config.OnMessage = cli.Router(role), s.ladder.record
		config.OnMedia = func(dialog mcdata.DialogID, content mcdata.Content) { s.ladder.recordMedia(role, dialog, content) }
		config.Logger = logger
		media, failure := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
		var node *sipadapter.Node
		if failure == nil {
			config.MSRP = tappedListener{media, &s.tap}
			node, failure = sipadapter.New(config)
		}
		if failure == nil {
			failure = node.Accept(tappedListener{s.listeners[len(s.nodes)], &s.tap})
			s.nodes = append(s.nodes, node)
		}
		err = errors.Join(err, failure)
		return node
	}
	for _, u := range users {
		env := policy.Env()
		env.Client = mcdata.Client{User: u.id, PublicID: u.publicID(), ID: mcdata.ClientID(uuid.New().URN()), AssertIdentity: true, Security: s.security}
		if u == s.dave {
			env.Groups = nil // so that the servers get to refuse him
		}
		u.node = start(mcdata.RoleClient, sipadapter.Config{Env: env, NextHop: participating, OnIndication: u.take})
		transport := drawnHTTP{&http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}, &s.ladder, &s.tap, u.name}
		u.storage = &content.Client{Server: env.ContentServer, User: u.id, Token: u.token, Transport: transport}
		u.folder = filepath.Join(s.folder, u.name)
		err = errors.Join(err, os.Mkdir(u.folder, 0o700))
	}
	start(mcdata.RoleParticipating, sipadapter.Config{Env: policy.Env(), Routes: []sipadapter.Route{{To: psi.Controlling, Via: controlling}, {To: videoPSI.Controlling, Via: controlling}}})
	config := sipadapter.Config{Env: policy.Env(), Routes: []sipadapter.Route{{To: psi.Terminating, Via: participating}, {To: videoPSI.Terminating, Via: participating}}, Logger: logger}
	var failure error
	s.files, failure = contentserver.Start(&config, s.listeners[len(users)+2], secure.Certificates[0], s.folder, policy)
	s.listeners = s.listeners[:len(users)+2]
	start(mcdata.RoleControlling, config)
	return errors.Join(err, failure)
}

func (s *stage) siteOf(users []*user, at []sipadapter.Hop) site.Config {
	config := site.Config{PSI: psi, VideoPSI: videoPSI, Service: mcdata.ServiceConfig{AdHocSupported: true, MaxSignallingSDS: mcdata.AtMost(1000)}}
	config.ContentServer = mcdata.URL("https://" + at[len(at)-1].Address + "/files")
	group := site.Group{ID: fire, Affiliated: []mcdata.UserID{s.alice.id, s.bob.id, s.carol.id}}
	group.Document.Services = []mcdata.ICSI{mcdata.ServiceSDS, mcdata.ServiceFD}
	for i, u := range users {
		config.Users = append(config.Users, site.User{
			ID:          u.id,
			AccessToken: u.token,
			Bindings:    []mcdata.Binding{{PublicID: u.publicID(), Contact: at[i].Address}},
			Profile: mcdata.Profile{
				Allow:        []mcdata.Permission{mcdata.AllowTransmitData, mcdata.AllowAlert, mcdata.AllowCancelAlert, mcdata.AllowPrivateEmergency},
				GroupAlert:   mcdata.AlertEntry[mcdata.GroupID]{Info: mcdata.UseCurrentlySelectedGroup},
				PrivateAlert: mcdata.AlertEntry[mcdata.UserID]{Info: mcdata.UsePreConfigured, Target: s.carol.id},
			},
		})
		group.Document.Members = append(group.Document.Members, mcdata.Member{User: u.id, MayTransmit: true})
	}
	for i := range config.Users[:3] { // dave takes no part in ad hoc groups
		p := &config.Users[i].Profile
		p.Allow = append(p.Allow, mcdata.AllowAdHoc, mcdata.AllowAdHocParticipation)
		p.Video = mcdata.VideoProfile{Allow: []mcdata.Permission{mcdata.AllowAdHocCall, mcdata.AllowAdHocCallParticipation}, MaxCalls: mcdata.AtMost(1)}
	}
	config.Users[1].Tags, config.Users[2].Tags = []mcdata.Criterion{medic}, []mcdata.Criterion{medic}
	if group.Document.AlertsAllowed = true; s.daveSignsOn {
		config.Users[3].Bindings = nil
	}
	config.Groups = []site.Group{group, group}
	config.Groups[1].ID, config.Groups[1].Document.PreconfiguredOnly = template, true
	return config
}

// close also fails if a client got something that no act expected.
func (s *stage) close(ctx context.Context) (err error) {
	for _, node := range s.nodes {
		err = errors.Join(err, node.Shutdown(ctx))
	}
	if s.files != nil {
		err = errors.Join(err, s.files.Shutdown(ctx))
	}
	err = errors.Join(err, os.RemoveAll(s.folder))
	for _, l := range s.listeners[len(s.nodes):] {
		err = errors.Join(err, l.Close())
	}
	for _, u := range []*user{s.alice, s.bob, s.carol, s.dave} {
		if len(u.inbox) > 0 {
			err = errors.Join(err, fmt.Errorf("%s also got %+v", u.name, <-u.inbox))
		}
	}
	return err
}

// next returns what the user is told next, which must be a T.
func next[T mcdata.Indication](ctx context.Context, u *user) (T, error) {
	var want T
	select {
	case got := <-u.inbox:
		if t, ok := got.(T); ok {
			return t, nil
		}
		return want, fmt.Errorf("%s got %+v, not a %T", u.name, got, want)
	case <-ctx.Done():
		return want, fmt.Errorf("%s got no %T: %w", u.name, want, ctx.Err())
	}
}

func allHear[T mcdata.Indication](ctx context.Context, users ...*user) error {
	for _, u := range users {
		if _, err := next[T](ctx, u); err != nil {
			return err
		}
	}
	return nil
}

// inTurn makes the moves until one fails.
func inTurn(moves ...func() error) error {
	for _, move := range moves {
		if err := move(); err != nil {
			return err
		}
	}
	return nil
}
