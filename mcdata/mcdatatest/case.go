package mcdatatest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
)

// Case is one conformance case: a request to a server under a policy, and what a clause requires for it.
type Case struct {
	// Name is unique, and tells the request and what is wrong with it.
	Name string
	// Step is the one that decides. Its Number is "" for a success, and where the text was not at hand.
	Step mcdata.Step
	// Role is the function that the clause is about.
	Role       mcdata.Role
	Confidence Confidence
	// Ruling marks a case that rests on this library's reading of a slip or a silence.
	Ruling bool

	// Site is the policy. Cases that name the same user or group agree on it.
	Site site.Config
	// Condition is what must hold besides, while the server has Request.
	Condition Condition
	// Upload is set if the requests name a file on the content server.
	Upload *Upload

	// Before are the requests that bring the server to the state for this case.
	Before  []*sip.Request
	Request *sip.Request
	Want    Want

	scene *scene
	again func(file mcdata.URL) Case
}

// Confidence says how sure a requirement is.
type Confidence uint8

// The confidences, from the least.
const (
	Unconfirmed Confidence = iota + 1 // recalled or inferred
	OneSource                         // one implementation's account of the text
	Agreed                            // two independent accounts agree
	Text                              // the clause's own text was at hand
)

func (c Confidence) String() string {
	return [...]string{"any", "unconfirmed", "one source", "agreed", "text"}[min(c, Text)]
}

// Condition is a state of the server that no site can describe, or several joined with |.
type Condition uint8

// The conditions.
const (
	Overloaded   Condition = 1 << iota // the server lacks resources, and refuses what it may
	GroupsFail                         // group documents cannot be retrieved
	GroupDeleted                       // the group has been deleted
	MembersLeft                        // the group has lost its members
	FilesWait                          // the server puts off file distributions
	FromStranger                       // the request does not come from the SIP core
	OwnSettings                        // the settings in the case's Site differ from those of SiteFor
)

type conditionKey struct{}

// ConditionIn returns the Condition that holds for the request that a Handler has.
func ConditionIn(ctx context.Context) Condition {
	c, _ := ctx.Value(conditionKey{}).(Condition)
	return c
}

// Upload describes a file that must be on the content server.
type Upload struct {
	Owner mcdata.UserID
	Token mcdata.AccessToken
	Size  int64
	// Group is one to upload it for, whose limits allow that.
	Group mcdata.GroupID
}

// WithFile returns the case for a file at url, in place of FloorPlan.
func (c Case) WithFile(url mcdata.URL) Case { return c.again(url) }

// Env returns a new Env with the case's Site, which heeds ConditionIn.
func (c Case) Env() *mcdata.Env {
	env := Env(func(config *site.Config) { *config = c.Site })
	conditions := conditional{env.Groups}
	env.Groups, env.Load, env.Queue = conditions, conditions, conditions
	return env
}

type conditional struct{ groups mcdata.Groups }

func (c conditional) Group(ctx context.Context, id mcdata.GroupID) (mcdata.Group, error) {
	group, err := c.groups.Group(ctx, id)
	switch holds := ConditionIn(ctx); {
	case holds&GroupsFail != 0:
		err = &mcdata.LookupError{Status: sip.StatusInternalServerError}
	case holds&GroupDeleted != 0:
		err = mcdata.ErrNotFound
	case holds&MembersLeft != 0:
		group.Members = nil
	}
	return group, err
}

func (conditional) Overloaded(ctx context.Context, _ *sip.Request) (bool, time.Duration) {
	return ConditionIn(ctx)&Overloaded != 0, 0
}

func (conditional) Postpone(ctx context.Context, _ *sip.Request, _ time.Duration) time.Duration {
	if ConditionIn(ctx)&FilesWait != 0 {
		return time.Minute
	}
	return 0
}

// Selection chooses cases. The zero Selection is all those for each role alone.
type Selection struct {
	// Roles are those that the server holds. One that holds mcdata.RoleServer
	// passes requests on within itself, so its cases come from clients and go to clients.
	Roles mcdata.Role
	// AtLeast leaves out the cases that are less sure, and such details of the others.
	AtLeast Confidence
	// NoRulings does the same for rulings.
	NoRulings bool
	// NoConditions leaves out the cases that need more than SiteFor.
	NoConditions bool
}

func (s Selection) takes(sure Confidence, ruling bool) bool {
	return sure >= s.AtLeast && (!ruling || !s.NoRulings)
}

// Cases returns the catalogue, by clause. Each call gives new Message IDs.
func Cases(s Selection) (cases []Case) {
	for _, l := range slices.Concat(accessCases(), sdsCases(), sessionCases(), fdCases(), notificationCases(), alertCases(), adHocCases()) {
		if s.Roles == 0 || s.Roles&l.role != 0 {
			cases = append(cases, l.cases(s)...)
		}
	}
	slices.SortStableFunc(cases, func(a, b Case) int { return cmp.Compare(place(a.Step), place(b.Step)) })
	return cases
}

// place sorts MCData's clauses before MCVideo's, and by number.
func place(step mcdata.Step) string {
	key := strconv.FormatBool(step.Spec != mcdata.TS24282)
	for number := range strings.SplitSeq(string(step.Clause), ".") {
		key += fmt.Sprintf("%3s", number)
	}
	return key
}

// SiteFor returns one site that serves all the cases without a Condition.
func SiteFor(cases []Case) site.Config {
	merged := newScene(ladder{}).site()
	for _, c := range cases {
		if c.Condition == 0 {
			merged.Users = addNew(merged.Users, c.Site.Users, func(u site.User) mcdata.UserID { return u.ID })
			merged.Groups = addNew(merged.Groups, c.Site.Groups, func(g site.Group) mcdata.GroupID { return g.ID })
		}
	}
	return merged
}

func addNew[T any, ID comparable](all, more []T, idOf func(T) ID) []T {
	for _, item := range more {
		if !slices.ContainsFunc(all, func(known T) bool { return idOf(known) == idOf(item) }) {
			all = append(all, item)
		}
	}
	return all
}

// String returns the step, the name and how sure the case is.
func (c Case) String() string {
	return fmt.Sprintf("%s: %s [%s]", c.Step, c.Name, basis(c.Confidence, c.Ruling))
}

func basis(sure Confidence, ruling bool) string {
	if ruling {
		return sure.String() + ", ruling"
	}
	return sure.String()
}
