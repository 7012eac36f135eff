package sds

import (
	"cmp"
	"context"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
	"github.com/go-mcdata/go-mcdata/warning"
)

// Received is the mcdata.Indication of a message for the user. Run MarkRead
// once it has been shown.
type Received struct {
	// From is the sender, as the servers vouch. It is "" in a group session
	// whose controlling function names nobody.
	From      mcdata.UserID
	FromAlias mcdata.Alias   // the functional alias it was sent under, if any
	ToAlias   mcdata.Alias   // the one it was sent to, if any
	Group     mcdata.GroupID // "" for one-to-one
	Session   Session        // zero for a standalone message
	// Protected says that the Payloads have come from From under end-to-end security.
	Protected bool

	Signalling tlv.SDSSignalling
	Payloads   []tlv.Payload
}

// Text returns the TEXT payloads in UTF-8, joined: a long text travels as several.
func (r Received) Text() string {
	var text strings.Builder
	for _, p := range r.Payloads {
		if piece, err := p.Text(); err == nil && (p.Type == tlv.ContentText || p.Type == tlv.ContentCodedText) {
			text.WriteString(piece)
		}
	}
	return text.String()
}

// Service implements mcdata.Indication.
func (Received) Service() mcdata.ICSI { return mcdata.ServiceSDS }

// ForApplication is the mcdata.Indication of a message for one of
// Env.Client.Applications. It must not be shown to the user (clause 9.2.1.2).
type ForApplication struct{ Received }

// ClientMessage takes a standalone SDS at the recipient's client (clause
// 9.2.2.2.2). The Outcome has 200, the message as an Indication unless it is a
// repeat, and the notification that is due at once (clause 9.2.1.3).
func ClientMessage(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return clientMessage.Read(ctx, req, env)
}

var clientMessage = proc.Procedure[*message]{
	Clause: "9.2.2.2.2", Role: mcdata.RoleClient, New: newMessage,
	Steps: []proc.Step[*message]{
		proc.Do("1", "there are resources", (*message).ClientHasResources),
		proc.Check("2", "the three bodies are present", (*message).hasBodies, proc.Else(403, warning.BodiesMissing)),
		proc.Check("2", "the message is for this user", (*message).IsForThisUser, proc.NotForThisUser),
		proc.Do("2", "decode the bodies", (*message).decodeAtClient),
		proc.Do("3", "any I_MESSAGE is authentic", (*message).AcceptKey),
		proc.Do("4", "the payload is in clear, or authentic", (*message).unseal),
		proc.Do("5", "accept", func(m *message, _ context.Context) error { return m.Respond(sip.StatusOK) }),
		proc.Do("6", "hand the message over", (*message).handOver),
	},
}

func (m *message) decodeAtClient(context.Context) error {
	m.AdHoc = proc.IsAdHoc(m.Info.RequestType)
	if err := m.decode(); err != nil {
		return err
	}
	// The request type alone says whether it is one-to-one, and so whether it must be protected.
	var err error
	if !m.isOneToOne() {
		m.GroupID, err = proc.Identity[mcdata.GroupID]("<mcdata-calling-group-id>", m.Info.CallingGroup)
	}
	return cmp.Or(err, m.ReadCaller())
}

// handOver is clause 9.2.1.2.
func (m *message) handOver(ctx context.Context) error {
	received := Received{
		From: m.Caller, Group: m.GroupID, Session: m.session, Signalling: m.signalling, Payloads: m.data.Payloads, Protected: m.sealed != nil,
		FromAlias: mcdata.Alias(m.Info.Alias), ToAlias: mcdata.Alias(m.Info.CalledAlias),
	}
	var indication mcdata.Indication = received
	if app := m.signalling.Application; app != (tlv.Application{}) {
		if !m.HasApplication(app) {
			return nil
		}
		indication = ForApplication{received}
	}
	r := received.receipt()
	key := r.key(m.Env)
	if earlier, err := m.Stored(ctx, key); err != nil {
		return err
	} else if earlier.Version != 0 {
		return reportAgain(&m.Call, earlier, m.signalling.Request)
	}
	if !m.CanDeliver() {
		// Only a MESSAGE that asked for a disposition has been kept for another try.
		if !m.wantsDisposition() || m.byMedia && m.session == (Session{}) {
			return &mcdata.Rejection{Status: sip.StatusTemporarilyUnavailable}
		}
		m.Out.Effects = nil // or its next delivery would count as a replay
		return r.notify(&m.Call, tlv.Undelivered)
	}
	m.Out.Indications = append(m.Out.Indications, indication)
	return r.arrived(&m.Call, key, m.signalling.Request)
}
