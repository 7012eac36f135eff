package sakke

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
)

func TestParameters(t *testing.T) {
	v := shared.Vectors(t, "samples/rfc6509-parameter-set-1.txt")
	assert.Equal(t, [][]byte{v["p"], v["q"], slices.Concat([]byte{4}, v["Px"], v["Py"])}, [][]byte{p.Bytes(), q.Bytes(), generator.marshal()})
	w, err := pairing(generator, generator)
	require.NoError(t, err)
	assert.Equal(t, [][]byte{v["g"], v["g"]}, [][]byte{w.append(nil), g.append(nil)})
}

func TestRFC6508AppendixA(t *testing.T) {
	v := shared.Vectors(t, "samples/rfc6508-sakke.txt")
	at := func(name string) []byte { return slices.Concat([]byte{4}, v[name+"x"], v[name+"y"]) }
	assert.Equal(t, at("Z"), MasterKey(v["z"]).Public())
	rsk, err := MasterKey(v["z"]).Issue(v["b"])
	require.NoError(t, err)
	assert.Equal(t, at("Kb"), rsk)

	ssv, data := Secret(v["SSV"]), append(at("Rb"), v["H"]...)
	assert.Equal(t, v["r"], ephemeral(ssv, v["b"]))
	assert.Equal(t, v["g_r"], powerOfG(v["r"]).append(nil))
	assert.Equal(t, Secret(v["mask"]), masked(Secret{}, powerOfG(v["r"])))
	kms, err := ParsePublicKey(at("Z"))
	require.NoError(t, err)
	assert.Equal(t, data, kms.Encapsulate(v["b"], ssv))

	receiver, err := NewReceiverKey(kms, v["b"], at("Kb"))
	require.NoError(t, err)
	r, _ := parsePoint(at("Rb"))
	w, _ := pairing(r, receiver.rsk)
	assert.Equal(t, v["g_r"], w.append(nil))
	got, err := receiver.Decapsulate(data)
	require.NoError(t, err)
	assert.Equal(t, ssv, got)
}

func TestWhatIsNotValidIsRefused(t *testing.T) {
	master, id := MasterKey("a master secret"), []byte("bob")
	kms, _ := ParsePublicKey(master.Public())
	rsk, _ := master.Issue(id)
	receiver, err := NewReceiverKey(kms, id, rsk)
	require.NoError(t, err)
	_, err = NewReceiverKey(kms, []byte("eve"), rsk)
	require.ErrorContains(t, err, "not that of this identifier")
	_, err = receiver.Decapsulate(kms.Encapsulate([]byte("eve"), Secret{1}))
	require.ErrorContains(t, err, "another identifier")

	orderTwo := point{z: one}
	unreduced := orderTwo.marshal()
	copy(unreduced[1:], p.Bytes())
	for cause, points := range map[error][][]byte{
		errOrder:   {orderTwo.marshal(), generator.add(orderTwo).marshal()},
		errNoPoint: {unreduced, point{one, one, one}.marshal(), append([]byte{2}, rsk[1:]...)},
	} {
		for _, b := range points {
			_, err1 := ParsePublicKey(b)
			_, err2 := NewReceiverKey(kms, id, b)
			_, err3 := receiver.Decapsulate(append(b, make([]byte, 16)...))
			for _, err := range []error{err1, err2, err3} {
				require.ErrorIs(t, err, cause)
			}
		}
	}
}

func TestTheFieldAgreesWithMathBig(t *testing.T) {
	random, values := rand.NewChaCha8([32]byte{}), []*big.Int{new(big.Int), big.NewInt(1), new(big.Int).Sub(p, big.NewInt(1)), new(big.Int).Sub(radix, p)}
	for b := make([]byte, size); len(values) < 40; {
		_, _ = random.Read(b)
		values = append(values, new(big.Int).Mod(new(big.Int).SetBytes(b), p))
	}
	unshift := new(big.Int).ModInverse(radix, p)
	for _, x := range values {
		for _, y := range values {
			mod := func(n *big.Int) element { return limbsOf(n.Mod(n, p)) }
			a, b, product := limbsOf(x), limbsOf(y), new(big.Int).Mul(x, y)
			require.Equal(t, [3]element{mod(new(big.Int).Add(x, y)), mod(new(big.Int).Sub(x, y)), mod(product.Mul(product, unshift))}, [3]element{a.add(b), a.sub(b), a.mul(b)})
		}
	}
}
