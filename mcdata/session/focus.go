package session

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/go-mcdata/go-mcdata/warning"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// maxWarnings keeps a large group's refusals from swelling the initiator's 200.
const maxWarnings = 8

// Focus is the controlling function: it invites everybody, answers the
// initiator when the first accepts, copies each message to the other legs, and
// releases the session by TS 24.282 clause 13.2.2.
type Focus struct {
	Service Service
	Step    mcdata.Step
	Self    mcdata.PSI
	Plane   Plane

	Invite    *sip.Request
	Offer     *SDP
	Initiator mcdata.UserID
	Invitees  []Invitee
	Group     mcdata.GroupID // "" for one-to-one
	// Described is set for an ad hoc group, and goes into the 200. Those who leave such a session may rejoin it.
	Described []mime.Part

	Ruling Ruling // on the INVITE; its Outcome is not used
	Judge  Judge  // nil: the urgency never changes
}

// Invitee is one whom a Focus invites.
type Invitee struct {
	User mcdata.UserID
	// Invite has no Contact, session timer or body. It will carry Parts beside the offer.
	Invite *sip.Request
	Parts  []mime.Part
}

type focus struct {
	indifferent
	*machine
	self  mcdata.PSI
	plane Plane

	initiator *leg
	answer    *SDP
	members   []*leg // the initiator too
	users     map[*leg]mcdata.UserID
	failed    map[*leg]bool // have refused a message
	present   int

	entry     mcdata.LiveSession
	judge     Judge
	adHoc     bool
	described []mime.Part
	first     Ruling
	location  *mime.Part // of the alert that a re-INVITE has raised
	told      map[*leg]mcdata.Urgency
	changedBy mcdata.UserID

	best                 *sip.Response
	warnings             []string
	volume               int64
	released             bool
	intent               *intent
	endsAt, idleAt, wake time.Time
	paced                []pacedMessage
}

// Start sends the invitations. An error that is a *mcdata.Rejection is the answer to Invite.
func (spec Focus) Start(env *mcdata.Env) (_ mcdata.Outcome, err error) {
	if len(spec.Invitees) == 0 {
		return mcdata.Outcome{}, errors.New("the focus has nobody to invite")
	}
	f := &focus{self: spec.Self, plane: spec.Plane, users: map[*leg]mcdata.UserID{}, failed: map[*leg]bool{}, told: map[*leg]mcdata.Urgency{}, judge: spec.Judge, first: spec.Ruling, changedBy: spec.Initiator}
	if f.machine, err = newMachine(f, spec.Service, spec.Step, env); err != nil {
		return mcdata.Outcome{}, err
	}
	f.carriage, f.adHoc, f.described = mcdata.Spooled, spec.Described != nil, spec.Described
	contact := f.newIdentity(spec.Invite.Recipient, "") + spec.Service.Features + ";isfocus"
	f.entry = mcdata.LiveSession{
		ID: mcdata.LiveID(f.token()), Kind: mcdata.LiveFocus, Service: spec.Service.ICSI, Identity: mcdata.PSI(sipmsg.AddressURI(contact)),
		Group: spec.Group, Urgency: spec.Ruling.Urgency,
	}
	f.list()
	if f.initiator, err = f.called(spec.Invite, spec.Offer, contact); err != nil {
		return mcdata.Outcome{}, err
	}
	if f.answer, err = f.initiator.newAnswer(f.mediaLeg(spec.Initiator)); err != nil {
		return mcdata.Outcome{}, err
	}
	f.add(f.initiator, spec.Initiator)
	for _, invitee := range spec.Invitees {
		l := f.call(invitee.Invite, contact, max(cmp.Or(env.Sessions.Ring, mcdata.DefaultRing), spec.Service.Decision))
		offer, err := l.newOffer(f.mediaLeg(invitee.User), spec.Offer)
		if err == nil {
			err = l.offer(offer, invitee.Parts)
		}
		if err != nil {
			return mcdata.Outcome{}, err
		}
		f.add(l, invitee.User)
	}
	return f.finish(), nil
}

func (f *focus) add(l *leg, user mcdata.UserID) {
	f.members, f.users[l], f.told[l] = append(f.members, l), user, f.entry.Urgency
	f.present++
}

func (f *focus) mediaLeg(user mcdata.UserID) mcdata.MediaLeg {
	return mcdata.MediaLeg{Role: mcdata.RoleControlling, Group: f.entry.Group, User: user}
}

// list makes a group's communication known while it lasts.
func (f *focus) list() {
	if f.entry.Group != "" && !f.released {
		f.direct(mcdata.ListSession{Session: f.entry})
	}
}

func (f *focus) markReleased() {
	if f.released = true; f.entry.Group != "" {
		f.direct(mcdata.UnlistSession{ID: f.entry.ID})
	}
}

// participants returns the users who can be sent to, now or once they have joined.
func (f *focus) participants(but *leg) (users []mcdata.UserID) {
	for _, l := range f.members {
		if l != but && l.phase < ending && !l.leaving {
			users = append(users, f.users[l])
		}
	}
	return users
}

func (f *focus) progressed(_ *leg, res *sip.Response) { f.noteWarnings(res) }

func (f *focus) noteWarnings(res *sip.Response) {
	for value := range sipmsg.Values(res, "Warning") {
		// Only this function says that an INFO follows.
		if read, _ := warning.Parse(value); len(read) > 0 && read[0].Code == warning.InfoPending {
			continue
		}
		if len(f.warnings) < maxWarnings && !slices.Contains(f.warnings, value) {
			f.warnings = append(f.warnings, value)
		}
	}
}

func (f *focus) joined(l *leg, res *sip.Response) {
	if !f.isFrom(f.users[l], res) {
		l.refusal = standIn(f.initiator.received.request, sip.StatusTemporarilyUnavailable, "another user has answered")
		l.abort(wrongUser)
		return
	}
	if f.entry.Accepted++; f.adHoc {
		f.list()
	}
	if f.tellUrgency(l); f.initiator.phase != inviting {
		return
	}
	ok := f.initiator.response(sip.StatusOK)
	ok.AppendHeader(sipmsg.Header("P-Asserted-Identity", "<"+string(uri.Key(f.self))+">"))
	f.noteWarnings(res)
	for _, value := range f.warnings {
		ok.AppendHeader(sipmsg.Header("Warning", value))
	}
	f.explain(f.initiator, ok, f.first)
	if f.initiator.accept(ok, f.answer, f.described, false); f.env.Sessions.MaxDuration > 0 {
		f.endsAt = f.now.Add(f.env.Sessions.MaxDuration)
	}
	f.noteActivity()
}

// isFrom reports whether the MCData ID in a 200 is the invited one. A 200 that names nobody matches.
func (f *focus) isFrom(user mcdata.UserID, res *sip.Response) bool {
	params, err := info.In(bodyOf(res, f.env), f.env.Limits.Body)
	if params == nil && err == nil {
		return true
	}
	matches := func(named info.URI) bool { return named == "" || uri.Same(mcdata.UserID(named), user) }
	if err != nil {
		return false
	}
	// <mcdata-calling-user-id> is the one who answers, or an echo of the INVITE's.
	echoed := uri.Same(mcdata.UserID(params.CallingUser), f.users[f.initiator])
	return matches(params.CalledParty) && matches(params.RequestURI) && (echoed || matches(params.CallingUser))
}

func (f *focus) parted(l *leg) {
	if l.answerBye(); l.refusal != nil {
		f.best = sipmsg.Best(f.best, passable(l.refusal, false))
		f.noteWarnings(l.refusal)
	}
	if f.adHoc && l.peerLeft && strings.EqualFold(l.reason.Text(), releaseRequested.Text()) {
		// One who may not, or whose profile cannot be read, merely leaves.
		if authorised, _ := f.mayRelease(f.ctx, l); authorised || f.users[l] == f.users[f.initiator] {
			f.release(releaseRequested)
		}
	}
}

func (f *focus) left(l *leg) {
	if f.present--; f.intent != nil && f.intent.by == l && f.intent.extending {
		f.decideByPolicy() // the one who was to decide has gone
	}
	switch unanswered := f.initiator.phase == inviting; {
	case unanswered && f.present == 1 && f.best != nil:
		f.initiator.passOn(f.best)
	case l == f.initiator && !f.service.twoWay():
		f.release(TransmissionFailed) // unless a leg's own deliveries say otherwise
	case slices.Contains(f.members, l) && f.users[l] == f.users[f.initiator] && (f.env.Sessions.EndsWithInitiator || !l.established):
		f.release(initiatorLeft)
	case f.present <= 1:
		f.release(nobodyRemains)
	}
}

// release ends every leg, each once it has been sent what is queued for it.
func (f *focus) release(reason Reason) {
	if f.released {
		return
	}
	f.markReleased()
	f.supervise()
	for _, l := range f.members {
		l.hangUp(reason)
	}
}

func (f *focus) notified(event mcdata.Event) {
	switch e := event.(type) {
	case *mcdata.Command:
		f.direct(mcdata.Result{Command: e, Err: mcdata.ErrSessionOver})
	case mcdata.Wake:
		f.takeTime()
	case mcdata.Drain:
		if f.service.twoWay() {
			f.release(shuttingDown)
		}
	}
}
