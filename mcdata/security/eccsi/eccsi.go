// Package eccsi is certificateless signatures (RFC 6507) on P-256 with SHA-256.
//
// It has had no outside review. The curve is the standard library's; the
// arithmetic on scalars is math/big's, which is not constant-time.
package eccsi

import (
	"crypto/elliptic"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/big"
	"slices"
)

const (
	size = 32
	// signatureSize is that of r, s and the signer's PVT.
	signatureSize = 2*size + 1 + 2*size
)

var (
	curve = elliptic.P256()
	order = curve.Params().N
	base  = point{curve.Params().Gx, curve.Params().Gy}

	errSignature = errors.New("eccsi: the signature is not valid")
)

// point is on the curve, or (0, 0) for infinity. crypto/elliptic is
// deprecated, but nothing else in the standard library adds points.
type point struct{ x, y *big.Int }

func parsePoint(what string, b []byte) (point, error) {
	x, y := elliptic.Unmarshal(curve, b) //nolint:staticcheck
	if x == nil {
		return point{}, fmt.Errorf("eccsi: %s is not an uncompressed point on the curve", what)
	}
	return point{x, y}, nil
}

func (a point) bytes() []byte { return slices.Concat([]byte{4}, octets(a.x), octets(a.y)) }

func (a point) add(b point) point {
	x, y := curve.Add(a.x, a.y, b.x, b.y) //nolint:staticcheck
	return point{x, y}
}

func (a point) times(k []byte) point {
	x, y := curve.ScalarMult(a.x, a.y, k) //nolint:staticcheck
	return point{x, y}
}

func octets(n *big.Int) []byte { return n.FillBytes(make([]byte, size)) }
func number(b []byte) *big.Int { return new(big.Int).SetBytes(b) }

func product(a, b *big.Int) *big.Int {
	n := new(big.Int).Mul(a, b)
	return n.Mod(n, order)
}

// sum returns a + bc.
func sum(a, b, c *big.Int) *big.Int {
	n := product(b, c)
	return n.Mod(n.Add(n, a), order)
}

func hash(parts ...[]byte) []byte {
	h := sha256.Sum256(slices.Concat(parts...))
	return h[:]
}

// scalar returns one from 1 to q - 1. A sound source needs a second try once in 2³² times.
func scalar(random io.Reader) ([]byte, error) {
	b := make([]byte, size)
	for range 4 {
		if _, err := io.ReadFull(random, b); err != nil {
			return nil, fmt.Errorf("eccsi: %w", err)
		} else if n := number(b); n.Sign() > 0 && n.Cmp(order) < 0 {
			return b, nil
		}
	}
	return nil, errors.New("eccsi: the source of randomness is broken")
}

// PublicKey is a KMS's public authentication key (KPAK).
type PublicKey struct{ kpak point }

// ParsePublicKey reads and validates an uncompressed point.
func ParsePublicKey(b []byte) (*PublicKey, error) {
	kpak, err := parsePoint("the public key", b)
	if err != nil {
		return nil, err
	}
	return &PublicKey{kpak}, nil
}

// signer returns HS, and [HS]PVT + KPAK.
func (k *PublicKey) signer(id, pvt []byte) (hs []byte, y point, err error) {
	token, err := parsePoint("the PVT", pvt)
	if err != nil {
		return nil, y, err
	}
	hs = hash(base.bytes(), k.kpak.bytes(), id, pvt)
	return hs, token.times(hs).add(k.kpak), nil
}

// Verify is section 5.2.2. Anybody can turn a signature into a second valid one, by negating s.
func (k *PublicKey) Verify(id, message, signature []byte) error {
	if len(signature) != signatureSize {
		return errSignature
	}
	r, s := signature[:size], signature[size:2*size]
	hs, y, err := k.signer(id, signature[2*size:])
	if err != nil {
		return err
	}
	if j := base.times(hash(hs, r, message)).add(y.times(r)).times(s); j.x.Sign() == 0 || j.x.Cmp(number(r)) != 0 {
		return errSignature
	}
	return nil
}

// SigningKey is a secret signing key (SSK) with its public validation token (PVT).
type SigningKey struct {
	ssk     *big.Int
	pvt, hs []byte
}

// NewSigningKey validates a pair that a KMS has issued (section 5.1.2).
func NewSigningKey(kms *PublicKey, id, ssk, pvt []byte) (*SigningKey, error) {
	hs, y, err := kms.signer(id, pvt)
	if err != nil {
		return nil, err
	} else if !slices.Equal(base.times(ssk).bytes(), y.bytes()) {
		return nil, errors.New("eccsi: the signing key is not that of this identifier and KMS")
	}
	return &SigningKey{number(ssk), slices.Clone(pvt), hs}, nil
}

// Sign is section 5.2.1. A random value that repeats, or can be guessed, gives the key away.
func (k *SigningKey) Sign(random io.Reader, message []byte) ([]byte, error) {
	j, err1 := scalar(random)
	blind, err2 := scalar(random) // keeps the key from the inversion's timing
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	r := octets(base.times(j).x)
	divisor := product(sum(number(hash(k.hs, r, message)), number(r), k.ssk), number(blind))
	if divisor.ModInverse(divisor, order) == nil {
		return k.Sign(random, message)
	}
	return slices.Concat(r, octets(product(product(divisor, number(blind)), number(j))), k.pvt), nil
}

// MasterKey is a KMS's secret authentication key (KSAK), in big-endian octets. Make it of 32 random ones.
type MasterKey []byte

// Public returns the KPAK, for ParsePublicKey.
func (m MasterKey) Public() []byte { return base.times(m).bytes() }

// Issue returns an identifier's SSK and PVT (section 5.1.1).
func (m MasterKey) Issue(random io.Reader, id []byte) (ssk, pvt []byte, err error) {
	v, err := scalar(random)
	if err != nil {
		return nil, nil, err
	}
	pvt = base.times(v).bytes()
	hs := number(hash(base.bytes(), m.Public(), id, pvt))
	key := sum(number(m), hs, number(v))
	if product(key, hs).Sign() == 0 {
		return m.Issue(random, id)
	}
	return octets(key), pvt, nil
}
