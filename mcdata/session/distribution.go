package session

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// pacedMessage is copied, but its sender hears so only when a receiver has room for more.
type pacedMessage struct {
	from *leg
	msg  *mcdata.MediaMessage
	to   []*leg
}

func (f *focus) received(ctx context.Context, from *leg, msg *mcdata.MediaMessage) {
	size := msg.Content.Size()
	switch {
	case f.released:
		from.answerMedia(msg, &msrp.StatusError{Status: msrp.StatusForbidden, Comment: "the session is ending"})
		return
	case !f.env.Sessions.MaxVolume.Allows(f.volume + size):
		from.answerMedia(msg, &msrp.StatusError{Status: msrp.StatusStopSending, Comment: volumeReached.Text()})
		f.release(volumeReached)
		return
	}
	arrival := Arrival{Session: f.initiator.id, From: f.users[from]}
	for _, l := range f.members {
		if l != from && l.maySend() && !l.leaving {
			arrival.Others = append(arrival.Others, f.users[l])
		}
	}
	from.consult(ctx, f.plane, arrival, msg, func(v Verdict) {
		f.volume += size
		f.noteActivity()
		f.distribute(v, from, msg)
	})
}

func (f *focus) distribute(v Verdict, from *leg, msg *mcdata.MediaMessage) {
	var takers []*leg
	for _, l := range f.members {
		if slices.Contains(v.Expel, f.users[l]) {
			l.hangUp(notEntitled)
		}
		if v.Copy == nil || l == from || l.leaving || !l.maySend() || v.To != "" && f.users[l] != v.To {
			continue
		}
		if err := l.enqueue(*v.Copy, func(err error) { f.noteDelivery(l, v, err) }); err == nil {
			takers = append(takers, l)
		} else if errors.Is(err, errQueueFull) {
			l.abort(tooSlow)
		}
	}
	switch {
	case len(takers) > 0:
		f.paced = append(f.paced, pacedMessage{from, msg, takers})
		f.pace()
	case v.Copy == nil || v.Otherwise != nil:
		f.out.Requests = append(f.out.Requests, v.Otherwise...)
		from.answerMedia(msg, nil)
	default:
		from.answerMedia(msg, &msrp.StatusError{Status: msrp.StatusForbidden, Comment: nobodyRemains.Text()})
	}
}

// pace holds a sender to the speed of the fastest receiver, so that a queue
// overflows only for one who falls behind the others.
func (f *focus) pace() {
	room := int64(cmp.Or(f.env.Limits.MediaQueue, mcdata.DefaultMaxMediaQueue)) / 2
	f.paced = slices.DeleteFunc(f.paced, func(p pacedMessage) bool {
		hasRoom := slices.ContainsFunc(p.to, func(l *leg) bool { return l.stream.queued <= room })
		if hasRoom {
			p.from.answerMedia(p.msg, nil)
		}
		return hasRoom
	})
}

// noteDelivery also chooses the Reason with which a one-way leg will end.
func (f *focus) noteDelivery(l *leg, v Verdict, err error) {
	if f.pace(); err != nil && v.Otherwise != nil {
		f.out.Requests = append(f.out.Requests, v.Otherwise...)
	} else if err != nil {
		f.direct(mcdata.DeliveryFailed{User: f.users[l], Err: err})
	}
	switch {
	case f.service.twoWay() || l.phase >= ending:
	case err != nil:
		l.reason, f.failed[l] = TransmissionFailed, true
	case !f.failed[l]:
		l.reason = TransmissionSucceeded
	}
}
