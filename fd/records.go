package fd

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/record"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/store"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// reference names a distribution. The IDs are the sender's own choice, so they
// are unique only beside the sender's identity.
type reference struct {
	Sender       mcdata.UserID
	Conversation tlv.ConversationID
	ID           tlv.MessageID
}

func (r reference) key(kind store.Kind) store.Key {
	return store.Key{Kind: kind, ID: fmt.Sprint(r.Sender, " ", r.Conversation, " ", r.ID)}
}

// keyFor names one recipient's share.
func (r reference) keyFor(kind store.Kind, user mcdata.UserID) store.Key {
	key := r.key(kind)
	key.ID += " " + string(user)
	return key
}

func (r *request) reference() reference {
	return reference{r.Caller, r.signalling.Conversation, r.signalling.ID}
}

// encode returns a record whose first field is head, in JSON.
func encode[T any](head T) []byte {
	data, _ := json.Marshal(head) // strings, numbers, and times near our own clock's
	return record.Append(record.New(len(data)+2), data)
}

// decode reads what encode wrote, and returns the further fields. An absent record leaves head as it is.
func decode[T any](stored store.Record, head *T) (record.Reader, error) {
	fields := record.Read(stored.Value)
	if stored.Version == 0 {
		return fields, nil
	}
	err := json.Unmarshal(fields.Next(), head)
	return fields, cmp.Or(fields.Err(), err)
}

// load reads a record that has only a head.
func load[T any](ctx context.Context, c *proc.Call, key store.Key, head *T) (store.Record, error) {
	stored, err := c.Stored(ctx, key)
	if err == nil {
		_, err = decode(stored, head)
	}
	return stored, err
}
