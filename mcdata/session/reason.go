package session

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
)

// Reason is the value of a BYE's Reason header (RFC 3326), or "" for none.
type Reason string

// The reasons of TS 24.282 clause 9.2.3.2.3.
const (
	TransmissionSucceeded Reason = `SIP;cause=200;text="transmission succeeded"`
	TransmissionFailed    Reason = `SIP;cause=480;text="transmission failed"`
)

// releaseRequested ends an ad hoc communication for all (clause 13.2.2.2.4.3 step 3A).
const releaseRequested Reason = `SIP;cause=200;text="User requested release"`

// Ours, for the releases of clause 13.2.3.
const (
	nobodyRemains    Reason = `SIP;cause=200;text="no other participant remains"`
	initiatorLeft    Reason = `SIP;cause=200;text="the initiator has left"`
	timeLimitReached Reason = `SIP;cause=200;text="the time limit is reached"`
	volumeReached    Reason = `SIP;cause=413;text="the volume limit is reached"`
	released         Reason = `SIP;cause=487;text="the communication is released"`
	sessionReleased  Reason = `SIP;cause=487;text="the pre-established session is released"`
	senderIdle       Reason = `SIP;cause=480;text="the sender has sent nothing more"`
	notEntitled      Reason = `SIP;cause=403;text="no longer entitled to the session"`
	wrongUser        Reason = `SIP;cause=403;text="another user has answered"`
	neverAcked       Reason = `SIP;cause=408;text="no ACK came"`
	sessionExpired   Reason = `SIP;cause=408;text="the session has expired"`
	tooSlow          Reason = `SIP;cause=480;text="the receiver is too slow"`
	badAnswer        Reason = `SIP;cause=488;text="the SDP answer cannot be used"`
	shuttingDown     Reason = `SIP;cause=503;text="shutting down"`
	answeredBefore   Reason = `SIP;cause=200;text="Call completed elsewhere"`
)

func reasonIn(req *sip.Request) Reason {
	return Reason(sipmsg.Clean(strings.Join(slices.Collect(sipmsg.Values(req, "Reason")), ", ")))
}

// Cause returns the cause parameter, or 0.
func (r Reason) Cause() int {
	cause, _ := strconv.Atoi(r.param("cause"))
	return cause
}

// Text returns the text parameter, or "".
func (r Reason) Text() string { return r.param("text") }

func (r Reason) param(name string) string {
	first, _ := sipmsg.Cut(string(r), ',')
	value, _ := sipmsg.Param(first, name)
	return value
}

func (r Reason) on(req *sip.Request) *sip.Request {
	if r != "" {
		req.AppendHeader(sipmsg.Header("Reason", string(r)))
	}
	return req
}

// err is the failure of what a session could no longer send.
func (r Reason) err() error {
	if text := r.Text(); text != "" {
		return fmt.Errorf("%w: %s", mcdata.ErrSessionOver, text)
	}
	return mcdata.ErrSessionOver
}
