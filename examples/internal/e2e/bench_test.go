package e2e_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

// crowdSite has a group of users u0 to uN.
func crowdSite(b *testing.B, users int) string {
	site := fmt.Sprintf("psi: {participating: 'sip:p@mcx.example', terminating: 'sip:t@mcx.example', controlling: 'sip:c@mcx.example'}\n"+
		"content-server: https://%s/files\nusers:\n", freeAddress(b))
	group := "groups:\n- id: sip:all@mcx.example\n  services: [fd]\n  members:\n"
	for i := range users {
		site += fmt.Sprintf("- {id: 'sip:u%d@mcx.example', bindings: [{public-identity: 'sip:u%[1]d@ims.example', contact: '%s'}]}\n", i, freeAddress(b))
		group += fmt.Sprintf("  - {id: 'sip:u%d@mcx.example', affiliated: true, allow-transmit-data: true}\n", i)
	}
	return writeFile(b, "site.yaml", []byte(site+group))
}

// BenchmarkFileToFive sends 1 GiB, or 16 MiB with -short, between separate
// processes. The baseline is the same with an empty file. Each receiver checks the hash.
func BenchmarkFileToFive(b *testing.B) {
	const receivers = 5
	large := int64(1 << 30)
	if testing.Short() {
		large = 16 << 20
	}
	for _, over := range []string{"http", "media"} {
		for _, size := range []int64{0, large} {
			b.Run(fmt.Sprintf("%s/%dMiB", over, size>>20), func(b *testing.B) {
				path := filepath.Join(b.TempDir(), "video.bin")
				f, err := os.Create(path)
				require.NoError(b, err)
				_, err = io.CopyN(f, rand.Reader, size)
				require.NoError(b, err)
				require.NoError(b, f.Close())
				d := deployment{b, crowdSite(b, receivers+1), freeAddress(b)}
				server := start(b, "mcdata-server", "-site", d.site, "-listen", d.server, "-files", b.TempDir()).prints("listening")
				defer server.terminate()
				var last *process
				for i := range receivers {
					last = d.client("listen", fmt.Sprint("u", i+1), "-save", b.TempDir()).prints("listening")
					defer last.terminate()
				}
				b.SetBytes(size * receivers)
				for b.Loop() {
					out := d.client("send-file", "u0", "-group", "all", "-over", over, "-report", "-wait", "5m", path).exits(0).stdout.String()
					require.Len(b, regexp.MustCompile("COMPLETED").FindAllString(out, -1), receivers)
				}
				for unit, p := range map[string]*process{"server-MB": server, "receiver-MB": last} {
					_, peak := p.memory()
					b.ReportMetric(peak, unit)
				}
			})
		}
	}
}
