// Package testcert gives tests a TLS certificate for loopback.
package testcert

import (
	"crypto/tls"
	"testing"

	"github.com/go-mcdata/go-mcdata/internal/selfsigned"
)

// New returns a configuration that presents a fresh certificate for 127.0.0.1, and trusts only that.
func New(t testing.TB) *tls.Config {
	t.Helper()
	config, err := selfsigned.New("127.0.0.1")
	if err != nil {
		t.Fatal(err)
	}
	return config
}
