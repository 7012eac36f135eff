package mcdatatest

import (
	"context"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/security"
	"github.com/go-mcdata/go-mcdata/mcdata/security/eccsi"
	"github.com/go-mcdata/go-mcdata/mcdata/security/sakke"
)

// KeyIssuer is a security.Keys that issues anybody's keys to anybody, and so is only for tests.
type KeyIssuer struct {
	certificate    security.Certificate
	encryption     sakke.MasterKey
	authentication eccsi.MasterKey

	mu     sync.Mutex
	issued map[security.UID]security.Private
}

// NewKeyIssuer returns a KMS whose master keys follow from seed. Its key period is 30 days.
func NewKeyIssuer(seed string) *KeyIssuer {
	z, ksak := sha512.Sum512([]byte(seed)), sha256.Sum256([]byte(seed))
	k := &KeyIssuer{encryption: z[:], authentication: ksak[:], issued: map[security.UID]security.Private{}}
	k.certificate = security.Certificate{
		KMS: "kms.mcx.example", KeyPeriod: 30 * 24 * time.Hour,
		Encryption: must(sakke.ParsePublicKey(k.encryption.Public())), Authentication: must(eccsi.ParsePublicKey(k.authentication.Public())),
	}
	return k
}

// Certificate implements security.Keys.
func (k *KeyIssuer) Certificate(context.Context, mcdata.UserID) (security.Certificate, error) {
	return k.certificate, nil
}

// Private implements security.Keys.
func (k *KeyIssuer) Private(_ context.Context, user mcdata.UserID, period security.Period) (security.Private, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	id := k.certificate.UID(user, period)
	if private := k.issued[id]; private != nil {
		return private, nil
	}
	rsk, err1 := k.encryption.Issue(id[:])
	ssk, pvt, err2 := k.authentication.Issue(rand.NewChaCha8(id), id[:])
	private, err3 := security.NewPrivate(k.certificate, id, security.Material{RSK: rsk, SSK: ssk, PVT: pvt})
	k.issued[id] = private
	return private, errors.Join(err1, err2, err3)
}
