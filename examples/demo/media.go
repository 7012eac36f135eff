package main

import (
	"context"
	"crypto/rand"
	"fmt"

	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
)

var mediaActs = []act{
	{"200 KB to a group, too large for the signalling plane", func(ctx context.Context, s *stage) error {
		data := make([]byte, 200_000)
		_, _ = rand.Read(data) // never fails
		return s.deliver(ctx, sds.Message{Group: fire, Payloads: []tlv.Payload{{Type: tlv.ContentBinary, Data: data}}}, s.bob, s.carol)
	}},
}

var sessionActs = []act{{"a three-way chat, which carol leaves", playChat}}

func playChat(ctx context.Context, s *stage) error {
	return inTurn(
		func() error { return s.startsChat(ctx, sds.Invitation{Group: fire}, s.bob, s.carol) },
		func() error { return s.alice.says(ctx, "Who has the ladder?", s.bob, s.carol) },
		func() error { return s.carol.says(ctx, "Engine 2. I am going in.", s.alice, s.bob) },
		func() error { return s.carol.leaves(ctx) },
		func() error { return s.bob.says(ctx, "I will fetch it.", s.alice) },
		// Bob is then alone, so the controlling function releases him.
		func() error { return s.alice.leaves(ctx, s.bob) },
	)
}

// startsChat has alice invite, and checks that the others join.
func (s *stage) startsChat(ctx context.Context, i sds.Invitation, others ...*user) error {
	if err := s.alice.node.Do(ctx, i.Start); err != nil {
		return err
	}
	for _, u := range append(others, s.alice) {
		started, err := next[sds.SessionStarted](ctx, u)
		if err != nil {
			return err
		}
		u.session = started.Session
	}
	return nil
}

func (u *user) says(ctx context.Context, text string, hearers ...*user) error {
	m := sds.Message{Payloads: []tlv.Payload{tlv.Text(text)}}
	if err := u.node.Do(ctx, u.session.Send(m)); err != nil {
		return fmt.Errorf("%s could not send: %w", u.name, err)
	}
	m.Group = u.session.Group
	for _, hearer := range hearers {
		if err := hearer.gets(ctx, u, m); err != nil {
			return err
		}
	}
	return nil
}

// leaves checks that the session ends for the user, and for the others who are named.
func (u *user) leaves(ctx context.Context, others ...*user) error {
	if err := u.node.Do(ctx, u.session.Leave); err != nil {
		return err
	}
	for _, ended := range append(others, u) {
		if _, err := next[sds.SessionEnded](ctx, ended); err != nil {
			return err
		}
	}
	return nil
}
