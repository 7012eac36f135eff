package msrp

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"time"
)

const (
	// maxAhead bounds the chunks of a message that have overtaken an earlier one.
	maxAhead = 256 << 10
	// segmentCost keeps tiny chunks from making a long list.
	segmentCost = 64
)

// reassembly puts the chunks of one message in order, for its Handler to read.
// Where chunks overlap, what was handed over first stands.
type reassembly struct {
	id      MessageID
	pipe    *io.PipeWriter
	idle    *time.Timer
	timeout time.Duration

	handled chan struct{}
	result  error // the Handler's, once handled is closed
	// over is closed when the message is answered, or given up for stopped.
	over    chan struct{}
	stopped error

	// Only the connection's reader uses these.
	delivered int64
	size      int64 // unknown until the last chunk
	ahead     []segment
	aheadCost int
	refusal   error
}

type segment struct {
	offset int64
	data   []byte
}

func newReassembly(id MessageID, pipe *io.PipeWriter, timeout time.Duration, expire func(*reassembly)) *reassembly {
	m := &reassembly{id: id, pipe: pipe, timeout: timeout, handled: make(chan struct{}), over: make(chan struct{}), size: unknown}
	m.idle = time.AfterFunc(timeout, func() { expire(m) })
	return m
}

// stop gives up on the message, and ends the Handler's Body with cause.
func (m *reassembly) stop(cause error) {
	m.idle.Stop()
	m.stopped = cause
	close(m.over)
	_ = m.pipe.CloseWithError(cause) // never fails
}

// cause returns why the message was given up, or nil.
func (m *reassembly) cause() error {
	if isClosed(m.over) {
		return m.stopped
	}
	return nil
}

// write takes the data at an offset. Its error is the refusal of the message.
func (m *reassembly) write(offset int64, data []byte) error {
	if m.refusal != nil || len(data) == 0 {
		return m.refusal
	}
	if m.idle.Reset(m.timeout); offset > m.delivered {
		return m.keep(segment{offset, bytes.Clone(data)})
	}
	m.deliver(segment{offset, data})
	for len(m.ahead) > 0 && m.ahead[0].offset <= m.delivered && m.refusal == nil {
		m.deliver(m.ahead[0])
		m.aheadCost -= len(m.ahead[0].data) + segmentCost
		m.ahead = m.ahead[1:]
	}
	return m.refusal
}

func (m *reassembly) keep(s segment) error {
	if m.aheadCost += len(s.data) + segmentCost; m.aheadCost > maxAhead {
		m.refusal, m.ahead = &StatusError{StatusStopSending, "too many chunks are out of order"}, nil
		return m.refusal
	}
	at, _ := slices.BinarySearchFunc(m.ahead, s.offset, func(s segment, offset int64) int { return cmp.Compare(s.offset, offset) })
	m.ahead = slices.Insert(m.ahead, at, s)
	return nil
}

func (m *reassembly) deliver(s segment) {
	fresh := s.data[min(m.delivered-s.offset, int64(len(s.data))):]
	if len(fresh) == 0 {
		return
	}
	m.delivered += int64(len(fresh))
	if _, err := m.pipe.Write(fresh); err == nil {
		return
	}
	// A Handler that has accepted the message need not read the rest.
	if m.refusal = m.cause(); m.refusal == nil && isClosed(m.handled) {
		m.refusal = m.result
	}
}
