package sds_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/go-mcdata/go-mcdata/internal/bench"
	pt "github.com/go-mcdata/go-mcdata/internal/proctest"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var measured = []byte(mt.GroupSDS(mt.Asking(tlv.RequestDelivery), mt.Payloads(tlv.Text(strings.Repeat("x", 94)))).String())

func parseMeasured(tb testing.TB) *sip.Request {
	msg, err := sip.ParseMessage(measured)
	if err != nil {
		tb.Fatal(err)
	}
	return msg.(*sip.Request)
}

// controllingFor returns a run of clause 9.2.2.4.2, from parsed request to Outcome.
func controllingFor(tb testing.TB, targets int) func() {
	env := mt.Env(func(c *site.Config) {
		pt.Fire(c).Members, c.Groups[0].Affiliated = pt.Fire(c).Members[:1], c.Groups[0].Affiliated[:1]
		for i := range targets {
			user := mcdata.UserID(fmt.Sprintf("sip:u%05d@mcx.example", i))
			pt.Fire(c).Members, c.Groups[0].Affiliated = append(pt.Fire(c).Members, mcdata.Member{User: user}), append(c.Groups[0].Affiliated, user)
		}
	})
	env.Now, env.Rand, env.Explain = nil, nil, false // as in a server
	req, ctx := parseMeasured(tb), tb.Context()
	return func() {
		if out, err := sds.ControllingMessage(ctx, req, env); err != nil || len(out.Requests) != targets {
			tb.Fatal(err, out.Rejection)
		}
	}
}

func TestControllingMessageAllocatesLittle(t *testing.T) {
	one := testing.AllocsPerRun(100, controllingFor(t, 1))
	assert.LessOrEqual(t, one, 60.0)
	assert.LessOrEqual(t, (testing.AllocsPerRun(10, controllingFor(t, 101))-one)/100, 10.0, "for each further target")
}

func BenchmarkControllingMessage(b *testing.B) {
	parse := bench.Just(func() { parseMeasured(b) })
	to := func(targets int) bench.Work { return func() func() { return controllingFor(b, targets) } }
	b.Run("one-target", func(b *testing.B) {
		c := bench.Interleave(b, parse, to(1))
		b.ReportMetric(c[0].Nanoseconds, "parse-ns")
		b.ReportMetric(c[1].Nanoseconds, "ns")
		b.ReportMetric(c[1].Nanoseconds/c[0].Nanoseconds, "times-parse")
		b.ReportMetric(c[1].Allocations, "allocs")
		b.ReportMetric(c[1].Bytes, "B")
	})
	b.Run("further-target", func(b *testing.B) {
		c := bench.Interleave(b, parse, to(1), to(101))
		each := (c[2].Nanoseconds - c[1].Nanoseconds) / 100
		b.ReportMetric(c[0].Nanoseconds, "parse-ns")
		b.ReportMetric(each, "ns")
		b.ReportMetric(each/c[0].Nanoseconds, "times-parse")
		b.ReportMetric((c[2].Allocations-c[1].Allocations)/100, "allocs")
		b.ReportMetric((c[2].Bytes-c[1].Bytes)/100, "B")
	})
	b.Run("10000-targets", func(b *testing.B) {
		c := bench.Interleave(b, to(1000), to(10000))
		b.ReportMetric(c[0].Nanoseconds/1e6, "1000-ms")
		b.ReportMetric(c[1].Nanoseconds/1e6, "ms")
		b.ReportMetric(c[1].Nanoseconds/c[0].Nanoseconds, "times-time")
		b.ReportMetric(c[1].Bytes/1e6, "MB")
		b.ReportMetric(c[1].Bytes/c[0].Bytes, "times-memory")
	})
}
