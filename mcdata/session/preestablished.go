package session

import (
	"context"
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
)

// PreEstablished is the mcdata.Indication of a pre-established session. While
// it is idle, the service's communications use it, in both directions. Its
// methods are mcdata.Actions; a server can run them with a LiveSession's Dialog.
type PreEstablished struct {
	Dialog  mcdata.DialogID
	service mcdata.ICSI
}

// PreEstablishedEnded is the mcdata.Indication that a pre-established session is over.
type PreEstablishedEnded struct {
	PreEstablished
	Reason Reason
}

// Service implements mcdata.Indication.
func (p PreEstablished) Service() mcdata.ICSI { return p.service }

// Modify offers the media that the Env now has (clause 18.3.4).
func (p PreEstablished) Modify(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return command("18.3.4", "modify the session", mcdata.Command{Dialog: p.Dialog, Modify: true})(ctx, env)
}

// Release ends the session, and any communication in it (clause 18.3.3).
func (p PreEstablished) Release(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return command("18.3.3", "release the session", mcdata.Command{Dialog: p.Dialog})(ctx, env)
}

// stateWait is how long establish-success may take after a 200 that names the group.
// Without it, the media is that of the pre-established session.
const stateWait = 5 * time.Second
