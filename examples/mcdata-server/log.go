package main

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	// logDelay is how long a line may wait, and so the most that a crash takes from the log.
	logDelay = 20 * time.Millisecond
	logBatch = 512
)

// batchedLog formats and writes its lines many at a time, which takes far less than one by one.
type batchedLog struct {
	mu      sync.Mutex
	waiting []line

	flushing sync.Mutex
	spare    []line
	out      *bufio.Writer
}

type line struct {
	format slog.Handler
	record slog.Record
}

// batching is the slog.Handler in front of one that formats.
type batching struct {
	slog.Handler
	log *batchedLog
}

func (h batching) WithAttrs(a []slog.Attr) slog.Handler {
	return batching{h.Handler.WithAttrs(a), h.log}
}
func (h batching) WithGroup(name string) slog.Handler {
	return batching{h.Handler.WithGroup(name), h.log}
}

func (h batching) Handle(_ context.Context, r slog.Record) error {
	b := h.log
	b.mu.Lock()
	b.waiting = append(b.waiting, line{h.Handler, r.Clone()})
	count := len(b.waiting)
	b.mu.Unlock()
	if count == 1 {
		time.AfterFunc(logDelay, b.flush)
	} else if count >= logBatch {
		b.flush()
	}
	return nil
}

func (b *batchedLog) flush() {
	b.flushing.Lock()
	defer b.flushing.Unlock()
	b.mu.Lock()
	b.waiting, b.spare = b.spare[:0], b.waiting
	b.mu.Unlock()
	for _, l := range b.spare {
		_ = l.format.Handle(context.Background(), l.record) // lossy does not fail
	}
	clear(b.spare)
	_ = b.out.Flush()
}

// Write takes one formatted line, and never passes it on in two pieces.
func (b *batchedLog) Write(text []byte) (int, error) {
	if len(text) > b.out.Available() {
		_ = b.out.Flush() // lossy does not fail
	}
	return b.out.Write(text)
}

// lossy keeps one failed write, as on a full disk, from ending the log for good.
type lossy struct{ io.Writer }

func (l lossy) Write(b []byte) (int, error) {
	_, _ = l.Writer.Write(b)
	return len(b), nil
}

func (o options) newLogger(to io.Writer) (_ *slog.Logger, flush func()) {
	log, settings := &batchedLog{out: bufio.NewWriterSize(lossy{to}, 64<<10)}, &slog.HandlerOptions{Level: o.level}
	if o.logJSON {
		return slog.New(batching{slog.NewJSONHandler(log, settings), log}), log.flush
	}
	return slog.New(batching{slog.NewTextHandler(log, settings), log}), log.flush
}
