package uri

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"
)

// FuzzPlain holds the short paths against the long ones.
func FuzzPlain(f *testing.F) {
	f.Add("sip:Alice+1@mcx.example", "sip:bob@MCX.example")
	f.Add("sip:a@x", "sip:%61@x;user=phone")
	f.Fuzz(func(t *testing.T, a, b string) {
		require.Equal(t, a != "" && b != "" && Key(a) == Key(b), Same(a, b))
		user, host, plain := Plain(a)
		if !plain {
			return
		}
		canonical, err := appendCanonical(nil, a)
		require.NoError(t, err)
		require.Equal(t, a, string(canonical))
		var parsed sip.Uri
		require.NoError(t, sip.ParseUri(a, &parsed))
		require.Equal(t, []string{parsed.User, parsed.Host}, []string{user, host})
	})
}
