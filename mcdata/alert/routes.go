package alert

import (
	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// Routes returns the procedures of this package, in all roles. Give them to a Router before those of the services.
func Routes() mcdata.Routes {
	towardsUser := func(req *mcdata.Request) bool { return proc.IsAlert(req) || proc.IsPriorityNotice(req) }
	return mcdata.Routes{Requests: []mcdata.RequestRoute{
		originating.Route(sip.MESSAGE, isForAlerts),
		cancelling.Route(sip.MESSAGE, func(req *mcdata.Request) bool { return proc.IsAlert(req) && req.Info.Alert == info.False }),
		raising.Route(sip.MESSAGE, isForAlerts),
		terminating.Route(sip.MESSAGE, towardsUser),
		clientMessage.Route(sip.MESSAGE, towardsUser),
	}, Timers: []mcdata.TimerRoute{{Role: mcdata.RoleControlling, Kind: kindMissed, Expire: retry}}}
}

// isForAlerts also takes a MESSAGE that can be nothing else and lacks mcdata-info, so that it gets warning 199.
func isForAlerts(req *mcdata.Request) bool {
	return proc.IsAlert(req) || req.Info == nil && req.Body.First(mime.TypeLocation) != nil && proc.SignallingType(req) == 0
}

// message is a procedure's state while it handles an alert.
type message struct {
	proc.Call
	originator mcdata.UserID // whose alert it is
	implicit   bool          // it affiliates the caller
}

func newMessage() *message { return new(message) }

func (m *message) hasIndicator() bool { return m.Info.Alert != info.Absent }
func (m *message) raises() bool       { return m.Info.Alert == info.True }

// readOriginator follows what has read the caller.
func (m *message) readOriginator() (err error) {
	if m.originator = m.Caller; !m.raises() && m.Info.OriginatedBy != "" {
		m.originator, err = proc.Identity[mcdata.UserID]("<originated-by>", m.Info.OriginatedBy)
	}
	return err
}
