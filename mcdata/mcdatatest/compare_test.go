package mcdatatest_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
)

// theirCopy is clause 9.2.2.4.1 in another's spelling: a prefix, other order, case and boundary, and a further header.
func theirCopy(req *sip.Request, user string) string {
	body := string(req.Body())
	binary := body[strings.Index(body, "Content-Type: application/vnd.3gpp.mcdata-signalling"):strings.LastIndex(body, "--mcdata-boundary--")]
	return "MESSAGE sip:terminating@MCX.example SIP/2.0\r\nv: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK7\r\nUser-Agent: other\r\n" +
		"P-Asserted-Identity: \"CF\" <sip:controlling@mcx.example>\r\nP-Asserted-Service-Id: urn:urn-7:3gpp-service.ims.icsi.mcdata.sds\r\n" +
		"a: *;explicit;require;+g.3gpp.icsi-ref=\"urn%3aurn-7%3a3gpp-service.ims.icsi.mcdata.sds\";+g.3gpp.mcdata.sds\r\n" +
		"Content-Type: multipart/mixed; boundary=\"x\"\r\n\r\n--x\r\n" + strings.ReplaceAll(binary, "mcdata-boundary", "x") +
		"--x\r\nContent-Type: application/vnd.3gpp.mcdata-info+xml\r\n\r\n" + `<m:mcdatainfo xmlns:m="urn:3gpp:ns:mcdataInfo:1.0"><m:mcdata-Params>
		<m:mcdata-calling-group-id>sip:fire@mcx.example</m:mcdata-calling-group-id>
		<m:mcdata-calling-user-id type="Normal"><m:mcdataURI>SIP:alice@mcx.example</m:mcdataURI></m:mcdata-calling-user-id>
		<m:mcdata-client-id>urn:uuid:00000000-0000-4000-8000-000000000001</m:mcdata-client-id>
		<m:mcdata-request-uri>sip:` + user + `@mcx.example</m:mcdata-request-uri><m:request-type>group-sds</m:request-type>
		</m:mcdata-Params></m:mcdatainfo>` + "\r\n--x--"
}

func refusal(req *sip.Request, status int, text string) *sip.Response {
	res := sip.NewResponseFromRequest(req, status, "No", nil)
	res.AppendHeader(sip.NewHeader("Warning", `399 other.example "`+text+`"`))
	return res
}

func TestCompareGoesByMeaning(t *testing.T) {
	req := mt.GroupSDS()
	ok, toBob, toCarol := sip.NewResponseFromRequest(req, 202, "Fine", nil), theirCopy(req, "bob"), theirCopy(req, "carol")
	edited := func(old, with string) []string { return []string{toBob, strings.Replace(toCarol, old, with, 1)} }
	for name, test := range map[string]struct {
		res  *sip.Response
		sent []string
		want []string
	}{
		"the same":        {ok, []string{toCarol, toBob}, nil},
		"no answer":       {nil, []string{toCarol, toBob}, []string{"step 7: the answer: want 202 Accepted, got none"}},
		"a false refusal": {refusal(req, 403, "120 x"), nil, []string{"step 6g: the answer: want 202 Accepted, got 403 Forbidden with warning 120"}},
		"another target": {ok, []string{toBob, theirCopy(req, "dave")}, []string{
			"step 6j: a request: want MESSAGE with <mcdata-request-uri> sip:carol@mcx.example, got none", `a further request: want none, got MESSAGE to "sip:terminating@mcx.example" for "sip:dave@mcx.example"`,
		}},
		"a header":   {ok, edited("explicit;", ""), []string{"step 6j: Accept-Contact of the MESSAGE for sip:carol", "step 6j: Accept-Contact of"}},
		"an element": {ok, edited("SIP:alice", "sip:Alice"), []string{`<mcdata-calling-user-id> of the MESSAGE for sip:carol@mcx.example: want "sip:alice@mcx.example", got "sip:Alice@mcx.example"`}},
		"a leak":     {ok, edited("<m:request-type>", "<m:mcdata-access-token>t</m:mcdata-access-token><m:request-type>"), []string{"<mcdata-access-token> of the MESSAGE for sip:carol@mcx.example: want none"}},
		"a field":    {ok, edited("north", "south"), []string{"Payload of the MESSAGE for sip:carol"}},
	} {
		var sent []*sip.Request
		for _, text := range test.sent {
			sent = append(sent, reparse(text))
		}
		differences, err := mt.Compare(t.Context(), mt.Env(), req, test.res, sent...)
		require.NoError(t, err)
		require.Len(t, differences, len(test.want), name)
		for i, d := range differences {
			assert.Contains(t, d.String(), test.want[i], name)
		}
	}
}

// What a server makes up differs from run to run: a group's identity, an entity-tag, a time.
func TestCompareFindsNoDifferenceInWhatIsMadeUp(t *testing.T) {
	for _, c := range slices.DeleteFunc(mt.Cases(mt.Selection{NoConditions: true}), func(c mt.Case) bool { return len(c.Before) > 0 }) {
		env := c.Env()
		env.Rand, env.Now = nil, nil
		out, err := mcdata.NewRouter(mcdata.RoleServer, mt.Services()...).Handle(t.Context(), c.Request, mcdata.FromCore|mcdata.FromPeer, env)
		require.NoError(t, err)
		differences, err := mt.Compare(t.Context(), c.Env(), c.Request, out.Response, out.Requests...)
		require.NoError(t, err)
		assert.Empty(t, differences, c.String())
	}
}

func ExampleCompare() {
	req := mt.GroupSDS(mt.From(mt.Dave)) // who is not affiliated
	theirs := refusal(req, 403, "116 user is not part of the MCData group")

	differences, _ := mt.Compare(context.Background(), mt.Env(), req, theirs)
	fmt.Println(differences[0].Step) // that of their warning, which the request should have passed
	fmt.Println("want", differences[0].Want)
	fmt.Println("got", differences[0].Got)
	// Output:
	// TS 24.282 9.2.2.4.2 step 6c
	// want 403 Forbidden with warning 120 (user is not affiliated to this group)
	// got 403 Forbidden with warning 116 (user is not part of the MCData group)
}
