package sds

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/session"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// carried is a procedure's state while it handles an MSRP message (TS 24.582).
type carried struct {
	message
	arrival   session.Arrival
	inSession bool // and not standalone
	body      mime.Body
	report    tlv.SDSNotification // zero for a message
	verdict   session.Verdict
}

func runPlane(ctx context.Context, clause mcdata.Clause, steps []proc.Step[*carried], c *carried, env *mcdata.Env) (_ session.Verdict, err error) {
	p := proc.Procedure[*carried]{Spec: mcdata.TS24582, Clause: clause, Steps: steps}
	c.verdict.Outcome, err = p.Run(ctx, c, env)
	return c.verdict, err
}

// assemble reads the message. Half an SDS, from a peer that uses two SENDs, is held for the other half.
func (c *carried) assemble(context.Context) (err error) {
	content := c.arrival.Content
	if c.body, err = mime.Parse(content.Type, content.Data, c.Env.Limits.Body); err != nil {
		return mcdata.Unreadable(err)
	}
	c.Tolerate(c.body.Departures...)
	signalling, payload := c.body.First(mime.TypeSignalling), c.body.First(mime.TypePayload)
	var earlier mime.Body
	if held := c.arrival.Held; held != nil {
		earlier, _ = mime.Parse(held.Type, held.Data, c.Env.Limits.Body) // it was read before it was held
	}
	half := false
	switch {
	case signalling == nil && payload == nil:
		return &mcdata.Rejection{Status: sip.StatusUnsupportedMediaType, Cause: "the message holds no SDS"}
	case payload == nil && tlv.TypeOf(signalling.Data) == tlv.TypeSDSNotification:
		c.verdict.Hold = c.arrival.Held
		return c.decodeReport()
	case signalling != nil && payload != nil:
	case earlier.Parts != nil && (earlier.First(mime.TypePayload) == nil) != (payload == nil):
		c.Tolerate("an SDS comes as two SENDs")
		c.body.Parts = append(earlier.Parts, c.body.Parts...)
	case signalling == nil && c.inSession:
		// Among many messages, it would be paired with the next one's.
		return mcdata.Unreadable(errors.New("a DATA PAYLOAD comes without its SDS SIGNALLING PAYLOAD before it"))
	default:
		half = true
	}
	if err := c.decodeParts(&c.body); err != nil {
		return mcdata.Unreadable(err)
	}
	if half {
		c.verdict.Hold = &content
		return proc.ErrFinished
	}
	return nil
}

func (c *carried) decodeReport() error {
	part, err := c.body.One(mime.TypeSignalling)
	if err == nil && tlv.IsProtected(part.Data) {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "an encrypted notification cannot be read"}
	}
	if err == nil {
		c.report, err = tlv.ParseSDSNotification(part.Data)
	}
	if err != nil {
		return mcdata.Unreadable(err)
	}
	if !c.inSession {
		return &mcdata.Rejection{Status: sip.StatusForbidden, Cause: "a standalone SDS is reported on by MESSAGE"}
	}
	return nil
}

func (c *carried) isReport() bool  { return c.report.Disposition != 0 }
func (c *carried) isMessage() bool { return !c.isReport() }

// contentOf returns parts as one MSRP message, with the signalling first.
func contentOf(parts []mime.Part, limit int64) (*mcdata.Content, error) {
	parts = slices.Clone(parts)
	at := slices.IndexFunc(parts, func(p mime.Part) bool { return p.Type == mime.TypeSignalling })
	parts[0], parts[at] = parts[at], parts[0]
	contentType, data, err := mime.Encode(parts...)
	if size := int64(len(data)); size > limit {
		return nil, mcdata.Unreadable(fmt.Errorf("an SDS of %d octets is %w of %d", size, mime.ErrTooLarge, limit))
	}
	return &mcdata.Content{Type: contentType, Data: data}, err
}
