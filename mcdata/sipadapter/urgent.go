package sipadapter

import (
	"bytes"
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// mayBeUrgent only spares a full node the work of asking the procedure about every request.
func mayBeUrgent(req *sip.Request) bool {
	return req != nil && (bytes.Contains(req.Body(), []byte("alert-ind")) ||
		bytes.Contains(req.Body(), []byte("emergency-ind")) || bytes.Contains(req.Body(), []byte("imminentperil-ind")))
}

// full is the mcdata.Load of a request for which there is only reserved room.
type full struct{}

func (full) Overloaded(context.Context, *sip.Request) (bool, time.Duration) { return true, retryAfter }

func (f *flow) env() *mcdata.Env {
	env := f.node.env.Load()
	if !f.first.pressed {
		return env
	}
	pressed := *env
	pressed.Load = full{}
	return &pressed
}
