package sipadapter

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Defaults for the zero fields of Config.
const (
	DefaultMaxRequests    = 10_000
	DefaultMaxOnward      = 20_000
	DefaultMaxDialogs     = 100_000
	DefaultMaxConnections = 20_000
	// DefaultTimeout is short of a sender's own 32 s, so that it still hears the result.
	DefaultTimeout   = 30 * time.Second
	DefaultIOTimeout = 5 * time.Second
)

// Config describes a Node. Only Router and Env are required.
type Config struct {
	Router *mcdata.Router
	// Env is copied, and its State replaced by Store and its Live by the Node's.
	Env   *mcdata.Env
	Store store.Store // nil: a store.Memory
	// Outbox is for a Store that outlives the process. The MESSAGEs that follow
	// from a 2xx or a timer are then stored with the decision, and sent by this node
	// or another until the next hop has answered. One may so arrive twice.
	Outbox bool

	// A request goes to the Route for its Request-URI; else to a role of this
	// Node, in memory; else to NextHop; else to the binding's contact, by TCP.
	// A Request-URI's own host is never looked up. Within a dialog, a request goes
	// the way of our INVITE. If the peer sent that, it goes to the Route for the
	// peer's identity; else to NextHop; else back on the peer's connection.
	Routes  []Route
	NextHop Hop
	TLS     *tls.Config // for hops and media by TLS; nil: the system's roots

	// MSRP takes the media connections; nil is a free loopback port. MSRPTLS, from
	// crypto/tls, takes those over TLS. SDP gives their addresses, unless
	// Env.Local has others. Shutdown closes them.
	MSRP, MSRPTLS net.Listener
	// SpoolDir is where the controlling function keeps a file while it passes
	// through on the media plane. It should be on disk; "" is os.TempDir.
	SpoolDir string
	// MediaPeers lists where the Node may connect because a peer's SDP says so.
	// Nil means loopback, and an empty list nowhere.
	MediaPeers []netip.Prefix

	// Trust lists the SIP core's addresses, from which P-Asserted-Identity
	// counts. Nil means loopback, and an empty list nobody.
	Trust []netip.Prefix
	// Peers lists who may send to the controlling and terminating functions.
	// Nil means loopback, or nobody if the Router holds all three server roles.
	Peers []netip.Prefix

	// MaxRequests caps the received requests that are not yet answered, and
	// MaxOnward those that were sent on. At either, a new request gets 500 with
	// Retry-After, unless room can be made by giving up on a silent destination.
	// It gets the same once requests have kept the processors behind for a second.
	MaxRequests, MaxOnward int
	// Reserved is how many of MaxRequests only authorised alerts and emergency
	// requests may take, which also pass the other caps. Zero: a tenth.
	Reserved int
	// MaxDialogs caps the legs of all sessions. At it, a new INVITE gets 500 with Retry-After.
	MaxDialogs int
	// MaxConnections caps those of SIP. At it, a new one takes the place of one that has long been silent.
	MaxConnections int
	// Timeout bounds a procedure's look-ups, the wait for each answer, and each
	// wait on an MSRP peer: a participant who stalls for that long is dropped.
	Timeout time.Duration
	// IOTimeout bounds connecting, writing a message, and reading one once it has begun.
	IOTimeout time.Duration

	// Logger gets a line for each Decision, at the level Info. Nil is slog.Default().
	Logger *slog.Logger
	// OnDecision is for metrics. It is called concurrently, before the answer is sent, and must not wait.
	OnDecision func(Decision)

	// OnIndication receives each mcdata.Indication. It may be called
	// concurrently, but in order for one session. The request or MSRP message is
	// answered when it returns. It may call Do.
	OnIndication func(mcdata.Indication)
	// OnMessage sees each request before its procedure does, and each response
	// before it is sent, also between roles in memory. It must not modify them.
	OnMessage func(sip.Message)
	// OnMedia likewise sees each MSRP message. It must not open a Stream.
	OnMedia func(mcdata.DialogID, mcdata.Content)
}

var loopback = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}

// complete fills in the defaults.
func (c Config) complete() (Config, error) {
	if c.Router == nil || c.Env == nil {
		return c, errors.New("a Router and an Env are required")
	}
	if err := checkEnv(c.Env); err != nil {
		return c, err
	}
	if c.MaxRequests < 0 || c.MaxOnward < 0 || c.MaxDialogs < 0 || c.MaxConnections < 0 || c.Reserved < 0 || c.Timeout < 0 || c.IOTimeout < 0 {
		return c, errors.New("a cap or timeout is negative")
	}
	if c.NextHop != (Hop{}) {
		var err error
		if c.NextHop, err = c.NextHop.checked(); err != nil {
			return c, fmt.Errorf("next hop: %w", err)
		}
	}
	if c.Store == nil {
		c.Store = &store.Memory{Now: c.Env.Now}
	}
	env := *c.Env
	env.State, c.Env = c.Store, &env
	if c.Trust == nil {
		c.Trust = loopback
	}
	if c.MediaPeers == nil {
		c.MediaPeers = loopback
	}
	if c.Peers == nil && c.Router.Roles()&mcdata.RoleServer != mcdata.RoleServer {
		c.Peers = loopback
	}
	c.MaxRequests, c.MaxOnward = cmp.Or(c.MaxRequests, DefaultMaxRequests), cmp.Or(c.MaxOnward, DefaultMaxOnward)
	if c.Reserved = cmp.Or(c.Reserved, c.MaxRequests/10); c.Reserved >= c.MaxRequests {
		return c, errors.New("Reserved leaves nothing of MaxRequests") //nolint:staticcheck // field names
	}
	c.MaxDialogs, c.MaxConnections = cmp.Or(c.MaxDialogs, DefaultMaxDialogs), cmp.Or(c.MaxConnections, DefaultMaxConnections)
	c.Timeout, c.IOTimeout = cmp.Or(c.Timeout, DefaultTimeout), cmp.Or(c.IOTimeout, DefaultIOTimeout)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	return c, nil
}

func checkEnv(env *mcdata.Env) error {
	if env.PSI == (mcdata.PSIs{}) && env.Video.PSI == (mcdata.PSIs{}) {
		return errors.New("the Env has no PSI, so no request could be routed")
	}
	if psi := env.PSI; uri.Same(psi.Controlling, psi.Participating) || uri.Same(psi.Controlling, psi.Terminating) {
		return errors.New("the controlling function needs a PSI of its own, or requests would loop")
	}
	return nil
}
