// Package sds is the MCData short data service (TS 24.282 clause 9) and its
// disposition notifications (clause 12.2), for clients and servers.
//
// There is one function for each role and kind of request. Call one directly
// to learn what the standard requires, or give Routes to a mcdata.Router.
//
//	role                       message              notification
//	sending client             Message.Send         Received.MarkRead
//	originating participating  OriginatingMessage   OriginatingNotification
//	controlling                ControllingMessage   ControllingNotification
//	terminating participating  TerminatingMessage   TerminatingNotification
//	receiving client           ClientMessage        ClientNotification
//
// Called directly, a procedure believes P-Asserted-Identity and
// <mcdata-calling-user-id>. The Router decides whose word counts.
package sds
