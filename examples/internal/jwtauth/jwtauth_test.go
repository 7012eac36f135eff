package jwtauth_test

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"maps"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/examples/internal/jwtauth"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

func encoded(t *testing.T, public any) []byte {
	t.Helper()
	der, err := x509.MarshalPKIXPublicKey(public)
	require.NoError(t, err)
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})
}

func TestTokens(t *testing.T) {
	public, edwards, _ := ed25519.GenerateKey(nil)
	_, stranger, _ := ed25519.GenerateKey(nil)
	curve, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	keys := append(encoded(t, public), encoded(t, curve.Public())...)
	v, err := jwtauth.New(keys, "idms", "mcdata")
	require.NoError(t, err)
	check := func(method jwt.SigningMethod, key any, changes jwt.MapClaims) (mcdata.UserID, error) {
		claims := jwt.MapClaims{"iss": "idms", "aud": []string{"other", "mcdata"}, "exp": time.Now().Add(time.Hour).Unix(), "mcdata_id": "sip:ann@X", "scope": "openid 3gpp:mc:data_service"}
		maps.Copy(claims, changes)
		maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
		token, err := jwt.NewWithClaims(method, claims).SignedString(key)
		require.NoError(t, err)
		return v.TokenUser(t.Context(), mcdata.AccessToken(token))
	}
	for method, key := range map[jwt.SigningMethod]any{jwt.SigningMethodEdDSA: edwards, jwt.SigningMethodES256: curve} {
		user, err := check(method, key, nil)
		require.NoError(t, err)
		assert.EqualValues(t, "sip:ann@x", user)
	}
	refused := func(user mcdata.UserID, err error) string {
		require.ErrorIs(t, err, mcdata.ErrNotFound)
		require.Empty(t, user)
		return err.Error()
	}
	for cause, changes := range map[string]jwt.MapClaims{
		"invalid issuer":        {"iss": "other"},
		"invalid audience":      {"aud": "other"},
		"aud claim is required": {"aud": nil},
		"is expired":            {"exp": time.Now().Add(-time.Minute).Unix()},
		"exp claim is required": {"exp": nil},
		"not valid yet":         {"nbf": time.Now().Add(time.Hour).Unix()},
		"mcdata_id":             {"mcdata_id": nil, "sub": "sip:ann@x"},
		"scope lacks":           {"scope": "3gpp:mc:ptt_service"},
	} {
		assert.Contains(t, refused(check(jwt.SigningMethodEdDSA, edwards, changes)), cause)
	}
	assert.Contains(t, refused(check(jwt.SigningMethodEdDSA, stranger, nil)), "signature is invalid")
	assert.Contains(t, refused(check(jwt.SigningMethodHS256, keys, nil)), "HS256 is invalid")
	assert.Contains(t, refused(check(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil)), "none is invalid")
	assert.NotContains(t, refused(v.TokenUser(t.Context(), "a.secret.token")), "secret")
}

func TestOnlyPublicKeysAreTaken(t *testing.T) {
	for keys, cause := range map[string]string{
		`{"keys": []}`: "no public key",
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY"})): "key 1: it is a PRIVATE KEY",
	} {
		_, err := jwtauth.New([]byte(keys), "idms", "mcdata")
		assert.ErrorContains(t, err, cause)
	}
}
