package proc

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// Single runs a procedure of one step that has no request.
func Single(ctx context.Context, env *mcdata.Env, at mcdata.Step, do func(*Call, context.Context) error) (mcdata.Outcome, error) {
	p := Procedure[*Call]{Spec: at.Spec, Clause: at.Clause, Steps: []Step[*Call]{Do(at.Number, at.Name, do)}}
	return p.Run(ctx, new(Call), env)
}

// Timer returns the Expire function of a mcdata.TimerRoute. expire runs only
// if the record still has a timer; if it refuses, the record is deleted, as
// there is nobody to tell and the timer would stay due.
func Timer(clause mcdata.Clause, number mcdata.StepNumber, name string, expire func(context.Context, *Call, store.Key, store.Record) error,
) func(context.Context, store.Key, *mcdata.Env) (mcdata.Outcome, error) {
	return func(ctx context.Context, key store.Key, env *mcdata.Env) (mcdata.Outcome, error) {
		var stored store.Record
		out, err := Single(ctx, env, mcdata.Step{Clause: clause, Number: number, Name: name}, func(c *Call, ctx context.Context) (err error) {
			if stored, err = c.Stored(ctx, key); err != nil || stored.Due.IsZero() {
				return err
			}
			return expire(ctx, c, key, stored)
		})
		if out.Rejection != nil {
			out.Effects = []store.Write{{Key: key, Record: store.Record{Version: stored.Version}, Delete: true}}
		}
		return out, err
	}
}
