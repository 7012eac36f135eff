package sds

import (
	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

var service = proc.NewService(mcdata.ServiceSDS, "g.3gpp.mcdata.sds")

// Routes returns the procedures of this package, in all roles.
func Routes() mcdata.Routes {
	return mcdata.Routes{
		Requests: []mcdata.RequestRoute{
			originatingNotification.Route(sip.MESSAGE, isNotification),
			controllingNotification.Route(sip.MESSAGE, isNotification),
			terminatingNotification.Route(sip.MESSAGE, isNotification),
			clientNotification.Route(sip.MESSAGE, isNotification),
			originatingMessage.Route(sip.MESSAGE, isStandalone),
			controllingMessage.Route(sip.MESSAGE, isStandalone),
			terminatingMessage.Route(sip.MESSAGE, isStandalone),
			clientMessage.Route(sip.MESSAGE, func(req *mcdata.Request) bool { return isStandalone(req) || proc.RequestType(req) == info.AdHocSDS }),
			setUp.Route(sip.INVITE, isSetUp),
			proc.Departure.Route(sip.REFER, proc.Leaves),
			groupRefer.Route(sip.REFER, isForGroup),
			oneToOneRefer.Route(sip.REFER, isReferral),
			originatingInvite.route(),
			controllingInvite.route(),
			terminatingInvite.route(),
			clientInvite.route(),
		},
		Timers: []mcdata.TimerRoute{
			{Role: mcdata.RoleParticipating, Kind: kindCopy, Expire: expireTDP1},
			{Role: mcdata.RoleControlling, Kind: kindBatch, Expire: expireTDC1, Flush: true},
			{Role: mcdata.RoleClient, Kind: kindReceipt, Expire: expireTDU1, Flush: true},
		},
	}
}

func isNotification(req *mcdata.Request) bool {
	if t := proc.RequestType(req); t == info.OneToOneFD || t == info.GroupFD {
		return false
	}
	return proc.SignallingType(req) == tlv.TypeSDSNotification && req.Body.First(mime.TypePayload) == nil
}

// isStandalone also takes a request that lacks bodies, so that it gets warning 199.
func isStandalone(req *mcdata.Request) bool {
	if req.Info != nil && req.Info.RequestType != "" {
		return req.Info.RequestType == info.OneToOneSDS || req.Info.RequestType == info.GroupSDS
	}
	return proc.SignallingType(req) == tlv.TypeSDSSignalling || proc.IsOnlyNamed(req, service)
}

func isInvite(req *mcdata.Request) bool {
	return isSession(proc.RequestType(req)) || isStandalone(req)
}
