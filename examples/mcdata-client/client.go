package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/session"

	"github.com/go-mcdata/go-mcdata/mime/location"

	"github.com/go-mcdata/go-mcdata/fd/content"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/sds"
)

// client is what the commands share: a user's Node, and what it receives.
type client struct {
	sitePath, user, address string
	offerTLS                bool
	identity
	registration   *registration // nil without a password
	saveIn         string        // a folder, or ""
	choice         choice
	preEstablished bool
	at             *location.Point
	adHoc          mcdata.AdHoc // that the user has addressed
	leaving        bool
	priority       map[mcdata.DialogID]session.UrgencyChanged // as last shown
	acceptsSession func(mcdata.UserID, mcdata.GroupID) bool
	config         sipadapter.Config

	site        site.Config
	node        *sipadapter.Node
	indications chan mcdata.Indication
	closing     chan struct{}
	stdout      io.Writer
	screen      *screen

	storage *content.Client
	// running ends the transfers, each of which holds a place in downloads while it is one.
	running   context.Context
	stop      context.CancelFunc
	transfers sync.WaitGroup
	moving    atomic.Int32 // those, and the files that stream in
	downloads chan struct{}
}

func newClient(f *flag.FlagSet, stdout, stderr io.Writer) *client {
	c := &client{indications: make(chan mcdata.Indication, 64), closing: make(chan struct{}), stdout: stdout}
	c.screen, c.choice, c.downloads = newScreen(stderr), accept, make(chan struct{}, maxDownloads)
	c.config.NextHop.Address = "127.0.0.1:5060"
	c.config.Logger = slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	f.StringVar(&c.sitePath, "site", "", "the site `file`")
	f.StringVar(&c.user, "user", "", "who you are: an MCData `ID`, or its user part")
	f.StringVar(&c.address, "listen", "", "the `address` to receive on (default the user's contact in the site file)")
	f.Func("server", "the server's or SIP core's `address`; tls:// or udp:// before it picks the transport (default 127.0.0.1:5060)", cli.Hop(&c.config.NextHop))
	f.Func("trust", "`CIDRs` to take requests from (default loopback)", cli.Prefixes(&c.config.Trust))
	f.Func("tls-ca", "the PEM `file` of the authorities for tls:// and the content server (default the system's, and a local server's generated certificate)", cli.Roots(&c.config.TLS))
	f.Func("media-peers", "`CIDRs` to which an MSRP connection may be made (default as -trust)", cli.Prefixes(&c.config.MediaPeers))
	f.BoolVar(&c.offerTLS, "msrp-tls", false, "ask for MSRP over TLS in what you start; an invitation is taken as it comes")
	f.Func("at", "your `LATITUDE,LONGITUDE` in degrees, for an alert", c.setPosition)
	c.priority = map[mcdata.DialogID]session.UrgencyChanged{}
	c.addIdentityFlags(f)
	return c
}

func (c *client) offersPreEstablished(f *flag.FlagSet) {
	f.BoolVar(&c.preEstablished, "pre-established", false, "first set up a pre-established session, for what goes over the media plane")
}

// open reads the site and starts the Node. Follow it with close.
func (c *client) open() error {
	if err := cli.CheckAddress("-listen", c.address); err != nil {
		return err
	}
	s, err := cli.LoadSite(c.sitePath)
	if err != nil {
		return err
	}
	c.site = s.Config()
	user, err := resolve("-user", c.user, c.users())
	if err != nil {
		return err
	}
	known, _ := s.User(user)
	c.config.Env = s.Env()
	own, contact, err := c.clientOf(user, known)
	if err != nil {
		return err
	}
	own.AcceptsSession, own.CanDeliver, own.Locate = c.acceptsSession, c.canSave, func() *location.Point { return c.at }
	c.config.Env.Client, c.address = own, cmp.Or(c.address, string(contact))
	if c.config.Env.Local.OfferTLS = c.offerTLS; c.config.MediaPeers == nil {
		c.config.MediaPeers = c.config.Trust
	}
	c.config.Router, c.config.Peers, c.config.OnIndication = cli.Router(mcdata.RoleClient), c.config.Trust, c.take
	c.token = cmp.Or(c.token, string(known.AccessToken))
	c.storage = c.newStorage(mcdata.AccessToken(c.token))
	c.running, c.stop = context.WithCancel(context.Background())
	if c.node, err = sipadapter.New(c.config); err != nil || c.password == "" {
		return err
	}
	c.registration = &registration{node: c.node, password: c.password, logger: c.config.Logger}
	if err = c.registration.start(c.running); err != nil {
		c.close()
	}
	return err
}

// tell hands an indication to the command.
func (c *client) tell(i mcdata.Indication) {
	select {
	case c.indications <- i:
	case <-c.closing:
	}
}

// receive starts listening.
func (c *client) receive() (mcdata.Address, error) {
	if c.address == "" {
		return "", cli.Usage("the site file has no contact for the user to receive on: give -listen")
	}
	address, err := c.node.Listen(mcdata.Address(c.address))
	if err != nil {
		return "", fmt.Errorf("%w (is another client running for this user? Beside it, give -wait 0)", err)
	}
	return address, c.registration.bind(c.running, address)
}

// close shows what still arrives while the Node drains, since its senders are told that it did.
func (c *client) close() {
	defer c.screen.clear()
	c.leaving = true
	go func() {
		defer close(c.closing)
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		c.endTransfers(ctx)
		c.registration.end(ctx)
		_ = c.node.Shutdown(ctx) // a notification that nobody answers is not worth a longer wait
		c.transfers.Wait()
	}()
	for closed := false; !closed || len(c.indications) > 0; {
		select {
		case i := <-c.indications:
			if err := c.print(i); err != nil {
				c.config.Logger.Error(err.Error())
			}
		case <-c.closing:
			closed = true
		}
	}
}

// show prints an indication. A message that is shown counts as read.
func (c *client) show(ctx context.Context, i mcdata.Indication) error {
	err := c.print(i)
	if message, ok := i.(sds.Received); ok && err == nil {
		if err := c.node.Do(ctx, message.MarkRead); err != nil {
			c.config.Logger.Error("READ was not sent", "error", err)
		}
	}
	return err
}

// print shows a message's content unless that is saved instead. It fails if saving does.
func (c *client) print(i mcdata.Indication) error {
	line, err := c.describe(i), error(nil)
	if message, ok := i.(sds.Received); ok && c.saveIn != "" {
		var path string
		if path, err = save(c.saveIn, message); err == nil {
			line = cli.Printable(describeParties(message) + ": saved as " + path)
		} else {
			err = fmt.Errorf("the message was not saved: %w", err)
		}
	}
	if line != "" {
		c.screen.println(c.stdout, line)
	}
	return err
}
