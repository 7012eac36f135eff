package content

import (
	"io"
	"net/http"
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

// A ResponseWriter without deadlines is left to its server's own.
func (p *paced) extendRead() { _ = p.control.SetReadDeadline(time.Now().Add(p.idle)) }

func (p *paced) Read(b []byte) (int, error) {
	p.extendRead()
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
