package fd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/file"
	"github.com/go-mcdata/go-mcdata/msrp"
)

// The attributes of RFC 5547.
const (
	selectorAttribute    = "file-selector"
	transferAttribute    = "file-transfer-id"
	dateAttribute        = "file-date"
	dispositionAttribute = "file-disposition"
	rangeAttribute       = "file-range"
)

// mediaFor is clauses 10.2.5.2.1, 10.2.5.2.2, 10.2.5.4.1 and 10.2.5.4.2, for the file that the attributes describe.
func mediaFor(size int64, attributes []msrp.Attribute) session.Service {
	only := func(names ...string) []msrp.Attribute {
		return slices.DeleteFunc(slices.Clone(attributes), func(a msrp.Attribute) bool { return !slices.Contains(names, strings.ToLower(a.Name)) })
	}
	return session.Service{
		ICSI: mcdata.ServiceFD, Features: service.Features(), Direction: msrp.SendOnly, Streamed: true, MaxSize: size,
		AcceptTypes: []string{string(mime.TypeSignalling), string(mime.TypeFile)},
		Offered:     only(selectorAttribute, transferAttribute, dispositionAttribute, dateAttribute),
		Answered:    only(selectorAttribute, transferAttribute),
	}
}

func (r *request) media() session.Service { return mediaFor(r.Size, r.Offer.Media().Others) }

// offerSuits returns the step that reads the offer. Its selector outranks a Metadata IE.
func offerSuits(step mcdata.StepNumber, role mcdata.Role) proc.Step[*request] {
	return proc.Do(step, "the offer has acceptable MSRP media, and the file's size", func(r *request, _ context.Context) error { return r.readOffer(role) })
}

func (r *request) readOffer(role mcdata.Role) error {
	if err := r.ReadOffer(mediaFor(0, nil), role); err != nil {
		return err
	}
	if err := r.readFileAttributes(); err != nil {
		return &mcdata.Rejection{Status: sip.StatusNotAcceptableHere, Cause: err.Error()}
	}
	if r.Size = r.file.Size; r.Size > r.Env.Limits.MaxFile() {
		return mcdata.Unreadable(fmt.Errorf("a file of %d octets is %w of %d", r.Size, mime.ErrTooLarge, r.Env.Limits.MaxFile()))
	}
	return nil
}

func (r *request) readFileAttributes() (err error) {
	selectors, ranges := 0, []string(nil)
	for _, a := range r.Offer.Media().Others {
		switch strings.ToLower(a.Name) {
		case selectorAttribute:
			if r.file.Selector, err = file.ParseSelector(a.Value); err != nil {
				return err
			}
			selectors++
		case dateAttribute:
			r.file.Dates = file.ParseDates(a.Value)
		case rangeAttribute:
			ranges = append(ranges, strings.TrimSpace(a.Value))
		}
	}
	if selectors != 1 || !r.file.HasSize {
		return errors.New("the offer needs one a=file-selector, with a size")
	}
	if slices.ContainsFunc(ranges, func(span string) bool { return span != "1-*" && span != fmt.Sprint("1-", r.file.Size) }) {
		return errors.New("a part of a file cannot be sent")
	}
	return nil
}

// keepingOffer runs a step that decodes the signalling, without losing what the offer has said of the file.
func keepingOffer(decode func(*request, context.Context) error) func(*request, context.Context) error {
	return func(r *request, ctx context.Context) error {
		offered := r.file
		err := decode(r, ctx)
		// Nothing is fetched for a URL here, and none must be remembered as if it were on the content server.
		r.file.Selector, r.file.Dates, r.Size, r.url = offered.Selector, offered.Dates, offered.Size, ""
		return err
	}
}
