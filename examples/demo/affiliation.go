package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var onDuty = sds.Message{Group: fire, Payloads: []tlv.Payload{tlv.Text("On duty")}}

var affiliationActs = []act{
	{"dave has no binding, and a wrong token makes none", func(ctx context.Context, s *stage) error {
		return inTurn(s.daveIsRefused(ctx, onDuty.Send, warning.UserUnknown), s.daveIsRefused(ctx, access.SignOn("a guess"), warning.ServiceAuthorisationFailed))
	}},
	{"he signs on, but is not affiliated", func(ctx context.Context, s *stage) error {
		return inTurn(s.daveDoes(ctx, access.SignOn(s.dave.token)), s.daveIsRefused(ctx, onDuty.Send, warning.NotAffiliated))
	}},
	{"he subscribes, and affiliates", func(ctx context.Context, s *stage) error {
		return inTurn(
			s.daveDoes(ctx, access.Subscribe), s.daveHears(ctx),
			s.daveDoes(ctx, access.Affiliate(fire)), s.daveHears(ctx, access.Affiliation{Group: fire, Status: pidf.Affiliated}),
			func() error {
				return s.ladder.await(ctx, "NOTIFY presence "+string(fire)+" affiliating", "OPF", "dave")
			},
		)
	}},
	{"his message is delivered", func(ctx context.Context, s *stage) error {
		err := s.dave.node.Do(ctx, onDuty.Send)
		for _, u := range []*user{s.alice, s.bob, s.carol} {
			if err == nil {
				err = u.gets(ctx, s.dave, onDuty)
			}
		}
		return err
	}},
	{"he signs off", func(ctx context.Context, s *stage) error {
		defer s.dave.forgetAffiliations()
		return inTurn(
			s.daveDoes(ctx, access.Unsubscribe), func() error { return s.ladder.await(ctx, "NOTIFY presence "+string(fire)+" affiliated", "OPF", "dave") },
			s.daveDoes(ctx, access.SignOff), func() error { return s.ladder.await(ctx, "PUBLISH presence, Expires 0", "OPF", "CF") },
			s.daveIsRefused(ctx, onDuty.Send, warning.UserUnknown),
		)
	}},
}

func (s *stage) daveDoes(ctx context.Context, action mcdata.Action) func() error {
	return func() error { return s.dave.node.Do(ctx, action) }
}

func (s *stage) daveIsRefused(ctx context.Context, action mcdata.Action, code warning.Code) func() error {
	return func() error { return refusedWith(s.dave.node.Do(ctx, action), code) }
}

// daveHears checks the first state in which nothing is pending.
func (s *stage) daveHears(ctx context.Context, want ...access.Affiliation) func() error {
	return func() error {
		for {
			got, err := next[access.AffiliationsChanged](ctx, s.dave)
			if err == nil && got.Settled() && !slices.Equal(got.Groups, want) {
				err = fmt.Errorf("dave's affiliations are %v, not %v", got.Groups, want)
			}
			if err != nil || got.Settled() {
				return err
			}
		}
	}
}

// forgetAffiliations drops a pending state that the final one has overtaken.
func (u *user) forgetAffiliations() {
	for range len(u.inbox) {
		i := <-u.inbox
		if _, is := i.(access.AffiliationsChanged); !is {
			u.inbox <- i
		}
	}
}
