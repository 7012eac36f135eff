package content

import (
	"io"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"
)

// paced is one exchange, in which a client may be slow but not stall.
type paced struct {
	http.ResponseWriter
	control   *http.ResponseController
	idle      time.Duration
	body      io.Reader
	withdrawn atomic.Bool // the file is, so its download ends
}

// Read leaves a ResponseWriter without deadlines to its server's own.
func (p *paced) Read(b []byte) (int, error) {
	_ = p.control.SetReadDeadline(time.Now().Add(p.idle))
	defer func() { _ = p.control.SetReadDeadline(time.Time{}) }() // the wait for the disk is not the client's
	return p.body.Read(b)
}

func (p *paced) Write(b []byte) (int, error) {
	if p.withdrawn.Load() {
		return 0, errNoFile
	}
	_ = p.control.SetWriteDeadline(time.Now().Add(p.idle))
	return p.ResponseWriter.Write(b)
}

// refuse goes on reading for a moment, since a reset could overtake the answer (RFC 9112 section 9.6).
func (p *paced) refuse(r *http.Request, refusal *Error) {
	const linger = time.Second
	text := refusal.Text + "\n"
	p.Header().Set("Content-Type", "text/plain; charset=utf-8")
	p.Header().Set("Content-Length", strconv.Itoa(len(text)))
	hasBody := r.ContentLength != 0
	if hasBody {
		p.Header().Set("Connection", "close")
		_ = p.control.EnableFullDuplex() // HTTP/2 always is
	}
	p.WriteHeader(refusal.Status)
	if _, err := io.WriteString(p, text); err == nil && hasBody && p.control.Flush() == nil && p.control.SetReadDeadline(time.Now().Add(linger)) == nil {
		_, _ = io.Copy(io.Discard, p.body) // it ends with the client, or the deadline
	}
}
