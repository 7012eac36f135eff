// Package content is both ends of the HTTP in file distribution: the media
// storage function of a content server, and the media storage client (TS 24.282
// clauses 10.2.2 and 10.2.3). A server starts with NewServer, which is an
// http.Handler; a client with Client.Send and Client.Fetch.
package content

import (
	"context"
	"io"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// ID names a stored file, and ends its URL. It is 26 or more of A to Z and 2 to 7, chosen at random.
type ID string

func (id ID) valid() bool {
	return len(id) >= 26 && len(id) <= 64 && strings.Trim(string(id), "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") == ""
}

// Entry describes a stored file.
type Entry struct {
	ID     ID
	Owner  mcdata.UserID
	Size   int64
	Stored time.Time
}

// Storage keeps the files. Its methods may be called concurrently.
type Storage interface {
	// Put reads body until io.EOF, and returns once the file would outlast a
	// crash. Before that the file does not exist, and an error leaves nothing.
	Put(ctx context.Context, id ID, owner mcdata.UserID, body io.Reader) error
	// Open returns a file, or mcdata.ErrNotFound.
	Open(ctx context.Context, id ID) (io.ReadSeekCloser, Entry, error)
	// Remove succeeds also if there is no such file.
	Remove(ctx context.Context, id ID) error
	// List returns the files, in any order.
	List(ctx context.Context) ([]ID, error)
}
