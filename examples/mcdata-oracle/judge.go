package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/warning"
)

// judge decides the requests of one file in their order, with the state that they build up.
type judge struct {
	file   *explained
	env    *mcdata.Env
	router *mcdata.Router
	state  *store.Memory
	now    time.Time
	// alone is for a file of one request, which gets one decision whomever it is for.
	alone bool
	// addressed are the identities that the file has requests for. What goes to another has stayed within a process.
	addressed map[string]bool
	decided   map[string]bool
	current   *entry
}

func newJudge(policy *site.Site, file *explained, alone bool) *judge {
	j := &judge{file: file, env: policy.Env(), router: cli.Router(mcdata.RoleServer), alone: alone, addressed: map[string]bool{}, decided: map[string]bool{}}
	j.env.Now = func() time.Time { return j.now }
	j.state = &store.Memory{Now: j.env.Now}
	// A fixed seed gives the same tags each time, so that outputs can be compared.
	j.env.State, j.env.Rand, j.env.Explain = j.state, rand.NewChaCha8([32]byte{}), true
	j.env.Local.MSRPTLS = "127.0.0.1:2856" // so that an offer of TLS is judged like any other
	if !alone {
		j.env.Files = j
	}
	for _, e := range file.Entries {
		if req, is := e.SIP.(*sip.Request); is {
			j.addressed[uri.Key(req.Recipient.String())] = true
		}
	}
	return j
}

// File implements mcdata.Files. A capture does not show the content server, so the server's own answer is believed.
func (j *judge) File(context.Context, mcdata.URL) (mcdata.StoredFile, error) {
	if answer := j.current.Answer; answer != nil && mcdata.RejectionIn(answer.SIP.(*sip.Response)).Warning == warning.FileUnknown {
		return mcdata.StoredFile{}, mcdata.ErrNotFound
	}
	return mcdata.StoredFile{}, nil
}

func (j *judge) decideAll(ctx context.Context) error {
	for _, e := range j.file.Entries {
		req, is := e.SIP.(*sip.Request)
		if !is || !j.alone && !j.begins(e, req) {
			continue
		}
		j.current, j.now = e, cmp.Or(e.Time, time.Now())
		if err := j.decide(ctx, req, 0); err != nil {
			return fmt.Errorf("message %d: %w", e.Number, err)
		}
		j.holdAgainstAnswer(e)
	}
	if !j.alone && len(j.decided) == 0 {
		j.file.Notes = append(j.file.Notes, "no request is decided, as none is for a public service identity of the site")
	}
	return nil
}

// begins reports whether a request starts a server's procedure. One that is seen again behind a proxy does not.
func (j *judge) begins(e *entry, req *sip.Request) bool {
	id := e.header("Call-ID") + e.header("CSeq") + sipmsg.FromTag(req)
	if e.Repeats != nil || j.decided[id] || sipmsg.ToTag(req) != "" || req.IsCancel() || req.Method == sip.OPTIONS || !j.router.Serves(req, j.env) {
		return false
	}
	// Before the SIP core, it has no asserted identity yet.
	if e.header("P-Asserted-Identity") == "" && slices.ContainsFunc(j.file.Entries[e.Number:min(e.Number+100, len(j.file.Entries))], func(later *entry) bool {
		return later.header("P-Asserted-Identity") != "" && later.header("Call-ID") == e.header("Call-ID") && later.StartLine() == e.StartLine()
	}) {
		return false
	}
	j.decided[id] = true
	return true
}

// decide shows the originating and the controlling function's decisions, and keeps only the state of those after them.
func (j *judge) decide(ctx context.Context, req *sip.Request, depth int) error {
	out, err := j.router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, j.env)
	if err == nil {
		err = j.state.Commit(ctx, out.Effects)
	}
	if err != nil {
		return err
	}
	if e := j.current; depth == 0 || len(e.Decisions) == depth && e.Decisions[depth-1].Response == nil && j.isControlling(req) {
		for _, d := range out.Tolerated {
			e.depart(d)
		}
		out.Tolerated = nil
		e.Decisions = append(e.Decisions, out)
	}
	for _, onward := range out.Requests {
		if !j.alone && depth < 2 && err == nil && j.router.Serves(onward, j.env) && !j.addressed[uri.Key(onward.Recipient.String())] {
			err = j.decide(ctx, onward, depth+1)
		}
	}
	return err
}

func (j *judge) isControlling(req *sip.Request) bool {
	to := mcdata.PSI(req.Recipient.String())
	return uri.Same(to, j.env.PSI.Controlling) || uri.Same(to, j.env.Video.PSI.Controlling)
}

// holdAgainstAnswer flags a captured answer that is not the required one. Any server may lack resources.
func (j *judge) holdAgainstAnswer(e *entry) {
	last := e.Decisions[len(e.Decisions)-1]
	if e.Answer == nil || last.Response == nil || last.Response.IsProvisional() {
		return
	}
	res := e.Answer.SIP.(*sip.Response)
	got, want := mcdata.RejectionIn(res), mcdata.RejectionIn(last.Response)
	relayed := len(e.Decisions) > 1 && res.IsSuccess() && last.Response.IsSuccess()
	if (got.Status != want.Status || got.Warning != want.Warning) && !relayed && got.Status != sip.StatusInternalServerError && got.Warning != warning.Queued {
		e.Answer.depart(mime.Departure(fmt.Sprintf("under this site, %s answers #%d with %s", last.Step, e.Number, want.Error())))
	}
}
