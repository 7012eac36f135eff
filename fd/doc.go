// Package fd is MCData file distribution (TS 24.282 clause 10), for clients and servers.
//
// Over HTTP, a client uploads the file to the content server and announces its
// URL by MESSAGE; package content has both ends of HTTP. Over the media plane,
// an INVITE describes the file and MSRP carries it. Package disk reads a file
// to send, and saves one safely.
//
//	role                       MESSAGE             INVITE             discovery
//	sending client             File.Announce       File.SendOverMedia Discover
//	originating participating  OriginatingMessage  OriginatingInvite  by Routes
//	controlling                ControllingMessage  ControllingInvite  ControllingDiscovery
//	terminating participating  TerminatingMessage  TerminatingInvite  by Routes
//	receiving client           ClientMessage       ClientInvite       by Routes
//
// Routes has these, and the procedures for notifications and the deferred list.
package fd
