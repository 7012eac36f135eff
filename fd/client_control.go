package fd

import (
	"cmp"
	"context"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// Transmission names a file that was sent over HTTP. Its methods are a client's mcdata.Actions.
type Transmission struct {
	Sender       mcdata.UserID
	Group        mcdata.GroupID // "" for one-to-one
	Conversation tlv.ConversationID
	ID           tlv.MessageID
	Application  tlv.Application
	URL          mcdata.URL
}

func (t Transmission) reference() reference {
	return reference{uri.Key(t.Sender), t.Conversation, t.ID}
}

// Terminate withdraws the file: the user's own, or as an authorised user
// anybody's (clause 13.2.5). A Control with the TERMINATION RESPONSE follows.
func (t Transmission) Terminate(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	if uri.Same(t.Sender, env.Client.User) {
		return t.send(ctx, env, tlv.FDTermination{Kind: tlv.TerminationRequest})
	}
	return t.send(ctx, env, tlv.FDTermination{Kind: tlv.AuthorisedUserTerminate})
}

// AnnounceRelease is an authorised user's intent to withdraw the file after TDC3 (clause 13.2.6).
func (t Transmission) AnnounceRelease(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return t.send(ctx, env, tlv.FDTermination{Kind: tlv.IntentToTerminate})
}

// AskExtension is the sender's answer to an intent to release.
func (t Transmission) AskExtension(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return t.send(ctx, env, tlv.FDTermination{Kind: tlv.HTTPExtensionRequest})
}

// AnswerExtension returns the mcdata.Action by which the authorised user grants or refuses more time.
func (t Transmission) AnswerExtension(answer tlv.ExtensionResponse) mcdata.Action {
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return t.send(ctx, env, tlv.FDTermination{Kind: tlv.HTTPExtensionResponse, Extension: answer})
	}
}

// send lists the sender of a one-to-one file, whose controlling function has it.
func (t Transmission) send(ctx context.Context, env *mcdata.Env, m tlv.FDTermination) (mcdata.Outcome, error) {
	m.Conversation, m.ID, m.Application = t.Conversation, t.ID, t.Application
	m.Payloads = payloadsOf(t.URL)
	return proc.Single(ctx, env, mcdata.Step{Clause: "13.2", Name: "send " + m.Kind.String()}, func(c *proc.Call, _ context.Context) error {
		to := proc.Addressee{Group: t.Group}
		if t.Group == "" {
			to.To = t.Sender
		}
		data, err := m.Marshal()
		if err = cmp.Or(err, c.Address(to, proc.Types{OneToOne: info.OneToOneFD, Group: info.GroupFD})); err != nil {
			return err
		}
		c.Out.Next = proc.Sent{}
		return c.SendAsClient(service, c.WithList(mime.Part{Type: mime.TypeSignalling, Data: data}))
	})
}

// ListDeferred is the mcdata.Action that asks for the files which the user has put off (clause 11.3). The answer is a Deferred.
func ListDeferred(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return proc.Single(ctx, env, mcdata.Step{Clause: "11.3", Name: "ask for the deferred list"}, func(c *proc.Call, _ context.Context) error {
		c.Out.Next = proc.Sent{}
		return c.SendAsClient(service, []mime.Part{{Type: mime.TypeSignalling, Data: tlv.DeferredListRequest()}})
	})
}
