package access

import (
	"bytes"
	"cmp"
	"context"
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
)

// OriginatingRegister takes the SIP core's third-party REGISTER (clause 7.3.2). If
// the client's own REGISTER, which that carries, has an access token, it signs
// the client on. Otherwise it refreshes what a REGISTER has bound, or with Expires 0 signs off.
func OriginatingRegister(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return register.Read(ctx, req, env)
}

var register = proc.Procedure[*request]{
	Clause: "7.3.2", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Check("1", "it comes from the SIP core", func(r *request) bool { return r.Req.FromCore() },
			proc.Refusal{Status: 403, Cause: "a REGISTER is taken only from the SIP core"}),
		proc.Do("1", "read the public identity and its lifetime", (*request).readRegistration),
		proc.Do("2", "read the client's REGISTER", (*request).readEnclosed),
		proc.Do("2", "read the client ID", (*request).readClient),
		proc.When((*request).ends, proc.Do("", "sign off", (*request).signOffAtIdentity)),
		proc.When((*request).refreshes, proc.Do("", "refresh", func(r *request, ctx context.Context) error {
			_, err := r.refresh(ctx, func(s proc.SignOn) bool { return s.Tag == "" && r.isNamed(s) })
			return err
		})),
		authorise,
		proc.Do("", "accept", (*request).accept),
	},
}

func (r *request) readRegistration(context.Context) error {
	id, err := proc.Identity[mcdata.PublicID]("To", sipmsg.AddressURI(sipmsg.Field(r.Req.SIP, "To")))
	inContact, _ := sipmsg.Param(sipmsg.Field(r.Req.SIP, "Contact"), "expires")
	return cmp.Or(err, r.takePublic(id), r.takeExpires(cmp.Or(inContact, sipmsg.Field(r.Req.SIP, "Expires"))))
}

// readEnclosed skips the registrar's response, which may come too (TS 24.229 clause 5.4.1.7A).
func (r *request) readEnclosed(context.Context) error {
	for _, part := range r.Req.Body.Parts {
		if part.Type != mime.TypeSIP || !bytes.HasPrefix(bytes.TrimSpace(part.Data), []byte(sip.REGISTER)) {
			continue
		}
		params, err := infoInRequest(part.Data, r.Env.Limits.Body)
		switch {
		case err != nil:
			return mcdata.Unreadable(err)
		case params != nil && r.Info.AccessToken != "":
			return mcdata.Unreadable(errors.New("more than one access token"))
		case params != nil:
			r.Info = *params
		}
	}
	if r.Info.Video {
		r.Info = info.Params{}
	}
	return nil
}

// infoInRequest needs only the body, and takes all that follows the headers: a core may have changed its length.
func infoInRequest(data []byte, limits mime.Limits) (*info.Params, error) {
	head, content, _ := bytes.Cut(bytes.TrimLeft(data, "\r\n"), []byte("\r\n\r\n"))
	msg, _, err := sip.NewParser(sip.WithHeadersParsers(sip.HeadersParser{})).ParseHeaders(append(bytes.Clone(bytes.TrimRight(head, "\r\n")), "\r\n\r\n"...), false)
	if err != nil {
		return nil, errors.New("the REGISTER in message/sip cannot be read") // sipgo's error may quote credentials
	}
	body, err := mime.Parse(sipmsg.Field(msg.(sipmsg.Message), "Content-Type"), content, limits)
	if err != nil {
		return nil, err
	}
	part, err := body.One(mime.TypeInfo) // beside it may be those of MCPTT and MCVideo
	if part == nil {
		return nil, err
	}
	return info.Parse(part.Data, limits)
}
