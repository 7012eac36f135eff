package session_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/go-mcdata/go-mcdata/mcdata"
	mt "github.com/go-mcdata/go-mcdata/mcdata/mcdatatest"
	"github.com/go-mcdata/go-mcdata/mcdata/sipadapter"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/sds"
)

// script plays the peers of one machine on a fake clock, and writes down what
// the machine does. Peers are named in the order of their dialogs.
type script struct {
	t     *testing.T
	env   *mcdata.Env
	state *store.Memory
	now   time.Time
	next  mcdata.Continuation

	names  []string
	peers  []*peer
	timers map[mcdata.DialogID]time.Time
	lines  []string
	told   []mcdata.Indication
}

// peer is the far end of one leg.
type peer struct {
	*script
	name     string
	id       mcdata.DialogID
	held     bool
	tag      string
	seq      uint32
	received *sip.Request // the peer's INVITE, if it called

	requests  map[sip.RequestMethod]*sip.Request // the machine's last of each method
	response  *sip.Response                      // and its last response
	media     msrp.SessionID
	mediaOpen bool
	started   msrp.Peer
	content   mcdata.Content
}

func newScript(t *testing.T, names string, edits ...func(*site.Config)) *script {
	s := &script{t: t, env: mt.Env(edits...), now: mt.Now(), names: strings.Fields(names), timers: map[mcdata.DialogID]time.Time{}}
	s.env.Now = func() time.Time { return s.now }
	s.state = &store.Memory{Now: s.env.Now}
	s.env.State, s.env.Local = s.state, mcdata.Local{SIP: "192.0.2.1:5060", MSRP: "192.0.2.1:2855"}
	s.env.Client = mcdata.Client{User: mt.Bob, PublicID: mt.PublicID(mt.Bob), ID: "urn:uuid:b0b"}
	return s
}

// invited starts the machine that an INVITE leads to.
func (s *script) invited(req *sip.Request) []*peer {
	s.t.Helper()
	router := mcdata.NewRouter(mcdata.RoleServer|mcdata.RoleClient, sds.Routes())
	s.peers = []*peer{{script: s, name: s.names[0], received: req, seq: 1, requests: map[sip.RequestMethod]*sip.Request{}}}
	s.peers[0].tag, _ = req.From().Params.Get("tag")
	s.peers[0].id.CallID = req.CallID().Value()
	s.do(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
	})
	return s.peers
}

func (s *script) do(action mcdata.Action) {
	s.t.Helper()
	out, err := action(s.t.Context(), s.env)
	require.NoError(s.t, err)
	require.NoError(s.t, s.state.Commit(s.t.Context(), out.Effects))
	s.next, s.told = out.Next, append(s.told, out.Indications...)
	var then mcdata.Action
	for _, d := range out.Directives {
		if c, ok := d.(mcdata.Continue); ok {
			then = c.Action
		} else {
			s.follow(d)
		}
	}
	if out.Response != nil {
		s.peers[0].noteResponse(out.Response)
	}
	for _, req := range out.Requests {
		p := s.find(func(p *peer) bool { return p.id.CallID == req.CallID().Value() })
		p.requests[req.Method] = req
		p.note("%s %d%s", req.Method, req.CSeq().SeqNo, suffix(header(req, "Reason")))
	}
	if then != nil {
		s.do(then)
	}
}

func suffix(text string) string { return strings.TrimRight(" "+text, " ") }

func (s *script) follow(directive mcdata.Directive) {
	byMedia := func(id msrp.SessionID) *peer { return s.find(func(p *peer) bool { return p.media == id }) }
	byCall := func(id string) *peer { return s.find(func(p *peer) bool { return p.id.CallID == id }) }
	switch d := directive.(type) {
	case mcdata.HoldDialog:
		if !slices.ContainsFunc(s.peers, func(p *peer) bool { return p.id.CallID == d.Dialog.CallID }) {
			name := s.names[len(s.peers)]
			s.peers = append(s.peers, &peer{script: s, name: name, id: d.Dialog, tag: name, requests: map[sip.RequestMethod]*sip.Request{}})
		}
		p := byCall(d.Dialog.CallID)
		p.id, p.held = d.Dialog, true
	case mcdata.DropDialog:
		byCall(d.Dialog.CallID).held = false
	case mcdata.Wake:
		if s.timers[d.Dialog] = d.At; d.At.IsZero() {
			delete(s.timers, d.Dialog)
		}
	case mcdata.Reply:
		byCall(d.Request.CallID().Value()).noteResponse(d.Response)
	case mcdata.OpenMedia:
		p := byCall(d.Dialog.CallID)
		p.media, p.mediaOpen = d.Local[0].Session, true
	case mcdata.StartMedia:
		byMedia(d.Session).started = d.Peer
	case mcdata.SendMedia:
		p := byMedia(d.Session)
		p.content = d.Content
		p.note("SEND %s", summary(d.Content))
	case mcdata.AnswerMedia:
		byMedia(d.Message.Session).note("MSRP %s", strings.NewReplacer("<nil>", "200", "msrp: ", "").Replace(fmt.Sprint(d.Err)))
	case mcdata.CloseMedia:
		byMedia(d.Session).mediaOpen = false
	case mcdata.Result:
		s.lines = append(s.lines, fmt.Sprint("user: ", d.Err))
	case *mcdata.Command:
		s.give(d)
	}
}

// find returns a stand-in for a request outside the dialogs.
func (s *script) find(match func(*peer) bool) *peer {
	if i := slices.IndexFunc(s.peers, match); i >= 0 {
		return s.peers[i]
	}
	return &peer{script: s, name: "outside", requests: map[sip.RequestMethod]*sip.Request{}}
}

func (p *peer) note(format string, args ...any) {
	p.lines = append(p.lines, p.name+": "+fmt.Sprintf(format, args...))
}

func (p *peer) noteResponse(res *sip.Response) {
	p.response = res
	p.note("%d to %s", res.StatusCode, res.CSeq().MethodName)
}

func (s *script) give(event mcdata.Event) {
	s.t.Helper()
	require.NotNil(s.t, s.next, "the machine has ended")
	s.do(func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return s.next.Resume(ctx, event, env)
	})
}

// expect checks what the machine has sent to whom since the last call.
func (s *script) expect(lines ...string) {
	s.t.Helper()
	require.Equal(s.t, lines, s.lines)
	s.lines = nil
}

func (s *script) skip() { s.lines = nil }

// wait moves the clock on, and fires each timer at its time.
func (s *script) wait(d time.Duration) {
	s.t.Helper()
	for end := s.now.Add(d); ; {
		first := mcdata.Wake{At: end.Add(1)}
		for id, at := range s.timers {
			if at.Before(first.At) || at.Equal(first.At) && s.order(id) < s.order(first.Dialog) {
				first = mcdata.Wake{Dialog: id, At: at}
			}
		}
		if first.At.After(end) {
			s.now = end
			return
		}
		s.now = first.At
		delete(s.timers, first.Dialog)
		s.give(first)
	}
}

func (s *script) order(id mcdata.DialogID) int {
	return slices.IndexFunc(s.peers, func(p *peer) bool { return p.id == id })
}

// after checks that the machine is silent for exactly d, and then sends these.
func (s *script) after(d time.Duration, lines ...string) {
	s.t.Helper()
	s.wait(d - time.Millisecond)
	s.expect()
	s.wait(time.Millisecond)
	s.expect(lines...)
}

func (s *script) isOver() {
	s.t.Helper()
	require.Nil(s.t, s.next)
	require.Empty(s.t, s.timers)
	for _, p := range s.peers {
		require.False(s.t, p.held || p.mediaOpen, p.name)
	}
}

func header(m sip.Message, name string) string {
	var values []string
	for _, h := range m.GetHeaders(name) {
		values = append(values, h.Value())
	}
	return strings.Join(values, ", ")
}

// sdp is the peer's SDP, with these attributes.
func (p *peer) sdp(attributes ...string) string {
	return "v=0\r\no=- 1 1 IN IP4 192.0.2.9\r\ns=-\r\nc=IN IP4 192.0.2.9\r\nt=0 0\r\nm=message 9 TCP/MSRP *\r\n" +
		"a=path:msrp://192.0.2.9:9/" + p.name + ";tcp\r\na=" + strings.Join(attributes, "\r\na=") + "\r\n"
}

// write makes header lines and a body of extras, of which one that spans lines is the body.
func write(extras []string) string {
	var head, body string
	for _, extra := range extras {
		if strings.Contains(extra, "\r\n") {
			body = extra
		} else {
			head += extra + "\r\n"
		}
	}
	if strings.HasPrefix(body, "v=0") {
		head += "Content-Type: application/sdp\r\n"
	}
	return fmt.Sprintf("%sContent-Length: %d\r\n\r\n%s", head, len(body), body)
}

// answers responds to the machine's last request of that method.
func (p *peer) answers(method sip.RequestMethod, status int, extras ...string) {
	p.t.Helper()
	p.answersTo(p.requests[method], status, extras...)
}

func (p *peer) answersTo(req *sip.Request, status int, extras ...string) {
	p.t.Helper()
	text := fmt.Sprintf("SIP/2.0 %d Answer\r\nVia: %s\r\nFrom: %s\r\nTo: <%s>;tag=%s\r\nCall-ID: %s\r\nCSeq: %s\r\n%s",
		status, header(req, "Via"), header(req, "From"), &req.To().Address, p.tag, p.id.CallID, header(req, "CSeq"), write(extras))
	parsers := sip.HeadersParser{"to": sip.DefaultHeadersParser()["to"]}
	res, err := sip.NewParser(sip.WithHeadersParsers(parsers)).ParseSIP([]byte(text))
	require.NoError(p.t, err)
	p.give(mcdata.Answer{Request: req, Response: res.(*sip.Response)})
}

func (p *peer) contact() string { return "Contact: <sip:" + p.name + "@192.0.2.9>" }

func (p *peer) accepts(extras ...string) {
	p.t.Helper()
	p.answers(sip.INVITE, 200, append([]string{p.contact(), p.sdp("setup:active")}, extras...)...)
}

// joins accepts, and connects its media.
func (p *peer) joins() {
	p.t.Helper()
	p.accepts()
	p.connects()
}

// sends makes the peer's next request in the dialog.
func (p *peer) sends(method sip.RequestMethod, extras ...string) {
	p.t.Helper()
	toTag := ";tag=" + p.id.Tag
	if method == sip.CANCEL {
		toTag = ""
	} else if method != sip.ACK {
		p.seq++
	}
	req, err := sipadapter.ParseRequest(fmt.Appendf(nil, "%s sip:x@192.0.2.1 SIP/2.0\r\nVia: SIP/2.0/TCP 192.0.2.9;branch=z9hG4bK%d\r\n"+
		"From: <sip:peer@x>;tag=%s\r\nTo: <sip:us@x>%s\r\nCall-ID: %s\r\nCSeq: %[2]d %[1]s\r\n%[6]s", method, p.seq, p.tag, toTag, p.id.CallID, write(extras)))
	require.NoError(p.t, err)
	p.give(mcdata.Incoming{Request: req})
}

func (p *peer) connects()    { p.give(mcdata.MediaReady{Session: p.media}) }
func (p *peer) takes()       { p.give(mcdata.MediaSent{Session: p.media}) }
func (p *peer) disconnects() { p.give(mcdata.MediaLost{Session: p.media, Err: msrp.ErrClosed}) }

func (p *peer) says(text string, options ...mt.Option) {
	p.t.Helper()
	p.writes(contentOf(p.t, mt.GroupSDS(append(options, mt.Payloads(tlv.Text(text)))...), mime.TypeSignalling, mime.TypePayload))
}

func (p *peer) writes(content mcdata.Content) {
	p.t.Helper()
	p.give(mcdata.MediaBegun{Session: p.media})
	p.give(&mcdata.MediaMessage{Session: p.media, Content: content})
}

// contentOf returns some parts of a MESSAGE as an MSRP message.
func contentOf(t *testing.T, req *sip.Request, types ...mime.Type) (c mcdata.Content) {
	t.Helper()
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, mcdata.Limits{})
	require.NoError(t, err)
	c.Type, c.Data, err = mime.Encode(slices.DeleteFunc(read.Body.Parts, func(p mime.Part) bool { return !slices.Contains(types, p.Type) })...)
	require.NoError(t, err)
	return c
}

func summary(c mcdata.Content) (text string) {
	body, _ := mime.Parse(c.Type, c.Data, mime.Limits{})
	for _, part := range body.Parts {
		if n, err := tlv.ParseSDSNotification(part.Data); err == nil {
			return fmt.Sprint(n.Disposition, " by ", n.Sender)
		}
		if data, err := tlv.ParseDataPayload(part.Data); err == nil {
			text = fmt.Sprintf("%.20s", data.Payloads[0].Data)
		}
	}
	return text
}

// callee returns a client that has accepted a session, and its caller.
func callee(t *testing.T, options ...mt.Option) (*script, *peer) {
	t.Helper()
	s := newScript(t, "caller")
	caller := s.invited(mt.Invite(info.OneToOneSDSSession, append(options, mt.At(mcdata.RoleClient))...))[0]
	s.expect("caller: 200 to INVITE")
	return s, caller
}

// caller returns a client that has sent the INVITE for a session, and the far end.
func caller(t *testing.T) (*script, *peer) {
	t.Helper()
	s := newScript(t, "far")
	s.do(sds.Invitation{To: mt.Alice}.Start)
	s.expect("far: INVITE 1")
	return s, s.peers[0]
}

func (s *script) leave() { s.give(&mcdata.Command{Dialog: s.peers[0].id}) }
