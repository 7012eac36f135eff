package e2e_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/internal/shared"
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
