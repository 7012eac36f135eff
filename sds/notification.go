package sds

import (
	"errors"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// notification is a procedure's state while it handles a disposition
// notification. Caller is who reports, and Target who sent the message.
type notification struct {
	proc.Call
	report     tlv.SDSNotification // zero if it is encrypted
	encrypted  bool
	parts      []mime.Part // to send on
	recipients int         // of the message
}

func newNotification() *notification { return new(notification) }

func (n *notification) reference() reference {
	return reference{n.Target, n.GroupID, n.Caller, n.report.Conversation, n.report.ID}
}

var errNoNotification = errors.New("the request has no SDS NOTIFICATION")

// decode reads the one notification that a client may send at a time.
func (n *notification) decode() error {
	part, err := n.Req.Body.One(mime.TypeSignalling)
	switch {
	case err != nil:
	case part == nil:
		err = errNoNotification
	case tlv.IsProtected(part.Data):
		n.encrypted = true
		_, err = tlv.ParseProtected(part.Data, tlv.TypeSDSNotification)
	default:
		n.report, err = tlv.ParseSDSNotification(part.Data)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	return n.ReadCallingGroup()
}
