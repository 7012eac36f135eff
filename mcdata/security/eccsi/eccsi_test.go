package eccsi

import (
	"bytes"
	"crypto/rand"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
)

func TestRFC6507AppendixA(t *testing.T) {
	v := shared.Vectors(t, "samples/rfc6507-eccsi.txt")
	drawing := func(name string) io.Reader {
		return io.MultiReader(bytes.NewReader(octets(number(v[name]))), rand.Reader)
	}
	assert.Equal(t, v["KPAK"], MasterKey(v["KSAK"]).Public())
	ssk, pvt, err := MasterKey(v["KSAK"]).Issue(drawing("v"), v["ID"])
	require.NoError(t, err)
	assert.Equal(t, [][]byte{v["SSK"], v["PVT"]}, [][]byte{ssk, pvt})

	kms, err := ParsePublicKey(v["KPAK"])
	require.NoError(t, err)
	key, err := NewSigningKey(kms, v["ID"], v["SSK"], v["PVT"])
	require.NoError(t, err)
	sig, err := key.Sign(drawing("j"), v["M"])
	require.NoError(t, err)
	assert.Equal(t, [][]byte{v["HS"], v["HE"], v["r"], v["s"], v["Sig"]}, [][]byte{key.hs, hash(key.hs, sig[:size], v["M"]), sig[:size], sig[size : 2*size], sig})
	require.NoError(t, kms.Verify(v["ID"], v["M"], v["Sig"]))
}

func TestWhatIsNotValidIsRefused(t *testing.T) {
	master, id, message := MasterKey("a master secret"), []byte("bob"), []byte("message")
	kms, _ := ParsePublicKey(master.Public())
	ssk, pvt, _ := master.Issue(rand.Reader, id)
	key, err := NewSigningKey(kms, id, ssk, pvt)
	require.NoError(t, err)
	sig, _ := key.Sign(rand.Reader, message)
	require.NoError(t, kms.Verify(id, message, sig))

	zero, offCurve := make([]byte, size), slices.Concat([]byte{4}, make([]byte, 2*size))
	for _, wrong := range [][]byte{nil, sig[1:], slices.Concat(zero, zero, pvt), slices.Concat(sig[:size], zero, pvt), slices.Concat(zero, order.Bytes(), pvt), slices.Concat(sig[:2*size], offCurve)} {
		require.Error(t, kms.Verify(id, message, wrong))
	}
	require.Error(t, kms.Verify([]byte("eve"), message, sig))
	_, err = NewSigningKey(kms, []byte("eve"), ssk, pvt)
	require.ErrorContains(t, err, "not that of this identifier")
	_, err = ParsePublicKey(offCurve)
	require.ErrorContains(t, err, "not an uncompressed point")
	_, err = key.Sign(bytes.NewReader(make([]byte, 1000)), message)
	require.ErrorContains(t, err, "broken")
}
