package main

import (
	"bytes"
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/sds"
	"github.com/go-mcdata/go-mcdata/warning"
)

var sdsActs = []act{
	{"one-to-one, with a delivery report", func(ctx context.Context, s *stage) error {
		return s.deliver(ctx, sds.Message{To: s.bob.id, Payloads: []tlv.Payload{tlv.Text("Hydrant 12 is dry")}}, s.bob)
	}},
	{"to a group, with delivery reports", func(ctx context.Context, s *stage) error {
		return s.deliver(ctx, sds.Message{Group: fire, Payloads: []tlv.Payload{tlv.Text("Use the east stairs")}}, s.bob, s.carol)
	}},
	{"a refusal: dave is not affiliated to the group", func(ctx context.Context, s *stage) error {
		return refusedWith(s.dave.node.Do(ctx, sds.Message{Group: fire, Payloads: []tlv.Payload{tlv.Text("Anyone there?")}}.Send), warning.NotAffiliated)
	}},
}

// deliver sends m as alice, and checks that each recipient gets it and reports DELIVERED.
func (s *stage) deliver(ctx context.Context, m sds.Message, recipients ...*user) error {
	m.ID, m.Request = tlv.MessageID(uuid.New()), tlv.RequestDelivery
	if err := s.alice.node.Do(ctx, m.Send); err != nil {
		return err
	}
	owing := map[mcdata.UserID]bool{}
	for _, u := range recipients {
		if err := u.gets(ctx, s.alice, m); err != nil {
			return err
		}
		owing[u.id] = true
	}
	for range recipients {
		report, err := next[sds.Report](ctx, s.alice)
		if err != nil {
			return err
		}
		if !owing[report.From] || report.ID != m.ID || report.Disposition != tlv.Delivered {
			return fmt.Errorf("alice got the wrong report: %+v", report)
		}
		delete(owing, report.From)
	}
	return nil
}

// gets checks that the user's next message is m.
func (u *user) gets(ctx context.Context, from *user, m sds.Message) error {
	got, err := next[sds.Received](ctx, u)
	if err == nil && (got.From != from.id || got.Group != m.Group && !m.AdHoc.IsSet() || !bytes.Equal(joined(got.Payloads), joined(m.Payloads))) {
		err = fmt.Errorf("%s got a message from %s that is not what %s sent", u.name, got.From, from.name)
	}
	return err
}

// joined undoes the cutting of a payload that is too long for one IE.
func joined(payloads []tlv.Payload) (data []byte) {
	for _, p := range payloads {
		data = append(data, p.Data...)
	}
	return data
}
