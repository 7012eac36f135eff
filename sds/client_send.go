package sds

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Message is a short data message that a client's user wants to send. Set
// Payloads and one of To, ToAlias, Group and AdHoc.
type Message struct {
	To      mcdata.UserID
	ToAlias mcdata.Alias
	Group   mcdata.GroupID
	AdHoc   mcdata.AdHoc

	// A TEXT or BINARY payload that is too long for one IE is sent as several.
	Payloads []tlv.Payload
	Request  tlv.DispositionRequest // the Reports to ask for
	As       mcdata.Alias           // an active functional alias to send under
	Priority info.Priority
	// OverMedia takes the media plane whatever the size, as does any Urgency but mcdata.Routine.
	OverMedia bool
	Urgency   mcdata.Urgency

	// Conversation and ID are generated if zero. Set ID to recognise the Reports.
	Conversation tlv.ConversationID
	ID           tlv.MessageID
	InReplyTo    tlv.MessageID

	Application         tlv.Application
	Location            []byte // the User location IE
	ApplicationMetadata []byte // the Application metadata container IE
}

// Send is the client's side of a standalone SDS, and an mcdata.Action. It picks
// the plane by size (clause 9.2.1.1). The Outcome is the client's own refusal
// (clause 11.1); or a MESSAGE (clause 9.2.2.2.1); or an INVITE and a
// session.Caller (clause 9.2.3.2.3). Next follows a redirection from an alias to
// its holder, and ends with a Rejection if a server refuses.
func (m Message) Send(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return (&outgoing{Message: m, addressee: proc.Addressee{To: m.To, ToAlias: m.ToAlias, Group: m.Group, AdHoc: m.AdHoc, As: m.As, Priority: m.Priority, Urgency: m.Urgency}}).run(ctx, env)
}

// needsMediaPlane also holds for what would outgrow a SIP request, where the service sets no limit.
func (m Message) needsMediaPlane(env *mcdata.Env) bool {
	const headersAndXML, perPayload, perEntry = 4 << 10, 4, 128
	size := tlv.DataPayload{Payloads: m.Payloads}.Size()
	if env.Client.Security != nil && m.Group == "" && !m.AdHoc.IsSet() {
		size += 2 + perPayload*int64(len(m.Payloads)) // all of the DATA PAYLOAD is then ciphertext
	}
	request := size + int64(perPayload*len(m.Payloads)+len(m.Location)+len(m.ApplicationMetadata)+len(m.Application.Name)+perEntry*(len(m.AdHoc.Users)+len(m.AdHoc.Aliases))) + headersAndXML
	return m.OverMedia || m.Urgency != mcdata.Routine || !env.Service.MaxSignallingSDS.Allows(size) || request > int64(max(env.Limits.MessageSizeFor(mcdata.RoleOriginating), 2*headersAndXML))
}

// outgoing is the state of what a client's user starts.
type outgoing struct {
	message
	Message       Message
	startsSession bool
	addressee     proc.Addressee
	// retry is run, which the steps cannot name without an initialisation cycle.
	retry func(*outgoing, context.Context, *mcdata.Env) (mcdata.Outcome, error)

	binary []mime.Part
}

func (o *outgoing) run(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	p := proc.Procedure[*outgoing]{Clause: "9.2.2.2.1", Steps: signallingPlaneSteps}
	if o.startsSession {
		p.Clause, p.Steps = "9.2.4.2.3", sessionSteps
	} else if o.Message.needsMediaPlane(env) {
		p.Clause, p.Steps = "9.2.3.2.3", mediaPlaneSteps
	}
	o.retry = (*outgoing).run
	return p.Run(ctx, o, env)
}

var signallingPlaneSteps = []proc.Step[*outgoing]{
	proc.Do("", "address the request", (*outgoing).address),
	proc.Do("", "build the message", (*outgoing).encode),
	transmissionControl,
	offerKey(""), protect,
	proc.Do("", "send to the participating function", (*outgoing).send),
}

var mediaPlaneSteps = []proc.Step[*outgoing]{
	proc.Do("", "address the request", (*outgoing).address),
	proc.Do("", "build the message", (*outgoing).encode),
	transmissionControl,
	offerKey("7c"), protect,
	proc.Do("12", "invite the participating function", (*outgoing).invite),
}

func (o *outgoing) address(context.Context) error {
	types := proc.Types{OneToOne: info.OneToOneSDS, Group: info.GroupSDS, AdHoc: info.AdHocSDS}
	if o.twoWay = o.startsSession; o.startsSession {
		types = proc.Types{OneToOne: info.OneToOneSDSSession, Group: info.GroupSDSSession, AdHoc: info.AdHocSDSSession}
	} else if o.addressee.AdHoc.Rejoin != "" {
		return errors.New("only an Invitation can rejoin a session")
	} else if o.Message.needsMediaPlane(o.Env) {
		types.AdHoc = info.AdHocSDSSession
	}
	return o.Address(o.addressee, types)
}

// encode builds the two binary parts (clause 6.2.2.1).
func (o *outgoing) encode(context.Context) error {
	m := &o.Message
	if err := o.FillIDs(&m.Conversation, &m.ID); err != nil {
		return err
	}
	for _, p := range m.Payloads {
		if _, err := p.Text(); err != nil && p.Type == tlv.ContentText {
			return fmt.Errorf("a TEXT payload: %w", err)
		}
		o.data.Payloads = append(o.data.Payloads, p.Split()...)
	}
	o.Size, o.Caller = o.data.Size(), uri.Key(o.Env.Client.User)
	s := tlv.SDSSignalling{
		Time: o.Now, Conversation: m.Conversation, ID: m.ID, InReplyTo: m.InReplyTo,
		Application: m.Application, Request: m.Request, Location: m.Location, ApplicationMetadata: m.ApplicationMetadata,
	}
	if o.session != (Session{}) {
		s.Sender = tlv.UserID(o.Caller)
	}
	signalling, err1 := s.Marshal()
	payload, err2 := o.data.Marshal()
	if o.Protects() {
		o.Size = int64(len(payload))
	}
	o.binary = []mime.Part{{Type: mime.TypeSignalling, Data: signalling}, {Type: mime.TypePayload, Data: payload}}
	return errors.Join(err1, err2)
}

func (o *outgoing) content() (*mcdata.Content, error) {
	return contentOf(o.binary, maxMediaSDS(o.Env, mcdata.RoleControlling))
}

func (o *outgoing) send(context.Context) error {
	o.Out.Next = proc.Sent{ToHolder: o.toHolder()}
	return o.SendAsClient(service, o.WithList(o.binary...))
}

func (o *outgoing) invite(ctx context.Context) (err error) {
	caller := session.Caller{Client: o.clientEnd(o.Target, false)}
	if !o.startsSession {
		if caller.Only, err = o.content(); err != nil {
			return err
		}
	}
	if err = o.InviteAsClient(ctx, service, caller, o.WithList()); err == nil && o.addressee.ToAlias != "" {
		o.FollowRedirect(o.toHolder())
	}
	return err
}

// toHolder returns what to do when a server resolves the alias, or nil if none was called.
func (o *outgoing) toHolder() func(mcdata.UserID) mcdata.Action {
	if o.addressee.ToAlias == "" {
		return nil
	}
	return func(holder mcdata.UserID) mcdata.Action {
		return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			return o.retry(&outgoing{Message: o.Message, startsSession: o.startsSession, addressee: o.addressee.Holder(holder)}, ctx, env)
		}
	}
}
