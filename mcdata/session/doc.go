// Package session holds the state machines of what an INVITE sets up. They are
// free of I/O: an mcdata.Event goes in, and an mcdata.Outcome comes out.
//
//	Caller ──▶ Relay ──▶ Focus ──▶ Relay ──▶ Callee
//	client     OPF       CF        TPF       client
//
// An application needs only the actions ChangeUrgency, SendRelease and
// AnswerDataQuery, and the indications UrgencyChanged, ReleaseNotice,
// MediaChanged and PreEstablished. The rest is for writing a service, such as sds.
//
// A service makes its checks, builds its requests, and starts one of the
// machines. The Outcome's Next is then the machine, until its last dialog has ended.
// Each machine is a set of legs, and each leg is a dialog (RFC 3261) with
// reliable provisional responses (RFC 3262), a session timer (RFC 4028) and,
// unless the function stays out of the media path, an MSRP session.
//
// Each leg answers its own refreshes. A re-INVITE or UPDATE that would change
// the media gets 488, and the session goes on as it was.
//
// Unlike a procedure, a machine changes as it takes events, so give it each one once.
package session
