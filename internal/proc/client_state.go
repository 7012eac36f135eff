package proc

import (
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/location"
	"github.com/go-mcdata/go-mcdata/warning"
)

// A client's records.
const (
	// KindEmergency has a head with the field Emergency, the MCData emergency state.
	KindEmergency store.Kind = "client-emergency"
	kindLastGroup store.Kind = "client-last-group"
)

// OwnKey names a client's record of one kind.
func (c *Call) OwnKey(kind store.Kind) store.Key {
	return store.Key{Kind: kind, ID: string(uri.Key(c.Env.Client.User))}
}

// LastGroup returns the group of the client's most recent request, or "".
func (c *Call) LastGroup(ctx context.Context) (group mcdata.GroupID, _ store.Record, err error) {
	stored, err := Load(ctx, c, c.OwnKey(kindLastGroup), &group)
	return group, stored, err
}

// NoteGroup keeps the group for an alert that names none (clause 16.2.1.1).
func (c *Call) NoteGroup(ctx context.Context) error {
	last, stored, err := c.LastGroup(ctx)
	if err == nil && (last != c.GroupID || stored.Expires.Sub(c.Now) < c.RetainedUntil().Sub(c.Now)/2) {
		c.Store(c.OwnKey(kindLastGroup), store.Record{Version: stored.Version, Value: Encoded(c.GroupID), Expires: c.RetainedUntil()})
	}
	return err
}

// ForgetGroup undoes NoteGroup.
func (c *Call) ForgetGroup(ctx context.Context) error {
	_, stored, err := c.LastGroup(ctx)
	c.Discard(c.OwnKey(kindLastGroup), stored.Version)
	return err
}

// idleSession returns the client's own pre-established session for a service, or "" if none is free.
func (c *Call) idleSession(service *Service) mcdata.LiveID {
	icsi := service.icsi
	if c.AdHoc && icsi == mcdata.ServiceFD { // clause 24.3.2.2.1
		icsi = mcdata.ServiceSDS
	}
	return c.idle(uri.Key(c.Env.Client.User), func(s mcdata.LiveSession) bool { return s.Kind == mcdata.LiveOwn && s.Service == icsi })
}

func (c *Call) idle(user mcdata.UserID, fits func(mcdata.LiveSession) bool) mcdata.LiveID {
	if c.Env.Live != nil {
		for _, s := range c.Env.Live.ByUser(user) {
			if fits(s) && !c.isBusy(s) {
				return s.ID
			}
		}
	}
	return ""
}

// isBusy counts a REFER from its 200 on, although the session itself hears of it only with its result.
func (c *Call) isBusy(s mcdata.LiveSession) bool {
	return s.Busy || c.Env.Live != nil && slices.ContainsFunc(c.Env.Live.ByUser(s.User), func(call mcdata.LiveSession) bool { return call.Within == s.ID })
}

// settleUrgency is clauses 6.2.8.3.1.1 and 6.2.8.3.2. The emergency state makes
// an emergency of any communication, which only clause 9.2.5.2.1.1 refuses if the user may not have one.
func (c *Call) settleUrgency(ctx context.Context, preEstablished bool) error {
	var state struct{ Emergency bool }
	if _, err := Load(ctx, c, c.OwnKey(KindEmergency), &state); err != nil || !state.Emergency && c.Urgency == mcdata.Routine {
		return err
	}
	may := func(mcdata.Urgency) bool { return true }
	if c.KnowsProfile() {
		if err := c.ReadProfile(ctx); err != nil {
			return err
		}
		if may = c.mayRaise; !c.Profile.Allows(mcdata.AllowAlert) {
			c.Urgency = min(c.Urgency, mcdata.Emergency)
		}
	}
	if state.Emergency && (may(mcdata.Emergency) || preEstablished && c.ForUser()) {
		c.Urgency = max(c.Urgency, mcdata.Emergency)
	}
	switch {
	case may(c.Urgency):
		c.Urgency.Mark(&c.Info, mcdata.Routine)
		return nil
	case c.Urgency == mcdata.ImminentPeril:
		return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.ImminentPerilNotAuthorised}
	}
	return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.EmergencyNotAuthorised}
}

// EmergencyLocation returns the report for an alert, from at or else from the client's own position.
func (c *Call) EmergencyLocation(at *location.Point) mime.Part {
	return c.Env.Client.Report(location.Report{Emergency: true, At: at}, mime.TypeLocation)
}

// Position returns the coordinate in the request's location report, or nil. One that cannot be read must not stop an alert.
func (c *Call) Position() *location.Point {
	part := c.Req.Body.First(mime.TypeLocation)
	if part == nil {
		return nil
	}
	report, err := location.Parse(*part, c.Env.Limits.Body)
	if err != nil {
		c.Tolerate(mime.Departure(err.Error()))
	}
	return report.At
}
