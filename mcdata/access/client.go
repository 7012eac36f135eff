package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/sipmsg"
	"github.com/go-mcdata/go-mcdata/internal/xmldoc"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mime"
	"github.com/go-mcdata/go-mcdata/mime/info"
	"github.com/go-mcdata/go-mcdata/mime/pidf"
)

// SignOn returns the mcdata.Action by which Env.Client asks for service
// authorisation (clause 7.2.2). It lasts until SignOff, also across restarts of
// the client. Without a SIP core, the server reaches the client at Env.Local.SIP.
func SignOn(token mcdata.AccessToken) mcdata.Action {
	return action("7.2.2", "publish the access token", func(r *request, ctx context.Context) error {
		if token == "" {
			return errors.New("signing on needs an access token")
		}
		r.Info.AccessToken = string(token)
		req, err := r.sendAsClient(sip.PUBLISH, eventSettings, forever, settingsOf(r.Env.Client.ID))
		if err == nil && r.Env.Local.SIP != "" {
			req.AppendHeader(r.ownContact(req))
		}
		return cmp.Or(err, r.ForgetGroup(ctx))
	})
}

// SignOff is the mcdata.Action that ends the client's binding and its affiliations (clause 7.2.2).
func SignOff(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
	return action("7.2.2", "withdraw the publication", func(r *request, ctx context.Context) error {
		_, err := r.sendAsClient(sip.PUBLISH, eventSettings, 0)
		return cmp.Or(err, r.ForgetGroup(ctx))
	})(ctx, env)
}

// Affiliate returns the mcdata.Action that makes these all the groups of the client
// (clause 8.2.2). It succeeds when the server has the list: Subscribe to learn which are granted.
// The last of them is then the one for an alert that names no group.
func Affiliate(groups ...mcdata.GroupID) mcdata.Action {
	return action("8.2.2", "publish the groups", func(r *request, ctx context.Context) error {
		tuple, expires := pidf.Tuple{ID: pidf.ID(r.Env.Client.ID)}, lifetime(0)
		for _, written := range groups {
			group, err := mcdata.Parse[mcdata.GroupID](string(written))
			if err != nil {
				return fmt.Errorf("a group: %w", err)
			}
			tuple.Affiliations, expires = append(tuple.Affiliations, pidf.Affiliation{Group: pidf.ID(group)}), forever
			r.GroupID = group
		}
		id, err := sipmsg.Tag(r.Env.Rand)
		if err == nil && r.GroupID != "" {
			err = r.NoteGroup(ctx)
		}
		if err == nil {
			r.Info.RequestURI = info.URI(r.Env.Client.User)
			d := pidf.Document{Entity: pidf.ID(r.Env.Client.User), Tuples: []pidf.Tuple{tuple}, Publication: pidf.PublicationID(id)}
			_, err = r.sendAsClient(sip.PUBLISH, eventPresence, expires, d.Part())
		}
		return err
	})
}

func action(clause mcdata.Clause, name string, do func(*request, context.Context) error) mcdata.Action {
	p := proc.Procedure[*request]{Clause: clause, Role: mcdata.RoleClient, Steps: []proc.Step[*request]{
		proc.Do("", name, do),
	}}
	return func(ctx context.Context, env *mcdata.Env) (mcdata.Outcome, error) {
		return p.Run(ctx, newRequest(), env)
	}
}

func (r *request) sendAsClient(method sip.RequestMethod, event string, expires lifetime, parts ...mime.Part) (*sip.Request, error) {
	if r.Env.PSI.Participating == "" || r.Env.Client.ID == "" {
		return nil, errors.New("a client needs Env.PSI.Participating and Env.Client.ID")
	}
	from, err := proc.NewClientSender(r.Env.Client, proc.Base)
	if err != nil {
		return nil, err
	}
	r.Info.ClientID, r.Out.Next = info.ClientID(r.Env.Client.ID), proc.Sent{}
	return r.send(&from, method, r.Env.PSI.Participating, event, expires, &r.Info, parts...)
}

func (r *request) ownContact(req *sip.Request) sip.Header {
	if r.Env.Local.SIP == "" {
		return sipmsg.Header("Contact", "<"+req.From().Address.String()+">")
	}
	transport := "tcp"
	if r.Env.Local.SIPTLS {
		transport = "tls"
	}
	return sipmsg.Header("Contact", "<sip:"+cmp.Or(req.From().Address.User, "client")+"@"+string(r.Env.Local.SIP)+";transport="+transport+">")
}

// settingsOf is clause 7.4.1. It selects no profile, so the user's default one applies.
func settingsOf(client mcdata.ClientID) mime.Part {
	b := []byte(xmldoc.Declaration + `<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="`)
	return mime.Part{Type: mime.TypeSettings, Data: append(xmldoc.AppendText(b, string(client)), `"/></poc-settings>`...)}
}
