package tlv

import (
	"errors"
	"unicode/utf8"

	"github.com/google/uuid"
)

// ConversationID groups messages into a thread (clause 15.2.9).
type ConversationID uuid.UUID

func (id ConversationID) String() string { return uuid.UUID(id).String() }

// MessageID identifies a message within its conversation (clause 15.2.10).
type MessageID uuid.UUID

func (id MessageID) String() string { return uuid.UUID(id).String() }

// UserID is an MCData ID as a message spells it. The sender writes it and no
// server vouches for it.
type UserID string

func (r *reader) userID(ie IE) UserID {
	if !utf8.Valid(ie.Value) {
		r.check(ie.IEI.String(), errors.New("is not UTF-8"))
	}
	return UserID(ie.Value)
}

// ApplicationID is the one-octet name of an application (clause 15.2.7).
type ApplicationID uint8

// BroadbandCallout is the one ApplicationID that the standard assigns.
const BroadbandCallout ApplicationID = 1

// NameType says what an Extended application ID holds (clause 15.2.24).
type NameType uint8

// The types of an Extended application ID.
const (
	NameText NameType = 1
	NameURI  NameType = 2
)

var nameTypeNames = map[NameType]string{NameText: "TEXT", NameURI: "URI"}

func (t NameType) String() string { return nameOf(nameTypeNames, t) }

// Application names the application that a message is for, by the Application
// ID IE, the Extended application ID IE, or both. The zero value means that
// the message is for the user.
type Application struct {
	HasID    bool
	ID       ApplicationID
	NameType NameType // zero without an Extended application ID
	Name     string
}

func (a *Application) read(r *reader, ie IE) {
	if ie.IEI == ieApplication {
		a.HasID, a.ID = true, ApplicationID(ie.Value[0])
		return
	}
	kind, name := r.typed(ie)
	a.NameType, a.Name = NameType(kind), string(name)
	r.check(ie.IEI.String(), checkListed(nameTypeNames, a.NameType))
}

func (a Application) writeID(w *writer) {
	if a.HasID || a.ID != 0 {
		w.ie(ieApplication, byte(a.ID))
	}
}

func (a Application) writeName(w *writer) {
	if a.NameType != 0 || a.Name != "" {
		w.check(ieExtendedApplication.String(), checkListed(nameTypeNames, a.NameType))
		w.ie(ieExtendedApplication, append([]byte{byte(a.NameType)}, a.Name...)...)
	}
}

// typed splits a value that opens with a content type octet.
func (r *reader) typed(ie IE) (kind uint8, data []byte) {
	if len(ie.Value) == 0 {
		r.check(ie.IEI.String()+" content type", ErrTruncated)
		return 0, nil
	}
	return ie.Value[0], ie.Value[1:]
}
