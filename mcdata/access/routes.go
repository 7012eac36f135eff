// Package access is how a client comes to be served: service authorisation (TS
// 24.282 clause 7.3), which binds a user to a public identity, and affiliation (clause 8).
//
// A server adds Routes to its Router. A client runs SignOn, and then Affiliate.
//
// All that it learns is kept in Env.State, the subscriptions too, so any node that
// shares the store can go on with it. The other procedures read it there, beside
// Env.Bindings and Env.Affiliations.
package access

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/roster"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// The event packages.
const (
	eventSettings = "poc-settings"
	eventPresence = "presence"
)

// Routes returns the procedures of this package, in all roles.
func Routes() mcdata.Routes {
	return mcdata.Routes{
		Requests: []mcdata.RequestRoute{
			register.Route(sip.REGISTER, func(*mcdata.Request) bool { return true }),
			settings.Route(sip.PUBLISH, isFor(eventSettings)),
			originatingAffiliation.Route(sip.PUBLISH, isFor(eventPresence)),
			controllingAffiliation.Route(sip.PUBLISH, isFor(eventPresence)),
			subscribe.Route(sip.SUBSCRIBE, isFor(eventPresence)),
			clientNotify.Route(sip.NOTIFY, isFor(eventPresence)),
			badEvent(sip.PUBLISH, eventSettings+", "+eventPresence),
			badEvent(sip.SUBSCRIBE, eventPresence),
		},
		Timers: []mcdata.TimerRoute{
			{Role: mcdata.RoleParticipating, Kind: proc.KindUserBindings, Expire: expireBindings},
			{Role: mcdata.RoleParticipating, Kind: roster.Kind, Expire: expireRoster},
		},
	}
}

func isVideo(req *mcdata.Request) bool { return req.Info != nil && req.Info.Video }

// isFor leaves out MCVideo, whose list of groups must not replace that of MCData.
func isFor(event string) func(*mcdata.Request) bool {
	return func(req *mcdata.Request) bool { return sipmsg.Event(req.SIP) == event && !isVideo(req) }
}

func badEvent(method sip.RequestMethod, allowed string) mcdata.RequestRoute {
	p := proc.Procedure[*request]{Clause: "6.3.1", Role: mcdata.RoleOriginating, New: newRequest, Steps: []proc.Step[*request]{
		proc.Do("", "the event package is known (RFC 6665)", func(*request, context.Context) error {
			return &mcdata.Rejection{Status: 489, Headers: []sip.Header{sip.NewHeader("Allow-Events", allowed)}}
		}),
	}}
	return p.Route(method, func(req *mcdata.Request) bool { return !isVideo(req) })
}
