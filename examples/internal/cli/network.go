package cli

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
)

// Prefixes returns the reader of a flag that lists CIDRs or addresses. "none"
// and "" are the empty list.
func Prefixes(list *[]netip.Prefix) func(string) error {
	return func(value string) error {
		if *list == nil {
			*list = []netip.Prefix{}
		}
		for _, item := range strings.Fields(strings.ReplaceAll(value, ",", " ")) {
			prefix, err := netip.ParsePrefix(item)
			if addr, addrErr := netip.ParseAddr(item); addrErr == nil {
				prefix, err = addr.Prefix(addr.BitLen())
			}
			if err == nil {
				*list = append(*list, prefix)
			} else if item != "none" {
				return fmt.Errorf("%q is not an address or a CIDR, such as 192.0.2.0/24", item)
			}
		}
		return nil
	}
}

// Hop returns the reader of a flag that names a hop.
func Hop(hop *sipadapter.Hop) func(string) error {
	return func(value string) (err error) {
		*hop, err = sipadapter.ParseHop(value)
		return err
	}
}

// Roots returns the reader of a flag that names the PEM file of the authorities to trust.
func Roots(config **tls.Config) func(string) error {
	return func(path string) error {
		pem, err := os.ReadFile(path)
		*config = &tls.Config{RootCAs: x509.NewCertPool()}
		if err == nil && !(*config).RootCAs.AppendCertsFromPEM(pem) {
			err = fmt.Errorf("%s holds no PEM certificate", path)
		}
		return err
	}
}

// CheckAddress refuses a flag's value that is neither empty nor an address to listen on.
func CheckAddress(flagName, value string) error {
	_, port, _ := net.SplitHostPort(value)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && value != "" {
		return Usage("%s: %q is not a host and port, such as 127.0.0.1:5060", flagName, value)
	}
	return nil
}
