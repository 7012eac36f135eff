package sipmsg

import (
	"cmp"
	"net"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Response returns a response to req without a body (RFC 3261 section 8.2.6).
// tag goes into To, unless that has one already.
func Response(req *sip.Request, status int, tag string) *sip.Response {
	own := new(response)
	res := &own.Response
	res.StatusCode, res.Reason, res.SipVersion = status, Reason(status), "SIP/2.0"
	var space [12]sip.Header
	headers := space[:0]
	for _, h := range req.Headers() {
		switch name := h.Name(); {
		case !Is(name, "Via") && !Is(name, "From") && !Is(name, "To") && !Is(name, "Call-ID") && !Is(name, "CSeq"):
		case breaksLine(h):
			headers = append(headers, Header(name, h.Value()))
		default:
			h = own.copy(h)
			if to, ok := h.(*sip.ToHeader); ok && tag != "" {
				if _, tagged := Lookup(to.Params, "tag"); !tagged {
					to.Params.Add("tag", tag)
				}
			}
			headers = append(headers, h)
		}
	}
	// Of several headers, sipgo takes the last that is prepended for the top one.
	if headers = append(headers, &own.length); !own.repeats {
		res.PrependHeader(headers...)
	} else {
		for _, h := range headers {
			res.AppendHeader(h)
		}
	}
	address(res, req)
	return res
}

// response is one with the first of each of its headers, in one allocation.
type response struct {
	sip.Response
	via    sip.ViaHeader
	from   sip.FromHeader
	to     sip.ToHeader
	cseq   sip.CSeqHeader
	length sip.ContentLengthHeader

	viaParams                                           [2]sip.HeaderKV
	fromTag, toTag                                      [1]sip.HeaderKV
	hasVia, hasFrom, hasTo, hasCSeq, hasCallID, repeats bool
}

func (o *response) copy(header sip.Header) sip.Header {
	switch h := header.(type) {
	case *sip.ViaHeader:
		if !o.hasVia {
			o.hasVia, o.via = true, *h
			o.via.Params = append(o.viaParams[:0], h.Params...)
			return &o.via
		}
	case *sip.FromHeader:
		if !o.hasFrom {
			o.hasFrom, o.from = true, sip.FromHeader{DisplayName: h.DisplayName, Address: *h.Address.Clone(), Params: append(o.fromTag[:0], h.Params...)}
			return &o.from
		}
	case *sip.ToHeader:
		if !o.hasTo {
			o.hasTo, o.to = true, sip.ToHeader{DisplayName: h.DisplayName, Address: *h.Address.Clone(), Params: append(o.toTag[:0], h.Params...)}
			return &o.to
		}
	case *sip.CSeqHeader:
		if !o.hasCSeq {
			o.hasCSeq, o.cseq = true, *h
			return &o.cseq
		}
	case *sip.CallIDHeader:
		if !o.hasCallID {
			o.hasCallID = true
			return h
		}
	}
	o.repeats = true
	return sip.HeaderClone(header)
}

// address aims res as RFC 3261 section 18.2 and RFC 3581 say, but never at a
// host other than the one that req came from.
func address(res *sip.Response, req *sip.Request) {
	source, via := req.MessageData.Source(), res.Via()
	if source == "" { // it came in memory
		return
	}
	host, port, err := net.SplitHostPort(source)
	if err != nil {
		return
	}
	res.SetTransport(req.Transport())
	res.SetDestination(source)
	if via == nil {
		return
	}
	_, rport := Lookup(via.Params, "rport")
	if rport {
		via.Params.Add("rport", port)
	} else if !sip.IsReliable(req.Transport()) {
		res.SetDestination(net.JoinHostPort(host, strconv.Itoa(cmp.Or(via.Port, sip.DefaultUdpPort))))
	}
	if rport || strings.Trim(via.Host, "[]") != host {
		via.Params.Add("received", host)
	}
}

var reasons = map[int]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 202: "Accepted", 300: "Multiple Choices",
	400: "Bad Request", 403: "Forbidden", 404: "Not Found", 405: "Method Not Allowed", 408: "Request Timeout",
	412: "Conditional Request Failed", 413: "Request Entity Too Large", 415: "Unsupported Media Type", 420: "Bad Extension",
	422: "Session Interval Too Small", 423: "Interval Too Brief", 469: "Bad Info Package", 480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist",
	486: "Busy Here", 487: "Request Terminated", 488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending",
	500: "Server Internal Error", 503: "Service Unavailable", 504: "Server Time-out",
	603: "Decline", 606: "Not Acceptable",
}

var classes = map[int]string{1: "Provisional", 2: "Success", 3: "Redirection", 4: "Request Failure", 5: "Server Failure"}

// Reason returns the reason phrase for a status.
func Reason(status int) string {
	if reason, known := reasons[status]; known {
		return reason
	}
	return cmp.Or(classes[status/100], "Global Failure")
}

// IsTransient reports whether a request that got this status may succeed if it is sent again.
func IsTransient(status int) bool {
	return status/100 == 5 || status == sip.StatusRequestTimeout || status == sip.StatusTemporarilyUnavailable
}
