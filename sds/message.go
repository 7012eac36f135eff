package sds

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// message is a procedure's state while it handles a short data message.
type message struct {
	proc.Call
	signalling tlv.SDSSignalling // zero if it is encrypted
	data       tlv.DataPayload   // likewise
	sealed     []byte            // the protected DATA PAYLOAD
	encrypted  bool              // some part is

	twoWay  bool    // at a client that starts an ad hoc session
	byMedia bool    // at a client: it came over MSRP
	session Session // at a client: the one that it belongs to
}

// spare holds states for the servers' procedures, of whose memory they would be a quarter.
var spare = sync.Pool{New: func() any { return new(message) }}

func newMessage() *message { return spare.Get().(*message) }

func (m *message) free() {
	*m = message{}
	spare.Put(m)
}

func (m *message) hasBodies() bool {
	return m.Has(mime.TypeInfo, mime.TypeSignalling, mime.TypePayload)
}

func (m *message) isOneToOne() bool { return m.Info.RequestType == info.OneToOneSDS }
func (m *message) isGroup() bool    { return m.Info.RequestType == info.GroupSDS }

// decode reads the request type, and those binary parts that are present.
func (m *message) decode() error {
	var err error
	if !m.isOneToOne() && !m.isGroup() && (m.Info.RequestType != info.AdHocSDS || !m.AdHoc) {
		err = fmt.Errorf("<request-type> is %.40q, not %s or %s", m.Info.RequestType, info.OneToOneSDS, info.GroupSDS)
	}
	if err == nil {
		err = m.decodeParts(&m.Req.Body)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	return nil
}

func (m *message) decodeParts(body *mime.Body) error {
	signalling, err1 := body.One(mime.TypeSignalling)
	payload, err2 := body.One(mime.TypePayload)
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	var err error
	switch {
	case signalling == nil:
	case tlv.IsProtected(signalling.Data):
		_, err = tlv.ParseProtected(signalling.Data, tlv.TypeSDSSignalling)
		m.encrypted = true
	default:
		m.signalling, err = tlv.ParseSDSSignalling(signalling.Data)
	}
	switch {
	case err != nil, payload == nil:
	case tlv.IsProtected(payload.Data):
		var envelope tlv.Protected
		envelope, err = tlv.ParseProtected(payload.Data, tlv.TypeDataPayload)
		m.Size, m.encrypted, m.sealed = envelope.Size(), true, payload.Data
	default:
		m.data, err = tlv.ParseDataPayload(payload.Data)
		m.Size, m.encrypted = m.data.Size(), m.encrypted || len(m.data.Secured) > 0
	}
	return err
}

func (m *message) wantsDisposition() bool { return m.signalling.Request != 0 }

func (m *message) groupAllowsSDS() bool { return !m.Group.SDSBarred }
func (m *message) groupSupportsSDS() bool {
	return slices.Contains(m.Group.Services, mcdata.ServiceSDS)
}

// withinServiceLimit is clause 11.1 step 3.
func (m *message) withinServiceLimit() bool { return m.Env.Service.MaxSDS.Allows(m.Size) }

// withinGroupLimit is clause 11.1 step 5.
func (m *message) withinGroupLimit() bool { return m.Group.MaxSDS.Allows(m.Size) }

func (m *message) fitsSignallingPlane() bool { return m.Env.Service.MaxSignallingSDS.Allows(m.Size) }
