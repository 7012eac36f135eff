package fd

import (
	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

var service = proc.NewService(mcdata.ServiceFD, "g.3gpp.mcdata.fd")

// Routes returns the procedures of this package, in all roles.
func Routes() mcdata.Routes {
	isNotification, isNetworkNotification := signals(tlv.TypeFDNotification), signals(tlv.TypeFDNetworkNotification)
	isTermination := signals(tlv.TypeFDTermination)
	return mcdata.Routes{
		Requests: []mcdata.RequestRoute{
			originatingDiscovery.Route(sip.MESSAGE, hasType(info.DiscoveryRequest)),
			originatingNotification.Route(sip.MESSAGE, isNotification),
			originatingDeferredList.Route(sip.MESSAGE, signals(tlv.TypeDeferredListRequest)),
			originatingMessage.Route(sip.MESSAGE, isDistribution),
			originatingInvite.Route(sip.INVITE, isDistribution),

			controllingDiscovery.Route(sip.MESSAGE, asksForDiscovery),
			controllingNotification.Route(sip.MESSAGE, isNotification),
			controllingMessage.Route(sip.MESSAGE, isDistribution),
			controllingInvite.Route(sip.INVITE, isDistribution),

			passedOn("10.2.1.3.3").Route(sip.MESSAGE, hasType(info.DiscoveryResponse)),
			passedOn("12.2.2.2").Route(sip.MESSAGE, isNotification),
			passedOn("12.4", proc.Do("", "take the file off the deferred list", (*request).forgetUnavailable)).Route(sip.MESSAGE, isNetworkNotification),
			passedOn("13.2").Route(sip.MESSAGE, isTermination),
			terminatingMessage.Route(sip.MESSAGE, isDistribution),
			terminatingInvite.Route(sip.INVITE, isDistribution),

			told("10.2.1.3.2", discoveredIn).Route(sip.MESSAGE, hasType(info.DiscoveryResponse)),
			told("12.2.1.2", reportsIn).Route(sip.MESSAGE, isNotification),
			told("12.4", unavailableIn).Route(sip.MESSAGE, isNetworkNotification),
			told("13.2", controlIn).Route(sip.MESSAGE, isTermination),
			told("11.3", deferredIn).Route(sip.MESSAGE, signals(tlv.TypeDeferredListResponse)),
			clientMessage.Route(sip.MESSAGE, isDistribution),
			clientInvite.Route(sip.INVITE, isDistribution),
			clientInvite.Route(sip.INVITE, hasType(info.AdHocFD)),
		},
		Timers: []mcdata.TimerRoute{
			{Role: mcdata.RoleControlling, Kind: kindTransmission, Expire: expireTransmission},
			{Role: mcdata.RoleControlling, Kind: kindQueued, Expire: processQueued},
			{Role: mcdata.RoleClient, Kind: kindOffer, Expire: expireTDU2, Flush: true},
		},
	}
}

func hasType(t info.RequestType) func(*mcdata.Request) bool {
	return func(req *mcdata.Request) bool { return proc.RequestType(req) == t }
}

// signals leaves anything but a termination that claims to be a file's request to warning 209.
func signals(t tlv.MessageType) func(*mcdata.Request) bool {
	return func(req *mcdata.Request) bool {
		return proc.SignallingType(req) == t && (!namesFile(req) || t == tlv.TypeFDTermination)
	}
}

func namesFile(req *mcdata.Request) bool {
	return proc.RequestType(req) == info.OneToOneFD || proc.RequestType(req) == info.GroupFD
}

// asksForDiscovery also takes an FD request with no body at all, so that it gets warning 199.
func asksForDiscovery(req *mcdata.Request) bool {
	return proc.RequestType(req) == info.DiscoveryRequest || len(req.Body.Parts) == 0 && service.Named(req.SIP)
}

// isDistribution also takes a request that lacks bodies, so that it gets warning 199.
func isDistribution(req *mcdata.Request) bool {
	if proc.RequestType(req) != "" {
		return namesFile(req)
	}
	t := proc.SignallingType(req)
	return t == tlv.TypeFDSignalling || t == tlv.TypeFDTermination || proc.IsOnlyNamed(req, service)
}
