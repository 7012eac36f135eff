// Package durable writes files that are on disk whole before they have their name.
package durable

import (
	"cmp"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"
)

const (
	partialPrefix = ".mcdata-partial-"
	// abandonedAfter is when a partial file is not one that another process is writing.
	abandonedAfter = 10 * time.Minute
)

// Sweep removes what a crash has left in folder, and returns the entries as they were.
func Sweep(folder string) ([]os.DirEntry, error) {
	entries, err := os.ReadDir(folder)
	for _, e := range entries {
		if !strings.HasPrefix(e.Name(), partialPrefix) {
			continue
		}
		if stat, gone := e.Info(); gone == nil && time.Since(stat.ModTime()) > abandonedAfter {
			_ = os.Remove(filepath.Join(folder, e.Name())) // the next Sweep tries again
		}
	}
	return entries, err
}

// Write copies body to a new file in folder and, once that is on disk, has name
// rename or link it. Whatever happens, the partial file is gone afterwards.
func Write(folder string, body io.Reader, name func(partial string) error) error {
	f, err := os.CreateTemp(folder, partialPrefix+"*")
	if err != nil {
		return err
	}
	// Without the wrapper, the file would pick a smaller buffer.
	if _, err = io.CopyBuffer(struct{ io.Writer }{f}, body, make([]byte, 64<<10)); err == nil {
		err = f.Sync()
	}
	if err = cmp.Or(err, f.Close()); err == nil {
		err = name(f.Name())
	}
	_ = os.Remove(f.Name())                      // it has gone if it was renamed
	if err != nil || runtime.GOOS == "windows" { // which cannot sync a folder
		return err
	}
	if f, err = os.Open(folder); err != nil {
		return err
	}
	return cmp.Or(f.Sync(), f.Close())
}
