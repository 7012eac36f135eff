package sipmsg

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"io"
	"slices"

	"github.com/emiago/sipgo/sip"
)

// Random fills b from r, or from crypto/rand if r is nil.
func Random(r io.Reader, b []byte) error {
	if r == nil {
		_, err := rand.Read(b)
		return err
	}
	read := make([]byte, len(b)) // so that b can stay on the caller's stack
	if _, err := io.ReadFull(r, read); err != nil {
		return fmt.Errorf("reading randomness: %w", err)
	}
	copy(b, read)
	return nil
}

// Token returns prefix and then that many random octets in hexadecimal.
func Token(r io.Reader, prefix string, octets int) (string, error) {
	var random [32]byte
	var text [96]byte
	b := slices.Grow(random[:0], octets)[:octets]
	if err := Random(r, b); err != nil {
		return "", err
	}
	return string(hex.AppendEncode(append(text[:0], prefix...), b)), nil
}

// Tag returns a fresh From or To tag.
func Tag(r io.Reader) (string, error) { return Token(r, "", 8) }

// Request returns a request outside any dialog, with the headers of RFC 3261
// section 8.1.1. Its Via names TCP and the sender's domain; whoever sends it
// writes the real transport and address there.
func Request(r io.Reader, method sip.RequestMethod, from, to sip.Uri) (*sip.Request, error) {
	return Content{}.Request(r, method, &from, &to)
}

// Content is what a request has beyond those headers.
type Content struct {
	Headers []sip.Header
	Type    string // of the Body
	Body    []byte
}

// Request is the function of that name, for a request with c.
func (c Content) Request(r io.Reader, method sip.RequestMethod, from, to *sip.Uri) (*sip.Request, error) {
	const branchEnd = len(sip.RFC3261BranchMagicCookie) + 16
	token, err := Token(r, sip.RFC3261BranchMagicCookie, 32)
	if err != nil {
		return nil, err
	}
	return c.request(method, to, &Ends{
		From: *from, To: *to, Branch: token[:branchEnd], FromTag: token[branchEnd : branchEnd+16], CallID: token[branchEnd+16:], Seq: 1,
	}), nil
}

// SetBody gives a message its body and Content-Type.
func SetBody(m sip.Message, contentType string, body []byte) {
	h := &struct {
		contentType sip.ContentTypeHeader
		length      sip.ContentLengthHeader
	}{sip.ContentTypeHeader(contentType), sip.ContentLengthHeader(len(body))}
	if contentType != "" {
		m.AppendHeader(&h.contentType)
	}
	// sipgo's own search for a missing Content-Length allocates for every header.
	if Field(m.(Message), "Content-Length") == "" {
		m.AppendHeader(&h.length)
	}
	m.SetBody(body)
}

// Ends is what places a request in its dialog and transaction.
type Ends struct {
	From, To       sip.Uri
	FromTag, ToTag string
	CallID         string
	Seq            uint32
	Branch         string
}

// EndsOf returns those of a request that this package has built.
func EndsOf(req *sip.Request) Ends {
	branch, _ := Lookup(req.Via().Params, "branch")
	return Ends{req.From().Address, req.To().Address, FromTag(req), ToTag(req), req.CallID().Value(), req.CSeq().SeqNo, branch}
}

// InDialog is Request, with nothing left to chance.
func InDialog(method sip.RequestMethod, target sip.Uri, e Ends) *sip.Request {
	return Content{}.request(method, &target, &e)
}

func (c Content) request(method sip.RequestMethod, target *sip.Uri, e *Ends) *sip.Request {
	// One allocation for all of them: a group message pays this for each member.
	h := new(struct {
		sip.Request
		params      [3]sip.HeaderKV
		via         sip.ViaHeader
		from        sip.FromHeader
		to          sip.ToHeader
		callID      sip.CallIDHeader
		cseq        sip.CSeqHeader
		contentType sip.ContentTypeHeader
		maxForwards sip.MaxForwardsHeader
		length      sip.ContentLengthHeader
	})
	h.Method, h.Recipient, h.SipVersion = method, *target.Clone(), "SIP/2.0"
	h.params = [...]sip.HeaderKV{{K: "branch", V: e.Branch}, {K: "tag", V: e.FromTag}, {K: "tag", V: e.ToTag}}
	h.via = sip.ViaHeader{ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: "TCP", Host: cmp.Or(e.From.Host, "unknown.invalid"), Params: h.params[:1:1]}
	if h.from.Address, h.from.Params, h.to.Address = e.From, h.params[1:2:2], e.To; e.ToTag != "" {
		h.to.Params = h.params[2:]
	}
	h.maxForwards, h.callID, h.cseq = 70, sip.CallIDHeader(e.CallID), sip.CSeqHeader{SeqNo: e.Seq, MethodName: method}
	var space [16]sip.Header
	headers := append(append(space[:0], &h.via, &h.maxForwards, &h.from, &h.to, &h.callID, &h.cseq), c.Headers...)
	if c.Type != "" {
		h.contentType, h.length = sip.ContentTypeHeader(c.Type), sip.ContentLengthHeader(len(c.Body))
		headers = append(headers, &h.contentType, &h.length)
	}
	if h.PrependHeader(headers...); c.Type != "" {
		h.SetBody(c.Body)
	}
	return &h.Request
}
