package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/fd/disk"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

const (
	defaultFolder = "mcdata-received"
	maxDownloads  = 4
)

// choice is what the user does about a file that is not mandatory.
type choice string

const (
	accept  choice = "accept"
	decline choice = "decline"
	putOff  choice = "defer"
)

// fileResult tells the command what has become of a file.
type fileResult struct {
	offer   fd.Offer
	outcome string
}

func (fileResult) Service() mcdata.ICSI { return mcdata.ServiceFD }

func (c *client) newStorage(token mcdata.AccessToken) *content.Client {
	env := c.config.Env
	return &content.Client{
		Server: env.ContentServer, User: env.Client.User, Token: cmp.Or(token, mcdata.AccessToken(env.Client.User)),
		Transport: &http.Transport{DialTLSContext: c.dialContent, DisableKeepAlives: true},
	}
}

// dialContent reads a generated certificate each time, as the server makes a new one when it starts.
func (c *client) dialContent(ctx context.Context, network, address string) (net.Conn, error) {
	config := c.config.TLS
	at, _ := url.Parse(string(c.config.Env.ContentServer)) // the site has checked it
	if path, err := cli.GeneratedCertificate(at); config == nil && err == nil {
		if pem, err := os.ReadFile(path); err == nil {
			system, _ := x509.SystemCertPool()
			config = &tls.Config{RootCAs: cmp.Or(system, x509.NewCertPool())}
			config.RootCAs.AppendCertsFromPEM(pem)
		}
	}
	return (&tls.Dialer{Config: config}).DialContext(ctx, network, address)
}

// take acts on what is about a file for the user, and passes the rest to the command.
func (c *client) take(indication mcdata.Indication) {
	switch i := indication.(type) {
	case fd.Offer:
		c.goTransfer(func() { c.decide(i, c.choice) })
	case fd.Deferred:
		for _, offer := range i.Offers {
			offer.Signalling.Mandatory = false // it has yet to be accepted
			c.goTransfer(func() { c.decide(offer, accept) })
		}
		c.tell(i)
	case fd.Arriving:
		c.moving.Add(1)
		defer c.moving.Add(-1)
		c.keep(i.Offer, i.Body.Open)
	case fd.OfferEnded:
	default:
		c.tell(i)
	}
}

func (c *client) goTransfer(do func()) {
	c.moving.Add(1)
	c.transfers.Go(func() {
		defer c.moving.Add(-1)
		do()
	})
}

// endTransfers breaks off the downloads, and gives all transfers until ctx ends to tell the server how they stand.
func (c *client) endTransfers(ctx context.Context) {
	for c.stop(); c.moving.Load() > 0 && ctx.Err() == nil; {
		time.Sleep(5 * time.Millisecond)
	}
}

func (c *client) decide(offer fd.Offer, chosen choice) {
	if !offer.Signalling.Mandatory {
		answer := map[choice]mcdata.Action{accept: offer.Accept, decline: offer.Decline, putOff: offer.Defer}[chosen]
		if err := c.node.Do(context.Background(), answer); err != nil {
			c.config.Logger.Error("the answer about a file was not taken", "error", err)
		}
		if chosen != accept {
			outcome := map[choice]string{decline: "declined", putOff: "deferred"}[chosen]
			if chosen == putOff && offer.URL == "" {
				outcome += "; its sender has to send it again"
			}
			c.tell(fileResult{offer, outcome})
			return
		}
	}
	if offer.URL != "" {
		c.downloads <- struct{}{}
		defer func() { <-c.downloads }()
		c.keep(offer, func(ctx context.Context) (io.ReadCloser, error) { return c.storage.Fetch(ctx, offer) })
	}
}

func (c *client) keep(offer fd.Offer, open func(context.Context) (io.ReadCloser, error)) {
	path, err := c.saveFile(offer, open)
	if err != nil {
		outcome := "not saved: " + refused(err).Error()
		refusal, _ := errors.AsType[*content.Error](err)
		final := errors.Is(err, disk.ErrMismatch) || errors.Is(err, content.ErrForeignURL) || refusal != nil && refusal.Status == http.StatusNotFound
		if offer.URL != "" && !final && c.node.Do(context.Background(), offer.Defer) == nil {
			outcome += "; listen -deferred tries again"
		}
		c.tell(fileResult{offer, outcome})
		return
	}
	if err := c.node.Do(context.Background(), offer.Complete); err != nil {
		c.config.Logger.Error("COMPLETED was not sent", "error", err)
	}
	c.tell(fileResult{offer, "saved as " + path})
}

func (c *client) saveFile(offer fd.Offer, open func(context.Context) (io.ReadCloser, error)) (string, error) {
	body, err := open(c.running)
	if err != nil {
		return "", err
	}
	defer func() { _ = body.Close() }() // it was only read
	folder := disk.Folder{Path: cmp.Or(c.saveIn, defaultFolder), Max: c.config.Env.Limits.File}
	return folder.Save(offer.Metadata.Selector, &progress{ReadCloser: body, screen: c.screen, name: offer.Metadata.Name, size: offer.Metadata.Size})
}
