package session

import (
	"bytes"
	"cmp"
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/refer"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// StandingServer is the participating function's end of a pre-established
// session (TS 24.282 clause 18.3.2.2). It is a mcdata.LiveServed session.
type StandingServer struct {
	Service Service
	Step    mcdata.Step
	Self    mcdata.PSI

	Invite *sip.Request
	Offer  *SDP
	Owner  mcdata.Binding
	// Replaces, if set, is another of the owner's, which is released.
	Replaces mcdata.LiveID
}

type server struct {
	carrier
	identity string       // as a Contact
	offered  int          // communications that the client has yet to answer
	early    *sip.Request // a REFER to leave that has overtaken such an answer
}

// Start answers the INVITE. An error that is a *mcdata.Rejection is the answer instead.
func (spec StandingServer) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	s := new(server)
	if err = s.start(s, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	identity := s.newIdentity(spec.Invite.Recipient, "")
	s.identity = identity + spec.Service.Features + ";isfocus"
	if s.standing, err = s.called(spec.Invite, &SDP{text: spec.Offer.Marshal()}, s.identity); err != nil {
		return mcdata.Outcome{}, err
	}
	if s.idle, err = s.idleSDP(spec.Offer, mcdata.RoleOriginating); err != nil {
		return mcdata.Outcome{}, err
	}
	l := s.standing
	l.standing, l.destination = true, spec.Owner.Contact
	ok := l.response(sip.StatusOK)
	ok.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(uri.Key(spec.Self))+">"))
	l.accept(ok, s.idle, nil, false)
	s.entry.Kind, s.entry.Identity, s.entry.Dialog = mcdata.LiveServed, mcdata.PSI(sipmsg.AddressURI(identity)), l.id
	s.entry.User, s.entry.Binding, s.entry.Offer = spec.Owner.User, spec.Owner, l.theirs.text
	if s.update(); spec.Replaces != "" {
		bye, _ := sipmsg.Request(s.random, sip.BYE, spec.Invite.Recipient, spec.Replaces.InnerURI()) // our randomness never fails
		sipmsg.SetBody(s.send(bye), "", nil)
	}
	return s.finish(), nil
}

// No leg here sends an INVITE.
func (s *server) joined(*leg, *sip.Response) {}

func (s *server) update() { s.publish(s.current != nil || s.offered > 0) }

// visited takes a communication for the client, the client's REFER to leave one, or a newer session's BYE.
func (s *server) visited(_ context.Context, req *sip.Request) {
	switch req.Method {
	case sip.REFER:
		s.leave(req)
		return
	case sip.BYE:
		s.reply(req, sipmsg.Response(req, sip.StatusOK, s.token()))
		s.standing.hangUp(sessionReleased)
		return
	}
	// The client has the last word on what it takes, so the answer to its REFER always reaches it.
	state := cmp.Or(info.State(sipmsg.Field(req, stateHeader)), info.EstablishRequest)
	l, read := s.visitor(req, state == info.EstablishRequest && (s.current != nil || s.offered > 0 || s.draining))
	if l == nil {
		return
	}
	u := update{sdp: l.theirs, contact: sipmsg.Field(req, "Contact"), parts: withState(read, state), headers: headersOf(req, "Warning", "Reason", "Resource-Priority", "Referred-By")}
	if s.current != nil { // another communication has got in before it
		state = info.EstablishFail
		u = update{parts: withState(read, state), headers: []sip.Header{sipmsg.Header("Reason", "SIP;cause=486")}}
	} else if state == info.EstablishFail {
		u.sdp, u.contact = s.idle, s.identity
	}
	u.done = func(res *sip.Response) {
		s.offered--
		s.takeClientsAnswer(l, res, state)
		if early := s.early; early != nil {
			s.early = nil
			s.leave(early)
		}
		s.update()
	}
	s.offered++
	s.standing.reinvite(u)
	s.update()
}

func (s *server) takeClientsAnswer(l *leg, res *sip.Response, state info.State) {
	switch status := res.StatusCode; {
	case state == info.EstablishFail:
		l.refuse(l.response(sip.StatusRequestTerminated))
	case status == sip.StatusRequestTimeout, status == sip.StatusCallTransactionDoesNotExists, status == sip.StatusRequestPending, status == sip.StatusServiceUnavailable:
		l.refuse(l.response(sip.StatusBusyHere))
	case !res.IsSuccess():
		l.passOn(passable(res, false))
	case s.current != nil:
		l.refuse(l.response(sip.StatusBusyHere))
	case l.phase != inviting:
		s.end(info.TerminateRequest, l.reason, nil)
	default:
		ok := sipmsg.Relayed(l.received.request, res, l.id.Tag)
		copyHeaders(res, ok, "P-Asserted-Identity")
		s.current = l
		l.accept(ok, s.standing.theirs, infoIn(res, s.env), true)
	}
}

// leave is clause 9.2.5.4.
func (s *server) leave(req *sip.Request) {
	l := s.current
	if l == nil && s.offered > 0 && s.early == nil {
		s.early = req
		return
	}
	if l == nil || !uri.Same(refer.Leaves(req), l.target.String()) {
		s.reject(req, &mcdata.Rejection{Status: sip.StatusCallTransactionDoesNotExists, Cause: "the session does not carry that communication"})
		return
	}
	s.reply(req, sipmsg.Response(req, sip.StatusOK, s.token()))
	l.hangUp(reasonIn(req))
}

// end tells the client that the communication is over, and goes back to the idle SDP.
func (s *server) end(state info.State, reason Reason, done func(*sip.Response)) {
	u := update{sdp: s.idle, contact: s.identity, parts: withState(&mcdata.Request{Info: &info.Params{Video: s.service.ICSI == mcdata.ServiceVideo}}, state), done: done}
	if reason != "" {
		u.headers = []sip.Header{sipmsg.Header("Reason", string(reason))}
	}
	s.standing.reinvite(u)
}

func (s *server) parted(l *leg) {
	if l != s.current {
		l.answerBye()
		return
	}
	s.current = nil
	s.end(info.TerminateRequest, l.reason, func(*sip.Response) { l.answerBye() })
	s.update()
}

func (s *server) signedOff(l *leg) {
	if l == s.standing {
		s.collapse()
	}
}

func (s *server) closed(l *leg) {
	if l == s.current {
		s.current = nil
		s.end(info.Terminated, "", nil)
		s.update()
	}
	if l != s.standing {
		s.forget(l)
	}
}

// modified is clause 18.3.4 between communications.
func (s *server) modified(_ context.Context, l *leg, in modification) {
	switch other := s.other(l); {
	case other != nil && in.Info != nil:
		l.passModification(in, other, withState(in.Request, ""))
	case other != nil || in.offer == nil || s.offered > 0:
		l.agreeTo(in, nil)
	default:
		idle := s.idle
		offer, err := s.service.ReadOffer(in.Request, mcdata.RoleOriginating, s.env)
		if err == nil && !bytes.Equal(in.offer.following(l.theirs).text, l.theirs.text) {
			idle, err = s.idleSDP(offer, mcdata.RoleOriginating)
		}
		if err != nil {
			l.decline(in, rejectionOf(err))
			return
		}
		l.agreeTo(in, idle)
		s.idle, s.entry.Offer = idle, in.offer.text
		s.update()
	}
}

func (s *server) notified(event mcdata.Event) {
	switch e := event.(type) {
	case mcdata.Drain:
		s.drain()
		s.update()
	case mcdata.Wake:
		if s.draining {
			s.standing.hangUp(shuttingDown)
		}
	case *mcdata.Command:
		s.obey(e, s.current != nil || s.offered > 0, func() (*SDP, error) {
			offer, err := parseSDP(s.entry.Offer, s.service.isOpaque())
			if err != nil {
				return nil, err
			}
			return s.idleSDP(offer, mcdata.RoleOriginating)
		})
	}
}
