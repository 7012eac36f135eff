package session

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	d.target, err1 = contactOf(invite)
	d.routes, err2 = recordedRoutes(invite)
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
	d.routes, _ = recordedRoutes(res)
	slices.Reverse(d.routes)
	return d
}

// dialogOf returns our end of the dialog of a request that we made.
func dialogOf(req *sip.Request) mcdata.DialogID {
	return mcdata.DialogID{CallID: sipmsg.Field(req, "Call-ID"), Tag: sipmsg.FromTag(req)}
}

// retarget takes the Contact of a target refresh (section 12.2).
func (d *dialog) retarget(m sipmsg.Message) {
	if target, err := contactOf(m); err == nil {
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
	to, routes := d.target, d.routes
	if len(routes) > 0 {
		first, _ := addressOf(routes[0]) // recordedRoutes has read it
		if _, loose := sipmsg.Lookup(first.UriParams, "lr"); !loose {
			to, routes = first, append(slices.Clone(routes[1:]), "<"+d.target.String()+">")
		}
	}
	req := sipmsg.InDialog(method, to, sipmsg.Ends{
		From: d.local, FromTag: d.id.Tag, To: d.remote, ToTag: d.remoteTag, CallID: d.id.CallID, Seq: seq, Branch: branch,
	})
	for _, route := range routes {
		req.AppendHeader(sipmsg.Header("Route", route))
	}
	req.SetDestination(string(d.destination))
	sipmsg.SetBody(req, "", nil)
	return req
}

func contactOf(m sipmsg.Message) (sip.Uri, error) {
	values := slices.Collect(sipmsg.Values(m, "Contact"))
	if len(values) != 1 {
		return sip.Uri{}, fmt.Errorf("a dialog needs one Contact, not %d", len(values))
	}
	target, err := addressOf(values[0])
	if err != nil {
		return target, fmt.Errorf("the Contact: %w", err)
	}
	return target, nil
}

func recordedRoutes(m sipmsg.Message) ([]string, error) {
	routes := slices.Collect(sipmsg.Values(m, "Record-Route"))
	for _, route := range routes {
		if _, err := addressOf(route); err != nil {
			return nil, fmt.Errorf("a Record-Route: %w", err)
		}
	}
	return routes, nil
}

// addressOf reads the SIP URI of a header value, without any URI headers.
func addressOf(value string) (u sip.Uri, err error) {
	text := sipmsg.AddressURI(value)
	if text == value {
		text, _ = sipmsg.Cut(value, ';') // without brackets, the parameters are the header's
	}
	at := strings.IndexByte(text, '@') + 1 // a user part may hold a question mark
	if end := strings.IndexByte(text[at:], '?'); end >= 0 {
		text = text[:at+end]
	}
	// sipgo's parser takes spaces and empty hosts.
	if _, err = mcdata.Parse[mcdata.PSI](text); err == nil {
		err = sip.ParseUri(strings.TrimSpace(text), &u)
	}
	if err == nil && u.Scheme != "sip" && u.Scheme != "sips" {
		err = fmt.Errorf("%.80q is not a SIP URI", text)
	}
	return u, err
}
