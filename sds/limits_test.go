package sds_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"time"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// protectedPayload is an encrypted DATA PAYLOAD (TS 33.180 clause 8.5.4) of size octets and a tag.
func protectedPayload(size uint16) []byte {
	b := append(append([]byte{0x43}, make([]byte, 31)...), 0x78)
	return append(binary.BigEndian.AppendUint16(b, size+16), make([]byte, size+16)...)
}

func TestSizesAtTheLimitAndOneOver(t *testing.T) {
	limit := mcdata.AtMost(100)
	contents := map[string]func(uint16) mt.Option{
		"one payload":  func(n uint16) mt.Option { return mt.Size(int(n)) },
		"two payloads": func(n uint16) mt.Option { return mt.Payloads(tlv.Text("é"), tlv.Text(strings.Repeat("x", int(n)-2))) },
		"protected":    func(n uint16) mt.Option { return mt.Part(mime.TypePayload, protectedPayload(n)) },
	}
	for code, c := range map[warning.Code]struct {
		build pt.Builder
		site  func(*site.Config)
	}{
		202: {pt.At(mcdata.RoleOriginating, mt.OneToOneSDS), func(c *site.Config) { c.Users[alice].Profile.MaxOneToOne = limit }},
		203: {pt.At(mcdata.RoleOriginating, mt.GroupSDS), func(c *site.Config) { c.Service.MaxSignallingSDS = limit }},
		208: {mt.GroupSDS, func(c *site.Config) { pt.Fire(c).Members[alice].MaxRequest = limit }},
		217: {mt.GroupSDS, func(c *site.Config) { pt.Fire(c).MaxSDS = limit }},
		218: {mt.OneToOneSDS, func(c *site.Config) { c.Service.MaxSDS = limit }},
	} {
		for name, content := range contents {
			assert.Nil(t, pt.Decide(t, routed, c.build(content(100)), mt.Env(c.site)).Rejection, "%d, %s", code, name)
			mt.Rejected(t, pt.Decide(t, routed, c.build(content(101)), mt.Env(c.site)), 403, code)
		}
	}
}

func TestServiceLimitIsForOneToOneOnly(t *testing.T) {
	mt.Answered(t, pt.Decide(t, routed, mt.GroupSDS(), mt.Env(func(c *site.Config) { c.Service.MaxSDS = mcdata.AtMost(1) })), 202)
}

func sized(t *testing.T, octets int) *sip.Request {
	t.Helper()
	req := mt.GroupSDS(mt.Size(60000 + octets - len(mt.GroupSDS(mt.Size(60000)).String())))
	require.Len(t, req.String(), octets)
	return req
}

func TestLargestRequestReachesTheClient(t *testing.T) {
	env := mt.Env()
	mt.Rejected(t, pt.Decide(t, routed, sized(t, 65537), env), 413, 0)

	out := pt.Decide(t, routed, sized(t, 65536), env)
	mt.Answered(t, out, 202)
	out = pt.Decide(t, routed, out.Requests[0], env)
	mt.Forwarded(t, out, mt.PublicID(mt.Bob))
	_, err := mcdata.ReadRequest(out.Requests[0], mcdata.RoleClient, env.Limits)
	require.NoError(t, err)
}

func TestBodyThatOutgrowsTheLimitIsNotAccepted(t *testing.T) {
	// Each ">" is one octet here and four when it is written again.
	grows := mt.Parts(func(parts []mime.Part) []mime.Part {
		parts[0].Data = bytes.Replace(parts[0].Data, []byte("</mcdata-Params>"), []byte("<x>"+strings.Repeat(">", 20000)+"</x></mcdata-Params>"), 1)
		return parts
	})
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupSDS(grows), mt.Env()), 413, 0)
}

func TestBodiesPastALimitGet413(t *testing.T) {
	entries := slices.Repeat(resourcelists.List{{URI: "sip:a@x"}}, 1001)
	deep := "<mcdatainfo>" + strings.Repeat("<a>", 32) + strings.Repeat("</a>", 32) + "</mcdatainfo>"
	for cause, option := range map[string]mt.Option{
		"256 parts":    mt.Part("a/b", make([][]byte, 253)...),
		"1000 entries": mt.Part(mime.TypeResourceLists, entries.Marshal()),
		"XML depth":    mt.Part(mime.TypeInfo, []byte(deep)),
	} {
		out := pt.Decide(t, routed, mt.OneToOneSDS(option), mt.Env())
		mt.Rejected(t, out, 413, 0)
		assert.Contains(t, pt.Headers(out.Response, "Warning")[0], cause)
	}
}

func TestOverloadGivesRetryAfter(t *testing.T) {
	env := mt.Env()
	env.Load = pt.Overloaded(1500 * time.Millisecond)
	assert.Equal(t, []string{"2"}, pt.Headers(pt.Decide(t, routed, mt.GroupSDS(), env).Response, "Retry-After"))
}
