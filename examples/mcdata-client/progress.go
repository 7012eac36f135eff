package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/go-mcdata/go-mcdata/examples/internal/cli"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// screen is the terminal's last line, where the transfer that moved last has its bar.
type screen struct {
	terminal io.Writer // nil: there is none

	mu      sync.Mutex
	drawnAt time.Time // zero while the line is empty
}

func newScreen(stderr io.Writer) *screen {
	if f, ok := stderr.(*os.File); ok {
		if stat, err := f.Stat(); err == nil && stat.Mode()&os.ModeCharDevice != 0 {
			return &screen{terminal: f}
		}
	}
	return new(screen)
}

func (s *screen) draw(name string, done, size int64) {
	const width, interval = 16, 100 * time.Millisecond
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.terminal == nil || time.Since(s.drawnAt) < interval {
		return
	}
	share := min(1, float64(done)/float64(max(size, 1)))
	fmt.Fprintf(s.terminal, "\r\x1b[K[%-*s] %3.0f%% %.1f MB %.20s", width, strings.Repeat("=", int(share*width)), share*100, float64(done)/1e6, cli.Printable(name))
	s.drawnAt = time.Now()
}

// println takes the bar away first.
func (s *screen) println(w io.Writer, line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
	fmt.Fprintln(w, line)
}

func (s *screen) clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.erase()
}

func (s *screen) erase() {
	if !s.drawnAt.IsZero() {
		fmt.Fprint(s.terminal, "\r\x1b[K")
		s.drawnAt = time.Time{}
	}
}

// progress is a body that draws its bar.
type progress struct {
	io.ReadCloser
	screen     *screen
	name       string
	done, size int64
}

func (p *progress) Read(b []byte) (int, error) {
	n, err := p.ReadCloser.Read(b)
	p.done += int64(n)
	p.screen.draw(p.name, p.done, p.size)
	return n, err
}

// shownStream is a file to send, with a bar.
type shownStream struct {
	mcdata.Stream
	screen *screen
	name   string
}

func (s shownStream) Open(ctx context.Context) (io.ReadCloser, error) {
	body, err := s.Stream.Open(ctx)
	if err != nil {
		return nil, err
	}
	return &progress{ReadCloser: body, screen: s.screen, name: s.name, size: s.Size()}, nil
}
