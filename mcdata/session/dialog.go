package session

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// dialog is the state of RFC 3261 section 12.
type dialog struct {
	id                  mcdata.DialogID
	remoteTag           string
	local, remote       sip.Uri
	target              sip.Uri
	routes              []string
	localSeq, remoteSeq uint32
	heardSeq            bool           // remoteSeq counts
	destination         mcdata.Address // for a client that no SIP core routes to
}

// answeredDialog is the dialog in which we answer invite (section 12.1.1).
func answeredDialog(invite *sip.Request, tag string) (dialog, error) {
	from, to, cseq := invite.From(), invite.To(), invite.CSeq()
	if from == nil || to == nil || cseq == nil {
		return dialog{}, errors.New("From, To or CSeq cannot be read") //nolint:staticcheck // header names
	}
	d := dialog{
		id: mcdata.DialogID{CallID: sipmsg.Field(invite, "Call-ID"), Tag: tag}, remoteTag: sipmsg.FromTag(invite),
		local: *to.Address.Clone(), remote: *from.Address.Clone(), remoteSeq: cseq.SeqNo, heardSeq: true,
	}
	if d.remoteTag == "" {
		return d, errors.New("the From header has no tag")
	}
	var err1, err2 error
	d.target, err1 = sipmsg.Contact(invite)
	d.routes, err2 = sipmsg.RecordedRoutes(invite)
	return d, errors.Join(err1, err2)
}

// calledDialog is the dialog that a response to our invite makes (section
// 12.1.2). With a faulty Contact or route it can still be ended.
func calledDialog(invite *sip.Request, res *sip.Response) dialog {
	d := dialog{
		id: dialogOf(invite), remoteTag: sipmsg.ToTag(res), localSeq: invite.CSeq().SeqNo,
		local: invite.From().Address, remote: invite.To().Address, target: invite.Recipient,
		destination: mcdata.Address(invite.MessageData.Destination()),
	}
	d.retarget(res)
	d.routes, _ = sipmsg.RecordedRoutes(res)
	slices.Reverse(d.routes)
	return d
}

// dialogOf returns our end of the dialog of a request that we made.
func dialogOf(req *sip.Request) mcdata.DialogID {
	return mcdata.DialogID{CallID: sipmsg.Field(req, "Call-ID"), Tag: sipmsg.FromTag(req)}
}

// retarget takes the Contact of a target refresh (section 12.2).
func (d *dialog) retarget(m sipmsg.Message) {
	if target, err := sipmsg.Contact(m); err == nil {
		d.target = target
	}
}

// inOrder takes the CSeq of a request from the peer (section 12.2.2).
func (d *dialog) inOrder(req *sip.Request) bool {
	seq := req.CSeq().SeqNo
	if d.heardSeq && seq <= d.remoteSeq {
		return false
	}
	d.remoteSeq, d.heardSeq = seq, true
	return true
}

// next returns the next request of the dialog.
func (d *dialog) next(method sip.RequestMethod, branch string) *sip.Request {
	d.localSeq++
	return d.request(method, d.localSeq, branch)
}

// request is section 12.2.1.1.
func (d *dialog) request(method sip.RequestMethod, seq uint32, branch string) *sip.Request {
	req := sipmsg.Routed(method, d.target, d.routes, sipmsg.Ends{
		From: d.local, FromTag: d.id.Tag, To: d.remote, ToTag: d.remoteTag, CallID: d.id.CallID, Seq: seq, Branch: branch,
	})
	req.SetDestination(string(d.destination))
	sipmsg.SetBody(req, "", nil)
	return req
}
