package alert

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// kindMissed is an alert that has not reached one member. Its timer is the next try.
const kindMissed store.Kind = "alert-missed"

// firstRetry doubles with each try, up to TDP1.
const firstRetry = 5 * time.Second

// unheard is when copies count as missed whose answers nobody has taken, since their process has ended.
const unheard = 40 * time.Second

type missed struct {
	Self   mcdata.PSI
	Group  mcdata.GroupID
	Of, To mcdata.UserID // without To, it is for all who are affiliated
	Tries  int
}

// delivering hears the answers to the copies of alerts.
type delivering struct {
	copies  map[*sip.Request]missed // never changed, as Resume may run twice
	waiting int
	guards  []store.Key // the records that stand in for it until then
}

// follow has the copies that aside has made tried again, if they do not arrive.
func follow(c, aside *proc.Call, alert missed) error {
	if len(aside.Out.Requests) == 0 {
		return nil
	}
	d, follows := c.Out.Next.(delivering)
	if !follows {
		d.copies = map[*sip.Request]missed{}
	}
	for i, req := range aside.Out.Requests {
		alert.To = aside.Targets[i]
		d.copies[req] = alert
	}
	if len(aside.Targets) > 1 {
		alert.To = ""
	}
	id, err := sipmsg.Tag(c.Env.Rand)
	guard := store.Key{Kind: kindMissed, ID: id}
	c.Store(guard, store.Record{Value: proc.Encoded(alert), Due: c.Now.Add(unheard), Expires: c.RetainedUntil(), Evictable: true})
	d.waiting, d.guards = len(d.copies), append(d.guards, guard)
	c.Out.Next = d
	return err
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
	} else if err := d.standDown(ctx, c); err != nil {
		return c.Out, err
	}
	status := answer.Response.StatusCode
	passes := sipmsg.IsTransient(status) || status == sip.StatusNotFound || status == sip.StatusBusyHere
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

func (d delivering) standDown(ctx context.Context, c *proc.Call) error {
	for _, guard := range d.guards {
		stored, err := c.Stored(ctx, guard)
		if err != nil {
			return err
		}
		c.Discard(guard, stored.Version)
	}
	return nil
}

var retry = proc.Timer("16.2.3.3", "", "send an alert again", func(ctx context.Context, c *proc.Call, key store.Key, stored store.Record) error {
	var m missed
	if _, err := proc.Decode(stored, &m); err != nil {
		return err
	}
	c.Discard(key, stored.Version)
	c.GroupID = m.Group
	if err := c.RetrieveGroup(ctx); err != nil {
		return err
	}
	members, err := c.AffiliatedMembers(ctx)
	if err != nil {
		return err
	}
	return sendOutstanding(ctx, c, m, slices.DeleteFunc(members, func(user mcdata.UserID) bool { return m.To != "" && user != m.To })...)
})
