package main

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata/session"

	"github.com/go-mcdata/go-mcdata/mcdata/alert"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/content"
	"github.com/go-mcdata/go-mcdata/fd/disk"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

var httpActs = []act{
	{"alice asks where the content server is", func(ctx context.Context, s *stage) error {
		if err := s.alice.node.Do(ctx, fd.Discover(fire)); err != nil {
			return err
		}
		found, err := next[fd.Discovered](ctx, s.alice)
		s.alice.storage.Server = found.URL
		return err
	}},
	{"a file to a group", playDownload},
	{"a file that bob puts off until it has expired", playExpiry},
}

var streamActs = []act{{"a file to a group", func(ctx context.Context, s *stage) error { return s.streams(ctx, mcdata.AdHoc{}) }}}

const planName = "floor plan.bin"

// plan writes a new file for alice to send.
func (s *stage) plan(ctx context.Context, size int) (fd.File, mcdata.Stream, error) {
	data, path := make([]byte, size), filepath.Join(s.alice.folder, planName)
	_, _ = rand.Read(data) // never fails
	if err := os.WriteFile(path, data, 0o600); err != nil {
		return fd.File{}, nil, err
	}
	described, body, err := disk.Open(ctx, path)
	return fd.File{Group: fire, Metadata: described, WantsCompletion: true}, body, err
}

func playDownload(ctx context.Context, s *stage) error {
	file, body, err := s.plan(ctx, 2_000_000)
	if err != nil {
		return err
	}
	if _, err := s.alice.storage.Send(ctx, s.alice.node.Do, file, body); err != nil {
		return err
	}
	return inTurn(func() error { return s.downloads(ctx, s.bob) }, func() error { return s.downloads(ctx, s.carol) }, s.compareFiles)
}

func (s *stage) downloads(ctx context.Context, u *user) error {
	offer, err := next[fd.Offer](ctx, u)
	if err == nil {
		err = s.answers(ctx, u, offer.Accept, tlv.DownloadAccepted)
	}
	if err != nil {
		return err
	}
	download, err := u.storage.Fetch(ctx, offer)
	if err != nil {
		return err
	}
	return errors.Join(u.save(offer, download), s.answers(ctx, u, offer.Complete, tlv.DownloadCompleted))
}

func playExpiry(ctx context.Context, s *stage) error {
	file, body, err := s.plan(ctx, 1000)
	if err != nil {
		return err
	}
	file.To, file.Group, file.Metadata.AvailableUntil = s.bob.id, "", time.Now().Add(2*time.Second)
	if _, err := s.alice.storage.Send(ctx, s.alice.node.Do, file, body); err != nil {
		return err
	}
	offer, err := next[fd.Offer](ctx, s.bob)
	if err != nil {
		return err
	}
	if err := s.answers(ctx, s.bob, offer.Defer, tlv.DownloadDeferred); err != nil {
		return err
	}
	if notice, err := next[fd.Unavailable](ctx, s.bob); err != nil || notice.Cause != tlv.FileExpired {
		return errors.Join(errors.New("bob was not told that the file has expired"), err)
	}
	_, err = s.bob.storage.Download(ctx, offer.URL)
	if refusal, ok := errors.AsType[*content.Error](err); !ok || refusal.Status != http.StatusNotFound {
		return errors.Join(errors.New("the expired file did not get 404"), err)
	}
	return nil
}

// streams sends bob and carol a file: in that ad hoc group, or else in theirs.
func (s *stage) streams(ctx context.Context, to mcdata.AdHoc) error {
	file, body, err := s.plan(ctx, 2_000_000)
	if err != nil {
		return err
	} else if to.IsSet() {
		file.Group, file.AdHoc = "", to
	}
	if err := s.alice.node.Do(ctx, file.SendOverMedia(body)); err != nil {
		return err
	}
	return inTurn(func() error { return s.takesStream(ctx, s.bob) }, func() error { return s.takesStream(ctx, s.carol) }, s.compareFiles)
}

func (s *stage) takesStream(ctx context.Context, u *user) error {
	offer, err := next[fd.Offer](ctx, u)
	if err == nil {
		_, err = next[fd.Arriving](ctx, u)
	}
	if err == nil {
		_, err = next[fd.OfferEnded](ctx, u)
	}
	if err == nil {
		err = s.answers(ctx, u, offer.Complete, tlv.DownloadCompleted)
	}
	return err
}

// answers runs a recipient's action, and checks that alice hears of it.
func (s *stage) answers(ctx context.Context, u *user, action mcdata.Action, want tlv.FDDisposition) error {
	if err := u.node.Do(ctx, action); err != nil {
		return err
	}
	report, err := next[fd.Report](ctx, s.alice)
	if err == nil && (report.From != u.id || report.Disposition != want) {
		err = fmt.Errorf("alice got the wrong report: %+v", report)
	}
	return err
}

func (u *user) save(offer fd.Offer, body io.ReadCloser) error {
	_, err := disk.Folder{Path: u.folder}.Save(offer.Metadata.Selector, body)
	return errors.Join(err, body.Close())
}

// take reads a file from the media plane at once, as its sender waits for that.
func (u *user) take(i mcdata.Indication) {
	switch i.(type) {
	case alert.Changed, session.MediaChanged:
		return // the ladder shows what causes them
	}
	if arriving, ok := i.(fd.Arriving); ok {
		body, err := arriving.Body.Open(context.Background())
		if err == nil {
			err = u.save(arriving.Offer, body)
		}
		if err != nil {
			i = failure{err}
		}
	}
	u.inbox <- i
}

// failure takes the place of an indication that could not be acted on.
type failure struct{ error }

func (failure) Service() mcdata.ICSI { return mcdata.ServiceFD }

// compareFiles hashes what is on disk, by another algorithm than the one that the receivers have checked.
func (s *stage) compareFiles() error {
	sums := map[[sha256.Size]byte]bool{}
	for _, u := range []*user{s.alice, s.bob, s.carol} {
		data, err := os.ReadFile(filepath.Join(u.folder, planName))
		if err != nil {
			return err
		}
		sum := sha256.Sum256(data)
		sums[sum] = true
		s.ladder.note(fmt.Sprintf("SHA-256 at %-5s %x", u.name, sum))
	}
	if len(sums) != 1 {
		return errors.New("the hashes differ")
	}
	return nil
}
