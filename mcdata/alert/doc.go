// Package alert is MCData emergency alerts (TS 24.282 clause 16.2), for clients and servers.
//
//	role                       procedure
//	alerting client            Raise.Send, Cancel.Send
//	originating participating  Originating
//	controlling                Controlling, SendOutstanding
//	terminating participating  Terminating
//	receiving client           ClientMessage
//
// An alert that goes with an emergency communication is part of that: see mcdata.Urgency.
package alert
