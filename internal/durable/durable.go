// Package durable writes files that are on disk whole before they have their name.
package durable

import (
	"cmp"
	"io"
	"os"
	"runtime"
)

// PartialPrefix begins the name of a file that is being written.
const PartialPrefix = ".mcdata-partial-"

// Write copies body to a new file in folder and, once that is on disk, has name
// rename or link it. Whatever happens, the partial file is gone afterwards.
func Write(folder string, body io.Reader, name func(partial string) error) error {
	f, err := os.CreateTemp(folder, PartialPrefix+"*")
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
