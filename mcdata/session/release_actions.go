package session

import (
	"context"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// ReleaseNotice is the mcdata.Indication of an INFO about the release of a
// communication (TS 24.282 clauses 13.2.4 to 13.2.6). Answer it with Release.
type ReleaseNotice struct {
	Dialog  mcdata.DialogID
	Message tlv.CommunicationRelease // zero for the answer to a data query
	// Remaining is the initiator's answer to a data query.
	Remaining []tlv.Payload

	service mcdata.ICSI
}

// Service implements mcdata.Indication.
func (n ReleaseNotice) Service() mcdata.ICSI { return n.service }

// SendRelease returns the mcdata.Action by which a client sends m within a
// communication. An authorised user may release it, announce that, and answer
// a request for an extension; the initiator may make that request.
func SendRelease(dialog mcdata.DialogID, m tlv.CommunicationRelease) mcdata.Action {
	data, err := m.Marshal()
	return sendInfo(dialog, mime.TypeSignalling, data, err)
}

// AnswerDataQuery returns the mcdata.Action by which the initiator says how much data remains.
func AnswerDataQuery(dialog mcdata.DialogID, remaining tlv.Payload) mcdata.Action {
	data, err := tlv.DataPayload{Payloads: []tlv.Payload{remaining}}.Marshal()
	return sendInfo(dialog, mime.TypePayload, data, err)
}

func sendInfo(dialog mcdata.DialogID, t mime.Type, data []byte, err error) mcdata.Action {
	if err != nil {
		return func(context.Context, *mcdata.Env) (mcdata.Outcome, error) { return mcdata.Outcome{}, err }
	}
	return command("13.2.4", "send INFO", mcdata.Command{Dialog: dialog, Info: &mcdata.Content{Type: string(t), Data: data}})
}
