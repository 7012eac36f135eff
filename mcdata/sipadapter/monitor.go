package sipadapter

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Decision is the final answer of one function to a request, or the work of a timer. It holds nothing of a message's content.
type Decision struct {
	Method sip.RequestMethod // the sender's word; "" for a timer
	Step   mcdata.Step       // zero if no procedure has decided
	// Status and Warning are those of the answer. A timer has them only if its procedure refuses.
	Status  mcdata.Status
	Warning warning.Code
	// Duration is from the request's arrival, and includes the wait for onward requests.
	Duration time.Duration
}

// Stats is what a Node has in hand.
type Stats struct {
	Requests    int // received, and not yet answered
	Onward      int // sent, and not yet answered
	Outbox      int // those of Onward that the store has
	Dialogs     int // the legs of all sessions
	Connections int // of SIP, with the UDP sockets
}

// Stats returns what the Node has in hand now.
func (n *Node) Stats() (s Stats) {
	for _, p := range n.outbox.all() {
		p.mu.Lock()
		s.Outbox += p.waiting
		p.mu.Unlock()
	}
	n.load.mu.Lock()
	s.Requests, s.Onward = n.load.requests, n.load.onward
	n.load.mu.Unlock()
	n.dialogs.mu.Lock()
	s.Dialogs = len(n.dialogs.held)
	n.dialogs.mu.Unlock()
	n.network.mu.Lock()
	defer n.network.mu.Unlock()
	s.Connections = len(n.network.links)
	return s
}

func (n *Node) observe(msg sip.Message) {
	if n.config.OnMessage == nil {
		return
	}
	if err := guarded(func() error { n.config.OnMessage(msg); return nil }); err != nil {
		n.config.Logger.Error("OnMessage failed", "error", err)
	}
}

func (n *Node) report(d Decision) {
	if n.config.OnDecision == nil {
		return
	}
	if err := guarded(func() error { n.config.OnDecision(d); return nil }); err != nil {
		n.config.Logger.Error("OnDecision failed", "error", err)
	}
}

// decision returns what the hook is told, or false if out neither answers the request nor is a timer's work.
func (f *flow) decision(out mcdata.Outcome) (Decision, bool) {
	d := Decision{Step: out.Step, Duration: time.Since(f.began)}
	if r := out.Rejection; r != nil {
		d.Status, d.Warning = r.Status, r.Warning
	}
	req, res := f.first.request, out.Response
	if req == nil {
		return d, f.timed && out.Step.Clause != ""
	} else if f.answered || res == nil || res.IsProvisional() {
		return d, false
	}
	d.Method, d.Status = req.Method, mcdata.Status(res.StatusCode)
	return d, req.Method != sip.OPTIONS // which only probes
}
