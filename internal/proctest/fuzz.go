package proctest

import (
	"bytes"
	"regexp"
	"testing"

	"github.com/go-mcdata/go-mcdata/mime/tlv"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// FuzzRouter holds a service to deciding on any request, in any role, and to sending only what can be read.
func FuzzRouter(f *testing.F, env *mcdata.Env, routes mcdata.Routes, seeds ...Builder) {
	for _, role := range []mcdata.Role{mcdata.RoleOriginating, mcdata.RoleControlling, mcdata.RoleTerminating, mcdata.RoleClient} {
		for _, build := range seeds {
			f.Add([]byte(regexp.MustCompile(`Content-Length: \d+\r\n`).ReplaceAllString(build(mt.At(role), mt.Asking(tlv.RequestDelivery)).String(), "")))
		}
	}
	env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob)}
	all := mcdata.NewRouter(mcdata.RoleServer|mcdata.RoleClient, routes)
	f.Fuzz(func(t *testing.T, data []byte) {
		msg, err := sip.ParseMessage(data)
		req, ok := msg.(*sip.Request)
		if err != nil || !ok || req.IsAck() {
			return
		}
		out, err := all.Handle(t.Context(), req, mcdata.FromCore|mcdata.FromPeer, env)
		require.NoError(t, err)
		require.True(t, out.Response != nil || out.Next != nil)
		if out.Response != nil {
			head, _, _ := bytes.Cut([]byte(out.Response.String()), []byte("\r\n\r\n"))
			require.Equal(t, len(out.Response.Headers()), bytes.Count(head, []byte("\n")))
		}
		for _, onward := range out.Requests {
			Reread(t, onward)
		}
	})
}
