package sds_test

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/sds"
)

const (
	alice, bob, carol, dave = 0, 1, 2, 3 // indexes in mt.Config

	stranger mcdata.UserID = "sip:mallory@mcx.example"
)

var router = mcdata.NewRouter(mcdata.RoleServer, sds.Routes())

// routed is the procedure that the Router picks for a request from a trusted sender.
func routed(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return router.Handle(ctx, req, mcdata.FromCore|mcdata.FromPeer, env)
}
