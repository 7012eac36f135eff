package sipmsg

import "github.com/emiago/sipgo/sip"

// Best chooses between final responses as RFC 3261 section 16.7 does; a may be
// nil. Within a class, a real answer beats a timeout or a failure to send.
func Best(a, b *sip.Response) *sip.Response {
	rank := func(res *sip.Response) int {
		switch status := res.StatusCode; {
		case status < 300:
			return 0
		case status >= 600:
			return 1
		case status == sip.StatusRequestTimeout, status == sip.StatusServiceUnavailable:
			return status/100*2 + 1
		default:
			return status / 100 * 2
		}
	}
	if a == nil || rank(b) < rank(a) {
		return b
	}
	return a
}

// Relayed returns the answer to req that passes on the status, warnings and
// Retry-After of onward.
func Relayed(req *sip.Request, onward *sip.Response, tag string) *sip.Response {
	status := onward.StatusCode
	// 503 would tell the sender that this server is down (RFC 3261 section 16.7).
	if status == sip.StatusServiceUnavailable {
		status = sip.StatusInternalServerError
	}
	res := Response(req, status, tag)
	for _, name := range [...]string{"Warning", "Retry-After"} {
		for value := range Values(onward, name) {
			res.AppendHeader(Header(name, value))
		}
	}
	return res
}
