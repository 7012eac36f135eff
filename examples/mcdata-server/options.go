package main

import (
	"errors"
	"flag"
	"io"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

const synopsis = "mcdata-server -site FILE [-listen HOST:PORT] [-next-hop HOST:PORT] [-roles LIST] [-route PSI=HOST:PORT]... [-data DIR | -store URL]"

type options struct {
	site, listen                    string
	tlsListen, tlsCert, tlsKey      string
	msrpListen, msrpTLSListen       string
	advertise                       string
	files, contentListen            string
	roles                           mcdata.Role
	drain                           time.Duration
	level                           slog.Level
	logJSON, pprof                  bool
	data, store, http               string
	jwtKeys, jwtIssuer, jwtAudience string
	given                           sipadapter.Config
}

func parseOptions(args []string, help io.Writer) (options, error) {
	o := options{roles: mcdata.RoleServer}
	var f flag.FlagSet
	f.StringVar(&o.site, "site", "", "the site `file`")
	f.StringVar(&o.listen, "listen", "127.0.0.1:5060", "the `address` for TCP and UDP")
	f.Func("roles", "a `list` of participating and controlling (default both)", cli.Roles(&o.roles))
	f.Func("next-hop", "the SIP core's `address`; tls:// or udp:// before it picks the transport", cli.Hop(&o.given.NextHop))
	f.Func("route", "`PSI=HOST:PORT` of a role in another process; may be repeated", o.addRoute)
	f.Func("trust", "`CIDRs` from which P-Asserted-Identity counts (default loopback)", cli.Prefixes(&o.given.Trust))
	f.Func("peers", "`CIDRs` that may send to the controlling and terminating PSIs (default loopback with one role, none with both)", cli.Prefixes(&o.given.Peers))
	f.StringVar(&o.data, "data", "", "the `folder` for state and files that outlive the process (default state in memory)")
	f.StringVar(&o.store, "store", "", "the postgres:// `URL` of state that several nodes share; PGPASSWORD may hold its password")
	f.StringVar(&o.http, "http", "", "the `address` for /metrics, /healthz and /readyz (default none)")
	f.BoolVar(&o.pprof, "pprof", false, "serve Go's profiles under /debug/pprof/ at -http")
	f.StringVar(&o.jwtKeys, "jwt-keys", "", "the PEM `file` of the public keys that sign access tokens")
	f.StringVar(&o.jwtIssuer, "jwt-issuer", "", "the `iss` that such a token must have")
	f.StringVar(&o.jwtAudience, "jwt-audience", "", "the `aud` that it must have")
	f.StringVar(&o.tlsListen, "tls-listen", "", "the `address` for TLS")
	f.StringVar(&o.tlsCert, "tls-cert", "", "the PEM `file` of the certificate for -tls-listen, -msrp-tls-listen and the content server (default for that one: generated)")
	f.StringVar(&o.tlsKey, "tls-key", "", "the PEM `file` of its key")
	f.Func("tls-ca", "the PEM `file` of the authorities for tls:// hops (default the system's)", cli.Roots(&o.given.TLS))
	f.StringVar(&o.msrpListen, "msrp-listen", "", "the `address` for MSRP (default a free port on the host of -listen)")
	f.StringVar(&o.msrpTLSListen, "msrp-tls-listen", "", "the `address` for MSRP over TLS")
	f.StringVar(&o.advertise, "advertise", "", "the `host` to name in Contact and SDP, if peers do not reach the one listened on")
	f.Func("media-peers", "`CIDRs` to which an MSRP connection may be made (default loopback)", cli.Prefixes(&o.given.MediaPeers))
	f.StringVar(&o.files, "files", "", "the `folder` for the content server's files, and for those that pass through (default files in -data, or a temporary one)")
	f.StringVar(&o.contentListen, "content-listen", "", "the `address` for the content server (default the port in its URL, on the host of -listen)")
	f.IntVar(&o.given.MaxRequests, "max-requests", sipadapter.DefaultMaxRequests, "requests in hand before new ones get 500")
	f.DurationVar(&o.drain, "drain", 5*time.Second, "how long SIGTERM waits for requests in hand")
	f.TextVar(&o.level, "log", slog.LevelInfo, "the log `level`: info has a line for each decision, warn only what needs attention")
	f.BoolVar(&o.logJSON, "log-json", false, "log in JSON")
	rest, err := cli.Parse(&f, synopsis, args, help)
	switch {
	case len(rest) > 0:
		err = cli.Usage("unexpected argument %q\nusage: %s", rest[0], synopsis)
	case err != nil:
	case o.tlsListen+o.msrpTLSListen != "" && o.tlsCert == "":
		err = cli.Usage("-tls-listen and -msrp-tls-listen need -tls-cert and -tls-key")
	case (o.tlsCert == "") != (o.tlsKey == ""):
		err = cli.Usage("give both -tls-cert and -tls-key")
	case o.store != "" && o.data != "":
		err = cli.Usage("give either -data or -store; with -store, -files names the folder for files")
	case o.store != "" && !strings.HasPrefix(o.store, "postgres://") && !strings.HasPrefix(o.store, "postgresql://"):
		err = cli.Usage("-store: want postgres://USER@HOST:PORT/DATABASE")
	case (o.jwtKeys == "") != (o.jwtIssuer == "") || (o.jwtKeys == "") != (o.jwtAudience == ""):
		err = cli.Usage("give all of -jwt-keys, -jwt-issuer and -jwt-audience")
	case o.pprof && o.http == "":
		err = cli.Usage("-pprof needs -http")
	case o.given.MaxRequests < 1:
		err = cli.Usage("-max-requests must be at least 1")
	default:
		err = errors.Join(cli.CheckAddress("-listen", o.listen), cli.CheckAddress("-tls-listen", o.tlsListen),
			cli.CheckAddress("-msrp-listen", o.msrpListen), cli.CheckAddress("-msrp-tls-listen", o.msrpTLSListen),
			cli.CheckAddress("-content-listen", o.contentListen), cli.CheckAddress("-http", o.http))
	}
	if o.files == "" && o.data != "" {
		o.files = filepath.Join(o.data, "files")
	}
	return o, err
}

func (o *options) addRoute(value string) error {
	i := strings.LastIndexByte(value, '=') // a URI may hold one too
	if i < 0 {
		return errors.New("want PSI=HOST:PORT")
	}
	psi, err1 := mcdata.Parse[mcdata.PSI](value[:i])
	hop, err2 := sipadapter.ParseHop(value[i+1:])
	o.given.Routes = append(o.given.Routes, sipadapter.Route{To: psi, Via: hop})
	return errors.Join(err1, err2)
}
