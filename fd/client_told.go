package fd

import (
	"cmp"
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Report is the mcdata.Indication of what one recipient has done about the user's file.
type Report struct {
	From         mcdata.UserID
	Group        mcdata.GroupID // "" for one-to-one
	Disposition  tlv.FDDisposition
	Time         time.Time
	Conversation tlv.ConversationID
	ID           tlv.MessageID
}

// Unavailable is the mcdata.Indication that a file which was offered can no longer be downloaded.
type Unavailable struct {
	// Transmission has no URL, and a Sender only if the server names one.
	Transmission Transmission
	Cause        tlv.Unavailability
}

// Control is the mcdata.Indication of an FD HTTP TERMINATION.
type Control struct {
	// Transmission is for answering. A TERMINATION RESPONSE does not tell its Sender.
	Transmission Transmission
	From         mcdata.UserID // "": the server
	Kind         tlv.Termination
	Result       tlv.ReleaseResult     // of a TERMINATION RESPONSE
	Extension    tlv.ExtensionResponse // of an EXTENSION RESPONSE
}

// Deferred is the mcdata.Indication of the files that the user has put off, and that are still available.
type Deferred struct{ Offers []Offer }

// Service implements mcdata.Indication.
func (Report) Service() mcdata.ICSI { return mcdata.ServiceFD }

// Service implements mcdata.Indication.
func (Unavailable) Service() mcdata.ICSI { return mcdata.ServiceFD }

// Service implements mcdata.Indication.
func (Control) Service() mcdata.ICSI { return mcdata.ServiceFD }

// Service implements mcdata.Indication.
func (Deferred) Service() mcdata.ICSI { return mcdata.ServiceFD }

// told is a client's procedure for a MESSAGE that only brings news. read gets its first signalling part.
func told(clause mcdata.Clause, read func(context.Context, *request, []byte) ([]mcdata.Indication, error)) *proc.Procedure[*request] {
	return &proc.Procedure[*request]{
		Clause: clause, Role: mcdata.RoleClient, New: newRequest,
		Steps: []proc.Step[*request]{
			proc.Check("", "it is for this user", (*request).IsForThisUser, proc.NotForThisUser),
			proc.Do("", "tell the user", func(r *request, ctx context.Context) (err error) {
				var signalling []byte
				if part := r.Req.Body.First(mime.TypeSignalling); part != nil {
					signalling = part.Data
				}
				if r.Caller, err = uri.Key(mcdata.UserID(r.Info.CallingUser)), r.ReadCallingGroup(); err == nil {
					r.Out.Indications, err = read(ctx, r, signalling)
				}
				return cmp.Or(err, r.Respond(sip.StatusOK))
			}),
		},
	}
}

// reportsIn takes another server's aggregate too, in which only the IEs name the notifiers.
func reportsIn(_ context.Context, r *request, _ []byte) (reports []mcdata.Indication, _ error) {
	_, several := r.Req.Body.One(mime.TypeSignalling)
	for _, part := range r.Req.Body.Parts {
		if part.Type != mime.TypeSignalling {
			continue
		}
		n, err := tlv.ParseFDNotification(part.Data)
		if err != nil {
			return nil, mcdata.Unreadable(err)
		}
		notifier := string(r.Caller)
		if notifier == "" || several != nil && n.Sender != "" {
			notifier = string(n.Sender)
		}
		from, err := proc.Identity[mcdata.UserID]("notifier", notifier)
		if err != nil {
			return nil, err
		}
		reports = append(reports, Report{from, r.GroupID, n.Disposition, n.Time, n.Conversation, n.ID})
	}
	return reports, nil
}

func unavailableIn(ctx context.Context, r *request, signalling []byte) ([]mcdata.Indication, error) {
	n, err := tlv.ParseFDNetworkNotification(signalling)
	if err != nil {
		return nil, mcdata.Unreadable(err)
	}
	t := Transmission{Sender: r.Caller, Group: r.GroupID, Conversation: n.Conversation, ID: n.ID, Application: n.Application}
	return []mcdata.Indication{Unavailable{t, n.Cause}}, t.stopTDU2(ctx, &r.Call)
}

func controlIn(_ context.Context, r *request, signalling []byte) ([]mcdata.Indication, error) {
	m, err := tlv.ParseFDTermination(signalling)
	if err != nil {
		return nil, mcdata.Unreadable(err)
	}
	t := Transmission{Sender: r.Target, Group: r.GroupID, Conversation: m.Conversation, ID: m.ID, Application: m.Application, URL: urlIn(m.Payloads)}
	switch m.Kind {
	case tlv.HTTPExtensionRequest:
		t.Sender = r.Caller
	case tlv.TerminationResponse:
		t.Sender = ""
	}
	return []mcdata.Indication{Control{t, r.Caller, m.Kind, m.Result, m.Extension}}, nil
}

func deferredIn(ctx context.Context, r *request, signalling []byte) ([]mcdata.Indication, error) {
	list, err := tlv.ParseDeferredList(signalling)
	offers := make([]Offer, len(list))
	for i := 0; i < len(list) && err == nil; i++ {
		s := list[i].Signalling
		offers[i] = Offer{From: uri.Key(mcdata.UserID(s.Sender)), Group: uri.Key(mcdata.GroupID(list[i].Group)), Signalling: s, URL: urlIn(s.Payloads)}
		offers[i].Metadata, err = file.ParseMetadata(s.Metadata)
	}
	if err != nil {
		return nil, mcdata.Unreadable(err)
	}
	return []mcdata.Indication{Deferred{offers}}, r.protectDeferred(ctx, offers)
}
