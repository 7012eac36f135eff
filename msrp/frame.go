package msrp

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// The methods.
const (
	methodSend   = "SEND"
	methodReport = "REPORT"
)

// The flags of an end-line (RFC 4975 section 7.1).
const (
	flagLast    = '$'
	flagMore    = '+'
	flagAborted = '#'
)

const dashes = "-------"

// MessageID names a message within its session.
type MessageID string

// FailureReport says which responses a sender wants (RFC 4975 section 7.1.2).
type FailureReport string

// The values of Failure-Report.
const (
	ReportAll      FailureReport = "" // "yes": every chunk is answered
	ReportFailures FailureReport = "partial"
	ReportNothing  FailureReport = "no"
)

// unknown is a "*" in a Byte-Range.
const unknown = -1

// byteRange counts from 1, and includes its end.
type byteRange struct{ start, end, total int64 }

func (r byteRange) String() string {
	number := func(n int64) string {
		if n == unknown {
			return "*"
		}
		return strconv.FormatInt(n, 10)
	}
	return number(r.start) + "-" + number(r.end) + "/" + number(r.total)
}

// head is a request or a response up to its body (RFC 4975 section 9).
type head struct {
	transaction string
	method      string      // "" in a response
	status      StatusError // of a response or a REPORT
	to, from    Path

	message       MessageID
	span          byteRange // zero without a Byte-Range
	successReport bool
	failureReport FailureReport
	contentType   string
	hasBody       bool

	// fault is why a frame whose end can be found is unusable all the same.
	fault error
}

func (h *head) append(b []byte) []byte {
	status := func() string {
		const longest = 200
		comment := cmp.Or(h.status.Comment, comments[h.status.Status], "Failure")
		return fmt.Sprintf("%03d %s", h.status.Status, oneLine(comment[:min(len(comment), longest)]))
	}
	line := func(parts ...string) {
		for _, part := range parts {
			b = append(b, part...)
		}
		b = append(b, "\r\n"...)
	}
	if h.method == "" {
		line("MSRP ", h.transaction, " ", status())
	} else {
		line("MSRP ", h.transaction, " ", h.method)
	}
	line("To-Path: ", h.to.String())
	line("From-Path: ", h.from.String())
	if h.method == "" {
		return b
	}
	line("Message-ID: ", string(h.message))
	line("Byte-Range: ", h.span.String())
	if h.successReport {
		line("Success-Report: yes")
	}
	if h.failureReport != ReportAll {
		line("Failure-Report: ", string(h.failureReport))
	}
	if h.method == methodReport {
		line("Status: 000 ", status())
	}
	if h.hasBody {
		line("Content-Type: ", h.contentType, "\r\n")
	}
	return b
}

func (h *head) appendEnd(b []byte, flag byte) []byte {
	if h.hasBody {
		b = append(b, "\r\n"...)
	}
	return append(append(append(b, dashes...), h.transaction...), flag, '\r', '\n')
}

func oneLine(s string) string {
	return strings.Map(func(r rune) rune {
		if isControl(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(s, ""))
}

func isControl(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }
