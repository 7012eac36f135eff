package mcdatatest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/adhoc"
	"github.com/go-mcdata/go-mcdata/adhoc/mcvideo"
	"github.com/go-mcdata/go-mcdata/fd"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/access"
	"github.com/go-mcdata/go-mcdata/mcdata/alert"
	"github.com/go-mcdata/go-mcdata/sds"
)

// Services returns the routes of every service, in the order for a Router.
func Services() []mcdata.Routes {
	return []mcdata.Routes{access.Routes(), alert.Routes(), sds.Routes(), fd.Routes(), adhoc.Routes(), mcvideo.Routes()}
}

// Serve returns the Handler of a server in memory, which holds these roles and
// has state of its own. It has sent all its requests when it returns.
func Serve(env *mcdata.Env, roles mcdata.Role, services ...mcdata.Routes) Handler {
	var (
		mu     sync.Mutex
		broken complaints
	)
	n := NewNetwork(&broken, env, services...)
	n.Server = n.join(roles)
	return func(ctx context.Context, req *sip.Request, next NextHop) (final *sip.Response, _ error) {
		mu.Lock()
		defer mu.Unlock()
		n.ctx, n.outside, broken = ctx, next, nil
		n.Server.receive(nil, req, func(res *sip.Response) {
			if final == nil && !res.IsProvisional() {
				final = overWire(res)
			}
		})
		n.waitFor(func() bool { return final != nil || req.IsAck() }, 32*time.Second)
		if final == nil && !req.IsAck() {
			broken.Error("no final response")
		}
		return final, errors.Join(broken...)
	}
}

// complaints is a T that keeps what it is told.
type complaints []error

func (*complaints) Helper()             {}
func (c *complaints) Error(args ...any) { *c = append(*c, errors.New(fmt.Sprint(args...))) }
