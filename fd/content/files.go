package content

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// download is clause 10.2.3.2.
func (s *Server) download(w *paced, r *http.Request, id ID, user mcdata.UserID) error {
	s.mu.Lock()
	s.downloads[w] = id
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.downloads, w)
	}()
	body, entry, access, err := s.open(r.Context(), id, user, s.config.UnsentFor)
	if errors.Is(err, mcdata.ErrNotFound) || errors.Is(err, errOver) {
		return errNoFile
	} else if err != nil {
		return err
	}
	defer func() { _ = body.Close() }() // it was only read
	if access != fd.Granted && entry.Owner != user {
		return &Error{http.StatusForbidden, "the file was not sent to this user"}
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("ETag", `"`+string(id)+`"`)
	http.ServeContent(w, r, "", entry.Stored, body)
	return nil
}

// errOver is a file that is still stored, but whose time is over.
var errOver = errors.New("the file is no longer available")

func (s *Server) open(ctx context.Context, id ID, user mcdata.UserID, unsentFor time.Duration) (io.ReadSeekCloser, Entry, fd.Access, error) {
	body, entry, err := s.config.Storage.Open(ctx, id)
	if err != nil {
		return nil, entry, 0, err
	}
	access, err := fd.AccessTo(ctx, s.urlOf(id), user, s.env.Load())
	if err == nil && (access == fd.Gone || access == fd.Unsent && s.env.Load().Time().Sub(entry.Stored) > unsentFor) {
		err = errOver
	}
	if err != nil {
		_ = body.Close() // it was not even read
	}
	return body, entry, access, err
}

// File implements mcdata.Files.
func (s *Server) File(ctx context.Context, url mcdata.URL) (mcdata.StoredFile, error) {
	id, ours := s.idIn(url)
	if !ours {
		return mcdata.StoredFile{}, mcdata.ErrNotFound
	}
	body, entry, _, err := s.open(ctx, id, "", s.config.UnsentFor)
	if errors.Is(err, errOver) {
		return mcdata.StoredFile{}, mcdata.ErrNotFound
	} else if err != nil {
		return mcdata.StoredFile{}, err
	}
	return mcdata.StoredFile{Size: entry.Size, HasSize: true, Owner: entry.Owner}, body.Close()
}

// Remove deletes a file, and breaks off its downloads.
func (s *Server) Remove(ctx context.Context, url mcdata.URL) error {
	id, ours := s.idIn(url)
	if !ours {
		return nil
	}
	s.mu.Lock()
	for w, reading := range s.downloads {
		if reading == id {
			w.withdrawn.Store(true)
		}
	}
	s.mu.Unlock()
	return s.config.Storage.Remove(ctx, id)
}

// Sweep removes the files that were never sent, and those whose Remove was missed.
func (s *Server) Sweep(ctx context.Context) error {
	ids, err := s.config.Storage.List(ctx)
	for i := 0; i < len(ids) && ctx.Err() == nil; i++ {
		// The margin covers a request that has found the file, and is not yet committed.
		body, _, _, failure := s.open(ctx, ids[i], "", s.config.UnsentFor+time.Minute)
		switch {
		case failure == nil:
			failure = body.Close()
		case errors.Is(failure, errOver):
			failure = s.Remove(ctx, s.urlOf(ids[i]))
		}
		if err == nil && !errors.Is(failure, mcdata.ErrNotFound) {
			err = failure
		}
	}
	return errors.Join(err, ctx.Err())
}
