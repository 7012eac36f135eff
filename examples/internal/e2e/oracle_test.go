package e2e_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

func TestAcceptanceRequests(t *testing.T) {
	args := []string{"-site", shared.Path(t, "acceptance/site.yaml"), "-json"}
	var want, got []string
	for row := range strings.Lines(string(shared.Read(t, "acceptance/expected.tsv"))) {
		if file, expected, _ := strings.Cut(strings.TrimSpace(row), "\t"); file != "request" {
			args, want = append(args, shared.Path(t, "acceptance/"+file)), append(want, expected)
		}
	}
	require.Len(t, want, 8)
	for line := range strings.Lines(start(t, "mcdata-oracle", args...).exits(0).stdout.String()) {
		var decision struct {
			Clause          string
			Status, Warning int
			Response        []byte
			Requests        [][]byte
		}
		require.NoError(t, json.Unmarshal([]byte(line), &decision))
		got = append(got, fmt.Sprintf("%s\t%d\t%d\t%d", decision.Clause, decision.Status, decision.Warning, len(decision.Requests)))
		if decision.Status != 0 {
			decision.Requests = append(decision.Requests, decision.Response)
		}
		for _, message := range decision.Requests {
			_, err := sip.ParseMessage(message)
			require.NoError(t, err)
		}
	}
	assert.Equal(t, want, got)
}

func TestOracleExplainsAndGoesOnPastABadFile(t *testing.T) {
	const refused = "../../group-sds.sip"
	response := writeFile(t, "response.sip", []byte("SIP/2.0 200 OK\r\n\r\n"))
	start(t, "mcdata-oracle", "-site", exampleSite(t), response, refused).exits(2).
		prints("response.sip: not a SIP request").prints("FAILED    TS 24.282 9.2.2.4.2 step 6g")
	start(t, "mcdata-oracle", "-json", "-site", exampleSite(t), refused).exits(0).
		prints(`{"clause":"9.2.2.4.2","step":"6g","status":403,"warning":120,"response":"U0lQ`).prints(`"requests":[]}`)
}

func TestOracleExplainsEverySample(t *testing.T) {
	samples, err := filepath.Glob(filepath.Join(shared.Path(t, "samples"), "*.sip"))
	require.NoError(t, err)
	require.NotEmpty(t, samples)
	out := start(t, "mcdata-oracle", samples...).exits(0).
		prints("Payload: TEXT Hello Bob").prints("SDS disposition request type: DELIVERY AND READ").prints("Message type: FD SIGNALLING PAYLOAD").
		prints("DEPARTS   a part has a transfer encoding").prints("204 unable to determine targeted user").stdout.String()
	assert.Equal(t, len(samples), strings.Count(out, ": 1 message, "))
	assert.NotContains(t, out, "decision")
}

func TestOracleDecidesACapture(t *testing.T) {
	start(t, "mcdata-oracle", "-site", exampleSite(t), "../../session.pcapng").exits(0).
		prints("56 messages, 0 with departures, 4 decided, 0 to be refused").prints("passed    TS 24.282 9.2.4.4.4 step 8g").prints("Message type: SDS SIGNALLING PAYLOAD")
	// Its second server does not hold the role, and so answers 404.
	start(t, "mcdata-oracle", "-site", exampleSite(t), "../capture/testdata/fragments.pcap").exits(0).
		prints("DEPARTS   under this site, TS 24.282 9.2.2.4.2 step 6g answers #3 with 403")
}

func TestOracleFollowsALogThroughOneProcess(t *testing.T) {
	request := func(req *sip.Request) string { return "received: " + req.String() + "\n" }
	client, refused := mt.At(mcdata.RoleOriginating), mt.GroupSDS(mt.At(mcdata.RoleOriginating), mt.From(mt.Dave))
	log := request(mt.OneToOneSDS(client, mt.Asking(tlv.RequestDelivery))) + request(mt.Notification(tlv.Delivered, client)) +
		request(refused) + sip.NewResponseFromRequest(refused, 202, "Accepted", nil).String()
	path := writeFile(t, "server.log", []byte(strings.ReplaceAll(log, "\r\n", "\n")))
	start(t, "mcdata-oracle", "-site", exampleSite(t), path).exits(0).prints("mended    lines ended in LF").
		prints("passed    TS 24.282 12.2.3 step 5").prints("DEPARTS   under this site, TS 24.282 9.2.2.4.2 step 6g answers #3 with 403")
	start(t, "mcdata-oracle", "-html", path, "../../session.pcapng").exits(2).prints("would overwrite")
	start(t, "mcdata-oracle", "-html", exampleSite(t), "../../session.pcapng").exits(2).prints("would overwrite")
}

func TestThePageShowsASendersTextAsText(t *testing.T) {
	const markup = `</td></pre></details><img src=x onerror="document.title='run'"><script>document.title='run'</script>`
	req := mt.GroupSDS(mt.Payloads(tlv.Text(markup+"\u202e")), mt.Header("Subject", markup), mt.Header("Authorization", "Bearer hidden"),
		mt.Info(func(p *info.Params) { p.Organization, p.RequestType, p.AccessToken = markup, markup, "hidden" }))
	page := filepath.Join(t.TempDir(), "page.html")
	start(t, "mcdata-oracle", "-site", exampleSite(t), "-html", page, writeFile(t, "<b>.sip", []byte(req.String())), "../../session.pcapng").exits(0)
	dom := run(t, shared.Tool(t, "chromium"), "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--no-sandbox", "--user-data-dir="+t.TempDir(), "--dump-dom", "file://"+page).exits(0).stdout.String()
	assert.Equal(t, 1+56, strings.Count(dom, "<details>"))
	assert.Contains(t, dom, `TEXT &lt;/td&gt;&lt;/pre&gt;&lt;/details&gt;&lt;img src=x onerror="document.title='run'"&gt;`)
	for _, absent := range []string{"<img", "<script", "<title>run", "\u202e", "hidden", "<b>.sip"} {
		assert.NotContains(t, dom, absent)
	}
}
