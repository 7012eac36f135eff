package disk

import (
	"bytes"
	"cmp"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/go-mcdata/go-mcdata/internal/durable"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/file"
)

// ErrMismatch is the failure of a file that is not what its sender has described.
var ErrMismatch = errors.New("the file is not as it was offered")

// Folder is where received files go. It is made if need be.
type Folder struct {
	Path string
	// Max bounds a file, also one whose sender gives no size. None: mcdata.DefaultMaxFile.
	Max mcdata.Limit
}

// Save reads body to its end, checks it against the size and the SHA-1 and
// SHA-256 hashes that were offered, and returns the path of the new file. That
// is in the folder whatever name was offered, and never replaces another file.
// After an error, nothing is left.
func (f Folder) Save(offered file.Selector, body io.Reader) (path string, err error) {
	c := &checked{body: body, offered: offered, max: mcdata.Limits{File: f.Max}.MaxFile(), sums: map[file.Algorithm]hash.Hash{}}
	if offered.Size > c.max {
		return "", fmt.Errorf("a file of %d octets is over the limit of %d", offered.Size, c.max)
	}
	for _, h := range offered.Hashes {
		switch h.Algorithm {
		case file.SHA1:
			c.sums[h.Algorithm] = sha1.New()
		case file.SHA256:
			c.sums[h.Algorithm] = sha256.New()
		}
	}
	folder, name := cmp.Or(f.Path, "."), safeName(offered.Name)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	_, _ = durable.Sweep(folder) // one that cannot be listed may still be written
	err = durable.Write(folder, c, func(partial string) (err error) {
		for n, taken := 1, true; taken; n++ {
			path = filepath.Join(folder, numbered(name, n))
			err = claim(partial, path)
			taken = errors.Is(err, fs.ErrExist)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	return path, nil
}

// claim gives the partial file a name that nothing has.
func claim(partial, path string) error {
	if err := os.Link(partial, path); err == nil || errors.Is(err, fs.ErrExist) {
		return err
	}
	// A memory card has no links.
	placeholder, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	if err = cmp.Or(placeholder.Close(), os.Rename(partial, path)); err != nil {
		_ = os.Remove(path) // err says what went wrong
	}
	return err
}

// checked ends with io.EOF only if it has been the file that was offered.
type checked struct {
	body      io.Reader
	offered   file.Selector
	max, read int64
	sums      map[file.Algorithm]hash.Hash
}

func (c *checked) Read(b []byte) (int, error) {
	n, err := c.body.Read(b)
	for _, sum := range c.sums {
		sum.Write(b[:n])
	}
	switch c.read += int64(n); {
	case c.offered.HasSize && c.read > c.offered.Size:
		return 0, fmt.Errorf("%w: it is longer than %d octets", ErrMismatch, c.offered.Size)
	case c.read > c.max:
		return 0, fmt.Errorf("the file is over the limit of %d octets", c.max)
	case err != io.EOF:
		return n, err
	case c.offered.HasSize && c.read < c.offered.Size:
		return 0, fmt.Errorf("%w: it has %d of %d octets", ErrMismatch, c.read, c.offered.Size)
	}
	for _, h := range c.offered.Hashes {
		if sum := c.sums[h.Algorithm]; sum != nil && !bytes.Equal(sum.Sum(nil), h.Sum) {
			return 0, fmt.Errorf("%w: its %s hash differs", ErrMismatch, h.Algorithm)
		}
	}
	return n, io.EOF
}
