package mcdata

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime"
)

// Outcome is what a procedure decided. Act on it in this order:
//
//  1. Commit Effects. On store.ErrConflict, drop the Outcome and run the
//     procedure again.
//  2. Hand Indications to the user.
//  3. Follow Directives, in their order.
//  4. Send Response, and Requests.
//  5. Pass the Answer to each of Requests, and any other Event, to Next, if it is set.
type Outcome struct {
	// Step is the one at which the procedure ended.
	Step Step
	// Rejection is set when the request was refused, here or further on.
	Rejection *Rejection

	// Urgent says that Env.Load was overloaded, and the request was taken as an authorised alert or emergency.
	Urgent bool

	Effects     []store.Write
	Indications []Indication
	Directives  []Directive // only where an INVITE is involved
	// Response answers the request that began the procedure, and is nil while
	// that waits on one of Requests. An INVITE may get provisional responses
	// first, and its 2xx again.
	Response *sip.Response
	// Requests are complete but for the transport and address in Via. One for a
	// client has the binding's Contact, if any, as its destination. Those with
	// one Call-ID go the same way, in their order.
	Requests []*sip.Request
	// Insist says that Requests carry what a user has sent, and are worth sending
	// again while the next hop fails. Others may be out of date by then.
	Insist bool
	Next   Continuation

	// Passed and Tolerated are filled if Env.Explain is set: the steps passed,
	// and each departure from the standard that was let through.
	Passed    []Step
	Tolerated []mime.Departure
}

// Indication is something that a client tells its user, such as sds.Received,
// or a server its application, such as fd.Released.
type Indication interface {
	// Service names the service, and so the package, that it comes from.
	Service() ICSI
}

// Continuation is the rest of a procedure that has sent requests.
type Continuation interface {
	// Resume takes one event at a time. The Outcome's Next takes the following
	// event; if it is nil, further events are of no interest. When the Outcome
	// has Effects, Resume may be called again with the same event.
	Resume(ctx context.Context, event Event, env *Env) (Outcome, error)
}

// Action is a procedure that a user starts, such as sds.Message.Send.
type Action func(ctx context.Context, env *Env) (Outcome, error)

// Spec is the number of a 3GPP technical specification.
type Spec string

// The specifications.
const (
	TS24282 Spec = "24.282" // MCData signalling control
	TS24281 Spec = "24.281" // MCVideo signalling control
	TS24582 Spec = "24.582" // MCData media plane control
)

// Clause is the number of a clause: "9.2.2.4.2".
type Clause string

// StepNumber is the number of a step within its clause: "6g", "6f iii".
type StepNumber string

// Step is a place in a specification.
type Step struct {
	Spec   Spec
	Clause Clause
	Number StepNumber // "" for what precedes the clause's own steps
	Name   string     // what the step does or demands, for people
}

func (s Step) String() string {
	text := "TS " + string(s.Spec) + " " + string(s.Clause)
	if s.Number != "" {
		text += " step " + string(s.Number)
	}
	return text
}
