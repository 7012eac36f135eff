package sds_test

import (
	"fmt"
	"strings"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// BenchmarkControllingMessage sets clause 9.2.2.4.2, from parsed request to
// Outcome, beside sipgo's parse of the same request.
func BenchmarkControllingMessage(b *testing.B) {
	req := mt.GroupSDS(mt.Asking(tlv.RequestDelivery), mt.Payloads(tlv.Text(strings.Repeat("x", 94))))
	b.Run("baseline=sipgo-parse", func(b *testing.B) {
		data := []byte(req.String())
		b.ReportAllocs()
		for b.Loop() {
			if _, err := sip.ParseMessage(data); err != nil {
				b.Fatal(err)
			}
		}
	})
	for _, targets := range []int{1, 100, 1000, 10000} {
		env := mt.Env(func(c *site.Config) {
			pt.Fire(c).Members, c.Groups[0].Affiliated = pt.Fire(c).Members[:1], c.Groups[0].Affiliated[:1]
			for i := range targets {
				user := mcdata.UserID(fmt.Sprintf("sip:u%d@mcx.example", i))
				pt.Fire(c).Members, c.Groups[0].Affiliated = append(pt.Fire(c).Members, mcdata.Member{User: user}), append(c.Groups[0].Affiliated, user)
			}
		})
		env.Now, env.Rand, env.Explain = nil, nil, false // as in a server
		b.Run(fmt.Sprint("targets=", targets), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if out, err := sds.ControllingMessage(b.Context(), req, env); err != nil || len(out.Requests) != targets {
					b.Fatal(err, out.Rejection)
				}
			}
		})
	}
}
