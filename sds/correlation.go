package sds

import (
	"context"
	"encoding/hex"

	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// kindSent is the controlling function's record of a message that asked for
// dispositions. Its fields are the recipients, after an empty one for an ad hoc group.
const kindSent store.Kind = "sds-sent"

// reference names a message on its way to a group or a user. The IDs are the
// sender's own choice, so they are unique only beside the sender's identity.
type reference struct {
	sender       mcdata.UserID
	group        mcdata.GroupID
	recipient    mcdata.UserID // counts only without a group
	conversation tlv.ConversationID
	id           tlv.MessageID
}

func (r reference) key(kind store.Kind) store.Key {
	b := append(append(make([]byte, 0, 192), r.sender...), ' ')
	if r.group != "" {
		b = append(append(b, "group "...), r.group...)
	} else {
		b = append(append(b, "user "...), r.recipient...)
	}
	b = hex.AppendEncode(append(b, ' '), r.conversation[:])
	b = hex.AppendEncode(append(b, ' '), r.id[:])
	return store.Key{Kind: kind, ID: string(b)}
}

// recipientKey names one recipient's share of the message.
func (r reference) recipientKey(kind store.Kind) store.Key {
	r.group = ""
	return r.key(kind)
}

func (m *message) reference() reference {
	return reference{m.Caller, m.GroupID, m.Target, m.signalling.Conversation, m.signalling.ID}
}

// rememberRecipients stores who may report on the message. If the sender has
// sent it before, the earlier recipients still may.
func (m *message) rememberRecipients(ctx context.Context) error {
	key := m.reference().key(kindSent)
	earlier, err := m.Stored(ctx, key)
	if err != nil {
		return err
	}
	size := len(earlier.Value)
	for _, user := range m.Targets {
		size += 1 + len(user)
	}
	value := record.New(size)
	if m.AdHoc && earlier.Version == 0 {
		value = record.Append(value, "")
	}
	var known map[string]bool
	if earlier.Version != 0 {
		known = map[string]bool{}
	}
	r := record.Read(earlier.Value)
	for r.More() {
		user := string(r.Next())
		value, known[user] = record.Append(value, user), true
	}
	for _, user := range m.Targets {
		if !known[string(user)] {
			value = record.Append(value, user)
		}
	}
	m.Store(key, store.Record{Version: earlier.Version, Value: value, Expires: m.RetainedUntil(), Evictable: true})
	return r.Err()
}

// correlates reports whether the notifier received such a message from the Target.
func (n *notification) correlates(ctx context.Context) (bool, error) {
	if n.encrypted {
		return false, nil
	}
	sent, err := n.Stored(ctx, n.reference().key(kindSent))
	if err != nil {
		return false, err
	}
	found := false
	r := record.Read(sent.Value)
	for r.More() {
		if user := string(r.Next()); user == "" {
			n.AdHoc = true
		} else {
			found = found || user == string(n.Caller)
			n.recipients++
		}
	}
	return found, r.Err()
}
