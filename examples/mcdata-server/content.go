package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/durable"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/examples/internal/contentserver"
	"github.com/go-mcdata/go-mcdata/internal/selfsigned"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

// prepareFiles finds out at start-up whether -files can be written.
func (o options) prepareFiles(config *sipadapter.Config) error {
	if config.SpoolDir = o.files; o.files == "" {
		return nil
	}
	err := os.MkdirAll(o.files, 0o700)
	if err == nil {
		err = durable.Write(o.files, strings.NewReader(""), func(string) error { return nil })
	}
	if err != nil {
		return cli.Usage("-files: %w", err)
	}
	return nil
}

// serveContent starts the content server if this process has one, and returns what ends it.
func (s *server) serveContent(ctx context.Context) (stop func(context.Context) error, err error) {
	o, config := s.options, &s.config
	if o.roles&mcdata.RoleControlling == 0 || config.Env.ContentServer == "" {
		if o.tlsCert != "" && o.tlsListen+o.msrpTLSListen == "" {
			return nil, cli.Usage("-tls-cert needs -tls-listen, -msrp-tls-listen or a content server")
		}
		return func(context.Context) error { return nil }, nil
	}
	at, _ := url.Parse(string(config.Env.ContentServer)) // the site has checked it
	if at.Scheme != "https" {
		return nil, cli.Usage("content-server in the site file must be https")
	}
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", o.contentAddress(at))
	if err != nil {
		return nil, fmt.Errorf("the content server: %w", err)
	}
	if at.Port() == "0" { // clients find it by discovery
		at.Host = net.JoinHostPort(at.Hostname(), strconv.Itoa(l.Addr().(*net.TCPAddr).Port))
		config.Env.ContentServer = mcdata.URL(at.String())
	}
	// Only now that the port is ours may a running server's certificate file be replaced.
	certificate, err := o.contentCertificate(at, config)
	folder, temporary := o.files, ""
	if err == nil && folder == "" {
		if o.store != "" {
			config.Logger.Warn("files end with this process, and other nodes cannot send them: give all nodes one folder as -files")
		}
		temporary, err = os.MkdirTemp("", "mcdata-files-")
		folder = temporary
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	s.content, err = contentserver.Start(config, l, certificate, folder, contentTokens{s.policy.Load, config.Trust})
	if err != nil {
		return nil, errors.Join(cli.Usage("%w", err), os.RemoveAll(temporary))
	}
	config.Logger.Info("serving files", "url", at, "address", l.Addr(), "folder", folder)
	return func(ctx context.Context) error { return errors.Join(s.content.Shutdown(ctx), os.RemoveAll(temporary)) }, nil
}

// contentAddress never goes by a host in the URL that is not loopback.
func (o options) contentAddress(at *url.URL) string {
	host, _, _ := net.SplitHostPort(o.listen)
	if ip, err := netip.ParseAddr(at.Hostname()); err == nil && ip.IsLoopback() {
		host = at.Hostname()
	}
	return cmp.Or(o.contentListen, net.JoinHostPort(host, cmp.Or(at.Port(), "443")))
}

func (o options) contentCertificate(at *url.URL, config *sipadapter.Config) (tls.Certificate, error) {
	if o.tlsCert != "" {
		return o.certificate()
	}
	made, err := selfsigned.New(at.Hostname())
	if err != nil {
		return tls.Certificate{}, err
	}
	path, err := cli.GeneratedCertificate(at)
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err == nil {
		err = os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: made.Certificates[0].Certificate[0]}), 0o600)
	}
	if err != nil {
		config.Logger.Warn("clients cannot trust the content server: give -tls-cert and -tls-key", "error", err)
	} else {
		config.Logger.Info("made a certificate for the content server", "file", path)
	}
	return made.Certificates[0], nil
}
