package fd

import (
	"fmt"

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
