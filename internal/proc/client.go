package proc

import (
	"context"
	"errors"
	"slices"

	"github.com/go-mcdata/go-mcdata/mime/resourcelists"
	"github.com/go-mcdata/go-mcdata/mime/tlv"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// SendAsClient sends Info and parts to the participating function (clause 6.2.4.1).
func (c *Call) SendAsClient(service *Service, parts []mime.Part) error {
	from, err := c.asClient(service)
	if err != nil {
		return err
	}
	body, err := Encode(&c.Info, c.Secured.inParts(parts))
	if err == nil {
		_, err = c.Message(&from, string(c.PSIs().Participating), body)
	}
	return err
}

func (c *Call) asClient(service *Service) (Sender, error) {
	if c.PSIs().Participating == "" {
		return Sender{}, errors.New("a client needs the participating PSI in Env.PSI, or for MCVideo in Env.Video.PSI")
	}
	// The clauses ask for it only with a group, but it alone tells apart the users of one public identity.
	c.Info.ClientID = info.ClientID(c.Env.Client.ID)
	return NewClientSender(c.Env.Client, service)
}

// ClientHasResources is the first step of a client's terminating procedure.
func (c *Call) ClientHasResources(ctx context.Context) error {
	err := c.HasResources(ctx)
	if r, refused := errors.AsType[*mcdata.Rejection](err); refused {
		r.Status = sip.StatusTemporarilyUnavailable
	}
	return err
}

// NotForThisUser is the refusal when IsForThisUser fails.
var NotForThisUser = Refusal{Status: sip.StatusNotFound, Cause: "<mcdata-request-uri> names another user"}

// IsForThisUser keeps a request that was sent to a stale address from the wrong user.
func (c *Call) IsForThisUser() bool {
	c.Target = uri.Key(c.Env.Client.User)
	return c.Info.RequestURI == "" || uri.Same(mcdata.UserID(c.Info.RequestURI), c.Target)
}

// CanDeliver asks the client whether its user can take something now.
func (c *Call) CanDeliver() bool { return c.Env.Client.CanDeliver == nil || c.Env.Client.CanDeliver() }

// Joins asks the client whether its user takes part in a session.
func (c *Call) Joins() bool {
	return c.Env.Client.AcceptsSession == nil || c.Env.Client.AcceptsSession(c.Caller, c.GroupID)
}

// HasApplication reports whether the client has the application that something is for.
func (c *Call) HasApplication(named tlv.Application) bool {
	return slices.ContainsFunc(c.Env.Client.Applications, func(own tlv.Application) bool {
		return named.HasID && (own.HasID || own.ID != 0) && own.ID == named.ID || named.Name != "" && own.Name == named.Name
	})
}

// ReportTo sends a client's notification to the sender of what it is about (clause 12.2.1.1).
func (c *Call) ReportTo(service *Service, sender mcdata.UserID, group mcdata.GroupID, notification []byte) error {
	// Some servers demand mcdata-info even when it has nothing to say.
	c.Info, c.List, c.Out.Next = info.Params{CallingGroup: info.URI(group)}, resourcelists.List{{URI: resourcelists.URI(sender)}}, Sent{}
	return c.SendAsClient(service, c.WithList(mime.Part{Type: mime.TypeSignalling, Data: notification}))
}

// RedirectedTo returns the user that a 300 names, or "".
func RedirectedTo(res *sip.Response, limits mcdata.Limits) mcdata.UserID {
	if params := InfoIn(res, limits); res.StatusCode == 300 && params != nil {
		user, _ := mcdata.Parse[mcdata.UserID](string(params.RequestURI))
		return user
	}
	return ""
}

// InfoIn returns a response's mcdata-info, or nil if it has none that can be read.
func InfoIn(res *sip.Response, limits mcdata.Limits) *info.Params {
	body, _ := mime.Parse(sipmsg.Field(res, "Content-Type"), res.Body(), limits.Body)
	part := body.First(mime.TypeInfo)
	if part == nil {
		return nil
	}
	params, _ := info.Parse(part.Data, limits.Body)
	return params
}
