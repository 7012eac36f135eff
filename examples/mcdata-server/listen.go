package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/netip"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

func (o options) listenForSIP(ctx context.Context, node *sipadapter.Node, logger *slog.Logger) error {
	address, err := node.Listen(mcdata.Address(o.listen))
	if err == nil && o.tlsListen != "" {
		var l net.Listener
		if l, err = o.listenTLS(ctx, o.tlsListen); err == nil {
			logger.Info("taking TLS", "address", l.Addr())
			err = node.Accept(l)
		}
	}
	if err == nil {
		logger.Info("listening", "tcp+udp", address)
	}
	return err
}

// listenForMedia also says in the Env where peers reach the server.
func (o options) listenForMedia(ctx context.Context, config *sipadapter.Config) (err error) {
	host, port, _ := net.SplitHostPort(o.listen)
	if ip, err := netip.ParseAddr(host); (host == "" || err == nil && ip.IsUnspecified()) && o.advertise+o.msrpListen == "" {
		host = "127.0.0.1"
		config.Logger.Warn("MSRP stays on loopback: give -advertise, or one host in -listen")
	}
	if config.MSRP, err = new(net.ListenConfig).Listen(ctx, "tcp", cmp.Or(o.msrpListen, net.JoinHostPort(host, "0"))); err != nil {
		return err
	}
	config.Logger.Info("taking MSRP", "address", config.MSRP.Addr())
	local := &config.Env.Local
	if local.MSRP = o.advertised(config.MSRP); o.advertise != "" && port != "0" {
		local.SIP = mcdata.Address(net.JoinHostPort(o.advertise, port))
	}
	if o.msrpTLSListen != "" {
		if config.MSRPTLS, err = o.listenTLS(ctx, o.msrpTLSListen); err != nil {
			return err
		}
		config.Logger.Info("taking MSRP over TLS", "address", config.MSRPTLS.Addr())
		local.MSRPTLS = o.advertised(config.MSRPTLS)
	}
	return nil
}

// advertised returns "" for the listener's own address.
func (o options) advertised(l net.Listener) mcdata.Address {
	if o.advertise == "" {
		return ""
	}
	_, port, _ := net.SplitHostPort(l.Addr().String())
	return mcdata.Address(net.JoinHostPort(o.advertise, port))
}

func (o options) listenTLS(ctx context.Context, address string) (net.Listener, error) {
	certificate, err := o.certificate()
	if err != nil {
		return nil, err
	}
	l, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return tls.NewListener(l, &tls.Config{Certificates: []tls.Certificate{certificate}}), nil
}

func (o options) certificate() (tls.Certificate, error) {
	certificate, err := tls.LoadX509KeyPair(o.tlsCert, o.tlsKey)
	if err != nil {
		err = cli.Usage("-tls-cert and -tls-key: %w", err)
	}
	return certificate, err
}
