package fd

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/msrp"
	"github.com/go-mcdata/go-mcdata/warning"
)

// File is a file that a client's user wants to send. Set Metadata and one of To, ToAlias, Group and AdHoc.
type File struct {
	To      mcdata.UserID
	ToAlias mcdata.Alias
	Group   mcdata.GroupID
	AdHoc   mcdata.AdHoc // only over the media plane

	Metadata        file.Metadata
	WantsCompletion bool // asks for a Report when a recipient has the file
	// Download says whether the recipients are asked first.
	Download Download
	As       mcdata.Alias // an active functional alias to send under
	Priority info.Priority
	Urgency  mcdata.Urgency // only over the media plane

	// Conversation and ID are generated if zero. Set them to recognise the Reports, or to terminate.
	Conversation tlv.ConversationID
	ID           tlv.MessageID
	InReplyTo    tlv.MessageID
	Application  tlv.Application

	key mcdata.KeyID // once it is protected
}

// Download is whether a recipient has a choice. The controlling function may make a small file mandatory.
type Download uint8

// The choices.
const (
	// Usual is Optional over HTTP, and Mandatory over the media plane (clause 6.2.2.3).
	Usual Download = iota
	Optional
	Mandatory
)

// Queued is the mcdata.Indication that the controlling function has put off a file (warning 215).
type Queued struct{ ID tlv.MessageID }

// Service implements mcdata.Indication.
func (Queued) Service() mcdata.ICSI { return mcdata.ServiceFD }

// Check is the mcdata.Action that only makes the client's own checks, as before an upload (clause 10.2.2.1).
func (f File) Check(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return f.start(&proc.Procedure[*outgoing]{Clause: "10.2.2.1", Steps: checkSteps}, outgoing{})(ctx, env)
}

// Announce returns the mcdata.Action that sends the URL of the uploaded file
// (clause 10.2.4.2.1). Its Outcome is the client's own refusal, or one MESSAGE.
func (f File) Announce(url mcdata.URL) mcdata.Action {
	return f.start(&proc.Procedure[*outgoing]{Clause: "10.2.4.2.1", Steps: announceSteps}, outgoing{request: request{url: url}})
}

// SendOverMedia returns the mcdata.Action that sends body over the media plane (clause
// 10.2.5.2.3). Its Outcome is the client's own refusal, or an INVITE and a
// session.Caller. It succeeds when the controlling function has the whole file.
func (f File) SendOverMedia(body mcdata.Stream) mcdata.Action {
	f.Metadata.Size, f.Metadata.HasSize = body.Size(), true
	return f.start(&proc.Procedure[*outgoing]{Clause: "10.2.5.2.3", Steps: streamSteps}, outgoing{body: body})
}

// outgoing is the state of what a client's user starts.
type outgoing struct {
	request
	File      File
	addressee proc.Addressee
	body      mcdata.Stream // nil over HTTP
	toHolder  func(mcdata.UserID) mcdata.Action
}

func (f File) start(p *proc.Procedure[*outgoing], first outgoing) mcdata.Action {
	first.File, first.addressee = f, proc.Addressee{To: f.To, ToAlias: f.ToAlias, Group: f.Group, AdHoc: f.AdHoc, As: f.As, Priority: f.Priority, Urgency: f.Urgency}
	run := func(o outgoing) mcdata.Action {
		return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
			fresh := o
			return p.Run(ctx, &fresh, env)
		}
	}
	if again := first; f.ToAlias != "" {
		first.toHolder = func(holder mcdata.UserID) mcdata.Action {
			o := again
			o.addressee = o.addressee.Holder(holder)
			return run(o)
		}
	}
	return run(first)
}

var (
	groupTakesCalls = proc.Check("", "the group is not for preconfigured use only", (*outgoing).GroupTakesCalls, proc.Else(403, warning.CallOnPreconfiguredGroup))
	groupAllowsFD   = proc.Check("", "the group allows FD", (*outgoing).groupAllowsFD, proc.Else(403, warning.FDNotAllowed))

	checkSteps    = []proc.Step[*outgoing]{transmissionControl(groupTakesCalls, groupAllowsFD, warning.GroupRequestTooLarge)}
	announceSteps = []proc.Step[*outgoing]{checkSteps[0], offerKey(""), proc.Do("5", "send to the participating function", (*outgoing).announce)}
	streamSteps   = []proc.Step[*outgoing]{
		transmissionControl(groupAllowsFD, groupTakesCalls, warning.GroupFileTooLarge),
		offerKey("8c"),
		proc.Do("13", "invite the participating function", (*outgoing).invite),
	}
)

func offerKey(step mcdata.StepNumber) proc.Step[*outgoing] {
	return proc.When((*outgoing).Protects, proc.Do(step, "establish a security context", (*outgoing).offerKey))
}

// transmissionControl is a clause's two checks of the group, and clause 11.1 with the codes that a server would give.
func transmissionControl(first, second proc.Step[*outgoing], tooLarge warning.Code) proc.Step[*outgoing] {
	return proc.All(
		proc.Do("", "address the request", (*outgoing).address),
		proc.When(func(o *outgoing) bool { return o.ForUser() && o.KnowsProfile() },
			proc.Ask("", "the user may transmit", (*outgoing).MayTransmit, proc.Else(403, warning.TransmitNotAuthorised)),
			proc.Check("", "the size is within the user's limit", (*outgoing).WithinOneToOneLimit, proc.Else(403, warning.OneToOneRequestTooLarge)),
			proc.Check("", "the user may address the target", (*outgoing).MaySendToListed, proc.Else(403, warning.TargetNotAuthorised)),
		),
		proc.When((*outgoing).ForUser,
			proc.Check("", "the size is within the service's limit", (*outgoing).withinServiceLimit, proc.Else(403, warning.OneToOneFileTooLarge)),
		),
		proc.When((*outgoing).ForGroup, proc.Do("", "read the group document", (*outgoing).ReadOwnGroup)),
		proc.When((*outgoing).KnowsGroup,
			first, second,
			proc.Check("", "the user is a member", (*outgoing).IsMember, proc.Else(403, warning.NotMember)),
			proc.Check("", "the user may transmit in the group", (*outgoing).MayTransmitInGroup, proc.Else(403, warning.GroupTransmitNotAuthorised)),
			proc.Check("", "the size is within the member's limit", (*outgoing).WithinMemberLimit, proc.Else(403, warning.GroupRequestTooLarge)),
			proc.Check("", "the size is within the group's limit", (*outgoing).withinGroupLimit, proc.Else(403, tooLarge)),
		),
	)
}

func (o *outgoing) address(context.Context) error {
	types := proc.Types{OneToOne: info.OneToOneFD, Group: info.GroupFD}
	if o.body != nil {
		types.AdHoc = info.AdHocFD
	}
	if err := o.Address(o.addressee, types); err != nil {
		return err
	}
	if o.Size = o.File.Metadata.Size; o.Protects() && o.File.key == 0 {
		if o.Size > MaxProtectedFile {
			return mcdata.Unreadable(errTooLargeToProtect)
		}
		o.Size += tlv.ProtectedOverhead
	}
	if o.Size > o.Env.Limits.MaxFile() {
		return mcdata.Unreadable(fmt.Errorf("a file of %d octets is %w of %d", o.Size, mime.ErrTooLarge, o.Env.Limits.MaxFile()))
	}
	return nil
}

// parts is clauses 6.2.2.2 and 6.2.2.3.
func (o *outgoing) parts() ([]mime.Part, error) {
	f := &o.File
	if err := o.FillIDs(&f.Conversation, &f.ID); err != nil {
		return nil, err
	}
	s := tlv.FDSignalling{
		Time: o.Now, Conversation: f.Conversation, ID: f.ID, InReplyTo: f.InReplyTo, Application: f.Application,
		WantsCompletion: f.WantsCompletion, Mandatory: f.Download == Mandatory || f.Download == Usual && o.body != nil,
	}
	if o.body == nil {
		s.Payloads, s.Metadata = payloadsOf(o.url), f.Metadata.Marshal()
	} else {
		s.Metadata = file.Metadata{Description: f.Metadata.Description}.Marshal() // the rest is in the offer
	}
	data, err := s.Marshal()
	return o.WithList(mime.Part{Type: mime.TypeSignalling, Data: data}), err
}

func (o *outgoing) announce(context.Context) error {
	if o.Urgency != mcdata.Routine {
		return errors.New("an Urgency needs the media plane")
	} else if o.url == "" {
		return errors.New("the file has no URL")
	}
	parts, err := o.parts()
	if err != nil {
		return err
	}
	o.Out.Next = proc.Sent{ToHolder: o.toHolder, Queued: Queued{o.File.ID}}
	return o.SendAsClient(service, parts)
}

func (o *outgoing) invite(ctx context.Context) error {
	parts, err1 := o.parts()
	transfer, err2 := sipmsg.Token(o.Env.Rand, "", 16)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	described := o.File.Metadata
	described.Type = cmp.Or(described.Type, "application/octet-stream") // step 1g of clause 10.2.5.2.1 wants one
	if described.Dates == (file.Dates{}) {
		described.Dates.Creation = o.Now
	}
	media := mediaFor(o.Size, []msrp.Attribute{
		{Name: selectorAttribute, Value: described.Selector.String()}, {Name: transferAttribute, Value: transfer}, {Name: dateAttribute, Value: described.Dates.String()},
	})
	caller := session.Caller{Client: session.Client{Service: media}, Only: &mcdata.Content{Type: string(mime.TypeFile), Stream: o.body}, Queued: Queued{o.File.ID}}
	err := o.InviteAsClient(ctx, service, caller, parts)
	if err == nil && o.toHolder != nil {
		o.FollowRedirect(o.toHolder)
	}
	return err
}
