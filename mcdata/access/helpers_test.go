package access_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const (
	police mcdata.GroupID = "sip:police@mcx.example"
	medics mcdata.GroupID = "sip:medics@mcx.example"
	closed mcdata.GroupID = "sip:closed@mcx.example" // without Dave

	dave    = 3
	forever = "4294967295"
)

// newcomer leaves Dave without a binding, gives everybody a token, and adds three groups.
func newcomer(c *site.Config) {
	c.Users[dave].Bindings = nil
	for i := range c.Users {
		c.Users[i].AccessToken = token(c.Users[i].ID)
	}
	for _, id := range []mcdata.GroupID{police, medics, closed} {
		g := c.Groups[0]
		if g.ID, g.Affiliated = id, []mcdata.UserID{mt.Bob}; id == closed {
			g.Document.Members = g.Document.Members[:dave]
		}
		c.Groups = append(c.Groups, g)
	}
}

func token(user mcdata.UserID) mcdata.AccessToken { return mcdata.AccessToken("token-of-" + user) }

func envWith(edits ...func(*site.Config)) *mcdata.Env {
	return mt.Env(append([]func(*site.Config){newcomer}, edits...)...)
}

func network(t *testing.T, edits ...func(*site.Config)) *mt.Network {
	return mt.NewNetwork(t, envWith(edits...), access.Routes(), alert.Routes(), sds.Routes())
}

// signedOn returns Dave's client, with a subscription whose first NOTIFY is taken.
func signedOn(t *testing.T, n *mt.Network) *mt.Party {
	t.Helper()
	p := n.Client(mt.Dave)
	require.NoError(t, p.Do(access.SignOn(token(mt.Dave))))
	require.NoError(t, p.Do(access.Subscribe))
	mt.Hears[access.AffiliationsChanged](p)
	return p
}

// heard takes the states that a client has been told, as text.
func heard(p *mt.Party) (states []string) {
	for len(p.Told) > 0 {
		news, state := mt.Hears[access.AffiliationsChanged](p), ""
		for _, g := range news.Groups {
			state += " " + strings.TrimSuffix(string(g.Group)[4:], "@mcx.example") + ":" + string(g.Status)
		}
		if news.Ended {
			state = "ended"
		}
		states = append(states, strings.TrimSpace(state))
	}
	return states
}

func toGroup(group mcdata.GroupID) mcdata.Action {
	return sds.Message{Group: group, Payloads: []tlv.Payload{tlv.Text("hello")}}.Send
}

// The requests below are written out, so that the client's own code cannot hide a fault of the server's.

func infoPart(elements ...string) string {
	text := "Content-Type: application/vnd.3gpp.mcdata-info+xml\r\n\r\n" + `<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>`
	for i := 0; i < len(elements); i += 2 {
		wrapper := "mcdataString"
		if strings.HasPrefix(elements[i+1], "sip:") {
			wrapper = "mcdataURI"
		}
		text += fmt.Sprintf(`<%s type="Normal"><%s>%s</%[2]s></%[1]s>`, elements[i], wrapper, elements[i+1])
	}
	return text + "</mcdata-Params></mcdatainfo>"
}

func credentials(user mcdata.UserID, client string) string {
	return infoPart("mcdata-access-token", string(token(user)), "mcdata-client-id", client)
}

func presencePart[E ~string](entity E, tuple string, attributes ...string) string {
	text := "Content-Type: application/pidf+xml\r\n\r\n" +
		fmt.Sprintf(`<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:p="urn:3gpp:ns:mcdataPresInfo:1.0" entity="%s"><tuple id="%s"><status>`, entity, tuple)
	for _, a := range attributes {
		text += "<p:affiliation " + a + "/>"
	}
	return text + "</status></tuple><p:p-id>publication-7</p:p-id></presence>"
}

func group(id mcdata.GroupID) string { return `group="` + string(id) + `"` }

// text returns a request of Dave's. A header takes the place of that of its name, and one without a value removes it.
func text(method string, to mcdata.PSI, headers []string, parts ...string) string {
	all := []string{
		"Via: SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK1", "From: <sip:dave@ims.example>;tag=1", "To: <sip:dave@ims.example>", "Call-ID: call-1",
		"CSeq: 1 " + method, "P-Asserted-Identity: <sip:dave@ims.example>", "Expires: " + forever,
	}
	body := ""
	if len(parts) > 0 {
		all, body = append(all, "Content-Type: multipart/mixed;boundary=b"+method), "--b"+method+"\r\n"+strings.Join(parts, "\r\n--b"+method+"\r\n")+"\r\n--b"+method+"--"
	}
	head, all := method+" "+string(to)+" SIP/2.0\r\n", append(all, headers...)
	for i, h := range all {
		name, value, _ := strings.Cut(h, ":")
		if value != "" && !strings.Contains("\n"+strings.Join(all[i+1:], "\n"), "\n"+name+":") {
			head += h + "\r\n"
		}
	}
	return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", head, len(body), body)
}

func parse(text string) *sip.Request {
	msg, err := sip.ParseMessage([]byte(text))
	if err != nil {
		panic(err)
	}
	return msg.(*sip.Request)
}

func settings(headers []string, parts ...string) *sip.Request {
	return parse(text("PUBLISH", mt.Participating, append([]string{"Event: poc-settings"}, headers...), parts...))
}

func publish(to mcdata.PSI, headers []string, parts ...string) *sip.Request {
	return parse(text("PUBLISH", to, append([]string{"Event: presence"}, headers...), parts...))
}

func subscribe(headers ...string) *sip.Request {
	return parse(text("SUBSCRIBE", mt.Participating, append([]string{"Event: presence;id=4", "Contact: <sip:dave@192.0.2.7:5071>"}, headers...)))
}

// thirdParty is the SIP core's REGISTER, with the client's and the answer to that.
func thirdParty(expires string, inner ...string) *sip.Request {
	return parse(text("REGISTER", "sip:mcx.example", []string{"From: <sip:core.example>;tag=1", "P-Asserted-Identity:", "Expires: " + expires},
		"Content-Type: message/sip\r\n\r\n"+text("REGISTER", "sip:ims.example", nil, inner...),
		"Content-Type: message/sip\r\n\r\nSIP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n"))
}
