package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/fd/disk"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

const secret = "The door code is 4711"

var secureActs = []act{
	{"for comparison, a group's SDS, which is not protected", tapped(true, func(ctx context.Context, s *stage) error {
		return s.deliver(ctx, sds.Message{Group: fire, Payloads: []tlv.Payload{tlv.Text(secret)}}, s.bob, s.carol)
	})},
	{"a one-to-one SDS", tapped(false, func(ctx context.Context, s *stage) error {
		return s.deliver(ctx, sds.Message{To: s.bob.id, Payloads: []tlv.Payload{tlv.Text(secret)}}, s.bob)
	})},
	{"a chat", tapped(false, func(ctx context.Context, s *stage) error {
		return inTurn(
			func() error { return s.startsChat(ctx, sds.Invitation{To: s.bob.id}, s.bob) },
			func() error { return s.alice.says(ctx, secret, s.bob) },
			func() error { return s.bob.says(ctx, secret+"? It works.", s.alice) },
			func() error { return s.alice.leaves(ctx, s.bob) },
		)
	})},
	{"a file over HTTP", tapped(false, secretFile("by-http.txt", playSecretDownload))},
	{"a file over the media plane", tapped(false, secretFile("by-msrp.txt", func(ctx context.Context, s *stage, f fd.File, body mcdata.Stream) error {
		if err := s.alice.node.Do(ctx, f.SendOverMedia(body)); err != nil {
			return err
		}
		return s.takesStream(ctx, s.bob)
	}))},
}

type play = func(context.Context, *stage) error

// tapped checks whether the servers have seen the secret.
func tapped(inClear bool, moves play) play {
	return func(ctx context.Context, s *stage) error {
		if err := errors.Join(moves(ctx, s), s.ladder.settle(ctx)); err != nil {
			return err
		}
		times, octets := s.tap.search(secret)
		s.ladder.note(fmt.Sprintf("The clear text occurs %d times in the %d octets that the servers saw.", times, octets))
		if times > 0 != inClear {
			return errors.New("that is not as it should be")
		}
		return nil
	}
}

// secretFile has alice send bob one, and checks what he has saved.
func secretFile(name string, send func(context.Context, *stage, fd.File, mcdata.Stream) error) play {
	return func(ctx context.Context, s *stage) error {
		text, path := strings.Repeat(secret+"\n", 10_000), filepath.Join(s.alice.folder, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			return err
		}
		described, body, err := disk.Open(ctx, path)
		if err == nil {
			err = send(ctx, s, fd.File{To: s.bob.id, Metadata: described, WantsCompletion: true}, body)
		}
		if err != nil {
			return err
		}
		saved, err := os.ReadFile(filepath.Join(s.bob.folder, name))
		if err == nil && string(saved) != text {
			err = errors.New("bob has saved another file")
		}
		return err
	}
}

func playSecretDownload(ctx context.Context, s *stage, f fd.File, body mcdata.Stream) error {
	if _, err := s.alice.storage.Send(ctx, s.alice.node.Do, f, body); err != nil {
		return err
	}
	return s.downloads(ctx, s.bob)
}
