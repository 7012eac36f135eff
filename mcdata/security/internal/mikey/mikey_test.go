package mikey_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata/security/internal/mikey"
)

// These are laid out by RFC 3830 section 6, RFC 6043 section 6 and RFC 6509 section 4.
const (
	plain = "011a0501 10000001 0001" + "0b00 0000000100000002" + "0e01 aa" + "0e0101 0001 61" + "1a0201 0001 62" + "040102 0001 cc" + "2081"
	// rich has a generic map, a short time stamp, a security policy and an extension.
	rich = "011a0501 10000001 0102 0400 01 00 0000 01 ff" + "0b03 00000001" + "0a01 aa" + "1a0000 0001 00" + "150102 0001 cc" + "0407 0001 ee" + "2081"
)

func signed(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return append(data, make([]byte, 129)...)
}

func TestLayout(t *testing.T) {
	m := mikey.Message{KeyID: 0x10000001, Time: 1<<32 | 2, Rand: []byte{0xaa}, SAKKE: []byte{0xcc}}
	m.IDs[mikey.Initiator], m.IDs[mikey.Responder] = []byte("a"), []byte("b")
	var err error
	m.Signed, err = m.Unsigned()
	require.NoError(t, err)
	m.Signature = make([]byte, 129)
	assert.Equal(t, signed(plain), append(m.Signed, m.Signature...))
	read, err := mikey.Parse(signed(plain))
	require.NoError(t, err)
	assert.Equal(t, m, read)

	read, err = mikey.Parse(signed(rich))
	require.NoError(t, err)
	assert.Equal(t, []any{uint64(1 << 32), m.SAKKE}, []any{read.Time, read.SAKKE})
	for n := range len(signed(rich)) {
		_, err = mikey.Parse(signed(rich)[:n])
		require.Error(t, err)
	}
	_, err = mikey.Parse(signed(strings.Replace(plain, "1a0201", "1a0101", 1)))
	require.ErrorContains(t, err, "role 1 is repeated")
}

func FuzzParse(f *testing.F) {
	f.Add(signed(plain))
	f.Add(signed(rich))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := mikey.Parse(data)
		if err != nil {
			return
		}
		require.Len(t, m.Signed, len(data)-129)
		clean, err := m.Unsigned()
		require.NoError(t, err)
		again, err := mikey.Parse(append(clean, m.Signature...))
		require.NoError(t, err)
		require.Equal(t, []any{m.KeyID, m.Time, m.Rand, m.SAKKE, m.IDs[1:3], m.IDs[6:]}, []any{again.KeyID, again.Time, again.Rand, again.SAKKE, again.IDs[1:3], again.IDs[6:]})
	})
}
