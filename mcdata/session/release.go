package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// intent is a release that has been announced to the initiator (clauses 13.2.4 and 13.2.6).
type intent struct {
	by        *leg      // nil: the server
	deadline  time.Time // of TDC3, or of the decision
	extending bool      // the initiator has asked, and by has to decide
}

func (f *focus) informed(ctx context.Context, l *leg, in information) {
	kind, open := in.Message.Kind, f.intent
	var allowed bool
	var err error
	switch kind {
	case 0:
		allowed = in.params == nil && open != nil && l == f.initiator
	case tlv.AuthorisedUserRelease, tlv.IntentToRelease:
		allowed, err = f.mayRelease(ctx, l)
	case tlv.ExtensionAnswer:
		allowed = open != nil && open.by == l && open.extending && in.Message.Extension != 0
	case tlv.ExtensionRequest:
		allowed = open != nil && l == f.initiator && !open.extending
	}
	switch {
	case err != nil:
		f.out.Rejection = &mcdata.Rejection{Status: sip.StatusInternalServerError, Err: err}
		l.reject(in.request, f.out.Rejection)
		return
	case !allowed:
		l.reject(in.request, &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "this participant may not send that now"})
		return
	}
	switch l.acceptInfo(in); kind {
	case tlv.AuthorisedUserRelease:
		f.cutOff()
	case tlv.IntentToRelease:
		f.announce(l, in.part)
	case tlv.ExtensionRequest:
		if open.deadline, open.extending = f.now.Add(mcdata.ExtensionDecision), true; !open.by.inform(in.part, nil) {
			f.decideByPolicy()
		}
	case tlv.ExtensionAnswer:
		f.decide(in.Message.Extension == tlv.ExtensionAccepted)
	default:
		open.by.inform(in.part, nil)
	}
	f.supervise()
}

func (f *focus) mayRelease(ctx context.Context, l *leg) (bool, error) {
	if f.env.Profiles == nil {
		return false, nil
	}
	profile, err := f.env.Profiles.Profile(ctx, f.users[l])
	if errors.Is(err, mcdata.ErrNotFound) {
		return false, nil
	}
	return profile.Allows(mcdata.AllowRelease), err
}

func releaseContent(m tlv.CommunicationRelease) mcdata.Content {
	data, _ := m.Marshal() // the values are constants
	return mcdata.Content{Type: string(mime.TypeSignalling), Data: data}
}

// announce starts TDC3 at the initiator's answer. Without an initiator there is nobody to ask for more time.
func (f *focus) announce(by *leg, body mcdata.Content) {
	open := &intent{by: by}
	f.intent = open
	sent := f.initiator.inform(body, func(*sip.Response) {
		if f.intent == open && !open.extending {
			open.deadline = f.now.Add(cmp.Or(f.env.Timers.TDC3, mcdata.DefaultTDC3))
			f.supervise()
		}
	})
	if !sent {
		f.cutOff()
	}
}

// decide answers the request for an extension.
func (f *focus) decide(granted bool) {
	answer := tlv.CommunicationRelease{Kind: tlv.ExtensionAnswer, Extension: tlv.ExtensionRejected}
	if granted {
		answer.Extension = tlv.ExtensionAccepted
	}
	if f.initiator.inform(releaseContent(answer), nil); !granted {
		f.cutOff()
	} else if f.endsAt.IsZero() && f.env.Sessions.MaxDuration > 0 {
		f.endsAt = f.now.Add(f.env.Sessions.MaxDuration)
	}
	f.intent = nil
}

// cutOff releases without waiting for what is on its way, as stopping that is the purpose.
func (f *focus) cutOff() {
	f.markReleased()
	for _, l := range f.members {
		l.abort(released)
	}
	f.supervise()
}

func (f *focus) decideByPolicy() {
	f.decide(f.env.GrantsExtension == nil || f.env.GrantsExtension(f.users[f.initiator]))
}
