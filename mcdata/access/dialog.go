package access

import (
	"cmp"
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
)

// maxDialog bounds the octets that a subscriber can have stored.
const maxDialog = 4 << 10

// answeredDialog is the one in which we accept a SUBSCRIBE (RFC 3261 section 12.1.1).
func answeredDialog(req *sip.Request, tag string) (roster.Dialog, error) {
	from, to := req.From(), req.To()
	if from == nil || to == nil || sipmsg.FromTag(req) == "" {
		return roster.Dialog{}, errors.New("a dialog needs To, and From with a tag")
	}
	target, err1 := sipmsg.Contact(req)
	routes, err2 := sipmsg.RecordedRoutes(req)
	return roster.Dialog{
		CallID: sipmsg.Field(req, "Call-ID"), LocalTag: tag, RemoteTag: sipmsg.FromTag(req), RemoteSeq: req.CSeq().SeqNo,
		Local: to.Address.String(), Remote: from.Address.String(), Target: target.String(), Routes: routes,
	}, cmp.Or(err1, err2)
}

// inDialog returns the dialog's next request.
func (r *request) inDialog(d *roster.Dialog, method sip.RequestMethod) (*sip.Request, error) {
	d.LocalSeq++
	ends := sipmsg.Ends{CallID: d.CallID, FromTag: d.LocalTag, ToTag: d.RemoteTag, Seq: d.LocalSeq}
	var target sip.Uri
	branch, err := sipmsg.Token(r.Env.Rand, sip.RFC3261BranchMagicCookie, 8)
	if err := cmp.Or(err, sip.ParseUri(d.Local, &ends.From), sip.ParseUri(d.Remote, &ends.To), sip.ParseUri(d.Target, &target)); err != nil {
		return nil, err
	}
	ends.Branch = branch
	req := sipmsg.Routed(method, target, d.Routes, ends)
	req.SetDestination(string(d.Destination))
	r.Out.Requests = append(r.Out.Requests, req)
	return req, nil
}

func belongsTo(d roster.Dialog, req *sip.Request) bool {
	return d.CallID == sipmsg.Field(req, "Call-ID") && d.LocalTag == sipmsg.ToTag(req) && (d.RemoteTag == "" || d.RemoteTag == sipmsg.FromTag(req))
}
