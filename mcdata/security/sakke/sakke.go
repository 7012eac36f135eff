// Package sakke is Sakai-Kasahara key encryption (RFC 6508), with parameter set 1 of RFC 6509.
//
// It has had no outside review. The curve arithmetic is written not to branch on
// secrets, but scalars are reduced and inverted by math/big, which is not constant-time.
package sakke

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"math/big"
	"slices"
)

// Secret is a shared secret value (SSV).
type Secret [16]byte

// dataSize is the length of an encapsulated Secret: the point R, and the hint H.
const dataSize = pointSize + len(Secret{})

// PublicKey is a KMS's public key, Z.
type PublicKey struct{ z point }

// ParsePublicKey reads and validates an uncompressed point.
func ParsePublicKey(b []byte) (*PublicKey, error) {
	z, err := parseKey(b)
	if err != nil {
		return nil, fmt.Errorf("sakke: the public key: %w", err)
	}
	return &PublicKey{z}, nil
}

// of returns [b]P + Z.
func (k *PublicKey) of(id []byte) point { return generator.times(id).add(k.z) }

// Encapsulate wraps a Secret for one identifier (RFC 6508 section 6.2.1).
func (k *PublicKey) Encapsulate(id []byte, secret Secret) []byte {
	r := ephemeral(secret, id)
	hint := masked(secret, powerOfG(r))
	return append(k.of(id).times(r).marshal(), hint[:]...)
}

// ReceiverKey is a receiver secret key (RSK), with its identifier.
type ReceiverKey struct {
	id       []byte
	own, rsk point
}

// NewReceiverKey validates a key that a KMS has issued (section 6.1.2).
func NewReceiverKey(kms *PublicKey, id, rsk []byte) (*ReceiverKey, error) {
	k, err := parseKey(rsk)
	if err != nil {
		return nil, fmt.Errorf("sakke: the receiver key: %w", err)
	}
	own := kms.of(id).affine()
	if w, err := pairing(own, k); err != nil || w != g {
		return nil, errors.New("sakke: the receiver key is not that of this identifier and KMS")
	}
	return &ReceiverKey{slices.Clone(id), own, k}, nil
}

// Decapsulate is section 6.2.2.
func (k *ReceiverKey) Decapsulate(data []byte) (Secret, error) {
	if len(data) != dataSize {
		return Secret{}, fmt.Errorf("sakke: the data has %d octets, not %d", len(data), dataSize)
	}
	var w element
	r, err := parsePoint(data[:pointSize])
	if err == nil {
		w, err = pairing(r, k.rsk)
	}
	if err != nil {
		return Secret{}, fmt.Errorf("sakke: R: %w", err)
	}
	secret := masked(Secret(data[pointSize:]), w)
	if subtle.ConstantTimeCompare(k.own.times(ephemeral(secret, k.id)).marshal(), data[:pointSize]) != 1 {
		return Secret{}, errors.New("sakke: the data is for another identifier, or has been changed")
	}
	return secret, nil
}

// MasterKey is a KMS's master secret, z, in big-endian octets. Make it of 128 random ones.
type MasterKey []byte

// Public returns Z, for ParsePublicKey.
func (z MasterKey) Public() []byte { return generator.times(z).marshal() }

// Issue returns an identifier's receiver secret key (section 6.1.1).
func (z MasterKey) Issue(id []byte) ([]byte, error) {
	sum := new(big.Int).Add(new(big.Int).SetBytes(z), new(big.Int).SetBytes(id))
	if sum.ModInverse(sum, q) == nil {
		return nil, errors.New("sakke: this identifier can have no key")
	}
	return generator.times(sum.FillBytes(make([]byte, size))).marshal(), nil
}

func ephemeral(secret Secret, id []byte) []byte {
	r := new(big.Int).SetBytes(expand(slices.Concat(secret[:], id), size/sha256.Size))
	return r.Mod(r, q).FillBytes(make([]byte, size))
}

func masked(s Secret, w element) Secret {
	subtle.XORBytes(s[:], s[:], expand(w.append(nil), 1)[sha256.Size-len(s):])
	return s
}

// expand is HashToIntegerRange (section 5.1) before its reduction.
func expand(s []byte, blocks int) (v []byte) {
	var h [sha256.Size]byte
	a := sha256.Sum256(s)
	for range blocks {
		h = sha256.Sum256(h[:])
		block := sha256.Sum256(slices.Concat(h[:], a[:]))
		v = append(v, block[:]...)
	}
	return v
}
