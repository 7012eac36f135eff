package alert

import (
	"cmp"
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// kindMissed is an alert that has not reached one member. Its timer is the next try.
const kindMissed store.Kind = "alert-missed"

// firstRetry doubles with each try, up to TDP1.
const firstRetry = 5 * time.Second

type missed struct {
	Self   mcdata.PSI
	Group  mcdata.GroupID
	Of, To mcdata.UserID
	Tries  int
}

// delivering hears the answers to the copies of alerts.
type delivering struct {
	copies  map[*sip.Request]missed // never changed, as Resume may run twice
	waiting int
}

// follow has the copies that aside has made tried again, if they do not arrive.
func follow(c, aside *proc.Call, alert missed) {
	d, follows := c.Out.Next.(delivering)
	if !follows {
		d.copies = map[*sip.Request]missed{}
	}
	for i, req := range aside.Out.Requests {
		alert.To = aside.Targets[i]
		d.copies[req] = alert
	}
	if d.waiting = len(d.copies); d.waiting > 0 {
		c.Out.Next = d
	}
}

func (d delivering) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := proc.FinalAnswer(event)
	m, isCopy := d.copies[answer.Request]
	if !final || !isCopy {
		return mcdata.Outcome{Next: d}, nil
	}
	c := &proc.Call{Env: env, Now: env.Time()}
	if d.waiting--; d.waiting > 0 {
		c.Out.Next = d
	}
	status := answer.Response.StatusCode
	passes := status/100 == 5 || status == sip.StatusNotFound || status == sip.StatusRequestTimeout || status == sip.StatusTemporarilyUnavailable || status == sip.StatusBusyHere
	if !passes || m.Tries >= cmp.Or(env.Limits.Redeliveries, mcdata.DefaultMaxRedeliveries) {
		return c.Out, nil
	}
	key := store.Key{Kind: kindMissed, ID: string(m.Group) + " " + string(m.Of) + " " + string(m.To)}
	stored, err := c.Stored(ctx, key)
	wait := min(firstRetry<<min(m.Tries, 16), cmp.Or(env.Timers.TDP1, mcdata.DefaultTDP1))
	m.Tries++
	c.Store(key, store.Record{Version: stored.Version, Value: proc.Encoded(m), Due: c.Now.Add(wait), Expires: c.RetainedUntil()})
	return c.Out, err
}

var retry = proc.Timer("16.2.3.3", "", "send an alert again", func(ctx context.Context, c *proc.Call, key store.Key, stored store.Record) error {
	var m missed
	if _, err := proc.Decode(stored, &m); err != nil {
		return err
	}
	c.Discard(key, stored.Version)
	c.GroupID, c.Caller = m.Group, m.To
	if err := c.RetrieveGroup(ctx); err != nil {
		return err
	}
	if affiliated, err := c.IsAffiliated(ctx); err != nil || !affiliated || !c.IsMember() {
		return err
	}
	return sendOutstanding(ctx, c, m)
})
