package content

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-mcdata/go-mcdata/internal/durable"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

const (
	// header is the first line of a stored file: the format, and the owner.
	// Being in the same file, they cannot be torn from the content.
	header = "go-mcdata-file %d %q\n"
	format = 1
)

// Directory is a Storage in the folder at that path, which is made if need be. It leaves other files there alone.
type Directory string

func (d Directory) path(id ID) (string, error) {
	if !id.valid() {
		return "", mcdata.ErrNotFound
	}
	return filepath.Join(string(d), string(id)), nil
}

// Put implements Storage.
func (d Directory) Put(_ context.Context, id ID, owner mcdata.UserID, body io.Reader) error {
	path, err := d.path(id)
	if err != nil {
		return fmt.Errorf("%q is not a file's ID", id)
	}
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	body = io.MultiReader(strings.NewReader(fmt.Sprintf(header, format, owner)), body)
	return durable.Write(string(d), body, func(partial string) error { return os.Rename(partial, path) })
}

// Open implements Storage.
func (d Directory) Open(_ context.Context, id ID) (io.ReadSeekCloser, Entry, error) {
	path, err := d.path(id)
	if err != nil {
		return nil, Entry{}, err
	}
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, Entry{}, mcdata.ErrNotFound
	} else if err != nil {
		return nil, Entry{}, err
	}
	entry, start, err := readHeader(f)
	if entry.ID = id; err != nil {
		_ = f.Close() // it was only read
		return nil, Entry{}, fmt.Errorf("%s: %w", path, err)
	}
	return struct {
		io.ReadSeeker
		io.Closer
	}{io.NewSectionReader(f, start, entry.Size), f}, entry, nil
}

func readHeader(f *os.File) (entry Entry, length int64, err error) {
	const longest = 1 << 20
	stat, err := f.Stat()
	if err != nil {
		return entry, 0, err
	}
	line, _ := bufio.NewReader(io.LimitReader(f, longest)).ReadString('\n') // a cut line fails below
	var version int
	if _, err = fmt.Sscanf(line, header, &version, &entry.Owner); version > format {
		return entry, 0, fmt.Errorf("it has format %d; this release reads %d", version, format)
	} else if err != nil || !strings.HasSuffix(line, "\n") {
		return entry, 0, errors.New("its first line is damaged")
	}
	length = int64(len(line))
	entry.Size, entry.Stored = stat.Size()-length, stat.ModTime()
	return entry, length, nil
}

// Remove implements Storage.
func (d Directory) Remove(_ context.Context, id ID) error {
	path, err := d.path(id)
	if err == nil {
		err = os.Remove(path)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, mcdata.ErrNotFound) {
		return nil
	}
	return err
}

// List implements Storage. It also removes what a crash has left of an upload.
func (d Directory) List(context.Context) (ids []ID, _ error) {
	entries, err := durable.Sweep(string(d))
	for _, e := range entries {
		if id := ID(e.Name()); id.valid() {
			ids = append(ids, id)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return ids, err
}
