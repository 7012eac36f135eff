package mcdatatest

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/google/uuid"

	"github.com/go-mcdata/go-mcdata/mcdata"
	"github.com/go-mcdata/go-mcdata/mcdata/site"
	"github.com/go-mcdata/go-mcdata/mime/tlv"
)

// The limits of every case's site, in octets but for the last. A user, member or group that is limited has tight.
const (
	tight         = 10
	maxSDS        = 500
	maxSignalling = 1000
	maxFile       = 5000
	maxAdHoc      = 2
)

// What the cases' sites have beyond Config.
const (
	medicInCharge mcdata.Alias     = "sip:medic-in-charge@mcx.example" // Bob's
	responder     mcdata.Criterion = "responder"                       // Bob, Carol and Dave
	uploads       mcdata.GroupID   = "sip:uploads@mcx.example"
)

// scene is a case before it is written. Its sender, recipient and group are
// named after their traits, so that all the cases fit into one site.
type scene struct {
	ladder
	joined bool // the server holds all the roles

	senderTraits, recipientTraits []trait[site.User]
	groupTraits                   []trait[site.Group]
	settings                      []func(*site.Config)
	condition                     Condition

	options []Option
	size    int
	file    mcdata.URL
	id      tlv.MessageID
	before  []preparation
	refusal *mcdata.Rejection // with which the next hop answers

	hasFile bool
	reports bool // the request goes from the recipient to the sender
	direct  bool // no participating function would send such a request
	hidden  bool // in a server with all the roles, as what passes between them is

	request *sip.Request
	further []need // on each request that goes on
}

// preparation is a request that precedes the case's own, and how many it makes the server send.
type preparation struct {
	request func(*scene) *sip.Request
	sends   int
}

type trait[T any] struct {
	name  string
	apply func(*T)
}

// bend changes a scene. Nil does nothing.
type bend func(*scene)

func all(bends ...bend) bend {
	return func(s *scene) {
		for _, b := range bends {
			if b != nil {
				b(s)
			}
		}
	}
}

func sender(name string, apply func(*site.User)) bend {
	return func(s *scene) { s.senderTraits = append(s.senderTraits, trait[site.User]{name, apply}) }
}

func recipient(name string, apply func(*site.User)) bend {
	return func(s *scene) { s.recipientTraits = append(s.recipientTraits, trait[site.User]{name, apply}) }
}

// group edits one whose first member is the sender. Clearing its ID leaves it out of the site.
func group(name string, apply func(*site.Group)) bend {
	return func(s *scene) { s.groupTraits = append(s.groupTraits, trait[site.Group]{name, apply}) }
}

func settings(edit func(*site.Config)) bend {
	return func(s *scene) { s.settings, s.condition = append(s.settings, edit), s.condition|OwnSettings }
}

func under(c Condition) bend { return func(s *scene) { s.condition |= c } }
func with(options ...Option) bend {
	return func(s *scene) { s.options = append(s.options, options...) }
}
func sized(octets int) bend         { return func(s *scene) { s.size = max(s.size, octets) } }
func direct(options ...Option) bend { return all(with(options...), func(s *scene) { s.direct = true }) }

func hidden(s *scene) { s.hidden = true }

// afresh drops the preparations so far.
func afresh(s *scene) { s.before = nil }

func after(sends int, request func(*scene) *sip.Request) bend {
	return func(s *scene) { s.before = append(s.before, preparation{request, sends}) }
}

func newScene(l ladder) *scene { return &scene{ladder: l, id: tlv.MessageID(uuid.New())} }

func (s *scene) reachesFromClient() bool {
	return s.role == mcdata.RoleOriginating || s.role == mcdata.RoleControlling && !s.direct
}

func nameOf[T any](base string, traits []trait[T]) string {
	var names []string
	for _, t := range traits {
		names = append(names, t.name)
	}
	return strings.Join(append([]string{base}, slices.Compact(slices.Sorted(slices.Values(names)))...), "-")
}

func inDomain[T ~string](name string) T { return T("sip:" + name + "@mcx.example") }

func (s *scene) from() mcdata.UserID { return inDomain[mcdata.UserID](nameOf("alice", s.senderTraits)) }
func (s *scene) to() mcdata.UserID   { return inDomain[mcdata.UserID](nameOf("bob", s.recipientTraits)) }

func (s *scene) group() mcdata.GroupID {
	name := nameOf("fire", s.groupTraits)
	if s.service == fdService {
		name = nameOf("plans", s.groupTraits)
	}
	if len(s.senderTraits) > 0 {
		name += "-of-" + nameOf("alice", s.senderTraits)
	}
	return inDomain[mcdata.GroupID](name)
}

func tokenOf(user mcdata.UserID) mcdata.AccessToken {
	name, _, _ := strings.Cut(strings.TrimPrefix(string(user), "sip:"), "@")
	return mcdata.AccessToken("token-of-" + name)
}

func (s *scene) site() site.Config {
	c := Config()
	c.Service.MaxSDS, c.Service.MaxSignallingSDS, c.Service.MaxFD = mcdata.AtMost(maxSDS), mcdata.AtMost(maxSignalling), mcdata.AtMost(maxFile)
	c.Service.MaxAdHocParticipants, c.Service.AdHocPreconfiguredGroup = mcdata.AtMost(maxAdHoc), keyGroup
	c.Users[1].ActiveAliases = []mcdata.Alias{medicInCharge}
	c.Users[3].Profile.Allow = append(c.Users[3].Profile.Allow, mcdata.AllowRelease)
	for i := range c.Users[1:] {
		c.Users[i+1].Tags = append(c.Users[i+1].Tags, responder)
	}
	for id, traits := range map[mcdata.UserID][]trait[site.User]{s.from(): s.senderTraits, s.to(): s.recipientTraits} {
		if len(traits) > 0 {
			u := site.User{ID: id, Profile: Config().Users[0].Profile, Bindings: []mcdata.Binding{{PublicID: PublicID(id)}}}
			c.Users = append(c.Users, withTraits(u, traits))
		}
	}
	slices.SortFunc(c.Users, func(a, b site.User) int { return cmp.Compare(a.ID, b.ID) })
	for i := range c.Users {
		c.Users[i].AccessToken = tokenOf(c.Users[i].ID)
	}
	keys := Config().Groups[0]
	keys.ID, keys.Document.PreconfiguredOnly = keyGroup, true
	if c.Groups = []site.Group{keys}; s.hasFile {
		c.Groups = append(c.Groups, s.fire(s.from(), s.upload().Group))
	}
	if g := withTraits(s.fire(s.from(), s.group()), s.groupTraits); g.ID != "" {
		c.Groups = append(c.Groups, g)
	}
	for _, edit := range s.settings {
		edit(&c)
	}
	return c
}

// keyGroup is the preconfigured group of ad hoc groups.
const keyGroup mcdata.GroupID = "sip:keys@mcx.example"

// fire supports only the service under test: read to the letter, the clauses refuse a group that has another too.
func (s *scene) fire(first mcdata.UserID, id mcdata.GroupID) site.Group {
	g := Config().Groups[0]
	if g.Document.Services = []mcdata.ICSI{mcdata.ServiceSDS}; s.service == fdService {
		g.Document.Services[0] = mcdata.ServiceFD
	}
	g.ID, g.Document.Members[0].User, g.Affiliated[0] = id, first, first
	return g
}

func withTraits[T any](item T, traits []trait[T]) T {
	for _, t := range traits {
		if t.apply != nil {
			t.apply(&item)
		}
	}
	return item
}

func (s *scene) upload() *Upload {
	if !s.hasFile {
		return nil
	}
	u := &Upload{Owner: s.from(), Token: tokenOf(s.from()), Size: int64(cmp.Or(s.size, defaultFileSize)), Group: uploads}
	if len(s.senderTraits) > 0 {
		u.Group = inDomain[mcdata.GroupID]("uploads-of-" + nameOf("alice", s.senderTraits))
	}
	return u
}

// build returns a request between the scene's parties. A report goes from the recipient to the sender.
func (s *scene) build(request func(...Option) *sip.Request, options ...Option) *sip.Request {
	return request(append([]Option{{func(d *draft) {
		if d.role = s.role; s.joined {
			d.role = mcdata.RoleOriginating
		}
		if d.from == Bob {
			d.from, d.to = s.to(), s.from()
		} else if d.from = s.from(); d.to == Alice {
			d.to = s.from()
		} else {
			d.to = s.to()
		}
		if d.group != "" {
			d.group = s.group()
		}
		if d.signalling.ID, d.signalling.Time = s.id, time.Now().Truncate(time.Second); d.fd != nil {
			d.payloads = []tlv.Payload{{Type: tlv.ContentFileURL, Data: []byte(s.file)}}
		}
		if s.size != 0 {
			Size(s.size).apply(d)
		}
	}}}, options...)...)
}
