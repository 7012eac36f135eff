package fd

import (
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Access is a user's standing with a file on the content server.
type Access uint8

// The standings.
const (
	Unsent  Access = iota // the file has not been sent to anybody
	Denied                // it has, but not by or to this user
	Granted               // a running transmission is by or to this user
	Gone                  // its last transmission has ended
)

// AccessTo is reception control for a content server (clause 10.2.3.2). It
// reads the controlling function's records through env.State.
func AccessTo(ctx context.Context, url mcdata.URL, user mcdata.UserID, env *mcdata.Env) (Access, error) {
	return accessTo(ctx, &proc.Call{Env: env}, url, uri.Key(user))
}

func accessTo(ctx context.Context, c *proc.Call, url mcdata.URL, user mcdata.UserID) (Access, error) {
	var running []reference
	switch stored, err := proc.Load(ctx, c, fileKey(url), &running); {
	case err != nil:
		return Denied, err
	case stored.Version == 0:
		return Unsent, nil
	case len(running) == 0:
		return Gone, nil
	}
	for _, ref := range running {
		if t, err := loadTransmission(ctx, c, ref); err != nil {
			return Denied, err
		} else if t.Sender == user && user != "" || slices.Contains(t.recipients, user) {
			return Granted, nil
		}
	}
	return Denied, nil
}

// UploadLimit is transmission control for a content server (clause 10.2.2.2).
// It returns the size of the largest file that user may upload with this
// mcdata-info. A refusal is a *mcdata.Rejection.
func UploadLimit(ctx context.Context, params *info.Params, user mcdata.UserID, env *mcdata.Env) (int64, error) {
	r := &request{Call: proc.Call{Info: *params, Caller: uri.Key(user)}}
	out, err := upload.Run(ctx, r, env)
	if err != nil {
		return 0, err
	} else if out.Rejection != nil {
		return 0, out.Rejection
	}
	limits := []mcdata.Limit{r.Group.MaxFD, r.Member.MaxRequest}
	if r.ForUser() {
		limits = []mcdata.Limit{env.Service.MaxFD, r.Profile.MaxOneToOne}
	}
	least := env.Limits.MaxFile()
	for _, limit := range limits {
		if size, set := limit.Max(); set {
			least = min(least, size)
		}
	}
	return least, nil
}

var upload = proc.Procedure[*request]{
	Clause: "10.2.2.2",
	Steps: []proc.Step[*request]{
		proc.Check("", "the caller is the token's user", func(r *request) bool {
			return r.Info.CallingUser == "" || uri.Same(mcdata.UserID(r.Info.CallingUser), r.Caller)
		}, proc.Refusal{Status: 403, Cause: "<mcdata-calling-user-id> is not the user of the access token"}),
		proc.Do("", "read the request type", func(r *request, _ context.Context) error {
			if r.isGroup() {
				return r.ReadGroup()
			} else if !r.isOneToOne() {
				return r.wrongType()
			}
			return nil
		}),
		proc.When((*request).ForUser, proc.Ask("", "the user may transmit", (*request).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised))),
		proc.When((*request).ForGroup, groupTakesUser("")),
	},
}
