// Package mcdata is the vocabulary that the MCData procedures share: identities,
// the policy that a vendor supplies, the Outcome of a procedure, and the Router
// that picks the procedure for a request (TS 24.282).
//
// A message passes three functions, each with its own public service identity:
//
//	client → originating participating → controlling → terminating participating → client
//
// The procedures themselves are in the service packages, such as sds. Each is a
// pure function of a request and an Env: it opens no socket, starts no
// goroutine, writes no state and leaves the request unchanged. A refusal is an
// Outcome with a Rejection. An error means that no decision was possible, as
// when a look-up fails; answer it with 500.
//
// Package sipadapter runs the procedures on real sockets. To run them yourself,
// see Outcome for the order in which its parts take effect.
package mcdata
