package fd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

const (
	defaultAvailability = 24 * time.Hour
	// longestAvailability applies where the service configuration has no maximum.
	longestAvailability = 366 * 24 * time.Hour
	// lateAvailability is for a time that has passed, as by a slow clock.
	lateAvailability = time.Minute
	// maxApplicationName bounds what a sender can have stored until TDC2.
	maxApplicationName = 512
	// terminationIDsEnd is where the two IDs of an FD HTTP TERMINATION end.
	terminationIDsEnd = 1 + 16 + 16
)

// request is a procedure's state while it handles a file, or the end of one.
type request struct {
	proc.Call
	kind        tlv.MessageType // 0 unless there is exactly one signalling part
	signalling  tlv.FDSignalling
	termination tlv.FDTermination
	lacksIDs    bool // the termination does
	file        file.Metadata
	url         mcdata.URL

	until    time.Time // when TDC2 expires
	waiting  queueEntry
	existing transmission // the one that a termination names
}

func newRequest() *request { return new(request) }

func (r *request) hasBodies() bool     { return r.Has(mime.TypeInfo, mime.TypeSignalling) }
func (r *request) isFile() bool        { return r.kind == tlv.TypeFDSignalling }
func (r *request) isTermination() bool { return r.kind == tlv.TypeFDTermination }
func (r *request) isOneToOne() bool    { return r.Info.RequestType == info.OneToOneFD }
func (r *request) isGroup() bool       { return r.Info.RequestType == info.GroupFD }

func (r *request) payloads() []tlv.Payload {
	if r.isTermination() {
		return r.termination.Payloads
	}
	return r.signalling.Payloads
}

// decodeSignalling leaves a wrong number or type of parts to warning 209.
func (r *request) decodeSignalling() (err error) {
	part, _ := r.Req.Body.One(mime.TypeSignalling)
	if part == nil {
		return nil
	}
	switch r.kind = tlv.TypeOf(part.Data); {
	case r.isFile():
		if r.signalling, err = tlv.ParseFDSignalling(part.Data); err == nil {
			r.file, err = file.ParseMetadata(r.signalling.Metadata)
		}
		if r.Size = r.file.Size; len(r.signalling.Application.Name) > maxApplicationName {
			err = fmt.Errorf("the Extended application ID is %w of %d octets", mime.ErrTooLarge, maxApplicationName)
		}
	case r.isTermination() && len(part.Data) < terminationIDsEnd:
		r.lacksIDs = true
	case r.isTermination():
		r.termination, err = tlv.ParseFDTermination(part.Data)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	r.url = urlIn(r.payloads())
	return nil
}

// urlIn returns "" unless the payloads are one FILEURL.
func urlIn(payloads []tlv.Payload) mcdata.URL {
	if len(payloads) != 1 || payloads[0].Type != tlv.ContentFileURL {
		return ""
	}
	return mcdata.URL(payloads[0].Data)
}

func payloadsOf(url mcdata.URL) []tlv.Payload {
	return []tlv.Payload{{Type: tlv.ContentFileURL, Data: []byte(url)}}
}

// readAddressee reads the group, or the list of a one-to-one request. Only a termination may name neither.
func (r *request) readAddressee() error {
	switch {
	case r.isGroup():
		return r.ReadGroup()
	case r.isOneToOne(), r.isTermination() && r.Info.RequestType == "":
		return r.ReadList()
	}
	return r.wrongType()
}

func (r *request) wrongType() error {
	return mcdata.Unreadable(fmt.Errorf("<request-type> is %.40q, not %s or %s", r.Info.RequestType, info.OneToOneFD, info.GroupFD))
}

func (r *request) decodeFromClient(context.Context) error {
	return cmp.Or(r.decodeSignalling(), r.readAddressee())
}

func (r *request) decodeFromParticipating(ctx context.Context) error {
	return cmp.Or(r.decodeFromClient(ctx), r.ReadCaller())
}

// decodeFromControlling takes only a sound FD SIGNALLING PAYLOAD.
func (r *request) decodeFromControlling(context.Context) (err error) {
	switch err = r.decodeSignalling(); {
	case err != nil:
	case !r.isFile():
		err = mcdata.Unreadable(errors.New("the request has not one FD SIGNALLING PAYLOAD"))
	case r.isGroup(), r.Info.RequestType == info.AdHocFD:
		r.GroupID, err = proc.Identity[mcdata.GroupID]("<mcdata-calling-group-id>", r.Info.CallingGroup)
	case !r.isOneToOne():
		err = r.wrongType()
	}
	return cmp.Or(err, r.ReadCaller())
}

func (r *request) groupAllowsFD() bool   { return !r.Group.FDBarred }
func (r *request) groupSupportsFD() bool { return slices.Contains(r.Group.Services, mcdata.ServiceFD) }

// withinServiceLimit is clause 11.1 step 4.
func (r *request) withinServiceLimit() bool { return r.Env.Service.MaxFD.Allows(r.Size) }

// withinGroupLimit is clause 11.1 step 6.
func (r *request) withinGroupLimit() bool { return r.Group.MaxFD.Allows(r.Size) }

// deriveAvailability is clause 10.2.4.4.2 step 9.
func (r *request) deriveAvailability(context.Context) error {
	config := r.Env.Service
	lasts := r.file.AvailableUntil.Sub(r.Now)
	if r.file.AvailableUntil.IsZero() {
		lasts = cmp.Or(config.DefaultFileAvailability, defaultAvailability)
	} else if lasts <= 0 {
		lasts = lateAvailability
	}
	r.until = r.Now.Add(min(lasts, cmp.Or(config.MaxFileAvailability, longestAvailability))).UTC()
	return nil
}

// applyAutoReceive is clause 11.2. Without a limit, or a size, nothing is mandatory.
func (r *request) applyAutoReceive() (err error) {
	limit := r.Env.Service.AutoReceive
	if r.HasDocument() {
		limit = r.Group.AutoReceive
	}
	if _, set := limit.Max(); set && r.file.HasSize && limit.Allows(r.Size) && !r.signalling.Mandatory {
		r.signalling.Mandatory = true
		r.Signalling, err = r.signalling.Marshal()
	}
	return err
}
