package access

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/internal/proc"
	"github.com/go-mcdata/go-mcdata/internal/uri"
	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/warning"
)

// OriginatingSettings takes a PUBLISH of poc-settings (clauses 7.3.3 to 7.3.5).
// With an access token it signs a client on, without one it refreshes, and with
// Expires 0 it signs off. The Outcome is a refusal, or 200 and what the change of affiliations sends.
func OriginatingSettings(ctx context.Context, req *sip.Request, env *mcdata.Env) (mcdata.Outcome, error) {
	return settings.Read(ctx, req, env)
}

var settings = proc.Procedure[*request]{
	Clause: "7.3.3", Role: mcdata.RoleOriginating, New: newRequest,
	Steps: []proc.Step[*request]{
		proc.Do("", "there are resources", (*request).HasResources),
		proc.Ask("1", "the SIP core asserts a public identity", (*request).isAsserted, proc.Else(403, warning.ServiceAuthorisationFailed)),
		proc.Do("2", "read Expires", (*request).readExpires),
		proc.Do("2", "read the client ID", (*request).readClient),
		proc.Ask("2", "any entity-tag is known (RFC 3903)", (*request).knowsSettingsTag, noSuchPublication),
		proc.Do("", "choose an entity-tag", (*request).newTag),
		proc.When((*request).ends, proc.Do("", "sign off (7.3.5)", (*request).signOffAtIdentity)),
		proc.When((*request).refreshes,
			proc.Ask("", "the client has a binding (7.3.4)", (*request).refreshOwn, proc.Else(404, warning.UserUnknown)),
		),
		authorise,
		proc.Do("", "accept", (*request).accept),
	},
}

// authorise is what clauses 7.3.2 and 7.3.3 share. They check the limit before the token, but only the token tells whose limit it is.
var authorise = proc.When(func(r *request) bool { return r.lasts() && r.Info.AccessToken != "" },
	proc.Check("3", "the client is named", func(r *request) bool { return r.client != "" }, proc.Refusal{Status: 400, Cause: "the request has no <mcdata-client-id>"}),
	proc.Ask("4", "the access token is valid", (*request).tokenIsValid, proc.Else(403, warning.ServiceAuthorisationFailed)),
	proc.Ask("3a", "the user may have one more client", (*request).makeRoom, proc.Else(486, warning.TooManyAuthorisations)),
	proc.Do("5", "bind the user to the public identity", (*request).bind),
	proc.Do("6", "affiliate to the implicit groups (8.3.2.15)", (*request).affiliateImplicitly),
)

func (r *request) refreshes() bool { return r.lasts() && r.Info.AccessToken == "" }

// isAsserted prefers the SIP URI to the telephone number, as the one that is always there.
func (r *request) isAsserted(context.Context) (bool, error) {
	asserted, err := r.Req.Asserted()
	if err != nil {
		return false, mcdata.Unreadable(err)
	}
	if r.Why = errors.New("no P-Asserted-Identity, or none from a trusted address"); len(asserted) == 0 {
		return false, nil
	}
	r.Why = nil
	return true, r.takePublic(slices.Min(asserted))
}

func (r *request) takePublic(id mcdata.PublicID) error {
	if r.public = id; len(id) > maxIdentifier {
		return mcdata.Unreadable(fmt.Errorf("the public identity has more than %d octets", maxIdentifier))
	}
	// What is sent to such a user would come back to the server.
	for _, psi := range []mcdata.PSIs{r.Env.PSI, r.Env.Video.PSI} {
		if slices.ContainsFunc([]mcdata.PSI{psi.Participating, psi.Terminating, psi.Controlling}, func(own mcdata.PSI) bool { return uri.Same(own, mcdata.PSI(id)) }) {
			return &mcdata.Rejection{Status: sip.StatusForbidden, Warning: warning.ServiceAuthorisationFailed, Err: errors.New("the public identity is a PSI")}
		}
	}
	return nil
}

func (r *request) knowsSettingsTag(ctx context.Context) (bool, error) {
	at, err := r.signOnsAt(ctx, r.public)
	if err != nil || r.matchTag() == "" {
		return true, err
	}
	i := slices.IndexFunc(at.List, func(s proc.SignOn) bool { return s.Tag == r.matchTag() && s.Valid(r.client, r.Now) })
	if i >= 0 {
		r.client = at.List[i].Client
	}
	return i >= 0, nil
}

// isNamed is true of all the identity's clients if the request names none.
func (r *request) isNamed(s proc.SignOn) bool { return r.client == "" || s.Client == r.client }

func (r *request) signOffAtIdentity(ctx context.Context) error {
	at, err := r.signOnsAt(ctx, r.public)
	if err != nil {
		return err
	}
	return r.signOff(ctx, at, r.isNamed)
}

func (r *request) until() time.Time {
	if r.expires == forever {
		return time.Time{}
	}
	return r.expires.from(r.Now)
}

// refresh gives the live bindings that match the request's lifetime, and reports whether there are any.
func (r *request) refresh(ctx context.Context, matches func(proc.SignOn) bool) (found bool, _ error) {
	at, err := r.signOnsAt(ctx, r.public)
	for _, s := range slices.Clone(at.List) {
		if err == nil && matches(s) && !r.hasExpired(s) {
			s.Expires, s.Tag, found = r.until(), r.tag, true
			err = r.replace(ctx, s, s)
		}
	}
	return found, err
}

// refreshOwn also takes the settings of a client that a REGISTER or the policy has bound, and changes nothing for those.
func (r *request) refreshOwn(ctx context.Context) (bool, error) {
	if found, err := r.refresh(ctx, func(s proc.SignOn) bool { return s.Client == r.client && s.Tag != "" }); found || err != nil {
		return found, err
	}
	return r.CallerIsBound(ctx)
}

func (r *request) tokenIsValid(ctx context.Context) (bool, error) {
	if r.Env.Tokens == nil {
		r.Why = errors.New("there is no Env.Tokens")
		return false, nil
	}
	user, err := r.Env.Tokens.TokenUser(ctx, mcdata.AccessToken(r.Info.AccessToken))
	if errors.Is(err, mcdata.ErrNotFound) || err == nil && user == "" {
		r.Why = err
		return false, nil
	}
	if err == nil {
		r.Caller, err = mcdata.Parse[mcdata.UserID](string(user))
	}
	if err != nil {
		return false, fmt.Errorf("checking the access token: %w", err)
	}
	if err = r.ReadProfile(ctx); r.Profile.Disabled {
		r.Why = errors.New("the user's profile is disabled")
	}
	return !r.Profile.Disabled, err
}

// makeRoom removes what has expired, and another user of the same client.
func (r *request) makeRoom(ctx context.Context) (bool, error) {
	of, err1 := r.signOnsOf(ctx, r.Caller)
	at, err2 := r.signOnsAt(ctx, r.public)
	err := cmp.Or(err1, err2)
	if err == nil {
		err = r.signOff(ctx, at, func(s proc.SignOn) bool { return r.hasExpired(s) || s.Client == r.client && s.User != r.Caller })
	}
	if err == nil {
		err = r.signOff(ctx, of, r.hasExpired)
	}
	if err != nil {
		return false, err
	}
	// The same client takes its own place, and keeps its affiliations.
	if i := slices.IndexFunc(of.List, r.isNamed); i >= 0 {
		err = r.replace(ctx, of.List[i])
		return len(at.List) < proc.MaxClients, err
	}
	limit := r.Profile.MaxAuthorisations
	if _, set := limit.Max(); !set {
		limit = r.Env.Service.MaxAuthorisations
	}
	if !limit.Allows(int64(len(of.List)) + 1) {
		return false, nil
	}
	// Without a limit, devices that were lost while signed on must not lock their user out.
	if len(of.List) >= proc.MaxClients {
		oldest := of.List[0].Client
		err = r.signOff(ctx, of, func(s proc.SignOn) bool { return s.Client == oldest })
	}
	return len(at.List) < proc.MaxClients, err
}

func (r *request) bind(ctx context.Context) error {
	s := proc.SignOn{Binding: mcdata.Binding{User: r.Caller, PublicID: r.public, Client: r.client, Expires: r.until()}, Tag: r.tag}
	if r.Req.SIP.Method == sip.PUBLISH { // the Contact of a REGISTER is the SIP core's
		s.Contact = r.directContact()
	}
	return r.replace(ctx, s, s)
}

func (r *request) affiliateImplicitly(ctx context.Context) error {
	user, err := r.rosterOf(ctx, r.Caller)
	var groups []mcdata.GroupID
	for _, group := range r.Profile.ImplicitGroups {
		if group = uri.Key(group); !user.Holds(r.client, group) {
			groups = append(groups, group)
		}
	}
	user.Join(r.client, groups, r.maxGroups())
	return err
}
