// Package disk reads a file to send, and saves a received one safely.
package disk

import (
	"context"
	"crypto/sha1"
	"errors"
	"fmt"
	"io"
	"mime"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/file"
)

// Open returns a file's description and its content. It reads the file once for
// the hash, so a change after that makes every receiver refuse it.
func Open(ctx context.Context, path string) (file.Metadata, mcdata.Stream, error) {
	stat, err := os.Stat(path)
	if err != nil {
		return file.Metadata{}, nil, err
	} else if !stat.Mode().IsRegular() {
		return file.Metadata{}, nil, fmt.Errorf("%s is not a regular file", path)
	}
	s, sum := source{path, stat.Size()}, sha1.New() // RFC 5547 section 5 demands this one
	body, err := s.Open(ctx)
	if err != nil {
		return file.Metadata{}, nil, err
	}
	defer func() { _ = body.Close() }() // it was only read
	if _, err = io.Copy(sum, body); err != nil {
		return file.Metadata{}, nil, err
	}
	if n, _ := body.(*reading).file.Read(make([]byte, 1)); n > 0 && s.size == 0 {
		return file.Metadata{}, nil, fmt.Errorf("%s does not tell its size: send a copy", path)
	}
	mediaType, _, _ := strings.Cut(mime.TypeByExtension(filepath.Ext(path)), ";")
	if mediaType == "" {
		mediaType = "application/octet-stream"
	}
	return file.Metadata{
		Selector: file.Selector{Name: stat.Name(), Type: mediaType, Size: s.size, HasSize: true, Hashes: []file.Hash{{Algorithm: file.SHA1, Sum: sum.Sum(nil)}}},
		Dates:    file.Dates{Modification: stat.ModTime()},
	}, s, nil
}

// source is the first size octets of a file, so that a log which grows can be sent.
type source struct {
	path string
	size int64
}

func (s source) Size() int64 { return s.size }

func (s source) Open(ctx context.Context) (io.ReadCloser, error) {
	f, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	return &reading{ctx, f, s.size}, nil
}

type reading struct {
	ctx  context.Context
	file *os.File
	left int64
}

func (r *reading) Read(b []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	} else if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := r.file.Read(b[:min(int64(len(b)), r.left)])
	if r.left -= int64(n); errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s has become shorter", r.file.Name())
	}
	return n, err
}

func (r *reading) Close() error { return r.file.Close() }
