package session

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/go-mcdata/go-mcdata/mime/info"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// Relay is the participating function: it joins the dialog of an INVITE to the
// dialog of the one that it sends on, under a session identity of its own
// (TS 24.282 clauses 9.2.3.3, 9.2.4.3 and 10.2.5.3).
type Relay struct {
	Service Service
	Step    mcdata.Step
	Role    mcdata.Role // RoleControlling only passes an INVITE that rejoins to its Focus

	Invite *sip.Request
	Offer  *SDP
	// Referral is set if Invite is a REFER.
	Referral *Referral
	// User is the one whom this function serves.
	User mcdata.UserID
	// AdHoc lets that user rejoin later: see Mapped. Self, if set, is asserted in the 200.
	AdHoc bool
	Self  mcdata.PSI
	// Contact is where the sender of Invite is reached without a SIP core, if that is known.
	Contact mcdata.Address

	// Onward are INVITEs without Contact, session timer or body, of which the
	// first that is accepted wins. They carry Parts beside the offer.
	Onward []*sip.Request
	Parts  []mime.Part
}

type relay struct {
	indifferent
	*machine
	terminating, inPath, adHoc bool
	self                       mcdata.PSI
	counted                    mcdata.LiveID // while it counts among the user's calls

	user     mcdata.UserID
	priority []sip.Header // of the INVITE

	caller  *leg
	onward  []*leg
	callee  *leg // the one that has won
	waiting int
	best    *sip.Response
}

// Start sends the onward INVITEs. An error that is a *mcdata.Rejection is the answer to Invite.
func (spec Relay) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	if len(spec.Onward) == 0 {
		return mcdata.Outcome{}, errors.New("the relay has nobody to invite")
	}
	r := &relay{terminating: spec.Role == mcdata.RoleTerminating, inPath: env.Sessions.RelayMedia && spec.Role != mcdata.RoleControlling, adHoc: spec.AdHoc, self: spec.Self,
		waiting: len(spec.Onward), user: spec.User}
	r.priority = headersOf(spec.Onward[0], "Resource-Priority")
	if r.machine, err = newMachine(r, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	// Towards the client, the session identity stands for the focus.
	var params string
	if target, err := sipmsg.Contact(spec.Invite); r.terminating && err == nil {
		params = otherURIParams(target)
	}
	identity := r.newIdentity(spec.Invite.Recipient, params) + spec.Service.Features
	if spec.Role == mcdata.RoleControlling {
		identity = "<" + spec.Invite.Recipient.String() + ">" + spec.Service.Features
	}
	towardsCaller, onward := identity+";isfocus", identity
	if r.terminating {
		towardsCaller, onward = onward, towardsCaller
	}
	if spec.Referral != nil {
		err = spec.startReferral(r, towardsCaller)
	} else if r.caller, err = r.called(spec.Invite, spec.Offer, towardsCaller); err == nil {
		r.caller.destination = spec.Contact
	}
	if err != nil {
		return mcdata.Outcome{}, err
	}
	for _, invite := range spec.Onward {
		l := r.call(invite, onward, timerC)
		offer, err := r.rewrite(l, spec.Offer.alone(), r.offeredSetup(spec.Offer.isSecure()))
		if err == nil {
			err = l.offer(offer, spec.Parts)
		}
		if err != nil {
			return mcdata.Outcome{}, err
		}
		r.onward = append(r.onward, l)
	}
	if r.opaque && spec.Role != mcdata.RoleControlling || spec.Referral != nil {
		r.counted = mcdata.LiveID(r.token())
		within := cmp.Or(spec.Referral, new(Referral)).Session
		r.direct(mcdata.ListSession{Session: mcdata.LiveSession{ID: r.counted, Kind: mcdata.LiveCall, Service: spec.Service.ICSI, User: spec.User, Within: within}})
	}
	if r.opaque && r.terminating {
		r.caller.progress(r.caller.response(sip.StatusSessionInProgress))
	}
	return r.finish(), nil
}

// uncount comes before a BYE is answered, so that the user can call again at once.
func (r *relay) uncount() {
	if r.counted != "" {
		r.direct(mcdata.UnlistSession{ID: r.counted})
		r.counted = ""
	}
}

// rewrite returns the SDP that goes out on l. In the media path, that has our
// address, and our URI before the others (clauses 10.2.5.3.1 and 10.2.5.3.2).
func (r *relay) rewrite(l *leg, sdp *SDP, setup msrp.Setup) (*SDP, error) {
	if !r.inPath || r.opaque {
		return sdp, nil
	}
	media := sdp.Media()
	own, err := r.newPath(media.Path[0].Secure)
	if err != nil {
		return nil, err
	}
	media.Path, media.Address, media.Setup = append(msrp.Path{own}, media.Path...), "", setup
	l.openStream(media.Path)
	return ofMSRP(sdp.msrp.With(media))
}

func (r *relay) progressed(_ *leg, res *sip.Response) {
	r.caller.progress(sipmsg.Relayed(r.caller.received.request, res, r.caller.id.Tag))
}

func (r *relay) informed(_ context.Context, l *leg, in information) {
	if in.params != nil && r.facesClient(l) {
		l.reject(in.request, &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "only a server sends that"})
		return
	}
	l.passInfo(in, r.other(l))
}

func (r *relay) facesClient(l *leg) bool { return (l == r.caller) != r.terminating }

// modified vouches for a client's info, as the procedure did for its INVITE's.
func (r *relay) modified(_ context.Context, l *leg, in modification) {
	other := r.other(l)
	if other == nil || other.phase != live {
		l.decline(in, &mcdata.Rejection{Status: sip.StatusRequestPending})
		return
	}
	if r.facesClient(l) {
		in.Info.RemoveAsserted()
		in.Info.AccessToken, in.Info.Alias, in.Info.CallingUser = "", "", info.URI(r.user)
	}
	l.passModification(in, other, withState(in.Request, ""))
}

// passedInfo returns the info of a response, for the client.
func (m *machine) passedInfo(res *sip.Response) []mime.Part {
	if params := readInfo(res, m.env); params != nil && params.Video {
		params.RemoveGroupKeys()
		return []mime.Part{params.Part()}
	}
	// Keys cannot be taken out of what cannot be read.
	return slices.DeleteFunc(infoIn(res, m.env), func(p mime.Part) bool { return p.Type == mime.TypeVideoInfo })
}

func (r *relay) joined(l *leg, res *sip.Response) {
	if r.caller.phase != inviting {
		l.hangUp(answeredBefore)
		return
	}
	answer, err := r.rewrite(r.caller, l.theirs, r.caller.theirs.Media().Setup.Answer(msrp.Passive))
	if err != nil {
		r.caller.refuse(r.caller.response(sip.StatusInternalServerError))
		return
	}
	ok := sipmsg.Relayed(r.caller.received.request, res, r.caller.id.Tag)
	if copyHeaders(res, ok, "P-Answer-State"); r.self == "" {
		copyHeaders(res, ok, "P-Asserted-Identity")
	} else {
		ok.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(r.self)+">"))
	}
	if r.terminating {
		r.remember(l, r.caller)
	} else {
		r.remember(r.caller, l)
	}
	r.callee = l
	r.caller.accept(ok, answer, r.passedInfo(res), r.terminating)
	r.hangUpOnward(answeredBefore)
}

// hangUpOnward ends the invitations that have not won.
func (r *relay) hangUpOnward(reason Reason) {
	for _, l := range r.onward {
		if l != r.callee {
			l.hangUp(reason)
		}
	}
}

// other returns the leg that l is joined to, or nil.
func (r *relay) other(l *leg) *leg {
	switch l {
	case r.caller:
		return r.callee
	case r.callee:
		return r.caller
	}
	return nil
}

func (r *relay) parted(l *leg) {
	if l == r.caller || l == r.callee {
		r.uncount()
	}
	switch other := r.other(l); {
	case other != nil && !l.stream.open && other.phase < ending:
		// A BYE is answered once it is answered further on. Until then its sender
		// keeps its media, whose end would otherwise look like a fault there. In the
		// media path, the BYE goes on once the sender's media has ended.
		other.hangUp(l.reason)
		return
	case l == r.caller:
		r.hangUpOnward(l.reason)
	case l.refusal != nil && r.caller.received != nil:
		r.best = sipmsg.Best(r.best, passable(l.refusal, !r.terminating))
		if r.waiting--; r.waiting == 0 || r.best.StatusCode >= 600 {
			r.caller.passOn(r.best)
		}
	}
	l.answerBye()
}

// passable replaces a refusal that is about our own request, and whose headers
// could mean nothing to the caller. Only the controlling function may redirect, by 300.
func passable(refusal *sip.Response, mayRedirect bool) *sip.Response {
	switch status := refusal.StatusCode; {
	case status < 300, status == 300 && mayRedirect:
	case status < 400:
		return sip.NewResponse(sip.StatusTemporarilyUnavailable, "")
	case status == sip.StatusUnauthorized, status == sip.StatusMethodNotAllowed, status == sip.StatusProxyAuthRequired,
		status >= sip.StatusBadExtension && status <= sip.StatusIntervalToBrief:
		return sip.NewResponse(sip.StatusInternalServerError, "")
	}
	return refusal
}

// passOn refuses the leg's INVITE as the one sent for it was refused.
func (l *leg) passOn(refusal *sip.Response) {
	res := sipmsg.Relayed(l.received.request, refusal, l.id.Tag)
	setParts(res, infoIn(refusal, l.m.env))
	l.refuse(res)
}

func (r *relay) left(l *leg) {
	if other := r.other(l); other != nil {
		other.hangUp(l.reason)
	}
}

func (r *relay) closed(l *leg) {
	if l == r.caller {
		r.uncount()
	}
	if other := r.other(l); other != nil {
		other.answerBye()
	}
}

// received relays a message unchanged, and its result back.
func (r *relay) received(_ context.Context, l *leg, msg *mcdata.MediaMessage) {
	done := func(err error) {
		if _, refused := errors.AsType[*msrp.StatusError](err); err != nil && !refused {
			err = &msrp.StatusError{Status: msrp.StatusTimeout, Comment: "the next hop did not take the message"}
		}
		l.answerMedia(msg, err)
	}
	if other := r.other(l); other == nil {
		done(mcdata.ErrSessionOver)
	} else if err := other.enqueue(msg.Content, done); err != nil {
		done(err)
	}
}

// notified lets a one-way communication finish, since that takes no longer than
// its message, and leaves it to a focus in this process to send its queues first.
func (r *relay) notified(event mcdata.Event) {
	switch e := event.(type) {
	case *mcdata.Command:
		r.direct(mcdata.Result{Command: e, Err: mcdata.ErrSessionOver})
	case mcdata.Drain:
		if r.service.twoWay() && !e.Together {
			r.caller.hangUp(shuttingDown)
			for _, l := range r.onward {
				l.hangUp(shuttingDown)
			}
		}
	}
}
