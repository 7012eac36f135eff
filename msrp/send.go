package msrp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
)

const (
	// maxFixedChunk is the largest chunk that need not be interruptible (RFC 4975 section 7.1.1).
	maxFixedChunk = 2048
	// stride is how much of a chunk is written before it looks for others who wait.
	stride = 64 << 10
	// window is how many chunks may be unanswered.
	window = 64
)

// Message is a message to send.
type Message struct {
	ContentType string
	Body        io.Reader
	Size        int64 // what Body holds, for the peer to know beforehand; 0 if unknown

	// SuccessReport makes Send wait for the far end's report, and not only for
	// the next hop's responses.
	SuccessReport bool
	FailureReport FailureReport
	// OnFailure, if set, hears of a refusal that comes within the timeout after
	// Send has returned nil: from beyond a relay, or under ReportFailures. It must not block.
	OnFailure func(*StatusError)
}

// Send writes a message, and waits for the responses and reports that it asks
// for. A refusal is a *StatusError. If ctx ends or Body fails, the message is
// aborted and the session goes on; but ctx interrupts neither a read of Body nor
// a write to a peer that has stopped reading. Concurrent messages share the
// connection chunk by chunk.
func (s *Session) Send(ctx context.Context, m Message) error {
	switch {
	case m.Body == nil || m.Size < 0:
		return errors.New("msrp: the message has no Body, or a negative Size")
	case !strings.Contains(m.ContentType, "/") || strings.ContainsFunc(m.ContentType, isControl):
		return fmt.Errorf("msrp: %.80q is not a content type", m.ContentType)
	case m.FailureReport != ReportAll && m.FailureReport != ReportFailures && m.FailureReport != ReportNothing:
		return fmt.Errorf("msrp: %.20q is not a FailureReport", m.FailureReport)
	}
	if err := s.await(ctx, s.bound); err != nil {
		return err
	}
	s.mu.Lock()
	c := s.conn
	s.mu.Unlock()
	return s.transfer(ctx, c, m)
}

// transfer sends m. Without a Body, that is the empty SEND that binds a connection.
func (s *Session) transfer(ctx context.Context, c *conn, m Message) error {
	t, err := s.newTransfer(c, m)
	if err != nil {
		return err
	}
	if m.Body == nil {
		_, err = t.writeChunk(ctx, nil, flagLast)
	} else {
		err = t.writeBody(ctx)
	}
	if err == nil {
		err = t.await(ctx, t.complete)
	} else if t.sent > 0 && !isClosed(s.ended) {
		// The failure that made us abort says more than a failure to do so.
		_, _ = t.writeChunk(context.WithoutCancel(ctx), nil, flagAborted)
	}
	t.finish(err == nil)
	return err
}

func (t *transfer) writeBody(ctx context.Context) error {
	size := int64(t.session.endpoint.config.ChunkSize)
	if t.Size > 0 {
		size = min(size, t.Size)
	}
	// One octet more than a chunk tells whether another follows.
	buf := make([]byte, size+1)
	for held := 0; ; held = copy(buf, buf[size:]) {
		n, err := fill(t.Body, buf[held:])
		data, flag := buf[:size], byte(flagMore)
		if held+n < len(buf) {
			if !errors.Is(err, io.EOF) {
				return fmt.Errorf("msrp: reading the body: %w", err)
			}
			data, flag = buf[:held+n], flagLast
		}
		if end := t.sent + int64(len(data)); t.Size > 0 && (end > t.Size || (end == t.Size) != (flag == flagLast)) {
			return fmt.Errorf("msrp: the body is not of the %d octets that Size says", t.Size)
		}
		for first := true; first || len(data) > 0; first = false {
			if err := t.await(ctx, t.hasRoom); err != nil {
				return err
			}
			if data, err = t.writeChunk(ctx, data, flag); err != nil {
				return err
			}
		}
		if flag == flagLast {
			return nil
		}
	}
}

// fill is io.ReadFull, but that it keeps the reader's own error.
func fill(r io.Reader, b []byte) (n int, err error) {
	for n < len(b) && err == nil {
		var read int
		read, err = r.Read(b[n:])
		n += read
	}
	return n, err
}

// writeChunk writes data as one SEND, and returns the rest if it was interrupted.
func (t *transfer) writeChunk(ctx context.Context, data []byte, flag byte) (rest []byte, err error) {
	h, err := t.head(data, flag)
	if err != nil {
		return nil, err
	}
	c := t.conn
	if ctx.Err() != nil || isClosed(t.session.ended) || !c.acquire(ctx.Done(), t.session.ended) {
		if err := t.session.Err(); err != nil {
			return nil, err
		}
		return nil, context.Cause(ctx)
	}
	defer c.release()
	t.expect(h.transaction)
	for out, last := (net.Buffers{h.append(nil)}), false; !last; out = nil {
		n := min(len(data), stride)
		out, data, t.sent = append(out, data[:n]), data[n:], t.sent+int64(n)
		if last = len(data) == 0; !last && (c.waiting.Load() > 0 || ctx.Err() != nil || t.failure() != nil) {
			last, flag = true, flagMore
		}
		if last {
			out = append(out, h.appendEnd(nil, flag))
		}
		if err := c.write(out); err != nil {
			return nil, t.broken(err)
		}
	}
	return data, nil
}

func (t *transfer) head(data []byte, flag byte) (h *head, err error) {
	s := t.session
	h = &head{
		method: methodSend, to: s.peer.Path, from: s.local, message: t.id,
		successReport: t.SuccessReport, failureReport: t.FailureReport, contentType: t.ContentType, hasBody: t.Body != nil,
	}
	end := t.sent + int64(len(data))
	h.span = byteRange{t.sent + 1, end, unknown}
	if len(data) > maxFixedChunk {
		h.span.end = unknown
	}
	if t.Size > 0 {
		h.span.total = t.Size
	} else if flag == flagLast {
		h.span.total = end
	}
	// The body must not hold the chunk's own end-line (RFC 4975 section 7.1).
	for range 8 {
		if h.transaction, err = token(s.endpoint.config.Rand, 8); err != nil || !bytes.Contains(data, []byte(dashes+h.transaction)) {
			return h, err
		}
	}
	return nil, errors.New("msrp: the randomness keeps giving transaction IDs that the body holds")
}
