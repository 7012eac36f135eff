package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

const fire mcdata.GroupID = "sip:fire@mcx.example"

var psi = mcdata.PSIs{
	Participating: "sip:participating@mcx.example",
	Controlling:   "sip:controlling@mcx.example",
	Terminating:   "sip:terminating@mcx.example",
}

// stage is a participating server, a controlling server and four clients, each
// on its own socket. All four users are in the group; dave is not affiliated.
type stage struct {
	alice, bob, carol, dave *user

	ladder    ladder
	nodes     []*sipadapter.Node
	listeners []net.Listener
}

type user struct {
	name    string
	id      mcdata.UserID
	node    *sipadapter.Node
	inbox   chan mcdata.Indication
	session sds.Session
}

func newUser(name string) *user {
	return &user{name: name, id: mcdata.UserID("sip:" + name + "@mcx.example"), inbox: make(chan mcdata.Indication, 64)}
}

func (u *user) publicID() mcdata.PublicID { return mcdata.PublicID("sip:" + u.name + "@ims.example") }

func (s *stage) open(ctx context.Context, log io.Writer) error {
	s.alice, s.bob, s.carol, s.dave = newUser("alice"), newUser("bob"), newUser("carol"), newUser("dave")
	users := []*user{s.alice, s.bob, s.carol, s.dave}
	// The sockets come first, since everybody's configuration names the others.
	var at []sipadapter.Hop
	for range len(users) + 2 {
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
	start := func(role mcdata.Role, config sipadapter.Config) *sipadapter.Node {
		config.Router, config.OnMessage = mcdata.NewRouter(role, sds.Routes()), s.ladder.record
		config.OnMedia = func(dialog mcdata.DialogID, content mcdata.Content) { s.ladder.recordMedia(role, dialog, content) }
		config.Logger = slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn}))
		node, failure := sipadapter.New(config)
		if failure == nil {
			failure = node.Accept(s.listeners[len(s.nodes)])
			s.nodes = append(s.nodes, node)
		}
		err = errors.Join(err, failure)
		return node
	}
	for _, u := range users {
		env := policy.Env()
		env.Client = mcdata.Client{User: u.id, PublicID: u.publicID(), ID: mcdata.ClientID(uuid.New().URN()), AssertIdentity: true}
		u.node = start(mcdata.RoleClient, sipadapter.Config{Env: env, NextHop: participating, OnIndication: func(i mcdata.Indication) { u.inbox <- i }})
	}
	start(mcdata.RoleParticipating, sipadapter.Config{Env: policy.Env(), Routes: []sipadapter.Route{{To: psi.Controlling, Via: controlling}}})
	start(mcdata.RoleControlling, sipadapter.Config{Env: policy.Env(), Routes: []sipadapter.Route{{To: psi.Terminating, Via: participating}}})
	return err
}

func (s *stage) siteOf(users []*user, at []sipadapter.Hop) site.Config {
	config := site.Config{PSI: psi, Service: mcdata.ServiceConfig{MaxSignallingSDS: mcdata.AtMost(1000)}}
	group := site.Group{ID: fire, Affiliated: []mcdata.UserID{s.alice.id, s.bob.id, s.carol.id}}
	group.Document.Services = []mcdata.ICSI{mcdata.ServiceSDS}
	for i, u := range users {
		config.Users = append(config.Users, site.User{
			ID:       u.id,
			Bindings: []mcdata.Binding{{PublicID: u.publicID(), Contact: at[i].Address}},
			Profile:  mcdata.Profile{Allow: []mcdata.Permission{mcdata.AllowTransmitData}},
		})
		group.Document.Members = append(group.Document.Members, mcdata.Member{User: u.id, MayTransmit: true})
	}
	config.Groups = []site.Group{group}
	return config
}

// close also fails if a client got something that no act expected.
func (s *stage) close(ctx context.Context) (err error) {
	for _, node := range s.nodes {
		err = errors.Join(err, node.Shutdown(ctx))
	}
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
