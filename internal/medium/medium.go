// Package medium is what packages sds and fd lend to package adhoc, without making it public.
package medium

import (
	"context"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
)

// Medium is a service's part in a communication that an INVITE sets up.
type Medium struct {
	Service *proc.Service
	// ReadOffer takes the offer for a function in that role.
	ReadOffer func(c *proc.Call, role mcdata.Role) (session.Service, error)
	// Invite has the controlling function invite the Targets, after the service's own checks.
	Invite func(ctx context.Context, c *proc.Call) error
}

// SDS and FD are set by their packages.
var (
	SDS Medium
	FD  Medium
)

// Message is the steps of a standalone SDS on the signalling plane. Package sds sets it.
var Message struct {
	// Decode reads the binary parts, and their Size.
	Decode func(c *proc.Call) error
	// Distribute sends to the Targets, and Deliver to the clients of one.
	Distribute, Deliver func(ctx context.Context, c *proc.Call) error
}
