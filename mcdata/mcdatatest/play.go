package mcdatatest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/dissect"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Handler is a server under test. It returns the final response to req, or nil
// for an ACK. It gives each request of its own to next, before it returns or soon after.
type Handler func(ctx context.Context, req *sip.Request, next NextHop) (*sip.Response, error)

// NextHop stands for all that lies beyond a server, and answers at once. It may be called concurrently.
type NextHop func(*sip.Request) *sip.Response

// DefaultPatience is how long Run waits for a response, or for a request that is required.
const DefaultPatience = 2 * time.Second

// Run plays each case as a subtest, named after its clause, against the Handler
// that server returns for it. That must have the case's Site, and no other state.
func Run(t *testing.T, cases []Case, server func(*testing.T, Case) Handler) {
	t.Helper()
	for _, c := range cases {
		t.Run(fmt.Sprintf("%s/%s", c.Step.Clause, c.Name), func(t *testing.T) {
			differences, err := c.Play(t.Context(), server(t, c), DefaultPatience)
			if err != nil {
				t.Fatalf("%s\n%v", c, err)
			}
			for _, d := range differences {
				t.Errorf("%s [%s]", d, basis(c.Confidence, c.Ruling))
			}
		})
	}
}

// Play sends the case's requests to a server, ends the dialogs that they make,
// and returns how the result differs from the required one. The error is the Handler's.
//
// It waits for the patience at most for each response and for the requests that
// are required, and a 200th of that for any further one. With 0, there is no
// limit on the Handler, and only what it sends before it returns counts.
func (c Case) Play(ctx context.Context, server Handler, patience time.Duration) ([]Difference, error) {
	p := &player{server: server, patience: patience, service: c.scene.service, id: c.scene.id, news: make(chan struct{}, 1)}
	defer p.hangUp(ctx)
	for i, req := range c.Before {
		p.reset(nil)
		res, err := p.send(ctx, req)
		if err != nil {
			return nil, fmt.Errorf("the %s that prepares the case: %w", req.Method, err)
		} else if !res.IsSuccess() {
			return []Difference{{c.Step, "the answer to the " + string(req.Method) + " that prepares the case", "2xx", describe(mcdata.RejectionIn(res))}}, nil
		}
		p.await(ctx, func(req *sip.Request) bool { return req.Method != sip.ACK }, c.scene.before[i].sends)
	}
	p.reset(c.scene.refusal)
	res, err := p.send(context.WithValue(ctx, conditionKey{}, c.Condition), c.Request)
	if err != nil {
		return nil, err
	}
	differences := c.Want.judgeResponse(c.Step, res)
	if !c.Want.takes(res) {
		p.await(ctx, c.Want.counts, 0) // so that the next case does not get them
		return differences, nil
	}
	return append(differences, c.Want.judgeRequests(c.Step, p.await(ctx, c.Want.counts, len(c.Want.requests)))...), ctx.Err()
}

// player is the SIP core, the clients and the other functions.
type player struct {
	server   Handler
	patience time.Duration
	service  service
	id       tlv.MessageID
	first    *dialog // that a preparation has made

	mu      sync.Mutex
	refusal *mcdata.Rejection
	sent    []*sip.Request // by the server
	dialogs []*dialog
	told    string
	news    chan struct{}
}

func (p *player) reset(refusal *mcdata.Rejection) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.refusal, p.sent = refusal, nil
}

func (p *player) ask(ctx context.Context, req *sip.Request) (*sip.Response, error) {
	if p.patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, p.patience)
		defer cancel()
	}
	return p.server(ctx, req, p.receive)
}

func (p *player) send(ctx context.Context, template *sip.Request) (*sip.Response, error) {
	req := renewed(template)
	if p.first != nil {
		req = p.first.bind(req, p.communication())
	}
	res, err := p.ask(ctx, req)
	if err == nil && res == nil {
		err = errors.New("the Handler has returned neither a response nor an error")
	}
	if err != nil || !res.IsSuccess() || !req.IsInvite() && req.Method != sip.SUBSCRIBE || sipmsg.ToTag(req) != "" {
		return res, err
	}
	d := calledDialog(req, res)
	if p.first == nil {
		p.first = d
	}
	p.mu.Lock()
	p.dialogs = slices.Insert(p.dialogs, 0, d)
	p.mu.Unlock()
	if req.IsInvite() {
		_, err = p.ask(ctx, d.request(sip.ACK))
	}
	return res, err
}

// communication returns the session identity of which the server has last told in a re-INVITE.
func (p *player) communication() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.told
}

func (p *player) receive(req *sip.Request) *sip.Response {
	p.mu.Lock()
	defer p.mu.Unlock()
	res := answer(req, p.service, p.refusal)
	if ids := dissect.FactsOf(req).Values("Message ID"); len(ids) > 0 && req.Method == sip.MESSAGE && ids[0] != p.id.String() {
		return res // an earlier case's, on a timer
	}
	if p.sent = append(p.sent, req); req.IsInvite() && res.IsSuccess() && sipmsg.ToTag(req) == "" {
		p.dialogs = append(p.dialogs, answeredDialog(req, res))
	} else if req.IsInvite() {
		p.told = targetIn(req, p.told)
	}
	select {
	case p.news <- struct{}{}:
	default:
	}
	return res
}

// await returns all that the server has sent, once so many of them count and it has fallen quiet.
func (p *player) await(ctx context.Context, counts func(*sip.Request) bool, wanted int) []*sip.Request {
	for end, quiet := time.Now().Add(p.patience), p.patience == 0; ; {
		p.mu.Lock()
		sent := slices.Clone(p.sent)
		p.mu.Unlock()
		wait := time.Until(end)
		if quiet || wait <= 0 {
			return sent
		} else if len(slices.DeleteFunc(sent, func(req *sip.Request) bool { return !counts(req) })) >= wanted {
			wait = min(wait, p.patience/200)
		}
		select {
		case <-p.news:
		case <-time.After(wait):
			quiet = true
		case <-ctx.Done():
			quiet = true
		}
	}
}

// hangUp ends each dialog that the server has not. Its answers decide nothing.
func (p *player) hangUp(ctx context.Context) {
	p.mu.Lock()
	dialogs := slices.Clone(p.dialogs)
	p.mu.Unlock()
	for _, d := range dialogs {
		p.mu.Lock()
		ended := slices.ContainsFunc(p.sent, func(req *sip.Request) bool {
			return req.Method == sip.BYE && sipmsg.Field(req, "Call-ID") == d.callID
		})
		p.mu.Unlock()
		if !ended {
			if _, err := p.ask(ctx, d.end()); err != nil {
				return
			}
		}
	}
}
