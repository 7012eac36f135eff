package main

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var incident = location.Point{Latitude: 48.8584, Longitude: 2.2945}

var alertActs = []act{
	{"alice raises an emergency alert", func(ctx context.Context, s *stage) error {
		return s.alerts(ctx, alert.Raise{Group: fire, At: &incident}.Send, func(u *user) error {
			got, err := next[alert.Raised](ctx, u)
			const resolution = 360.0 / (1 << 24)
			if err == nil && (got.From != s.alice.id || got.At == nil ||
				math.Abs(got.At.Latitude-incident.Latitude) > resolution || math.Abs(got.At.Longitude-incident.Longitude) > resolution) {
				err = fmt.Errorf("%s got the wrong alert: %+v", u.name, got)
			}
			return err
		})
	}},
	{"she cancels it", func(ctx context.Context, s *stage) error {
		return s.alerts(ctx, alert.Cancel{}.Send, func(u *user) error {
			_, err := next[alert.Cancelled](ctx, u)
			return err
		})
	}},
	{"a refusal: the group is for preconfigured use only", func(ctx context.Context, s *stage) error {
		return refusedWith(s.dave.node.Do(ctx, alert.Raise{Group: template, At: &incident}.Send), warning.AlertOnPreconfiguredGroup)
	}},
}

func refusedWith(err error, code warning.Code) error {
	if r, ok := errors.AsType[*mcdata.Rejection](err); !ok || r.Warning != code {
		return errors.Join(fmt.Errorf("it was not refused with warning %d", code), err)
	}
	return nil
}

func (s *stage) alerts(ctx context.Context, action mcdata.Action, check func(*user) error) error {
	if err := s.alice.node.Do(ctx, action); err != nil {
		return err
	}
	_, err := next[alert.Acknowledged](ctx, s.alice)
	return errors.Join(err, check(s.bob), check(s.carol))
}

var preEstablishedActs = []act{
	{"alice and bob each set up a session", func(ctx context.Context, s *stage) error {
		return errors.Join(s.alice.preEstablishes(ctx, sds.PreEstablish), s.bob.preEstablishes(ctx, sds.PreEstablish))
	}},
	{"a one-to-one SDS in them", func(ctx context.Context, s *stage) error {
		return s.sendsOverMedia(ctx, sds.Message{To: s.bob.id, Payloads: []tlv.Payload{tlv.Text("Hydrant 12 is dry")}}, s.bob)
	}},
	{"a group SDS; carol has no such session", func(ctx context.Context, s *stage) error {
		return s.sendsOverMedia(ctx, sds.Message{Group: fire, Payloads: []tlv.Payload{tlv.Text("Use the east stairs")}}, s.bob, s.carol)
	}},
	{"an emergency one-to-one, with an alert that alice may send only to carol", playEmergency},
	{"they release the sessions", func(ctx context.Context, s *stage) error {
		return errors.Join(s.alice.releases(ctx), s.bob.releases(ctx))
	}},
}

func (u *user) preEstablishes(ctx context.Context, action mcdata.Action) (err error) {
	if err = u.node.Do(ctx, action); err == nil {
		u.standing, err = next[session.PreEstablished](ctx, u)
	}
	return err
}

func (u *user) releases(ctx context.Context) (err error) {
	if err = u.node.Do(ctx, u.standing.Release); err == nil {
		_, err = next[session.PreEstablishedEnded](ctx, u)
	}
	return err
}

func (s *stage) sendsOverMedia(ctx context.Context, m sds.Message, recipients ...*user) error {
	m.OverMedia = true
	err := s.alice.node.Do(ctx, m.Send)
	for i := 0; i < len(recipients) && err == nil; i++ {
		err = recipients[i].gets(ctx, s.alice, m)
	}
	return err
}

func playEmergency(ctx context.Context, s *stage) error {
	m := sds.Message{To: s.bob.id, Payloads: []tlv.Payload{tlv.Text("Floor has collapsed")}, Urgency: mcdata.EmergencyWithAlert}
	if err := s.alice.node.Do(ctx, m.Send); err != nil {
		return err
	}
	for _, want := range []string{"MDEPC 2, MDEPP 4, MDPEA 2", "MDEPC 3, MDEPP 2, MDPEA 1", "MDEPC 1, MDEPP 1, MDPEA 1"} {
		got, err := next[session.UrgencyChanged](ctx, s.alice)
		if err != nil || got.State.String() != want {
			return errors.Join(fmt.Errorf("alice is in %s, not %s", got.State, want), err)
		}
		s.ladder.note("alice: " + got.State.String())
	}
	if told, err := next[session.UrgencyChanged](ctx, s.bob); err != nil || told.Urgency != mcdata.Emergency {
		return errors.Join(errors.New("bob was not told of an emergency without an alert"), err)
	}
	if err := s.bob.gets(ctx, s.alice, m); err != nil {
		return err
	}
	_, err := next[session.UrgencyChanged](ctx, s.bob) // its end
	return err
}
