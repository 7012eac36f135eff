package access

import (
	"context"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// ledger holds the records that one decision changes. Signing on can touch
// several users and identities, and each record is written once.
type ledger struct {
	signOns []*proc.SignOns
	rosters []*roster.Roster
	// owed are the requests whose answers matter.
	owed []errand
}

func (r *request) signOnsIn(ctx context.Context, key store.Key) (*proc.SignOns, error) {
	if i := slices.IndexFunc(r.signOns, func(s *proc.SignOns) bool { return s.Key == key }); i >= 0 {
		return r.signOns[i], nil
	}
	s, err := r.LoadSignOns(ctx, key)
	r.signOns = append(r.signOns, &s)
	return &s, err
}

func (r *request) signOnsOf(ctx context.Context, user mcdata.UserID) (*proc.SignOns, error) {
	return r.signOnsIn(ctx, store.Key{Kind: proc.KindUserBindings, ID: string(user)})
}

func (r *request) signOnsAt(ctx context.Context, id mcdata.PublicID) (*proc.SignOns, error) {
	return r.signOnsIn(ctx, store.Key{Kind: proc.KindPublicBindings, ID: string(id)})
}

func (r *request) rosterOf(ctx context.Context, user mcdata.UserID) (*roster.Roster, error) {
	if i := slices.IndexFunc(r.rosters, func(known *roster.Roster) bool { return known.User == user }); i >= 0 {
		return r.rosters[i], nil
	}
	loaded, err := roster.Load(ctx, &r.Call, user)
	if r.Req != nil {
		loaded.Self = r.self()
	}
	r.rosters = append(r.rosters, loaded)
	return loaded, err
}

// replace takes a binding out of both its records, and puts in any others.
func (r *request) replace(ctx context.Context, s proc.SignOn, with ...proc.SignOn) error {
	of, err := r.signOnsOf(ctx, s.User)
	if err != nil {
		return err
	}
	at, err := r.signOnsAt(ctx, s.PublicID)
	for _, record := range []*proc.SignOns{of, at} {
		record.List = append(slices.DeleteFunc(record.List, func(o proc.SignOn) bool {
			return o.User == s.User && o.PublicID == s.PublicID && o.Client == s.Client
		}), with...)
	}
	return err
}

// signOff is clause 7.3.5, for each of a record's bindings that matches.
func (r *request) signOff(ctx context.Context, record *proc.SignOns, matches func(proc.SignOn) bool) error {
	for _, s := range slices.Clone(record.List) {
		if !matches(s) {
			continue
		}
		if err := r.replace(ctx, s); err != nil {
			return err
		}
		of, _ := r.signOnsOf(ctx, s.User) // replace has read it
		user, err := r.rosterOf(ctx, s.User)
		if err != nil {
			return err
		}
		forgetClient(user, s.Client)
		stays := slices.ContainsFunc(of.List, func(o proc.SignOn) bool { return o.PublicID == s.PublicID })
		for _, sub := range user.Subscriptions {
			if sub.PublicID == s.PublicID && (sub.Client == s.Client || !stays) {
				sub.Expires = time.Time{}
			}
		}
	}
	return nil
}

func forgetClient(user *roster.Roster, client mcdata.ClientID) {
	user.Leave(func(c mcdata.ClientID) bool { return c == client }, nil)
	user.Publications = slices.DeleteFunc(user.Publications, func(p roster.Publication) bool { return p.Client == client })
}

func (r *request) hasExpired(s proc.SignOn) bool { return !s.Valid("", r.Now) }

// conclude stores the records, and sends what follows from them.
func (r *request) conclude(ctx context.Context) error {
	for _, s := range r.signOns {
		s.Save(&r.Call)
	}
	for _, user := range r.rosters {
		if err := r.tellOwners(ctx, user); err != nil {
			return err
		}
		if err := r.notifyAll(user); err != nil {
			return err
		}
		user.Save(&r.Call)
	}
	if len(r.owed) > 0 {
		r.Out.Next = awaiting{r.Out.Step, r.owed}
	}
	return nil
}

// timer returns the Expire function for a record that goes by its user. Unlike proc.Timer's, it never deletes that.
func timer(at mcdata.Step, expire func(*request, context.Context, mcdata.UserID) error) func(context.Context, store.Key, *mcdata.Env) (mcdata.Outcome, error) {
	return func(ctx context.Context, key store.Key, env *mcdata.Env) (mcdata.Outcome, error) {
		return single(ctx, env, at, func(r *request, ctx context.Context) error { return expire(r, ctx, mcdata.UserID(key.ID)) })
	}
}

// single runs one step that has no request, and concludes.
func single(ctx context.Context, env *mcdata.Env, at mcdata.Step, do func(*request, context.Context) error) (mcdata.Outcome, error) {
	p := proc.Procedure[*request]{Clause: at.Clause, Steps: []proc.Step[*request]{
		proc.Do(at.Number, at.Name, func(r *request, ctx context.Context) error {
			if err := do(r, ctx); err != nil {
				return err
			}
			return r.conclude(ctx)
		}),
	}}
	return p.Run(ctx, newRequest(), env)
}

var expireBindings = timer(mcdata.Step{Clause: "7.3.5", Name: "a binding expires"}, func(r *request, ctx context.Context, user mcdata.UserID) error {
	of, err := r.signOnsOf(ctx, user)
	if err != nil {
		return err
	}
	return r.signOff(ctx, of, r.hasExpired)
})

var expireRoster = timer(mcdata.Step{Clause: "8.3.2.6", Name: "tell again, and notify"}, func(r *request, ctx context.Context, user mcdata.UserID) error {
	_, err := r.rosterOf(ctx, user)
	return err
})
