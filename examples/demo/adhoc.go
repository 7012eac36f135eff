package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-mcdata/go-mcdata/adhoc"
	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

const medic mcdata.Criterion = "medic"

func listing(users ...*user) (group mcdata.AdHoc) {
	for _, u := range users {
		group.Users = append(group.Users, u.id)
	}
	return group
}

var adHocActs = []act{
	{"an SDS to a list, on which dave may not take part", func(ctx context.Context, s *stage) error {
		m := sds.Message{AdHoc: listing(s.bob, s.carol, s.dave), Payloads: []tlv.Payload{tlv.Text("Meet at platform 4")}}
		return s.sendsOverMedia(ctx, m, s.bob, s.carol)
	}},
	{"a chat by criteria, through a pre-established session", playAdHocChat},
	{"a file to a list", func(ctx context.Context, s *stage) error { return s.streams(ctx, listing(s.bob, s.carol)) }},
}

func playAdHocChat(ctx context.Context, s *stage) error {
	return inTurn(
		func() error { return s.alice.preEstablishes(ctx, sds.PreEstablish) },
		func() error {
			return s.startsChat(ctx, sds.Invitation{AdHoc: mcdata.AdHoc{Criteria: []mcdata.Criterion{medic}}}, s.bob, s.carol)
		},
		func() error { return s.alice.says(ctx, "Who is nearest to coach 7?", s.bob, s.carol) },
		func() error { return s.carol.says(ctx, "I am.", s.alice, s.bob) },
		func() error { return s.alice.node.Do(ctx, adhoc.Release(s.alice.session.Dialog)) },
		func() error { return allHear[sds.SessionEnded](ctx, s.alice, s.bob, s.carol) },
		func() error { return s.alice.releases(ctx) },
	)
}

var videoActs = []act{
	{"a three-party call by INVITE, and a second that is one too many", func(ctx context.Context, s *stage) error {
		return s.calls(ctx, func() error {
			return refusedWith(s.alice.node.Do(ctx, mcvideo.Invitation{AdHoc: listing(s.bob)}.Start), warning.VideoTooManyCalls)
		})
	}},
	{"the same call by REFER", func(ctx context.Context, s *stage) error {
		return inTurn(
			func() error { return s.alice.preEstablishes(ctx, mcvideo.PreEstablish) },
			func() error { return s.calls(ctx) },
			func() error { return s.alice.releases(ctx) },
		)
	}},
}

// calls has alice call bob and carol, and release the call after the moves.
func (s *stage) calls(ctx context.Context, meanwhile ...func() error) error {
	if err := s.alice.node.Do(ctx, mcvideo.Invitation{AdHoc: listing(s.bob, s.carol)}.Start); err != nil {
		return err
	}
	hers, err := next[mcvideo.CallStarted](ctx, s.alice)
	for _, u := range []*user{s.bob, s.carol} {
		theirs, failure := next[mcvideo.CallStarted](ctx, u)
		if err = errors.Join(err, failure); err == nil && (theirs.Call.From != s.alice.id || theirs.Call.Group != hers.Call.Group) {
			err = fmt.Errorf("%s is in another call: %+v", u.name, theirs.Call)
		}
	}
	if err != nil {
		return err
	}
	return inTurn(append(meanwhile,
		func() error { return s.ladder.await(ctx, "ACK", "TPF", "bob", "carol") },
		func() error { return s.alice.node.Do(ctx, hers.Call.Release) },
		func() error { return allHear[mcvideo.CallEnded](ctx, s.alice, s.bob, s.carol) },
	)...)
}
