package sds

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Message is a short data message that a client's user wants to send. Set
// Payloads and one of To, ToAlias and Group.
type Message struct {
	To      mcdata.UserID
	ToAlias mcdata.Alias
	Group   mcdata.GroupID

	Payloads []tlv.Payload
	Request  tlv.DispositionRequest // the Reports to ask for
	As       mcdata.Alias           // an active functional alias to send under
	Priority info.Priority

	// Conversation and ID are generated if zero. Set ID to recognise the Reports.
	Conversation tlv.ConversationID
	ID           tlv.MessageID
	InReplyTo    tlv.MessageID

	Application tlv.Application
	Location    []byte // the User location IE
	Metadata    []byte // the Application metadata container IE
}

// Send is the client's side of a standalone SDS (clause 9.2.2.2.1), and an
// mcdata.Action. The Outcome is the client's own refusal (clause 11.1), or one
// request for the participating function. Next follows a redirection from an
// alias to its holder, and ends with a Rejection if a server refuses.
func (m Message) Send(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return sendMessage.Run(ctx, &outgoing{Message: m}, env)
}

// outgoing is the state of Send.
type outgoing struct {
	message
	Message Message
	parts   []mime.Part
	// redirected is the alias that a server has resolved to Message.To.
	redirected mcdata.Alias
	knowsGroup bool
}

var sendMessage = proc.Procedure[*outgoing]{
	Clause: "9.2.2.2.1",
	Steps: append(append([]proc.Step[*outgoing]{proc.Do("", "build the bodies", (*outgoing).build)}, transmissionControl...),
		proc.Check("", "the size suits the signalling plane", (*outgoing).fitsSignallingPlane, proc.Else(403, warning.TooLargeForSignalling)),
		proc.Do("", "send to the participating function", (*outgoing).send),
	),
}

// transmissionControl is clause 11.1 at the client, with the codes that a server would give.
var transmissionControl = []proc.Step[*outgoing]{
	proc.When((*outgoing).ForUser,
		proc.When((*outgoing).knowsProfile,
			proc.Ask("", "the user may transmit", (*outgoing).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
			proc.Check("", "the size is within the user's limit", (*outgoing).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
			proc.Check("", "the user may address the target", (*outgoing).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
		),
		proc.Check("", "the size is within the service's limit", (*outgoing).withinServiceLimit, proc.Else(403, warning.OneToOneSDSTooLarge)),
	),
	proc.When((*outgoing).ForGroup, proc.Do("", "read the group document", (*outgoing).readOwnGroup)),
	proc.When(func(o *outgoing) bool { return o.knowsGroup },
		proc.Check("", "the group is not for preconfigured use only", (*outgoing).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup)),
		proc.Check("", "the user is a member", (*outgoing).IsMember, proc.Else(403, warning.NotMember)),
		proc.Check("", "the group allows SDS", (*outgoing).groupAllowsSDS, proc.Else(403, warning.SDSNotAllowed)),
		proc.Check("", "the user may transmit in the group", (*outgoing).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
		proc.Check("", "the size is within the member's limit", (*outgoing).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
		proc.Check("", "the size is within the group's limit", (*outgoing).withinGroupLimit, proc.Else(403, warning.GroupSDSTooLarge)),
	),
}

func (o *outgoing) knowsProfile() bool { return o.Env.Profiles != nil }

// readOwnGroup leaves a group whose document the client lacks to the server.
func (o *outgoing) readOwnGroup(ctx context.Context) (err error) {
	if o.Env.Groups == nil {
		return nil
	}
	o.Group, err = o.Env.Groups.Group(ctx, o.GroupID)
	if o.knowsGroup = err == nil; err != nil && !errors.Is(err, mcdata.ErrNotFound) {
		return fmt.Errorf("looking up the group: %w", err)
	}
	return nil
}

func (o *outgoing) build(context.Context) error {
	if err := o.address(); err != nil {
		return err
	}
	parts, err := o.encode()
	o.parts = append(o.parts, parts...)
	return err
}

// address fills mcdata-info, and the list of a one-to-one message.
func (o *outgoing) address() (err error) {
	m, named := &o.Message, 0
	var addressee string
	for _, id := range [...]string{string(m.To), string(m.ToAlias), string(m.Group)} {
		if id != "" {
			addressee, named = id, named+1
		}
	}
	if named != 1 {
		return errors.New("a message needs exactly one of To, ToAlias and Group")
	}
	if o.Target, err = mcdata.Parse[mcdata.UserID](addressee); err != nil {
		return fmt.Errorf("the addressee: %w", err)
	}
	o.Caller = uri.Key(o.Env.Client.User)
	o.Info = info.Params{Alias: info.URI(m.As), CalledAlias: info.URI(o.redirected), RequestedPriority: m.Priority}
	if m.Group != "" {
		o.GroupID, o.Target = mcdata.GroupID(o.Target), ""
		o.Info.RequestType, o.Info.RequestURI = info.GroupSDS, info.URI(o.GroupID)
		return nil
	}
	if o.Info.RequestType = info.OneToOneSDS; m.ToAlias != "" {
		o.Info.CallToAlias = info.True
	}
	o.List = resourcelists.List{{URI: resourcelists.URI(o.Target)}}
	o.parts = []mime.Part{o.List.Part()}
	return nil
}

// encode returns the two binary parts (clause 6.2.2.1).
func (o *outgoing) encode() ([]mime.Part, error) {
	m := &o.Message
	for _, id := range [...]*uuid.UUID{(*uuid.UUID)(&m.Conversation), (*uuid.UUID)(&m.ID)} {
		if *id != uuid.Nil {
			continue
		}
		if err := sipmsg.Random(o.Env.Rand, id[:]); err != nil {
			return nil, err
		}
		id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // version 4 (RFC 4122 section 4.4)
	}
	for _, p := range m.Payloads {
		if _, err := p.Text(); err != nil && p.Type == tlv.ContentText {
			return nil, fmt.Errorf("a TEXT payload: %w", err)
		}
	}
	o.data = tlv.DataPayload{Payloads: m.Payloads}
	o.Size = o.data.Size()
	payload, err1 := o.data.Marshal()
	signalling, err2 := tlv.SDSSignalling{
		Time: o.Now, Conversation: m.Conversation, ID: m.ID, InReplyTo: m.InReplyTo,
		Application: m.Application, Request: m.Request, Location: m.Location, Metadata: m.Metadata,
	}.Marshal()
	return []mime.Part{{Type: mime.TypeSignalling, Data: signalling}, {Type: mime.TypePayload, Data: payload}}, errors.Join(err1, err2)
}

func (o *outgoing) send(context.Context) error {
	next := sent{}
	if o.Message.ToAlias != "" {
		next.toAlias = &o.Message
	}
	o.Out.Next = next
	return o.SendAsClient(service, o.parts)
}

// sent waits for the answer to a client's MESSAGE.
type sent struct{ toAlias *Message }

func (s sent) Resume(ctx context.Context, event mcdata.Event, env *mcdata.Env) (mcdata.Outcome, error) {
	answer, final := proc.FinalAnswer(event)
	switch {
	case !final:
		return mcdata.Outcome{Next: s}, nil
	case answer.Response.IsSuccess():
		return mcdata.Outcome{}, nil
	case s.toAlias != nil:
		if holder := proc.RedirectedTo(answer.Response, env.Limits); holder != "" {
			again := outgoing{Message: *s.toAlias, redirected: s.toAlias.ToAlias}
			again.Message.To, again.Message.ToAlias = holder, ""
			return sendMessage.Run(ctx, &again, env)
		}
	}
	return mcdata.Outcome{Rejection: proc.RejectionIn(answer.Response)}, nil
}
