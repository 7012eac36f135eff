package sds_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	pt "github.com/go-mcdata/go-mcdata/internal/proctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/go-mcdata/go-mcdata/internal/shared"
	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

// wire is a request's text, for rewriting in the ways that peers write it.
type wire struct{ head, body string }

func (w wire) request(t require.TestingT) *sip.Request {
	head := regexp.MustCompile(`(?i)\n(content-length|l): \d+`).ReplaceAllString(w.head, fmt.Sprintf("\n$1: %d", len(w.body)))
	msg, err := sip.ParseMessage([]byte(head + "\r\n\r\n" + w.body))
	require.NoError(t, err)
	return msg.(*sip.Request)
}

func inHead(pairs ...string) func(wire) wire {
	return func(w wire) wire { return wire{strings.NewReplacer(pairs...).Replace(w.head), w.body} }
}

func inBody(pairs ...string) func(wire) wire {
	return func(w wire) wire { return wire{w.head, strings.NewReplacer(pairs...).Replace(w.body)} }
}

// forms are the rows of the table of tolerated input in docs/conformance.md.
var forms = []func(wire) wire{
	inHead("\r\nAccept-Contact: *;+g.3gpp.icsi", ", *;+g.3gpp.icsi"),
	inHead("<sip:alice@ims.example>\r\nP-", `"Smith, A. <x>" <tel:+1-555-0199>, Alice <SIP:%61lice@IMS.example;user=ip>`+"\r\nP-"),
	inHead(`ref="urn`, `ref="urn%3Aother,urn`),
	inHead("%3A", "%3a"),
	inHead("%3Aurn-7%3A", ":urn-7:"),
	inHead(";+g.", "; g."),
	inHead(";require", "\r\n\t;require"),
	inHead("\nFrom:", "\nf:", "\nCall-ID:", "\ni:", "\nContent-Type:", "\nc:", "\nAccept-Contact:", "\nA:", "\nContent-Length:", "\nl:"),
	inHead("P-Asserted-Identity", "p-asserted-IDENTITY", ";tag", "; TAG"),
	inHead("P-Asserted-Service", "P-Preferred-Service"),
	inHead("MESSAGE sip:", "MESSAGE SIP:", "mcx.example SIP", "MCX.Example;transport=tcp SIP"),
	func(w wire) wire {
		return inBody("mcdata-boundary", "=_a.b/c")(inHead("mcdata-boundary", "=_a.b/c")(w))
	},
	func(w wire) wire { return wire{w.head, "preamble\r\n" + w.body + "epilogue"} },
	inBody("+xml", ""),
	inBody(`<?xml version="1.0" encoding="UTF-8"?>`+"\r\n", "\ufeff"),
	inBody(` xmlns="urn:3gpp:ns:mcdataInfo:1.0"`, "", ` xmlns="urn:ietf:params:xml:ns:resource-lists"`, ""),
	inBody("<mcdataURI>", " <!-- bare --> ", "</mcdataURI>", "\n"),
	inBody("sip:fire@mcx", "SIP:f%69re@MCX", `"sip:bob@mcx`, `"Sip:bob@Mcx`, ">sip:alice@mcx", ">sip:alice@MCX"),
}

// decision is all that a request leads to, but for the order of parts and the spelling of a list.
func decision(t require.TestingT, req *sip.Request, env *mcdata.Env) []string {
	out, err := routed(context.Background(), req, env)
	require.NoError(t, err)
	all := []string{out.Step.String(), fmt.Sprint(out.Rejection, out.Effects)}
	for _, onward := range out.Requests {
		read, err := mcdata.ReadRequest(onward, mcdata.RoleClient, env.Limits)
		require.NoError(t, err)
		all = append(all, onward.Recipient.String(), fmt.Sprint(pt.Headers(onward, "P-Asserted-Identity"), pt.Headers(onward, "Accept-Contact")))
		for _, t := range []mime.Type{mime.TypeInfo, mime.TypeSignalling, mime.TypePayload} {
			all = append(all, fmt.Sprint(read.Body.First(t)))
		}
	}
	return all
}

func TestEveryMixOfFormsGivesTheCleanDecision(t *testing.T) {
	env := mt.Env()
	afterGroupSDS(t, env)
	builders := []pt.Builder{
		mt.GroupSDS, mt.OneToOneSDS, groupNotification, pt.At(mcdata.RoleOriginating, mt.GroupSDS), pt.At(mcdata.RoleOriginating, mt.OneToOneSDS),
		func(o ...mt.Option) *sip.Request { return mt.GroupSDS(append(o, mt.From(mt.Dave))...) },
	}
	reversed := mt.Parts(func(parts []mime.Part) []mime.Part { slices.Reverse(parts); return parts })
	inBase64 := mt.Parts(func(parts []mime.Part) []mime.Part {
		for i := range parts {
			if parts[i].Type == mime.TypeSignalling {
				parts[i].Data = base64.StdEncoding.AppendEncode(nil, parts[i].Data)
				parts[i].Fields = []mime.Field{{Name: "Content-Transfer-Encoding", Value: "base64"}}
			}
		}
		return parts
	})
	rapid.Check(t, func(t *rapid.T) {
		build := builders[rapid.IntRange(0, len(builders)-1).Draw(t, "request")]
		var options []mt.Option
		for _, option := range []mt.Option{reversed, inBase64} {
			if rapid.Bool().Draw(t, "option") {
				options = append(options, option)
			}
		}
		var w wire
		w.head, w.body, _ = strings.Cut(build(options...).String(), "\r\n\r\n")
		for _, form := range forms {
			if rapid.Bool().Draw(t, "form") {
				w = form(w)
			}
		}
		require.Equal(t, decision(t, build(), env), decision(t, w.request(t), env), w)
	})
}

func TestNoServiceHeadersAreNeeded(t *testing.T) {
	mt.SentTo(t, pt.Decide(t, routed, mt.GroupSDS(mt.Header("Accept-Contact"), mt.Header("P-Asserted-Service")), mt.Env()), mt.Bob, mt.Carol)
}

func TestUnreadableRequestsGet400WithTheCause(t *testing.T) {
	valid := pt.Reread(t, mt.OneToOneSDS()).Body
	twice := func(t mime.Type) mt.Option { return mt.Part(t, valid.First(t).Data, valid.First(t).Data) }
	for cause, option := range map[string]mt.Option{
		"no From header":                                  mt.Header("From"),
		"more than one Call-ID":                           mt.Header("Call-ID", "a", "b"),
		"CSeq does not name MESSAGE":                      mt.Header("CSeq", "1 INVITE"),
		"a line break in the":                             mt.Header("From", "\"a\nX-Injected: 1\" <sip:a@x>;tag=1"),
		"a body without Content-Type":                     mt.Header("Content-Type"),
		"does not occur":                                  mt.Header("Content-Type", "multipart/mixed;boundary=other"),
		"more than one " + string(mime.TypeInfo):          twice(mime.TypeInfo),
		"more than one " + string(mime.TypePayload):       twice(mime.TypePayload),
		"more than one " + string(mime.TypeSignalling):    twice(mime.TypeSignalling),
		"more than one " + string(mime.TypeResourceLists): twice(mime.TypeResourceLists),
		"DOCTYPE": mt.Part(mime.TypeInfo, []byte(`<!DOCTYPE a [<!ENTITY e SYSTEM "x">]><mcdatainfo/>`)),
		"<mcdata-calling-user-id>: occurs more than once": inInfo("<mcdata-calling-user-id>sip:b@x</mcdata-calling-user-id>"),
		"has no <mcdata-calling-user-id>":                 mt.Info(func(p *info.Params) { p.CallingUser = "" }),
		"<request-type> is":                               mt.Info(func(p *info.Params) { p.RequestType = "" }),
		"the resource list's entry":                       mt.To("sip:bob@x\r\nX-Injected: 1"),
		"Date and time: cut short":                        cutSignalling,
		"Payload: cut short":                              mt.Part(mime.TypePayload, []byte{3, 1, 0x78, 0, 9, 1}),
		"Ciphertext: cut short":                           mt.Part(mime.TypePayload, protectedPayload(4)[:40]),
	} {
		out := pt.Decide(t, routed, mt.OneToOneSDS(option), mt.Env())
		mt.Rejected(t, out, 400, 0)
		assert.Contains(t, pt.Headers(out.Response, "Warning")[0], cause)
		assert.NotContains(t, out.Response.String(), "\nX-Injected")
	}
	mt.Rejected(t, pt.Decide(t, routed, mt.GroupSDS(inInfo(`<originated-by type="Encrypted"/>`)), mt.Env()), 403, 140)
}

func TestOtherImplementationsMessagesReachTheRecipient(t *testing.T) {
	for name, want := range map[string]string{
		"samples/cims-sds-group.sip":         "현장 도착",
		"samples/openmcx-sds-group.sip":      "All units: stage at north gate",
		"samples/openmcx-sds-one-to-one.sip": "Hello Bob",
	} {
		const recipient = "sip:bob.mcdata@mcx.test"
		req := shared.Request(t, name)
		req.AppendHeader(sip.NewHeader("P-Asserted-Identity", "<sip:alice@ims.example>")) // as a SIP core would
		env := mt.Env(func(c *site.Config) {
			c.PSI.Participating, c.Users[bob].ID = mcdata.PSI(req.Recipient.String()), recipient
			pt.Fire(c).Members[bob].User, c.Groups[0].Affiliated = recipient, []mcdata.UserID{mt.Alice, recipient}
			c.Groups = append(c.Groups, c.Groups[0])
			c.Groups[0].ID, c.Groups[1].ID = "tel:g101", "sip:operations@mcx.test"
		})
		for range 3 {
			out := pt.Decide(t, routed, req, env)
			require.Len(t, out.Requests, 1, mt.Explain(out))
			req = out.Requests[0]
		}
		env.Client = mcdata.Client{User: recipient, PublicID: "sip:bob@ims.example"}
		got := pt.Decide(t, sds.ClientMessage, req, env).Indications[0].(sds.Received)
		assert.Equal(t, mt.Alice, got.From)
		assert.Equal(t, []tlv.Payload{tlv.Text(want)}, got.Payloads)
	}
}

// Whatever comes in, there is a decision; and what goes out is a sound message.
func FuzzRouter(f *testing.F) {
	pt.FuzzRouter(f, mt.Env(), sds.Routes(), mt.GroupSDS, mt.OneToOneSDS, groupNotification, inviting(info.GroupSDS), inviting(info.OneToOneSDSSession),
		referring(info.OneToOneSDS), referring(info.GroupSDSSession), mt.PreEstablish)
}
