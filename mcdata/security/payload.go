package security

import (
	"bytes"
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

const (
	aes128GCM = 1
	ivSize    = 16
	// associatedSize is that of the envelope up to the key's ID.
	associatedSize = 32
)

func (k key) mac(data []byte) []byte {
	h := hmac.New(sha256.New, k.PCK[:])
	h.Write(data)
	return h.Sum(nil)
}

// cipher has the key of TS 33.180 annex F.1.5.
func (k key) cipher() (cipher.AEAD, error) {
	block, err := aes.NewCipher(k.mac(derivation(0x53, binary.BigEndian.AppendUint32(nil, uint32(k.ID))))[16:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithNonceSize(block, ivSize)
}

// payloadID is ours to choose. Both ends have one key, so it marks who has sealed, against a payload that is sent back.
func (k key) payloadID(sender mcdata.UserID, iv []byte) uint32 {
	return binary.BigEndian.Uint32(k.mac(slices.Concat([]byte("sender "+sender), iv)))
}

// Seal is TS 33.180 clause 8.5.4.
func (p *pair) Seal(id mcdata.KeyID, t tlv.MessageType, plain []byte) ([]byte, error) {
	iv := make([]byte, ivSize)
	k, err1 := p.find(id)
	gcm, err2 := k.cipher()
	_, err3 := io.ReadFull(p.random, iv)
	envelope, err4 := tlv.Protected{Type: t, Time: p.env.Time(), PayloadID: k.payloadID(p.self, iv), Algorithm: aes128GCM, IV: iv, KeyID: uint32(id)}.Head(len(plain))
	if err := cmp.Or(err1, err2, err3, err4); err != nil {
		return nil, err
	}
	return gcm.Seal(envelope, iv, plain, bytes.Clone(envelope[:associatedSize])), nil
}

func (p *pair) Open(t tlv.MessageType, sealed []byte) ([]byte, error) {
	e, err := tlv.ParseProtected(sealed, t)
	if err != nil {
		return nil, refusal(err)
	}
	// The IEI and the length are outside what GCM authenticates, so only their one right form is taken.
	if head, _ := e.Head(int(e.Size())); e.Algorithm != aes128GCM || len(head)+len(e.Ciphertext) != len(sealed) || !bytes.HasPrefix(sealed, head) {
		return nil, refusal(errors.New("the envelope is not that of AES-128-GCM"))
	}
	k, err1 := p.find(mcdata.KeyID(e.KeyID))
	gcm, err2 := k.cipher()
	if err := cmp.Or(err1, err2); err != nil {
		return nil, refusal(err)
	}
	plain, err := gcm.Open(nil, e.IV, e.Ciphertext, sealed[:associatedSize])
	switch {
	case err != nil:
		return nil, refusal(fmt.Errorf("the content has been changed: %w", err))
	case p.self != p.peer && e.PayloadID == k.payloadID(p.self, e.IV):
		return nil, refusal(errors.New("the content is this user's own"))
	case t == tlv.TypeFile: // which may be fetched again
		return plain, nil
	case !p.isRecent(e.Time):
		return nil, refusal(fmt.Errorf("the content is of %s", e.Time.Format(time.RFC3339)))
	}
	if err := p.Payloads.admit(sealed[:associatedSize], e.Time); err != nil {
		return nil, refusal(err)
	}
	k.Heard = p.env.Time()
	p.keep(k)
	return plain, nil
}
