package fd

import (
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/medium"
	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/warning"
)

func init() {
	medium.FD = medium.Medium{
		Service: service,
		ReadOffer: func(c *proc.Call, role mcdata.Role) (session.Service, error) {
			r := &request{Call: *c}
			if err := r.readOffer(role); err != nil {
				return session.Service{}, err
			}
			*c = r.Call
			return r.media(), nil
		},
		Invite: func(ctx context.Context, c *proc.Call) error {
			r := &request{Call: *c}
			err := r.inviteAdHoc(ctx)
			*c = r.Call
			return err
		},
	}
}

// inviteAdHoc is clause 24.4.2.1.1 step 5. With no group document, the service's limits apply.
func (r *request) inviteAdHoc(ctx context.Context) error {
	if !r.hasFileSignalling() {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.BodiesMissing}
	}
	decode := keepingOffer(func(r *request, _ context.Context) error { return r.decodeSignalling() })
	switch err := cmp.Or(r.readFileAttributes(), decode(r, ctx)); {
	case err != nil:
		return err
	case !r.isFile():
		return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.NotOneFDMessage}
	case !r.withinServiceLimit():
		return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.OneToOneFileTooLarge}
	}
	return r.inviteTargets(ctx)
}
