package main

import (
	"bufio"
	"io"
	"log/slog"
	"sync"
	"time"
)

// logDelay is how long a line may wait, and so the most that a crash takes from the log.
const logDelay = 20 * time.Millisecond

// batchedLog spares each decision a system call.
type batchedLog struct {
	mu  sync.Mutex
	out *bufio.Writer
}

func (b *batchedLog) Write(line []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(line) > b.out.Available() {
		_ = b.out.Flush() // so that no line is written in two pieces; lossy does not fail
	}
	if b.out.Buffered() == 0 {
		time.AfterFunc(logDelay, b.flush)
	}
	return b.out.Write(line)
}

func (b *batchedLog) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	_ = b.out.Flush() // lossy does not fail
}

// lossy keeps one failed write, as on a full disk, from ending the log for good.
type lossy struct{ io.Writer }

func (l lossy) Write(b []byte) (int, error) {
	_, _ = l.Writer.Write(b)
	return len(b), nil
}

func (o options) newLogger(to io.Writer) (_ *slog.Logger, flush func()) {
	log, settings := &batchedLog{out: bufio.NewWriterSize(lossy{to}, 32<<10)}, &slog.HandlerOptions{Level: o.level}
	if o.logJSON {
		return slog.New(slog.NewJSONHandler(log, settings)), log.flush
	}
	return slog.New(slog.NewTextHandler(log, settings)), log.flush
}
