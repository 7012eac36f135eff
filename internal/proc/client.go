package proc

import (
	"context"
	"errors"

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
	body, err := Encode(&c.Info, parts)
	if err == nil {
		_, err = c.Message(&from, string(c.Env.PSI.Participating), body)
	}
	return err
}

func (c *Call) asClient(service *Service) (Sender, error) {
	if c.Env.PSI.Participating == "" {
		return Sender{}, errors.New("a client needs Env.PSI.Participating")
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
