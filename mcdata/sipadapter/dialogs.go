package sipadapter

import (
	"net"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// dialogs finds the flow that a request belongs to.
type dialogs struct {
	mu      sync.Mutex
	held    map[mcdata.DialogID]*holder
	invites map[string]*holder // by inviteKey, for a CANCEL
}

// holder is the flow of one dialog or INVITE.
type holder struct {
	*flow
	unanswered atomic.Int32
}

// inviteKey is the same for an INVITE and its CANCEL (RFC 3261 section 9.2), if they come from one host.
func inviteKey(req *sip.Request) string {
	via, cseq := req.Via(), req.CSeq()
	if via == nil || cseq == nil {
		return ""
	}
	host, _, _ := net.SplitHostPort(req.MessageData.Source())
	branch, _ := sipmsg.Lookup(via.Params, "branch")
	return host + " " + branch + " " + strconv.FormatUint(uint64(cseq.SeqNo), 10) + " " + sipmsg.Field(req, "Call-ID")
}

// find returns the flow of a request, or nil for one that begins its own.
func (d *dialogs) find(req *sip.Request) *holder {
	if tag := sipmsg.ToTag(req); tag != "" {
		return d.holder(mcdata.DialogID{CallID: sipmsg.Field(req, "Call-ID"), Tag: tag})
	}
	if !req.IsCancel() {
		return nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.invites[inviteKey(req)]
}

func (d *dialogs) holder(id mcdata.DialogID) *holder {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.held[id]
}

func (d *dialogs) hold(id mcdata.DialogID, f *flow) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.held[id] = &holder{flow: f}
}

func (d *dialogs) drop(id mcdata.DialogID) {
	d.mu.Lock()
	defer d.mu.Unlock()
	delete(d.held, id)
}

// nudge makes each session notice that the Node drains or stops.
func (d *dialogs) nudge() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, h := range d.held {
		h.box.nudge()
	}
}

func (d *dialogs) noteInvite(f *flow) {
	if f.first.request.IsInvite() {
		f.first.key = inviteKey(f.first.request)
		d.mu.Lock()
		defer d.mu.Unlock()
		d.invites[f.first.key] = &holder{flow: f}
	}
}

func (d *dialogs) forgetInvite(f *flow) {
	if req := f.first.request; req != nil && req.IsInvite() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if h := d.invites[f.first.key]; h != nil && h.flow == f {
			delete(d.invites, f.first.key)
		}
	}
}

// isFull reports whether out would begin a session that there is no room for.
// A group may overshoot the cap, as otherwise one larger than it could never be served.
func (n *Node) isFull(out mcdata.Outcome) bool {
	n.dialogs.mu.Lock()
	defer n.dialogs.mu.Unlock()
	return len(n.dialogs.held) >= n.config.MaxDialogs && holdsDialog(out)
}
