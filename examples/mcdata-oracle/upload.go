package main

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// uploader puts the cases' files on the target's content server.
type uploader struct {
	server    string
	tls       *tls.Config
	transport http.RoundTripper
	err       error // why there is none
}

func (u *uploader) store(ctx context.Context, t *target, throughClient bool, file mcdatatest.Upload) (mcdata.URL, error) {
	if u.transport == nil && u.err == nil {
		u.err = u.prepare(ctx, t, throughClient)
	}
	if u.err != nil {
		return "", u.err
	}
	client := content.Client{Server: mcdata.URL(u.server), User: file.Owner, Token: file.Token, Transport: u.transport, IdleTimeout: t.timeout}
	stored, err := client.Upload(ctx, file.Group, make(mcdatatest.Stream, file.Size))
	if errors.As(err, new(*tls.CertificateVerificationError)) {
		err = fmt.Errorf("%w; give -tls-ca", err)
	}
	if err != nil && !errors.As(err, new(*content.Error)) {
		u.err = err // the next would fare no better
	}
	return stored, err
}

func (u *uploader) prepare(ctx context.Context, t *target, throughClient bool) (err error) {
	given := u.server != ""
	if !given {
		if u.server, err = discover(ctx, t, throughClient); err != nil {
			return fmt.Errorf("%w; give -content-server", err)
		}
	}
	at, err := url.Parse(u.server)
	if host, _, _ := net.SplitHostPort(t.address); err != nil || !given && at.Hostname() != host && (host != "localhost" || !net.ParseIP(at.Hostname()).IsLoopback()) {
		return fmt.Errorf("%.100q is not on the target's host; give -content-server", u.server)
	}
	if path, err := cli.GeneratedCertificate(at); u.tls == nil && err == nil && cli.Roots(&u.tls)(path) != nil {
		u.tls = nil // the system's authorities, as the example server has left none
	}
	u.transport = &http.Transport{TLSClientConfig: u.tls}
	return nil
}

// discover is clause 10.2.1.3.
func discover(ctx context.Context, t *target, throughClient bool) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	id, role := rand.Text(), mcdata.RoleControlling
	if throughClient {
		role = mcdata.RoleOriginating
	}
	req := mcdatatest.Discovery(mcdatatest.At(role), mcdatatest.InGroup(""),
		mcdatatest.Header("Call-ID", id), mcdatatest.Header("Via", "SIP/2.0/TCP "+mcdatatest.Address+";branch=z9hG4bK"+id))
	found := make(chan string, 1)
	res, err := t.handle(ctx, req, func(told *sip.Request) *sip.Response {
		if p := dissect.Of(told).Info; p != nil && p.ControllerPSI != "" && len(found) == 0 {
			found <- string(p.ControllerPSI)
		}
		return sipmsg.Response(told, sip.StatusOK, id)
	})
	if err == nil && res.IsSuccess() {
		select {
		case server := <-found:
			return server, nil
		case <-ctx.Done():
		}
	}
	return "", errors.New("the target does not tell its address")
}
