package sipadapter

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// declared is a body that must have exactly the size that its sender has declared.
// As a mcdata.Stream it can be read once, at the sender's pace.
type declared struct {
	body io.Reader
	size int64

	mu   sync.Mutex
	read int64
	end  error // io.EOF, or the fault
}

func (d *declared) Size() int64 { return d.size }

func (d *declared) Open(context.Context) (io.ReadCloser, error) { return io.NopCloser(d), nil }

func (d *declared) Read(b []byte) (int, error) {
	if end := d.ended(); end != nil {
		return 0, end
	}
	n, err := d.body.Read(b)
	d.mu.Lock()
	defer d.mu.Unlock()
	switch d.read += int64(n); {
	case d.read > d.size:
		n, err = 0, &msrp.StatusError{Status: msrp.StatusStopSending, Comment: fmt.Sprintf("the file is longer than the %d octets declared", d.size)}
	case errors.Is(err, io.EOF) && d.read < d.size:
		err = &msrp.StatusError{Status: msrp.StatusBadRequest, Comment: fmt.Sprintf("the file has %d of the %d octets declared", d.read, d.size)}
	}
	d.end = err
	return n, err
}

func (d *declared) ended() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.end
}

// result is what the sender hears, given the procedure's answer.
func (d *declared) result(answer error) error {
	switch end := d.ended(); {
	case end != nil && !errors.Is(end, io.EOF):
		return end
	case end == nil && answer == nil:
		return &msrp.StatusError{Status: msrp.StatusStopSending, Comment: "the file was not taken"}
	}
	return answer
}

// spool is a mcdata.Stream on disk, which any number read while it is being written.
type spool struct {
	file *os.File
	size int64

	mu      sync.Mutex
	written int64
	end     error         // io.EOF, or the fault
	grown   chan struct{} // closed and replaced at each change
}

// newSpool returns a spool that lasts until ctx ends.
func newSpool(ctx context.Context, folder string, size int64) (*spool, error) {
	file, err := os.CreateTemp(folder, "mcdata-spool-*")
	if err != nil {
		return nil, err
	}
	// Where the system allows it, not even a crash leaves the file behind.
	unlinked := os.Remove(file.Name()) == nil
	context.AfterFunc(ctx, func() {
		if _ = file.Close(); !unlinked { // nothing in it is needed any more
			_ = os.Remove(file.Name())
		}
	})
	return &spool{file: file, size: size, grown: make(chan struct{})}, nil
}

func (s *spool) Size() int64 { return s.size }

func (s *spool) fill(from io.Reader) error {
	const stride = 64 << 10
	for buf := make([]byte, stride); ; {
		n, err := from.Read(buf)
		if _, failure := s.file.Write(buf[:n]); failure != nil {
			n, err = 0, failure
		}
		s.mu.Lock()
		s.written, s.end = s.written+int64(n), err
		close(s.grown)
		s.grown = make(chan struct{})
		s.mu.Unlock()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (s *spool) Open(ctx context.Context) (io.ReadCloser, error) {
	return io.NopCloser(&tail{ctx: ctx, spool: s}), nil
}

type tail struct {
	ctx    context.Context
	spool  *spool
	offset int64
}

func (t *tail) Read(b []byte) (int, error) {
	for s := t.spool; ; {
		s.mu.Lock()
		available, end, grown := s.written-t.offset, s.end, s.grown
		s.mu.Unlock()
		switch {
		case end != nil && (available == 0 || !errors.Is(end, io.EOF)):
			return 0, end
		case available > 0:
			n, err := s.file.ReadAt(b[:min(int64(len(b)), available)], t.offset)
			t.offset += int64(n)
			return n, err
		}
		select {
		case <-grown:
		case <-t.ctx.Done():
			return 0, context.Cause(t.ctx)
		}
	}
}

// receiveStream hands over a session's one message as soon as it begins.
func (c *call) receiveStream(open mcdata.OpenMedia, in *msrp.Incoming) error {
	f, body := c.flow, &declared{body: in.Body, size: open.MaxSize}
	msg := &mcdata.MediaMessage{Session: open.Local[0].Session, Content: mcdata.Content{Type: in.ContentType, Stream: body}}
	if in.Size > open.MaxSize {
		return &msrp.StatusError{Status: msrp.StatusStopSending, Comment: fmt.Sprintf("the file is longer than the %d octets declared", open.MaxSize)}
	}
	if !f.box.post(mail{event: mcdata.MediaBegun{Session: msg.Session}}) {
		return errNoSession
	}
	if open.Carriage == mcdata.Piped {
		return body.result(f.handOver(open, msg))
	}
	s, err := newSpool(c.ctx, f.node.config.SpoolDir, open.MaxSize)
	if msg.Content.Stream = s; err != nil {
		msg.Err = &msrp.StatusError{Status: msrp.StatusForbidden, Comment: "the server cannot store the file"} // MSRP has no 500
		f.node.config.Logger.Error("a file cannot be spooled", "error", err)
	}
	f.box.post(mail{event: mcdata.MediaBegun{Session: msg.Session}})
	defer f.box.post(mail{event: mcdata.MediaEnded{Session: msg.Session}})
	if err := f.handOver(open, msg); err != nil {
		return err
	}
	return s.fill(body)
}
