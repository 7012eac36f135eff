package session

import (
	"time"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// longestIdle keeps a one-way communication from outlasting its sender's silence.
const longestIdle = time.Minute

// noteActivity follows the initiator's 200, and each message.
func (f *focus) noteActivity() {
	if !f.service.twoWay() {
		f.idleAt = f.now.Add(longestIdle)
	}
	f.supervise()
}

// supervise sets the session's own timer.
func (f *focus) supervise() {
	deadlines := []time.Time{f.endsAt, f.idleAt}
	if f.intent != nil {
		deadlines = append(deadlines, f.intent.deadline)
	}
	var first time.Time
	for _, at := range deadlines {
		if !f.released && !at.IsZero() && (first.IsZero() || at.Before(first)) {
			first = at
		}
	}
	if !first.Equal(f.wake) {
		f.wake = first
		f.direct(mcdata.Wake{At: first})
	}
}

func (f *focus) takeTime() {
	switch f.wake = (time.Time{}); {
	case f.released:
	case f.intent != nil && f.due(f.intent.deadline) && f.intent.extending:
		f.decide(false)
	case f.intent != nil && f.due(f.intent.deadline):
		f.cutOff()
	case f.due(f.endsAt) && f.env.Sessions.AnnounceRelease:
		if f.endsAt = (time.Time{}); f.intent == nil {
			f.announce(nil, releaseContent(tlv.CommunicationRelease{Kind: tlv.IntentToRelease}))
		}
	case f.due(f.endsAt):
		f.release(timeLimitReached)
	case f.due(f.idleAt) && f.initiator.stream.arriving > 0:
		f.noteActivity()
	case f.due(f.idleAt):
		f.idleAt = time.Time{}
		f.initiator.hangUp(senderIdle)
	}
	f.supervise()
}
