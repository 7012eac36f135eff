// Package testcert gives tests a TLS certificate for loopback.
package testcert

import (
	"crypto/tls"
	"encoding/pem"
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

// PEM returns a certificate that nobody has the key of.
func PEM(t testing.TB) []byte {
	t.Helper()
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: New(t).Certificates[0].Certificate[0]})
}
