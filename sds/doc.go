// Package sds is the MCData short data service (TS 24.282 clause 9) and its
// disposition notifications (clause 12.2), for clients and servers.
//
// There is one function for each role and kind of request. Call one directly
// to learn what the standard requires, or give Routes to a mcdata.Router.
//
//	role                       MESSAGE             notification             INVITE
//	sending client             Message.Send        Received.MarkRead        Message.Send, Invitation.Start
//	originating participating  OriginatingMessage  OriginatingNotification  OriginatingInvite
//	controlling                ControllingMessage  ControllingNotification  ControllingInvite
//	terminating participating  TerminatingMessage  TerminatingNotification  TerminatingInvite
//	receiving client           ClientMessage       ClientNotification       ClientInvite
//
// An INVITE sets up MSRP (TS 24.582), for one large message or for an SDS
// session. Its Outcome's Next is a machine of package session.
//
// Called directly, a procedure believes P-Asserted-Identity and
// <mcdata-calling-user-id>. The Router decides whose word counts.
package sds
