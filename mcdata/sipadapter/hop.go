package sipadapter

import (
	"cmp"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Route sends the requests for one Request-URI to a hop.
type Route struct {
	To  mcdata.PSI
	Via Hop
}

// Transport is a SIP transport.
type Transport string

// The transports. A request over 1300 octets for a UDP hop goes by TCP if that
// is open (RFC 3261 section 18.1.1).
const (
	TCP Transport = "TCP"
	TLS Transport = "TLS"
	UDP Transport = "UDP"
)

// Hop is where to send. The zero Hop is none.
type Hop struct {
	Transport Transport // "": TCP
	Address   mcdata.Address
}

// ParseHop reads HOST:PORT, with tcp://, tls:// or udp:// before it or not.
func ParseHop(s string) (Hop, error) {
	hop := Hop{Address: mcdata.Address(s)}
	if scheme, rest, found := strings.Cut(s, "://"); found {
		hop = Hop{Transport(strings.ToUpper(scheme)), mcdata.Address(rest)}
	}
	return hop.checked()
}

func (h Hop) String() string {
	return strings.ToLower(string(cmp.Or(h.Transport, TCP))) + "://" + string(h.Address)
}

func (h Hop) checked() (Hop, error) {
	if h.Transport = cmp.Or(h.Transport, TCP); h.Transport != TCP && h.Transport != TLS && h.Transport != UDP {
		return h, fmt.Errorf("unknown transport %q: want tcp, tls or udp", h.Transport)
	}
	host, port, _ := net.SplitHostPort(string(h.Address))
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || host == "" {
		return h, fmt.Errorf("%q is not a host and port, such as 127.0.0.1:5060", h.Address)
	}
	return h, nil
}
