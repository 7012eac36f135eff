package session

import (
	"cmp"
	"context"
	"slices"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
)

// kindMapping outlasts a relay, so that its user can come back to the session.
const kindMapping store.Kind = "session-identity"

// Mapping is what a session identity of the participating function stands for.
type Mapping struct {
	User        mcdata.UserID
	Controlling mcdata.PSI // the function
	Focus       mcdata.PSI // its own identity for the session
}

func mappingKey(identity string) store.Key {
	return store.Key{Kind: kindMapping, ID: uri.Key(identity)}
}

// Mapped returns the zero Mapping for an identity that no ad hoc Relay has given out.
func Mapped(ctx context.Context, identity mcdata.PSI, env *mcdata.Env) (Mapping, error) {
	if env.State == nil {
		return Mapping{}, nil
	}
	stored, err := env.State.Get(ctx, mappingKey(string(identity)))
	if err != nil || stored.Version == 0 {
		return Mapping{}, err
	}
	fields := record.Read(stored.Value)
	m := Mapping{mcdata.UserID(fields.Next()), mcdata.PSI(fields.Next()), mcdata.PSI(fields.Next())}
	return m, fields.Err()
}

// remember writes under a fresh key, so the commit cannot conflict and have the event come twice.
func (r *relay) remember(client, focus *leg) {
	if !r.adHoc {
		return
	}
	function := focus.remote.String()
	if focus.received != nil { // its From may be the initiator's
		function = cmp.Or(sipmsg.AddressURI(sipmsg.Field(focus.received.request, "P-Asserted-Identity")), function)
	}
	value := record.Append(record.Append(record.Append(record.New(0), r.user), function), focus.target.String())
	r.out.Effects = append(r.out.Effects, store.Write{Key: mappingKey(sipmsg.AddressURI(client.contact)), Record: store.Record{
		Value: value, Expires: r.now.Add(cmp.Or(r.env.Timers.Retention, mcdata.DefaultRetention)), Evictable: true,
	}})
}

// visited takes back one who was invited, in place of any leg that the user still has.
func (f *focus) visited(_ context.Context, req *sip.Request) {
	read, err := mcdata.ReadRequest(req, mcdata.RoleClient, f.env.Limits)
	if err != nil || read.Info == nil || !f.adHoc || !f.service.twoWay() || f.released || !f.initiator.established {
		f.reject(req, &mcdata.Rejection{Status: sip.StatusNotFound, Warning: warning.GroupCommunicationUnknown})
		return
	}
	user := uri.Key(mcdata.UserID(read.Info.CallingUser))
	at := slices.IndexFunc(f.members, func(l *leg) bool { return f.users[l] == user })
	if at < 0 {
		f.reject(req, &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.NotMember})
		return
	}
	offer, err := f.service.ReadOffer(read, mcdata.RoleControlling, f.env)
	var l *leg
	if err == nil {
		l, err = f.called(req, offer, f.initiator.contact)
	}
	if err != nil {
		f.reject(req, rejectionOf(err))
		return
	}
	l.received.visits, f.users[l] = true, user
	f.present++
	answer, err := l.newAnswer(f.mediaLeg(user))
	if err != nil {
		l.refuse(l.response(int(rejectionOf(err).Status)))
		return
	}
	f.members[at].hangUp(answeredBefore)
	f.members[at] = l
	l.accept(l.response(sip.StatusOK), answer, f.described, false)
	f.tellUrgency(l)
}

// closed forgets the legs that rejoining has replaced.
func (f *focus) closed(l *leg) {
	if l != f.initiator && !slices.Contains(f.members, l) {
		delete(f.users, l)
		delete(f.told, l)
		delete(f.failed, l)
	}
	if l.received != nil && l.received.visits {
		f.forget(l)
	}
}
