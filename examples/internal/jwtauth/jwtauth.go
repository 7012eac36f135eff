// Package jwtauth checks access tokens that are signed JWTs (TS 33.180 annex B.2.2).
package jwtauth

import (
	"context"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

const (
	dataScope = "3gpp:mc:data_service"
	leeway    = 30 * time.Second // between the issuer's clock and ours
)

// algorithms has none with a shared secret, for which a public key could be made to stand.
var algorithms = []string{"RS256", "PS256", "ES256", "ES384", "EdDSA"}

// Verifier implements mcdata.Tokens.
type Verifier struct {
	parser *jwt.Parser
	keys   jwt.VerificationKeySet
}

// New returns the Verifier for one issuer, whose public keys or certificates are in keys, as PEM.
func New(keys []byte, issuer, audience string) (*Verifier, error) {
	if issuer == "" || audience == "" {
		return nil, errors.New("an issuer and an audience are required")
	}
	v := &Verifier{parser: jwt.NewParser(
		jwt.WithValidMethods(algorithms), jwt.WithIssuer(issuer), jwt.WithAudience(audience), jwt.WithExpirationRequired(), jwt.WithLeeway(leeway))}
	for block, rest := pem.Decode(keys); block != nil; block, rest = pem.Decode(rest) {
		key, err := publicKey(block)
		if err != nil {
			return nil, fmt.Errorf("key %d: %w", len(v.keys.Keys)+1, err)
		}
		v.keys.Keys = append(v.keys.Keys, key)
	}
	if v.keys.Keys == nil {
		return nil, errors.New("it holds no public key or certificate in PEM")
	}
	return v, nil
}

func publicKey(block *pem.Block) (key jwt.VerificationKey, err error) {
	switch block.Type {
	case "PUBLIC KEY":
		key, err = x509.ParsePKIXPublicKey(block.Bytes)
	case "RSA PUBLIC KEY":
		key, err = x509.ParsePKCS1PublicKey(block.Bytes)
	case "CERTIFICATE":
		var c *x509.Certificate
		if c, err = x509.ParseCertificate(block.Bytes); err == nil {
			key = c.PublicKey
		}
	default:
		err = fmt.Errorf("it is a %s, not a public key", block.Type)
	}
	if err != nil {
		return nil, err
	}
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() >= 2048 { // RFC 7518 section 3.3
			return key, nil
		}
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return key, nil
	}
	return nil, errors.New("want RSA of at least 2048 bits, ECDSA or Ed25519")
}

type claims struct {
	jwt.RegisteredClaims
	User  string           `json:"mcdata_id"`
	Scope jwt.ClaimStrings `json:"scope"`
}

// TokenUser returns the token's mcdata_id. If the token has a scope, that must include MCData.
func (v *Verifier) TokenUser(_ context.Context, token mcdata.AccessToken) (mcdata.UserID, error) {
	var c claims
	_, err := v.parser.ParseWithClaims(string(token), &c, func(*jwt.Token) (any, error) { return v.keys, nil })
	user, unnamed := mcdata.Parse[mcdata.UserID](c.User)
	switch {
	case errors.Is(err, jwt.ErrTokenMalformed): // the rest of that error may quote it
		err = jwt.ErrTokenMalformed
	case err != nil:
	case unnamed != nil:
		err = errors.New("its mcdata_id is not a URI")
	case c.Scope != nil && !slices.Contains(strings.Fields(strings.Join(c.Scope, " ")), dataScope):
		err = errors.New("its scope lacks " + dataScope)
	}
	if err != nil {
		return "", fmt.Errorf("%w: %w", mcdata.ErrNotFound, err)
	}
	return user, nil
}
