package sds

import (
	"cmp"
	"context"

	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
)

// lend runs a step of ours in another package's procedure.
func lend(c *proc.Call, step func(*invite) error) error {
	i := &invite{message: message{Call: *c}}
	err := step(i)
	*c = i.Call
	return err
}

func init() {
	medium.SDS = medium.Medium{
		Service: service,
		ReadOffer: func(c *proc.Call, role mcdata.Role) (media session.Service, _ error) {
			err := lend(c, func(i *invite) error {
				err := i.ReadOffer(mediaFor(i.Env, role, true), role)
				media = i.media(role)
				return err
			})
			return media, err
		},
		Invite: func(ctx context.Context, c *proc.Call) error {
			return lend(c, func(i *invite) error { return i.inviteTargets(ctx) })
		},
	}
	medium.Message.Decode = func(c *proc.Call) error { return lend(c, (*invite).decode) }
	medium.Message.Distribute = func(ctx context.Context, c *proc.Call) error {
		return lend(c, func(i *invite) error {
			if err := cmp.Or(i.decode(), i.sendToTargets(ctx)); err != nil || !i.wantsDisposition() {
				return err
			}
			return i.rememberRecipients(ctx)
		})
	}
	medium.Message.Deliver = func(ctx context.Context, c *proc.Call) error {
		return lend(c, func(i *invite) error { return cmp.Or(i.decode(), i.deliver(ctx)) })
	}
}
